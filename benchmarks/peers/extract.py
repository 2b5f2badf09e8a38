"""Write the main content of the pages in INPUT's WARC files to OUTPUT, as JSON Lines for another driver."""

from collections.abc import Callable

import orjson
from common import INPUT, OUTPUT, report_progress
from fastwarc.warc import ArchiveIterator, WarcRecordType


def extract_all(main_content: Callable[[str], str | None]) -> None:
    pages = 0
    with (OUTPUT / "pages.jsonl").open("wb") as out:
        for path in sorted(INPUT.glob("*.warc.gz")):
            for record in ArchiveIterator(str(path), record_types=WarcRecordType.response):
                html = record.reader.read().decode(record.http_charset or "utf-8", "replace")
                # A page without text is left out, and so is not counted as removed.
                if text := main_content(html):
                    out.write(orjson.dumps({"id": record.headers["WARC-Target-URI"], "text": text}) + b"\n")
                pages += 1
                if pages % 100 == 0:
                    report_progress(f"after {pages} pages")
