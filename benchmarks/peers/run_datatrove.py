"""datatrove's four min-hash stages, with its defaults: 14 bands of 8, and numbers made equal. It verifies nothing."""

from collections.abc import Iterable
from typing import Any, Self

from common import INPUT, OUTPUT, report_progress, write_removed
from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup import minhash
from datatrove.pipeline.readers import JsonlReader
from datatrove.utils.word_tokenizers import WordTokenizer


class SplitAtSpaces(WordTokenizer):  # type: ignore[misc]
    """This needs no download, and is faster than the default, spaCy. datatrove has made spaces of punctuation by then."""

    def word_tokenize(self, text: str) -> list[str]:
        return text.split()

    def sent_tokenize(self, text: str) -> list[str]:
        raise NotImplementedError

    def span_tokenize(self, text: str) -> list[tuple[int, int]]:
        raise NotImplementedError


class Removals:
    """This stands in for the writer of excluded documents, and keeps only their ids."""

    def __init__(self) -> None:
        self.ids: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        write_removed(self.ids)

    def write(self, document: Any, _rank: int) -> None:
        self.ids.append(document.id)


def run_stage(name: str, steps: Iterable[object], tasks: int = 1) -> None:
    report_progress(f"in the stage for {name}")
    LocalPipelineExecutor(list(steps), tasks=tasks, workers=1, logging_dir=str(OUTPUT / "logs" / name)).run()


def main() -> None:
    signatures, buckets, clusters = (str(OUTPUT / name) for name in ("signatures", "buckets", "clusters"))
    reader = JsonlReader(str(INPUT), glob_pattern="*.jsonl", add_file_path=False)
    # The default buffer of 5 lines is for merging thousands of files, and here there is one.
    buffer = 4096
    run_stage("signatures", [reader, minhash.MinhashDedupSignature(signatures, language=SplitAtSpaces())])
    run_stage(
        "buckets", [minhash.MinhashDedupBuckets(signatures, buckets, lines_to_buffer=buffer)], minhash.MinhashConfig().num_buckets
    )
    run_stage("clusters", [minhash.MinhashDedupCluster(buckets, clusters, lines_to_buffer=buffer)])
    write_removed([])  # The filter does not open its writer if there are no duplicates.
    run_stage("filtering", [reader, minhash.MinhashDedupFilter(clusters, exclusion_writer=Removals())])


if __name__ == "__main__":
    main()
