"""What the drivers share.

A driver is run as `python DRIVER INPUT OUTPUT`. INPUT is a folder of JSON Lines with `id` and `text`, and OUTPUT is an
empty folder. The driver lists the ids that its tool removes in OUTPUT/removed.txt, and may keep work files beside that.

A tool that has worker processes gets one, which costs the least CPU time. None is asked to write the kept documents.
"""

import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

THRESHOLD = 0.8
SHINGLE = 5

INPUT, OUTPUT = Path(sys.argv[1]), Path(sys.argv[2])


def input_files() -> list[Path]:
    return sorted(INPUT.glob("*.jsonl"))


def batches(size: int = 256) -> Iterator[tuple[list[str], list[list[str]]]]:
    """Yield ids and words, for the libraries that neither read files nor split texts. Texts without words are left out."""
    import orjson

    for path in input_files():
        with path.open("rb", buffering=1 << 20) as file:
            while lines := list(islice(file, size)):
                ids, texts = [], []
                for document in map(orjson.loads, lines):
                    if words := document["text"].lower().split():
                        ids.append(document["id"])
                        # A text that is too short is padded to one shingle.
                        words += [""] * (SHINGLE - len(words))
                        texts.append(words)
                yield ids, texts


def report_progress(progress: str) -> None:
    """Say how far the tool got, in case it is stopped."""
    print("progress:", progress, flush=True)


def write_removed(ids: Iterable[str]) -> None:
    with (OUTPUT / "removed.txt").open("w", encoding="utf-8") as file:
        file.writelines(f"{name}\n" for name in ids)
