"""Datasets, archives and crawls from their own writers, read back by their own readers."""

import io
import json

import datasets
import deltalake
import pyarrow as pa
import pyarrow.parquet
import pytest
import webdataset
import zstandard
from corpus import crawl, dedup, is_kept, minwise, text, write_jsonl
from warcio.archiveiterator import ArchiveIterator


def hugging_face_dataset(numbers):
    features = datasets.Features(
        text=datasets.Value("string"),
        label=datasets.ClassLabel(names=["bad", "good"]),
        turns=[{"role": datasets.Value("string")}],
        grid=datasets.Array2D((1, 2), "int32"),
    )
    rows = [{"text": text(i), "label": i % 2, "turns": [{"role": "user"}] * (i % 3), "grid": [[i, 1]]} for i in numbers]
    return datasets.Dataset.from_list(rows, features)


def test_save_to_disk(tmp_path):
    saved = hugging_face_dataset(range(60))
    saved.save_to_disk(tmp_path / "in", num_shards=3)
    # This leaves a cache file in the folder, which is no part of the dataset.
    datasets.load_from_disk(tmp_path / "in").map(lambda row: {"text": row["text"][::-1]})
    dedup(tmp_path / "in", tmp_path / "out", "--write-removed")
    kept, removed = (datasets.load_from_disk(tmp_path / "out" / name) for name in ("kept", "removed"))
    assert kept.features == saved.features
    assert kept.to_list() == [row for i, row in enumerate(saved.to_list()) if is_kept(i)]
    assert removed.to_list() == [row for i, row in enumerate(saved.to_list()) if not is_kept(i)]
    # Datasets of one fingerprint would get each other's cached results.
    assert len({kept._fingerprint, removed._fingerprint, saved._fingerprint}) == 3


def test_save_to_disk_with_splits(tmp_path):
    splits = datasets.DatasetDict(test=hugging_face_dataset(range(5)), train=hugging_face_dataset(range(5, 12)))
    splits.save_to_disk(tmp_path / "in")
    kept = datasets.load_from_disk(dedup(tmp_path / "in", tmp_path / "out"))
    assert {name: list(split["text"]) for name, split in kept.items()} == {
        "test": [text(i) for i in (0, 1, 3, 4)],
        "train": [text(i) for i in (6, 7, 9, 10)],
    }


def delta_rows(numbers):
    return pa.Table.from_pylist([{"id": i, "text": text(i), "group": f"a b/{i // 15}", "tags": [str(i)]} for i in numbers])


def by_id(table):
    return sorted(table.to_pylist(), key=lambda row: row["id"])


@pytest.mark.parametrize("partitioned", [False, True], ids=["flat", "partitioned"])
@pytest.mark.parametrize("log", ["commits", "checkpoint", "cleaned"])
def test_delta_table(tmp_path, partitioned, log):
    folder = tmp_path / "in"
    for first in 0, 15, 30:
        deltalake.write_deltalake(
            folder, delta_rows(range(first, first + 15)), mode="append", partition_by=["group"] * partitioned
        )
    table = deltalake.DeltaTable(folder)
    table.delete("id = 0")
    if log != "commits":
        table.create_checkpoint()
    if log == "cleaned":
        for version in range(table.version()):
            (folder / f"_delta_log/{version:020}.json").unlink()
    table.delete("id = 18")
    table.update(new_values={"text": "changed"}, predicate="id = 33")
    live = by_id(deltalake.DeltaTable(folder).to_pyarrow_table())

    kept = dedup(folder, tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["documents"] == len(live) == 43
    # kept/ has the data files and no log.
    expected = [row for row in live if is_kept(row["id"])]
    assert by_id(pyarrow.parquet.read_table(kept)) == expected
    if not partitioned:  # the converter loses the escapes in a partition's name
        deltalake.convert_to_deltalake(kept)
        assert by_id(deltalake.DeltaTable(kept).to_pyarrow_table()) == expected


def test_delta_table_with_an_unknown_reader_feature(tmp_path):
    deltalake.write_deltalake(tmp_path / "in", delta_rows(range(3)))
    features = ["catalogManaged"]
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7, "readerFeatures": features, "writerFeatures": features}
    write_jsonl(tmp_path / f"in/_delta_log/{1:020}.json", [{"protocol": protocol}])
    assert "catalogManaged" in minwise("run", tmp_path / "in", "--out", tmp_path / "out", fails=True)


def test_output_of_spark_streaming(tmp_path, spark):
    for batch in range(3):
        write_jsonl(tmp_path / f"source/{batch}.json", [{"id": i, "text": text(i)} for i in range(batch * 6, batch * 6 + 6)])
    # The log then has a compacted file, and a plain one after it.
    spark.conf.set("spark.sql.streaming.fileSink.log.compactInterval", 2)
    stream = spark.readStream.schema("id long, text string").option("maxFilesPerTrigger", 1).json(str(tmp_path / "source"))
    sink = stream.writeStream.trigger(availableNow=True).option("checkpointLocation", str(tmp_path / "checkpoint"))
    sink.start(str(tmp_path / "in"), format="parquet").awaitTermination()
    pyarrow.parquet.write_table(pa.table({"id": [99], "text": ["never committed"]}), tmp_path / "in/part-99999-failed.parquet")
    assert spark.read.parquet(str(tmp_path / "in")).count() == 18

    kept = spark.read.parquet(str(dedup(tmp_path / "in", tmp_path / "out")))
    assert sorted(row.id for row in kept.collect()) == [i for i in range(18) if is_kept(i)]


@pytest.mark.parametrize("name", ["shard.tar", "shard.tar.gz"])
def test_webdataset(tmp_path, name):
    with webdataset.TarWriter(str(tmp_path / name)) as writer:
        for i in range(30):
            writer.write(
                {"__key__": f"samples/{i:06}", "txt": text(i), "json": {"width": i}, "jpg": bytes([255, 216, 255, 0, i])}
            )

    def samples(path):
        found = webdataset.WebDataset(str(path), shardshuffle=False)
        return [{member: sample[member] for member in ("__key__", "txt", "json", "jpg")} for sample in found]

    kept = dedup(tmp_path / name, tmp_path / "out")
    assert samples(kept / name) == [sample for i, sample in enumerate(samples(tmp_path / name)) if is_kept(i)]


def read_crawl(data):
    records = []
    for record in ArchiveIterator(io.BytesIO(data), check_digests="raise"):
        records.append((record.rec_headers.headers, record.content_stream().read()))
    return records


def without_duplicates(records):
    return records[:1] + [record for i, record in enumerate(records[1:]) if is_kept(i)]


@pytest.mark.parametrize("name", ["crawl.warc", "crawl.warc.gz"])
def test_warcio(tmp_path, name):
    data = b"".join(crawl(range(30), gzip=name.endswith(".gz")))
    (tmp_path / name).write_bytes(data)
    kept = dedup(tmp_path / name, tmp_path / "out") / name
    assert read_crawl(kept.read_bytes()) == without_duplicates(read_crawl(data))


def test_warc_in_zstandard_has_a_frame_for_each_record(tmp_path):
    records = crawl(range(30), gzip=False)
    (tmp_path / "crawl.warc.zst").write_bytes(b"".join(map(zstandard.compress, records)))
    rest = (dedup(tmp_path / "crawl.warc.zst", tmp_path / "out") / "crawl.warc.zst").read_bytes()
    frames = []
    while rest:
        frame = zstandard.ZstdDecompressor().decompressobj()
        frames.append(read_crawl(frame.decompress(rest)))
        rest = frame.unused_data
    assert frames == without_duplicates([read_crawl(record) for record in records])
