"""Opens the folders of a result as pyarrow datasets."""

from __future__ import annotations

import json
import posixpath
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow
import pyarrow.csv
import pyarrow.dataset as ds
import pyarrow.fs
import pyarrow.json

from ._errors import Error, NotFoundError

FORMATS = {
    ".arrow": "arrow",
    ".feather": "arrow",
    ".ipc": "arrow",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".csv": "csv",
    ".tsv": "tsv",
}
# The ones that pyarrow undoes by itself.
COMPRESSIONS = (".gz", ".zst", ".bz2")
# The files that describe a Hugging Face dataset, and hold no documents.
COMPANIONS = ("state.json", "dataset_info.json", "dataset_dict.json")
# A record of text must fit in a block, and the types of a file's columns are guessed from its first one.
BLOCK_SIZE = 64 << 20
# A process may have about 65,000 mappings in all.
MAX_MAPPED = 4096

_kept_until_exit: list[object] = []


def _files(store: pyarrow.fs.FileSystem, folder: str) -> list[pyarrow.fs.FileInfo]:
    # pyarrow's own discovery would skip the copy of an input whose name starts with a dot or an underscore.
    entries = store.get_file_info(pyarrow.fs.FileSelector(folder, recursive=True, allow_not_found=True))
    return sorted((entry for entry in entries if entry.is_file), key=lambda entry: entry.path)


def _format_of(path: str) -> str | None:
    stem, ending = posixpath.splitext(path.lower())
    if ending not in COMPRESSIONS:
        return FORMATS.get(ending)
    inner = FORMATS.get(posixpath.splitext(stem)[1])
    return inner if inner in ("jsonl", "csv", "tsv") else None


def _reader(kind: str, no_header: bool = False, encoding: str = "") -> ds.FileFormat:
    if kind == "jsonl":
        return ds.JsonFileFormat(read_options=pyarrow.json.ReadOptions(block_size=BLOCK_SIZE))
    if kind in ("csv", "tsv"):
        return ds.CsvFileFormat(
            pyarrow.csv.ParseOptions(delimiter="," if kind == "csv" else "\t", newlines_in_values=True),
            convert_options=pyarrow.csv.ConvertOptions(strings_can_be_null=True, null_values=[""]),
            read_options=pyarrow.csv.ReadOptions(
                block_size=BLOCK_SIZE, autogenerate_column_names=no_header, encoding=encoding or "utf8"
            ),
        )
    return ds.ParquetFileFormat() if kind == "parquet" else ds.IpcFileFormat()


def _has_content(store: pyarrow.fs.FileSystem, file: pyarrow.fs.FileInfo) -> bool:
    """pyarrow refuses a text file without records, as the copy of a file of duplicates is."""
    if file.size > 1024:
        return True
    with store.open_input_stream(file.path) as stream:
        return bool(stream.read().strip())


def _unify(schemas: list[pyarrow.Schema], folder: str) -> pyarrow.Schema:
    try:
        return pyarrow.unify_schemas(schemas, promote_options="permissive")
    except (pyarrow.ArrowInvalid, pyarrow.ArrowTypeError) as cause:
        raise Error(f"the files in {folder} do not make one table, so read them one by one: {cause}") from cause


def _open(store: pyarrow.fs.FileSystem, paths: list[str], reader: ds.FileFormat, folder: str) -> ds.Dataset:
    """Opens files with the columns of all of them, and not only those of the first."""
    with ThreadPoolExecutor(8) as threads:
        schema = _unify(list(threads.map(lambda path: reader.inspect(path, store), paths)), folder)
    # Folders such as lang=en stand for a column, unless the files have it too.
    keys = [part.partition("=")[0] for path in paths for part in path[len(folder) :].split("/")[:-1] if "=" in part]
    partitions = pyarrow.schema([(key, pyarrow.string()) for key in dict.fromkeys(keys) if key not in schema.names])
    if not partitions:
        return ds.dataset(paths, schema, reader, store)
    hive = ds.partitioning(partitions, flavor="hive")
    return ds.dataset(paths, _unify([schema, partitions], folder), reader, store, hive, partition_base_dir=folder)


def _is_stream(store: pyarrow.fs.FileSystem, path: str) -> bool:
    with store.open_input_file(path) as file:
        return bool(file.read(6) != b"ARROW1")


def _open_streams(store: pyarrow.fs.FileSystem, paths: list[str], folder: str) -> ds.Dataset:
    """Maps Arrow streams, as Hugging Face writes them, into memory. A dataset has no reader for those."""
    if not isinstance(store, pyarrow.fs.LocalFileSystem):
        raise Error(f"{folder} holds Arrow streams, which pyarrow cannot read lazily: open it with datasets.load_from_disk")
    tables = [pyarrow.ipc.open_stream(pyarrow.memory_map(path)).read_all() for path in paths]
    return ds.dataset(pyarrow.concat_tables(tables, promote_options="permissive"))


def open_table(store: pyarrow.fs.FileSystem, out: str, name: str) -> ds.Dataset:
    with store.open_input_stream(f"{out}/_minwise/manifest.json") as manifest:
        tables = {table: parts for table, parts in json.load(manifest)["parts"].items() if parts and _format_of(parts[0])}
    if name not in tables:
        raise NotFoundError(f"the result has no table {name!r}: its tables are {', '.join(sorted(tables))}")
    # With the manifest's list, a part that has gone missing is an error.
    paths = [f"{out}/{name}/{part}" for part in tables[name]]
    kind = _format_of(paths[0]) or ""
    if kind in ("arrow", "parquet"):
        reader = _reader(kind)
        return ds.FileSystemDataset.from_paths(paths, reader.inspect(paths[0], store), reader, store)
    paths = [file.path for file in store.get_file_info(paths) if not file.is_file or _has_content(store, file)]
    return _open(store, paths, _reader(kind), f"{out}/{name}") if paths else ds.dataset(pyarrow.table({}))


def open_copy(store: pyarrow.fs.FileSystem, out: str, name: str, options: Mapping[str, Any], rows: int) -> ds.Dataset:
    """Opens kept/ or removed/, which are in the formats of the input, and should have so many rows."""
    folder = f"{out}/{name}"
    if not options.get(f"write_{name}"):
        raise NotFoundError(f"the job did not write {name}/: run it with write_{name}=True")
    groups: dict[str, list[str]] = {}
    files = _files(store, folder)
    has_arrow = any(file.path.endswith(".arrow") for file in files)
    for file in files:
        if has_arrow and file.base_name in COMPANIONS:
            continue
        kind = _format_of(file.path)
        if not file.path.endswith(f".{options.get('kept_format')}") and options.get("input_format") in FORMATS.values():
            kind = options["input_format"]
        if kind is None:
            raise Error(f"{file.path} is no table that pyarrow reads: for crawls and plain files, pass kept_format='parquet'")
        if _has_content(store, file):
            groups.setdefault("stream" if kind == "arrow" and _is_stream(store, file.path) else kind, []).append(file.path)

    if rows and not groups:
        raise NotFoundError(f"{folder} should hold {rows:,} documents, but its files are gone")
    parts = [
        _open_streams(store, paths, folder)
        if kind == "stream"
        else _open(store, paths, _reader(kind, options.get("no_header", False), options.get("encoding", "")), folder)
        for kind, paths in groups.items()
    ]
    if len(parts) > 1:
        return ds.dataset(parts, _unify([part.schema for part in parts], folder))
    return parts[0] if parts else ds.dataset(pyarrow.table({}))


def mapped(dataset: ds.Dataset, owner: object) -> ds.Dataset:
    """Returns a dataset that outlives the temporary folder of its files, because it has mapped them into memory.

    Holding the folder from the dataset would not do: a scanner or a filter of it outlives its Python object.
    """
    if isinstance(dataset, ds.UnionDataset):
        return ds.dataset([mapped(child, owner) for child in dataset.children], dataset.schema)
    if not isinstance(dataset, ds.FileSystemDataset):
        return dataset
    if len(dataset.files) > MAX_MAPPED or any(path.endswith(COMPRESSIONS) for path in dataset.files):
        # pyarrow tells the compression from a file's name.
        _kept_until_exit.append(owner)
        return dataset
    fragments = []
    for fragment in dataset.get_fragments():
        with pyarrow.memory_map(fragment.path) as file:
            fragments.append(dataset.format.make_fragment(file.read_buffer(), None, fragment.partition_expression))
    return ds.FileSystemDataset(fragments, dataset.schema, dataset.format)
