import csv
import dataclasses
import datetime
import gc
import gzip
import json
import os
import shutil

import datasets
import minwise
import polars
import pyarrow.dataset
import pyarrow.parquet
import pytest
from helpers import column, command, documents, kept_ids, s3_name, upload, write_jsonl


def test_the_summary_is_the_commands(corpus, tmp_path):
    result = minwise.clean(corpus, out=tmp_path, threshold=0.9, own_text=False, keep=["longest", "first"], memory=1 << 28)
    printed = command("clean", corpus, "-o", tmp_path, "-t", 0.9, "--own-text=false", "--keep", "longest", "--keep", "first")
    summary = result.summary
    assert (summary.job, summary.kept, summary.trim.cuts) == (printed["job"], 200, printed["trim"]["cuts"])
    assert [step.name for step in summary.steps] == ["dedup", "trim"]
    assert summary.finished - summary.started > datetime.timedelta()
    assert minwise.open_result(tmp_path).summary == summary
    assert result.explain("d1") == command("explain", tmp_path, "d1")


@pytest.mark.parametrize("format", ["arrow", "parquet", "jsonl", "csv"])
def test_tables(corpus, format):
    result = minwise.run(corpus, format=format, shard_size="32KiB", write_removed=True)
    documents = result.table("documents")
    assert column(documents.filter(pyarrow.dataset.field("keep"))) == kept_ids()
    assert column(documents, "duplicate_of")[:3] == [None, None, "d1"]
    counts = [result.table(name).count_rows() for name in ("pairs", "sketches", "rejects", "removed")]
    assert counts == [100, 300, 0, 100]
    with pytest.raises(minwise.NotFoundError, match="documents, pairs, rejects, sketches"):
        result.table("cuts")


def test_results_in_s3_are_lazy(corpus):
    out = s3_name()
    kept = minwise.clean(upload(corpus), out=out, s3_retry=datetime.timedelta(seconds=5)).kept()
    assert kept.filesystem.type_name == "s3"
    assert column(kept) == kept_ids()
    assert minwise.open_result(out).table("documents").count_rows() == 300


def test_s3_settings_in_a_profile(corpus, tmp_path, monkeypatch):
    keys = "".join(f"{name.lower()} = {os.environ[name]}\n" for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"))
    endpoint = os.environ["AWS_ENDPOINT_URL"]
    (tmp_path / "config").write_text(f"[profile lab]\nservices = own\n[services own]\ns3 =\n  endpoint_url = {endpoint}\n")
    (tmp_path / "credentials").write_text(f"[lab]\n{keys}")
    for name in "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_ENDPOINT_URL":
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_PROFILE", "lab")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))
    assert column(minwise.run(corpus, out=s3_name(), write_kept=True).kept()) == kept_ids()


def test_kept_has_every_file_and_every_column(tmp_path):
    rows = documents(30)
    write_jsonl(tmp_path / "_first.jsonl", rows[:5])
    write_jsonl(tmp_path / "only-copies.jsonl", rows[:2])
    write_jsonl(tmp_path / "state.json", [row | {"extra": 1} for row in rows[5:10]])
    (tmp_path / "packed.jsonl.gz").write_bytes(gzip.compress("".join(json.dumps(row) + "\n" for row in rows[10:15]).encode()))
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows[15:20]), tmp_path / "table.parquet")
    with open(tmp_path / "table.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows[20:])
    result = minwise.run(sorted(tmp_path.iterdir()))
    table = result.kept().to_table()
    assert table.num_rows == result.summary.kept == 20
    assert table["extra"].null_count < 20
    assert all(row["text"] == rows[row["score"]]["text"] for row in table.to_pylist())


def test_kept_of_partitions_saved_datasets_and_plain_files(tmp_path):
    table = pyarrow.Table.from_pylist([row | {"lang": "en"} for row in documents()])
    pyarrow.parquet.write_to_dataset(table, tmp_path / "hive", ["lang"])
    assert column(minwise.run(tmp_path / "hive").kept(), "lang") == ["en"] * 200
    datasets.Dataset(table).save_to_disk(tmp_path / "saved")
    assert column(minwise.run(tmp_path / "saved").kept()) == kept_ids()

    (tmp_path / "a.txt").write_text("some words")
    assert column(minwise.run(tmp_path / "a.txt").kept(), "text") == ["some words"]
    with pytest.raises(minwise.Error, match="kept_format"):
        minwise.run(tmp_path / "a.txt", out=tmp_path / "copied", write_kept=True).kept()
    with pytest.raises(minwise.NotFoundError, match="write_kept=True"):
        minwise.run(tmp_path / "a.txt", out=tmp_path / "not-copied").kept()


def test_kept_that_was_deleted_is_not_an_empty_corpus(corpus, tmp_path):
    result = minwise.clean(corpus, out=tmp_path)
    shutil.rmtree(tmp_path / "kept")
    with pytest.raises(minwise.NotFoundError, match="200 documents"):
        result.kept()


def test_a_temporary_result_goes_with_its_object_and_its_datasets_stay(corpus):
    result = minwise.run(corpus)
    out, scanner, lazy = result.out, result.kept().scanner(), polars.scan_pyarrow_dataset(result.table("documents"))
    if (child := os.fork()) == 0:
        del result
        os._exit(0)
    os.waitpid(child, 0)
    assert os.path.exists(out)
    del result
    gc.collect()
    assert not os.path.exists(os.path.dirname(out))
    assert scanner.to_table().num_rows == lazy.collect()["keep"].sum() == 200


def test_results_feed_later_jobs(corpus):
    first = minwise.run(corpus)
    assert minwise.run(corpus / "part-000.jsonl", against=first).summary.kept == 0
    assert minwise.trim(first.kept()).summary.documents == 200


def test_find(corpus):
    result, text = minwise.index(corpus), documents()[3]["text"]
    (hit,) = minwise.find(result, "é " * 100_000 + text)
    assert (hit.query, hit.id, hit.passages[0].query_start) == ("text", "d3", 300_000)
    assert dataclasses.asdict(minwise.find(result, text)[0]) == command("find", result.out, text)
    with pytest.raises(minwise.FoundError) as caught:
        minwise.find(result, queries=polars.DataFrame(documents(2)), limit=1, fail_if_found=True)
    assert [(hit.query, hit.id) for hit in caught.value.hits] == [("d0", "d0"), ("d1", "d1")]
    with pytest.raises(minwise.Error, match="2 tokens"):
        minwise.find(result, "too short")


def test_every_generated_function_is_exported():
    functions = {
        name for name, value in vars(minwise._commands).items() if getattr(value, "__module__", "") == "minwise._commands"
    }
    assert {"clean", "find"} <= functions <= set(minwise.__all__)
