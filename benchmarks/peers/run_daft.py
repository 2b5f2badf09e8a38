"""Daft's normalize and minhash, with the 64 hashes of its guide to deduplication. It verifies nothing.

The guide takes the bands that make the fewest errors at the threshold, which at 0.8 are 5 of 11 hashes. It finds connected
components with repeated joins, so that they scale to a cluster. On one machine union-find is cheaper, and is used here.
"""

from collections.abc import Iterable

import daft
from common import SHINGLE, input_files, write_removed
from daft import col
from daft import functions as f

HASHES, ROWS = 64, 11


def all_but_first(groups: Iterable[list[str]]) -> Iterable[str]:
    """Join the groups that overlap, and return every id but the smallest of each."""
    parents: dict[str, str] = {}

    def root(name: str) -> str:
        while name in parents:
            parent = parents[name]
            parents[name] = parents.get(parent, parent)
            name = parent
        return name

    for group in groups:
        first, *others = sorted(set(map(root, group)))
        parents.update(dict.fromkeys(others, first))
    return parents


def main() -> None:
    text = f.normalize(col("text"), remove_punct=True, lowercase=True, nfd_unicode=True, white_space=True)
    sketch = f.minhash(col("text"), num_hashes=HASHES, ngram_size=SHINGLE, seed=42, hash_function="xxhash")
    # Each band has hash functions of its own, so equal values mean the same band.
    bands = f.chunk(col("sketch"), ROWS)
    groups = (
        daft.read_json([str(path) for path in input_files()])
        .select("id", text.alias("text"))
        .where(col("text") != "")
        .select("id", sketch.alias("sketch"))
        .select("id", bands.alias("band"))
        .explode("band")
        .select("id", f.hash(col("band")).alias("band"))
        .groupby("band")
        .agg(f.list_agg(col("id")).alias("ids"))
        .where(f.list_count(col("ids")) > 1)
        .select("ids")
    )
    write_removed(all_but_first(groups.to_pydict()["ids"]))


if __name__ == "__main__":
    main()
