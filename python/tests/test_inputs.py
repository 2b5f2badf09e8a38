import subprocess
import sys

import datasets
import duckdb
import minwise
import pandas
import polars
import pyarrow
import pyarrow.dataset
import pytest
from helpers import column, documents, kept_ids, s3_name, write_jsonl

COUNT = 2700  # several batches


def arrow(rows):
    return pyarrow.Table.from_pylist(rows)


SOURCES = {
    "table": arrow,
    "reader": lambda rows: arrow(rows).to_reader(max_chunksize=100),
    "dataset": lambda rows: pyarrow.dataset.dataset(arrow(rows)),
    "dictionaries": lambda rows: pyarrow.concat_tables(
        part.set_column(0, "id", part["id"].dictionary_encode()) for part in (arrow(rows[:100]), arrow(rows[100:]))
    ),
    "polars": lambda rows: polars.DataFrame(rows).with_columns(polars.col("id").cast(polars.Categorical)),
    "lazy polars": lambda rows: polars.DataFrame(rows).lazy(),
    "pandas": pandas.DataFrame,
    "pandas of objects": lambda rows: pandas.DataFrame(rows, dtype=object),
    "duckdb": lambda rows: duckdb.connect().from_arrow(arrow(rows)),
    "hugging face": datasets.Dataset.from_list,
    "selected rows": lambda rows: datasets.Dataset.from_list(rows[::-1] + rows).select(range(len(rows) - 1, -1, -1)),
    "iterable": lambda rows: datasets.Dataset.from_list(rows).to_iterable_dataset(),
    "list": lambda rows: [arrow(rows[:1000]), arrow(rows[1000:])],
}


@pytest.mark.parametrize("source", SOURCES)
def test_data_in_memory(source):
    rows = documents(COUNT)
    kept = minwise.run(SOURCES[source](rows)).kept()
    assert kept.to_table().to_pylist() == [row for i, row in enumerate(rows) if i % 3 != 2]


def test_pandas_keeps_its_labels():
    frame = pandas.DataFrame(documents()).rename(columns={"text": "body"}).iloc[3:]
    kept = minwise.run(frame, text_field="body").kept().to_table().to_pandas()
    assert list(kept.index) == [i for i in range(3, 300) if i % 3 != 2]


def test_pandas_objects_whose_type_shows_late():
    rows = [row | {"note": {"by": "me"} if row["score"] > 2000 else None} for row in documents(COUNT)]
    assert column(minwise.run(pandas.DataFrame(rows)).kept(), "note") == [r["note"] for r in rows if r["score"] % 3 != 2]


def test_chats_in_a_frame():
    chats = polars.DataFrame([{"id": row["id"], "messages": [{"role": "user", "content": row["text"]}]} for row in documents()])
    assert column(minwise.clean(chats, text_field="messages.content").kept()) == kept_ids()


def test_no_rows():
    assert minwise.run(polars.DataFrame(schema={"text": polars.String})).kept().count_rows() == 0


def test_what_is_no_table():
    with pytest.raises(TypeError, match="cannot read a dict"):
        minwise.run(documents())
    with pytest.raises(minwise.InvalidError, match="splits train"):
        minwise.run(datasets.DatasetDict(train=datasets.Dataset.from_list(documents())))


def test_benchmarks_in_memory_and_by_name(corpus, tmp_path):
    items = arrow(documents()[3:4])
    odd = tmp_path / "split=test"
    odd.mkdir()
    write_jsonl(odd / "items.jsonl", [{"text": " ".join(f"other{i}" for i in range(30))}])
    named = minwise.decontaminate(corpus, benchmark={"quiz": items, "other": odd}).summary.benchmarks
    assert [(b.name, b.found) for b in named] == [("quiz", 1), ("other", 0)]
    listed = minwise.decontaminate(corpus, benchmark=[items, odd]).summary.benchmarks
    assert [(b.name, b.found) for b in listed] == [("benchmark-1", 1), ("split=test", 0)]


@pytest.mark.parametrize("where", ["folder", "s3"])
def test_the_same_frame_is_the_same_job(where, tmp_path):
    out, frame = str(tmp_path / "out") if where == "folder" else s3_name(), polars.DataFrame(documents())
    first = minwise.run(frame, out=out)
    assert minwise.run(frame.clone(), out=out).summary.job == first.summary.job
    with pytest.raises(minwise.ConflictError):
        minwise.run(frame.head(9), out=out)
    assert column(first.kept()) == kept_ids()
    assert minwise.run(frame.head(9), out=out, overwrite=True).summary.kept == 6
    if where == "folder":
        assert len(list((tmp_path / "out.input").iterdir())) == 1


@pytest.mark.parametrize("library", ["polars", "pandas", "pyarrow"])
def test_no_second_copy_in_memory(library):
    script = f"""
import re, minwise, polars, pandas, pyarrow, pyarrow.compute
def peak():
    return int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) << 10
def make(n):
    texts = {{"text": [f"{{i}} " + "x" * 4000 for i in range(n)]}}
    makers = {{"polars": polars.DataFrame, "pandas": lambda t: pandas.DataFrame(t, dtype=object), "pyarrow": pyarrow.table}}
    return texts, makers["{library}"](texts)
minwise.run(make(10)[1])
texts, data = make(50_000)
open("/proc/self/clear_refs", "w").write("5")
before = peak()
assert minwise.run(data, write_kept=False).summary.documents == 50_000
print(peak() - before)
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 200e6 / 3


def test_benchmarks_from_a_glob(corpus, tmp_path):
    write_jsonl(tmp_path / "items.jsonl", documents()[3:4])
    assert minwise.clean(corpus.glob("*.jsonl"), benchmark=tmp_path.glob("*.jsonl")).summary.benchmarks[0].found == 1
    with pytest.raises(minwise.InvalidError, match="benchmark is empty"):
        minwise.clean(corpus, benchmark=tmp_path.glob("*.misspelt"))
