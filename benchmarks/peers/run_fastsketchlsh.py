"""FastSketchLSH with 8 bands of 16, as its authors set it for a threshold of 0.8. It verifies nothing."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from common import SHINGLE, batches, write_removed
from FastSketchLSH import LSH, FastSimilaritySketch

HASHES, BANDS = 128, 8
MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def hash_shingles(texts: list[list[str]]) -> tuple[Any, Any]:
    """Return all shingles' hashes, and where each text's begin. That is the library's fastest kind of input."""
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    words = np.fromiter(map(hash, chain.from_iterable(texts)), np.int64, lengths.sum()).view(np.uint64)
    hashes = words.copy()
    for offset in range(1, SHINGLE):
        hashes *= MULTIPLIER
        hashes[:-offset] += words[offset:]
    # The shingles that start at a text's last words would run into the next text.
    inside = np.ones(len(words), bool)
    inside[np.cumsum(lengths)[:, None] - np.arange(1, SHINGLE)] = False
    return hashes[inside], np.append(0, np.cumsum(lengths - SHINGLE + 1)).astype(np.uint64)


def removed() -> Iterator[str]:
    sketcher, index = FastSimilaritySketch(size=HASHES), LSH(num_perm=HASHES, num_bands=BANDS, num_threads=1)
    inserted = 0
    for ids, texts in batches():
        if not ids:
            continue
        sketches = sketcher.batch_csr(*hash_shingles(texts), prehashed=True, num_threads=1)
        # The library flags every member of a group. The first must stay.
        flagged = np.flatnonzero(index.insert_and_query_duplicates(sketches))
        for row, matches in zip(flagged.tolist(), index.query(sketches[flagged]), strict=True):
            if min(matches) < inserted + row:
                yield ids[row]
        inserted += len(ids)


if __name__ == "__main__":
    write_removed(removed())
