"""Each analytics tool behind one interface.

open(files, kind) returns a table in the tool's own terms. rows(table, column, value) returns its rows as dicts, all of them
or those that the tool's own filter finds, so that it may skip data by a file's statistics and indexes.
"""

from pathlib import Path

import datafusion
import duckdb
import pandas
import polars
import pyarrow
import pyarrow.csv
import pyarrow.dataset
import pyarrow.json
from pyspark.sql import functions


class PyArrow:
    def open(self, files, kind):
        if kind in ("arrow", "parquet"):
            return pyarrow.dataset.dataset(files, format=kind)
        read = pyarrow.csv.read_csv if kind == "csv" else pyarrow.json.read_json
        return pyarrow.dataset.dataset(pyarrow.concat_tables(map(read, files), promote_options="permissive"))

    def rows(self, table, column=None, value=None):
        return table.to_table(filter=pyarrow.dataset.field(column) == value if column else None).to_pylist()


class Pandas:
    def open(self, files, kind):
        return files, kind

    def rows(self, table, column=None, value=None):
        files, kind = table
        read = {
            "arrow": pandas.read_feather,
            "parquet": lambda file: pandas.read_parquet(file, filters=[(column, "==", value)] if column else None),
            "csv": lambda file: pandas.read_csv(file, float_precision="round_trip"),
            "jsonl": lambda file: pandas.read_json(file, lines=True, precise_float=True),
        }[kind]
        frame = pandas.concat(map(read, files))
        if column and kind != "parquet":
            frame = frame[frame[column] == value]
        return frame.astype(object).where(frame.notna(), None).to_dict("records")


class Polars:
    def open(self, files, kind):
        if kind in ("arrow", "parquet"):
            return (polars.scan_ipc if kind == "arrow" else polars.scan_parquet)(files)
        read = polars.read_csv if kind == "csv" else polars.read_ndjson
        parts = [read(file, infer_schema_length=None) for file in files]
        # Polars guesses that a column of empty cells is text, whatever the other parts hold.
        parts = [part.drop(column.name for column in part if column.is_null().all()) for part in parts]
        return polars.concat([read(files[0]).clear().cast(polars.Null), *parts], how="diagonal_relaxed").lazy()

    def rows(self, table, column=None, value=None):
        return (table.filter(polars.col(column) == value) if column else table).collect().to_dicts()


def connect_duckdb():
    return duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})


class DuckDB:
    def __init__(self):
        self.database = connect_duckdb()

    def open(self, files, kind):
        if kind == "arrow":  # its own reader of these is an extension to download
            return self.database.from_arrow(pyarrow.dataset.dataset(files, format=kind))
        return self.database.sql(f"FROM read_{kind.removesuffix('l')}({files}, union_by_name = {kind != 'parquet'})")

    def rows(self, table, column=None, value=None):
        if column:
            table = table.filter(duckdb.ColumnExpression(column) == duckdb.ConstantExpression(value))
        return pyarrow.table(table).to_pylist()


class DataFusion:
    def open(self, files, kind):
        session = datafusion.SessionContext()
        read = getattr(session, "read_" + kind.removesuffix("l"))
        return read(files[0].rpartition("/")[0] + "/", file_extension="." + kind)

    def rows(self, table, column=None, value=None):
        return (table.filter(datafusion.col(column) == datafusion.lit(value)) if column else table).to_pylist()


class Spark:
    def __init__(self, session):
        self.session = session

    def open(self, files, kind):
        options = {"header": True, "inferSchema": True, "escape": '"', "multiLine": True} if kind == "csv" else {}
        return self.session.read.load(files[0].rpartition("/")[0], format=kind.removesuffix("l"), **options)

    def rows(self, table, column=None, value=None):
        found = table.where(functions.col(column) == value) if column else table
        return [row.asDict(recursive=True) for row in found.collect()]


BY_NAME = {"pyarrow": PyArrow, "pandas": Pandas, "polars": Polars, "duckdb": DuckDB, "datafusion": DataFusion}
ALL = [*BY_NAME, "spark"]


def files_in(folder, kind):
    files = sorted(str(file) for file in folder.rglob("*." + kind))
    if kind in ("jsonl", "csv"):
        # A part without rows has no types to infer, as docs/results.md warns.
        files = [file for file in files if Path(file).read_text().count("\n") > (kind == "csv")]
    assert files, f"{folder} has no {kind} file"
    return files


def comparable(rows):
    """Sorts rows, and evens out what a format without types leaves to the reader: an empty cell, and 1 or 1.0."""

    def cell(value):
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, float) and value.is_integer():
            return int(value)
        return None if value == "" else value

    return sorted(repr(sorted((name, cell(value)) for name, value in row.items())) for row in rows)


def check(reader, folder, kind, expected, columns):
    """Requires a reader to find the expected rows in a folder: whole, and by the last value of each of some columns."""
    assert expected, f"{folder} would prove nothing"
    table = reader.open(files_in(folder, kind), kind)
    assert comparable(reader.rows(table)) == comparable(expected), folder.name
    for column in columns:
        values = [row[column] for row in expected if row[column] not in (None, "")]
        if values:
            wanted = [row for row in expected if row[column] == values[-1]]
            assert comparable(reader.rows(table, column, values[-1])) == comparable(wanted), f"{folder.name} by {column}"
