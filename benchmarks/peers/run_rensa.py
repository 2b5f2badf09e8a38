"""rensa's deduplicator with full-set R-MinHash. It checks each candidate against the threshold by its sketch."""

from collections.abc import Iterator

from common import SHINGLE, THRESHOLD, batches, write_removed
from rensa import RMinHashDeduplicator


def shingles(words: list[str]) -> list[str]:
    return list(map(" ".join, zip(*[words[start:] for start in range(SHINGLE)], strict=False)))


def removed() -> Iterator[str]:
    deduplicator = RMinHashDeduplicator(threshold=THRESHOLD, num_perm=128, use_lsh=True)
    for ids, texts in batches():
        kept = deduplicator.add_pairs(zip(ids, map(shingles, texts), strict=True))
        yield from (name for name, keep in zip(ids, kept, strict=True) if not keep)


if __name__ == "__main__":
    write_removed(removed())
