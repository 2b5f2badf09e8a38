"""Runs the examples of docs/python.md, in order."""

import re
from pathlib import Path

import minwise
import polars
from helpers import documents, s3, write_corpus, write_jsonl

EXAMPLES = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs" / "python.md").read_text(), re.DOTALL)


def test_examples_on_this_machine(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_corpus(tmp_path / "crawl")
    write_jsonl(tmp_path / "gsm8k.jsonl", [{"question": documents()[3]["text"]}])
    names = {"__name__": __name__}
    for example in EXAMPLES:
        if "s3://" not in example:
            exec(example, names)  # noqa: S102
    printed = capsys.readouterr().out
    assert "199 of 300 documents stay" in printed
    assert re.search('bad_input .* no record has the field "content"', printed)
    assert len(polars.read_ndjson("final/*")) == 200


def test_example_on_a_cluster(cluster, corpus):
    for file in corpus.iterdir():
        with s3().open_output_stream(f"corpus/crawl/{file.name}") as stream:
            stream.write(file.read_bytes())
    (example,) = [e for e in EXAMPLES if "s3://" in e and f"on=minwise.{type(cluster.engine).__name__}(" in e]
    names = {"minwise": minwise, "session": getattr(cluster, "session", None)}
    exec(example, names)  # noqa: S102
    assert names["result"].kept().count_rows() == 200
