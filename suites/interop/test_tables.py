"""Each tool writes a table with awkward columns, and reads it back from kept/ with only the duplicates gone."""

import datetime
import decimal

import datafusion
import pandas
import polars
import polars.testing
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import readers
from corpus import dedup, is_kept, minwise, text, words

ROWS = 300
KEPT = [i for i in range(ROWS) if is_kept(i)]


def column(value, kind):
    """Every seventh value is null."""
    return pa.array([None if i % 7 == 3 else value(i) for i in range(ROWS)], kind)


def moment(i):
    return datetime.datetime(2024, 1, 1, microsecond=i * 1000) + datetime.timedelta(hours=i)


def chat(i):
    return [{"role": "user", "content": words(-i - 1, 9)}, {"role": "assistant", "content": None}][: i % 3]


def common_columns():
    """Those that every tool has."""
    return {
        "id": pa.array(range(ROWS)),
        "text": pa.array(map(text, range(ROWS))),
        "lang": column(lambda i: ["en", "de", "ja"][i % 5 % 3], pa.string()).dictionary_encode(),
        "chat": column(chat, pa.list_(pa.struct({"role": pa.string(), "content": pa.string()}))),
        "meta": column(
            lambda i: {"rank": i, "tags": ["a"] * (i % 3)}, pa.struct({"rank": pa.int32(), "tags": pa.list_(pa.string())})
        ),
        "price": column(lambda i: decimal.Decimal(i - 100) / 100, pa.decimal128(9, 2)),
        "total": column(lambda i: decimal.Decimal(i) * 10**20, pa.decimal128(30, 3)),
        "seen": column(moment, pa.timestamp("us", "UTC")),
        "local": column(moment, pa.timestamp("us")),
        "day": column(lambda i: moment(i).date(), pa.date32()),
        "blob": column(lambda i: bytes([i % 256, 0, 255]), pa.binary()),
        "flag": column(lambda i: i % 2 == 0, pa.bool_()),
        "unset": pa.nulls(ROWS, pa.string()),
    }


def arrow_columns():
    """Those of Arrow itself."""
    return common_columns() | {
        "nothing": pa.nulls(ROWS),
        "view": column(lambda i: words(i, i % 4), pa.string_view()),
        "bytes_view": column(lambda i: words(i, i % 4).encode(), pa.binary_view()),
        "large": column(str, pa.large_string()),
        "nanos": column(moment, pa.timestamp("ns", "Asia/Tokyo")),
        "waited": column(lambda i: datetime.timedelta(seconds=i), pa.duration("ms")),
        "vector": pa.array([[i, 0.5] for i in range(ROWS)], pa.list_(pa.float32(), 2)),
        "counts": column(lambda i: [("a", i), ("b", None)], pa.map_(pa.string(), pa.int64())),
        "unsigned": column(lambda i: 2**64 - 1 - i, pa.uint64()),
        "huge": column(lambda i: decimal.Decimal(i), pa.decimal256(50, 2)),
    }


def small_decimals():
    return {
        "cents": column(lambda i: decimal.Decimal(i - 100) / 100, pa.decimal64(12, 2)),
        "mills": column(lambda i: decimal.Decimal(i) / 1000, pa.decimal32(6, 3)),
    }


def assert_only_duplicates_gone(before, after):
    """Compares two Arrow tables that one tool has read."""
    assert after.schema == before.schema
    assert sorted(after.to_pylist(), key=lambda row: row["id"]) == [row for row in before.to_pylist() if is_kept(row["id"])]


@pytest.mark.parametrize("columns", [arrow_columns, lambda: common_columns() | small_decimals()], ids=["all", "decimal64"])
@pytest.mark.parametrize(("form", "compression"), [("file", "lz4"), ("stream", None), ("stream", "zstd")])
def test_pyarrow_ipc(tmp_path, columns, form, compression):
    table = pa.table(columns(), metadata={"origin": "test"})
    options = pa.ipc.IpcWriteOptions(compression=compression)
    with getattr(pa.ipc, "new_" + form)(tmp_path / "in.arrow", table.schema, options=options) as writer:
        writer.write_table(table, max_chunksize=70)
    kept = getattr(pa.ipc, "open_" + form)(dedup(tmp_path / "in.arrow", tmp_path / "out") / "in.arrow").read_all()
    kept.validate(full=True)
    assert_only_duplicates_gone(table, kept)
    assert kept.schema.metadata == table.schema.metadata


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"data_page_version": "2.0", "compression": "zstd", "write_page_index": True, "store_decimal_as_integer": True},
        {"use_deprecated_int96_timestamps": True, "use_dictionary": False, "compression": "gzip"},
    ],
    ids=["default", "indexed", "int96"],
)
def test_pyarrow_parquet(tmp_path, options):
    pq.write_table(pa.table(arrow_columns() | small_decimals()), tmp_path / "in.parquet", row_group_size=130, **options)
    kept = dedup(tmp_path / "in.parquet", tmp_path / "out")
    assert_only_duplicates_gone(pq.read_table(tmp_path / "in.parquet"), pq.read_table(kept / "in.parquet"))


@pytest.mark.parametrize("kind", ["parquet", "feather"])
@pytest.mark.parametrize("index", ["range", "id"])
def test_pandas(tmp_path, kind, index):
    frame = pa.table(common_columns() | {"nothing": pa.nulls(ROWS)}).to_pandas()
    getattr(frame.set_index("id") if index == "id" else frame, "to_" + kind)(tmp_path / f"in.{kind}")
    read = getattr(pandas, "read_" + kind)
    before, after = read(tmp_path / f"in.{kind}"), read(dedup(tmp_path / f"in.{kind}", tmp_path / "out") / f"in.{kind}")
    expected = before.iloc[KEPT] if index == "id" else before.iloc[KEPT].reset_index(drop=True)
    pandas.testing.assert_frame_equal(after, expected, check_categorical=False)


@pytest.mark.parametrize("kind", ["parquet", "ipc", "ipc_stream"])
def test_polars(tmp_path, kind):
    frame = polars.from_arrow(pa.table(common_columns() | {"nothing": pa.nulls(ROWS)}))
    frame = frame.with_columns(level=polars.col("lang").cast(polars.String).cast(polars.Enum(["ja", "en", "de"])))
    name = "in.parquet" if kind == "parquet" else "in.arrow"
    getattr(frame, "write_" + kind)(tmp_path / name)
    after = getattr(polars, "read_" + kind)(dedup(tmp_path / name, tmp_path / "out") / name)
    polars.testing.assert_frame_equal(after, frame[KEPT])
    if kind == "ipc":  # stricter readers than Polars
        pa.ipc.open_file(tmp_path / "out/kept" / name).read_all().validate(full=True)
        assert datafusion.SessionContext().read_arrow(str(tmp_path / "out/kept" / name)).to_arrow_table().num_rows == len(KEPT)


def test_polars_chats_lose_their_removed_bytes(tmp_path):
    chats = [[{"role": "user", "content": text(i) + ("" if is_kept(i) else " REMOVED")}] for i in range(ROWS)]
    frame = polars.DataFrame({"messages": chats})
    frame.write_ipc(tmp_path / "in.arrow", compat_level=polars.CompatLevel.newest())
    kept = dedup(tmp_path / "in.arrow", tmp_path / "out", "--text-field", "messages.content") / "in.arrow"
    polars.testing.assert_frame_equal(polars.read_ipc(kept), frame[KEPT])
    assert kept.stat().st_size < (tmp_path / "in.arrow").stat().st_size
    assert kept.read_bytes().count(b"REMOVED") == 0


@pytest.mark.parametrize("version", ["V1", "V2"])
def test_duckdb(tmp_path, version):
    database = readers.connect_duckdb()
    database.register("source", pa.table(common_columns()))
    more = "NULL AS nothing, MAP {'a': id} AS counts, md5(text)::UUID AS uuid, to_days(id::INT) AS waited, lang::ENUM('ja', 'en', 'de') AS level"
    database.sql(f"COPY (SELECT *, {more} FROM source) TO '{tmp_path}/in.parquet' (PARQUET_VERSION {version})")
    kept = dedup(tmp_path / "in.parquet", tmp_path / "out")
    before, after = (pa.table(database.sql(f"FROM '{folder}/in.parquet'")) for folder in (tmp_path, kept))
    assert_only_duplicates_gone(before, after)


def test_datafusion(tmp_path):
    session = datafusion.SessionContext()
    session.from_arrow(pa.table(arrow_columns())).write_parquet(tmp_path / "in.parquet")
    kept = dedup(tmp_path / "in.parquet", tmp_path / "out")
    before, after = (session.read_parquet(str(folder / "in.parquet")).to_arrow_table() for folder in (tmp_path, kept))
    assert_only_duplicates_gone(before, after)


@pytest.mark.parametrize("legacy", [False, True], ids=["standard", "legacy"])
def test_spark(tmp_path, spark, legacy):
    spark.conf.set("spark.sql.parquet.writeLegacyFormat", legacy)
    pq.write_table(pa.table(common_columns()), tmp_path / "source.parquet")
    frame = spark.read.parquet(str(tmp_path / "source.parquet")).selectExpr("*", "map('a', id) AS counts", "id DIV 150 AS half")
    frame.write.partitionBy("half").parquet(str(tmp_path / "in"))
    before, after = (spark.read.parquet(str(folder)) for folder in (tmp_path / "in", dedup(tmp_path / "in", tmp_path / "out")))
    assert after.schema == before.schema
    assert after.sort("id").collect() == before.where("id % 3 != 2").sort("id").collect()
    for condition in "lang = 'ja'", "price < 0", "total > 1e22", "seen > '2024-01-09'", "meta.rank = 4", "lang IS NULL":
        assert after.where(condition).count() == before.where(f"id % 3 != 2 AND {condition}").count() > 0, condition


def test_trimmed_text_is_found_by_filters(tmp_path, spark):
    texts = [words(0), "first " + words(0) + " last"]
    pq.write_table(pa.table({"id": [0, 1], "text": texts}), tmp_path / "in.parquet", write_page_index=True)
    minwise("trim", tmp_path / "in.parquet", "--out", tmp_path / "out", "--write-kept", "--boundary", "token", "--min-kept", 1)
    expected = pq.read_table(tmp_path / "out/kept/in.parquet").to_pylist()
    assert [row["text"].split() for row in expected] == [words(0).split(), ["first", "last"]]
    for reader in readers.DataFusion(), readers.Spark(spark):
        readers.check(reader, tmp_path / "out/kept", "parquet", expected, ["text"])


@pytest.mark.parametrize("reader", readers.ALL, indirect=True)
def test_numbers_beside_nan_are_found_by_filters(tmp_path, reader):
    scores = [float("nan") if i % 100 == 0 else i - 150.5 for i in range(ROWS)]
    table = pa.table({"id": range(ROWS), "text": [text(i) for i in range(ROWS)], "score": scores})
    pq.write_table(table, tmp_path / "in.parquet", row_group_size=100)
    kept = reader.open(readers.files_in(dedup(tmp_path / "in.parquet", tmp_path / "out"), "parquet"), "parquet")
    for i in 1, 199, 298:
        assert [row["id"] for row in reader.rows(kept, "score", scores[i])] == [i]


def test_pandas_csv_in_a_legacy_encoding(tmp_path):
    frame = pandas.DataFrame({"name": ["𠮷田", "€ 喆", "王"] * 10, "text": [text(i) + " 中文" for i in range(30)]})
    frame.to_csv(tmp_path / "in.csv", index=False, encoding="gb18030")
    kept = dedup(tmp_path / "in.csv", tmp_path / "out", "--encoding", "gbk")
    pandas.testing.assert_frame_equal(
        pandas.read_csv(kept / "in.csv", encoding="gb18030"), frame.iloc[KEPT[:20]].reset_index(drop=True)
    )
