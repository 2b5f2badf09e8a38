"""Texts whose duplicates are known, and the command under test."""

import io
import json
import os
import random
import subprocess

from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter


def minwise(*args, fails=False):
    """Runs the command, and returns what it printed: its output, or its error if it is to fail."""
    done = subprocess.run([os.environ["MINWISE"], *map(str, args)], capture_output=True, text=True, check=False)
    assert (done.returncode != 0) == fails, done.stderr
    return done.stderr if fails else done.stdout


def dedup(source, out, *flags):
    """Returns the folder kept/."""
    minwise("run", source, "--out", out, "--write-kept", *flags)
    return out / "kept"


def words(seed, count=60):
    rng = random.Random(seed)
    return " ".join(f"w{rng.randrange(10**6)}" for _ in range(count))


def is_kept(i):
    return i % 3 != 2


def text(i):
    """Every third text repeats the one before it, with a word more."""
    return words(i) if is_kept(i) else words(i - 1) + " again"


def write_jsonl(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def url(i):
    return f"https://site{i % 2}.example/{i}"


def crawl(numbers, gzip):
    """Returns the bytes of each record that warcio writes for the texts of these numbers."""

    def written(record):
        buffer = io.BytesIO()
        WARCWriter(buffer, gzip=gzip).write_record(record)
        return buffer.getvalue()

    builder = WARCWriter(io.BytesIO())
    records = [builder.create_warcinfo_record("crawl", {"software": "test"})]
    for i in numbers:
        page = io.BytesIO(f"<html><body><main><p>{text(i)}</p></main></body></html>".encode())
        headers = StatusAndHeaders("200 OK", [("Content-Type", "text/html")], protocol="HTTP/1.1")
        records.append(builder.create_warc_record(url(i), "response", page, http_headers=headers))
    return [written(record) for record in records]
