"""Dolma's Bloom filter of n-grams, with each document as one paragraph.

Dolma has no min-hash. This is its nearest mode: a document goes if 0.8 of its n-grams appeared in any earlier documents.
"""

import json
import os
from collections.abc import Iterator

from common import INPUT, OUTPUT, SHINGLE, THRESHOLD, input_files, write_removed

BYTES_PER_WORD = 6


def mark_duplicates() -> None:
    # Importing Dolma downloads a sentence splitter unless this folder exists. Deduplication does not use it.
    (OUTPUT / "nltk/tokenizers/punkt/PY3").mkdir(parents=True)
    os.environ["NLTK_DATA"] = str(OUTPUT / "nltk")
    import dolma

    # Dolma reads from a folder of this name, and writes to attributes/ beside it.
    (OUTPUT / "documents").symlink_to(INPUT)
    by_ngram = {"ngram_length": SHINGLE, "stride": 1, "overlap_threshold": THRESHOLD}
    dolma.deduper(
        {
            "documents": [str(OUTPUT / "documents" / path.name) for path in input_files()],
            "work_dir": {"input": str(OUTPUT / "work-in"), "output": str(OUTPUT / "work-out")},
            "dedupe": {
                "name": "seen",
                "skip_empty": True,
                "paragraphs": {"attribute_name": "seen", "paragraph_separator": "\0", "by_ngram": by_ngram},
            },
            "bloom_filter": {
                "file": str(OUTPUT / "filter"),
                "read_only": False,
                "size_in_bytes": 0,
                "estimated_doc_count": sum(path.stat().st_size for path in input_files()) // BYTES_PER_WORD,
                # A lower rate costs time, and hardly moves a share of many n-grams.
                "desired_false_positive_rate": 0.01,
            },
            "processes": 1,
        }
    )


def removed() -> Iterator[str]:
    for path in (OUTPUT / "attributes/seen").iterdir():
        with path.open(encoding="utf-8") as file:
            # Most lines have no span, and need no parsing.
            for row in (json.loads(line) for line in file if "[[" in line):
                if row["attributes"].get("seen"):
                    yield row["id"]


if __name__ == "__main__":
    mark_duplicates()
    write_removed(removed())
