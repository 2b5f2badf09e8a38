"""Every tool reads every table of a result, and kept/."""

import json
import re
from pathlib import Path

import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pytest
import readers
from corpus import crawl, dedup, is_kept, minwise, text, url, words, write_jsonl

DOCUMENTS = 90
TABLES = {
    "run": ["documents", "pairs", "rejects"],
    "trim": ["documents", "cuts"],
    "decontaminate": ["documents", "hits", "items"],
    "clean": ["documents", "pairs", "cuts", "hits", "items"],
}
FORMATS = ["arrow", "parquet", "jsonl", "csv"]
# Spark has no reader of Arrow's files.
READINGS = [(name, kind) for name in readers.ALL for kind in FORMATS if (name, kind) != ("spark", "arrow")]


def document(i):
    return {"id": f'doc "{i}", é', "text": text(i), "lang": ["en", "de", "ja", "fr"][i % 4], "score": i}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A folder with a result for each command and format."""
    folder = tmp_path_factory.mktemp("results")
    write_jsonl(folder / "in/a.jsonl", map(document, range(DOCUMENTS // 2)))
    with write_jsonl(folder / "in/b.jsonl", map(document, range(DOCUMENTS // 2, DOCUMENTS))).open("a") as file:
        file.write("{oops}\n")
    items = [{"id": f"item {i}", "text": words(i, 30)} for i in (3, 60, 1000)]
    flags = {"trim": ["--boundary", "token"], "decontaminate": ["--benchmark", write_jsonl(folder / "exam.jsonl", items)]}
    passage = {"id": "quote", "text": words(2000, 200) + " " + text(0), "lang": "en", "score": -1}
    flags["clean"] = [write_jsonl(folder / "quote.jsonl", [passage]), *flags["trim"], *flags["decontaminate"]]
    for command in TABLES:
        for kind in FORMATS:
            shared = ["--out", folder / command / kind, "--format", kind, "--on-error", "skip", "--shard-size", "24KiB"]
            minwise(command, folder / "in", *shared, *flags.get(command, []))
    return folder


def expected_rows(results, command, table):
    """Python's own reading of the JSON Lines, which test_the_expected_rows_are_right holds to the corpus."""
    files = readers.files_in(results / command / "jsonl" / table, "jsonl")
    return [json.loads(line) for file in files for line in Path(file).read_text().splitlines()]


def test_the_expected_rows_are_right(results):
    ids = [document(i)["id"] for i in range(DOCUMENTS)]
    repeats = [i for i in range(DOCUMENTS) if not is_kept(i)]
    assert [(row["id"], row["duplicate_of"]) for row in expected_rows(results, "run", "documents")] == [
        (ids[i], None if is_kept(i) else ids[i - 1]) for i in range(DOCUMENTS)
    ]
    assert [(row["doc_a"], row["doc_b"]) for row in expected_rows(results, "run", "pairs")] == [(i - 1, i) for i in repeats]
    assert [row["row"] for row in expected_rows(results, "run", "rejects")] == [DOCUMENTS // 2 + 1]
    assert [row["doc"] for row in expected_rows(results, "trim", "cuts")] == repeats
    assert [row["doc"] for row in expected_rows(results, "decontaminate", "hits")] == [3, 60]
    assert [row["state"] for row in expected_rows(results, "decontaminate", "items")] == ["found", "found", "clean"]
    removals = {row["doc"]: row["removed_by"] for row in expected_rows(results, "clean", "documents") if not row["keep"]}
    assert removals == dict.fromkeys(repeats, "dedup") | dict.fromkeys([3, 60], "decontaminate")
    assert [row["id"] for row in expected_rows(results, "clean", "cuts")] == ["quote"]


@pytest.mark.parametrize("command", TABLES)
@pytest.mark.parametrize(("reader", "kind"), READINGS, indirect=["reader"])
def test_tables(results, command, reader, kind):
    for table in TABLES[command]:
        expected = expected_rows(results, command, table)
        # Only Parquet has statistics and indexes that could mislead a filter.
        columns = list(expected[0])[: None if kind == "parquet" else 1]
        readers.check(reader, results / command / kind / table, kind, expected, columns)


@pytest.mark.parametrize("reader", readers.BY_NAME, indirect=True)
def test_sketches(results, reader):
    table = reader.open(readers.files_in(results / "run/arrow/sketches", "arrow"), "arrow")
    sketches = {row["doc"]: list(row["minhash"]) for row in reader.rows(table)}
    assert sorted(sketches) == list(range(DOCUMENTS))

    def agreement(a, b):
        return sum(x == y for x, y in zip(sketches[a], sketches[b], strict=True)) / len(sketches[a])

    assert agreement(1, 2) > 0.9
    assert agreement(0, 1) < 0.2
    assert [list(row["minhash"]) for row in reader.rows(table, "id", document(7)["id"])] == [sketches[7]]


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    """A folder with a result for each format of input."""
    folder = tmp_path_factory.mktemp("copies")
    table = pyarrow.Table.from_pylist([document(i) for i in range(3000)])
    write_jsonl(folder / "in.jsonl", table.to_pylist())
    pyarrow.parquet.write_table(table, folder / "in.parquet", row_group_size=2000)
    pyarrow.feather.write_feather(table, folder / "in.arrow", chunksize=1000)
    table.to_pandas().to_csv(folder / "in.csv", index=False)
    for kind in FORMATS:
        dedup(folder / f"in.{kind}", folder / kind, "--write-removed")
    return folder


@pytest.mark.parametrize(("reader", "kind"), READINGS, indirect=["reader"])
def test_kept_and_removed(copies, reader, kind):
    for name, kept in ("kept", True), ("removed", False):
        expected = [document(i) for i in range(3000) if is_kept(i) == kept]
        readers.check(reader, copies / kind / name, kind, expected, ["lang", "id", "score"])


@pytest.mark.parametrize("reader", readers.ALL, indirect=True)
def test_kept_table_of_plain_text(tmp_path, reader):
    (tmp_path / "lines.txt").write_text("".join(text(i) + "\n" for i in range(30)))
    kept = dedup(tmp_path / "lines.txt", tmp_path / "out", "--input-format", "lines", "--kept-format", "parquet")
    table = reader.open(readers.files_in(kept, "parquet"), "parquet")
    assert sorted(row["text"] for row in reader.rows(table)) == sorted(text(i) for i in range(30) if is_kept(i))
    assert [row["text"] for row in reader.rows(table, "text", text(4))] == [text(4)]


@pytest.fixture(scope="module")
def cleaned_crawl(tmp_path_factory):
    """A folder with kept/ of a cleaned crawl in each format, in parts."""
    folder = tmp_path_factory.mktemp("crawl")
    for part in range(3):
        (folder / "in").mkdir(exist_ok=True)
        (folder / f"in/{part}.warc.gz").write_bytes(b"".join(crawl(range(part * 30, part * 30 + 30), gzip=True)))
    for kind in "parquet", "jsonl":
        minwise("clean", folder / "in", "--out", folder / kind, "--kept-format", kind, "--part-size", "4KiB")
    return folder


@pytest.mark.parametrize("kind", ["parquet", "jsonl"])
@pytest.mark.parametrize("reader", readers.ALL, indirect=True)
def test_kept_of_a_cleaned_crawl(cleaned_crawl, reader, kind):
    expected = [
        {
            "url": url(i),
            "site": f"site{i % 2}.example",
            "text": text(i),
            "tokens": 60,
            "compared": True,
            "cluster_size": 1 + i % 3,
        }
        for i in range(DOCUMENTS)
        if is_kept(i)
    ]
    files = readers.files_in(cleaned_crawl / kind / "kept", kind)
    assert len(files) > 1
    table = reader.open(files, kind)

    def found(*condition):
        return readers.comparable({name: row[name] for name in expected[0]} for row in reader.rows(table, *condition))

    assert found() == readers.comparable(expected)
    for column, value in expected[-1].items():
        assert found(column, value) == readers.comparable(row for row in expected if row[column] == value), column


def snippets(language):
    page = (Path(__file__).parents[2] / "docs/results.md").read_text()
    found = re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)
    assert found
    return found


def test_snippets_of_the_docs(tmp_path, monkeypatch, spark):
    monkeypatch.chdir(tmp_path)
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist([document(i) for i in range(30)]), "in.parquet")
    removed = sorted(document(i)["id"] for i in range(30) if not is_kept(i))

    for snippet in snippets("python"):
        dedup("in.parquet", tmp_path / "out", "--overwrite", "--format", "parquet" if "parquet" in snippet else "arrow")
        # Spark's process has a working folder of its own.
        snippet = snippet.replace('"out/', f'"{tmp_path}/out/')
        names = {"spark": spark}
        exec(snippet, names)  # noqa: S102
        frame = names["removed"]
        found = frame.toArrow() if hasattr(frame, "toArrow") else pyarrow.table(frame)
        assert sorted(found["id"].to_pylist()) == removed, snippet

    dedup("in.parquet", tmp_path / "out", "--overwrite", "--format", "parquet")
    shares, clusters, pairs = (readers.connect_duckdb().sql(query).fetchall() for query in snippets("sql"))
    assert shares == [(str(tmp_path / "in.parquet"), 30, 33.3)]
    assert [size for _, size in clusters] == [2] * 10 + [1] * 10
    assert sorted(row[3] for row in pairs) == sorted(text(i - 1) for i in range(30) if not is_kept(i))
