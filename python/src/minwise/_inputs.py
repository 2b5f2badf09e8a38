"""Writes data that is in memory to files, since the command reads its input more than once."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from ._command import Path, name_of
from ._errors import InvalidError
from ._stores import filesystem_of, is_s3, path_of

if TYPE_CHECKING:
    import pyarrow


class ArrowStream(Protocol):
    """A table of pyarrow, Polars, pandas, DuckDB or any other library that has Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class HuggingFaceDataset(Protocol):
    """A Dataset or an IterableDataset."""

    def with_format(self, type: Any = None) -> Any: ...


class ArrowDataset(Protocol):
    """A pyarrow dataset, such as an earlier result's `kept()`."""

    def scanner(self) -> Any: ...


Input = Path | ArrowStream | HuggingFaceDataset | ArrowDataset

# Small batches bound the memory of a conversion, and give the command places to split a file.
BATCH_ROWS = 1024
BATCH_BYTES = 1 << 20


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def each_input(given: object) -> list[Any]:
    """Returns one input, or each of a list of them."""
    is_table = any(hasattr(given, name) for name in ("__arrow_c_stream__", "with_format", "scanner"))
    if isinstance(given, Iterable) and not is_table and not isinstance(given, str | bytes | Mapping):
        return list(given)
    return [] if given is None else [given]


def _is(data: object, module: str, *names: str) -> bool:
    """Is isinstance for a library that need not be installed."""
    library = sys.modules.get(module)
    return library is not None and isinstance(data, tuple(getattr(library, name) for name in names))


def _tables_of(data: Any) -> Iterator[pyarrow.Table | pyarrow.RecordBatch]:
    """Yields some data in pieces of one schema. Asking a frame for its stream would convert all of it at once."""
    import pyarrow

    if _is(data, "polars", "DataFrame"):
        for start in range(0, max(len(data), 1), BATCH_ROWS):
            yield data.slice(start, BATCH_ROWS).to_arrow()
    elif _is(data, "polars", "LazyFrame"):
        yield data.clear().collect().to_arrow()
        for frame in data.collect_batches():
            yield from _tables_of(frame)
    elif _is(data, "pandas", "DataFrame"):
        yield from _tables_of_pandas(data)
    elif isinstance(data, Mapping) and hasattr(data, "with_format"):
        raise InvalidError(f"the dataset has the splits {', '.join(data)}: pass one of them, or a list of them in order")
    elif hasattr(data, "with_format"):
        if data.features:
            yield data.features.arrow_schema.empty_table()
        yield from data.with_format("arrow").iter(batch_size=BATCH_ROWS)
    elif hasattr(data, "scanner") or hasattr(data, "__arrow_c_stream__"):
        reader = data.scanner().to_reader() if hasattr(data, "scanner") else pyarrow.RecordBatchReader.from_stream(data)
        yield reader.schema.empty_table()
        yield from reader
    else:
        raise TypeError(
            f"minwise cannot read a {type(data).__name__}: pass a path, a Hugging Face dataset or a table that has "
            "__arrow_c_stream__, such as pyarrow.table({'text': texts})"
        )


def _tables_of_pandas(frame: Any) -> Iterator[pyarrow.Table]:
    import pyarrow

    # The usual index, from 0, is no data. Any other becomes a column, so that kept rows keep their labels.
    keep_index = frame.index.names != [None] or not frame.index.equals(sys.modules["pandas"].RangeIndex(len(frame)))
    pieces = [frame.iloc[start : start + BATCH_ROWS] for start in range(0, max(len(frame), 1), BATCH_ROWS)]
    # pyarrow finds the type of a column of objects by converting it.
    schemas = [pyarrow.Schema.from_pandas(piece, preserve_index=keep_index) for piece in pieces]
    schema = pyarrow.unify_schemas(schemas, promote_options="permissive")
    for piece in pieces:
        table = pyarrow.Table.from_pandas(piece, preserve_index=keep_index, nthreads=1)
        yield table.cast(schema)


def _plain(kind: pyarrow.DataType) -> pyarrow.DataType:
    """Returns a type without dictionaries, which a file cannot replace from batch to batch, and without views,
    whose slices carry the text of the whole array."""
    import pyarrow

    types = pyarrow.types
    if types.is_dictionary(kind):
        return _plain(kind.value_type)
    if types.is_string_view(kind):
        return pyarrow.large_string()
    if types.is_binary_view(kind):
        return pyarrow.large_binary()
    if types.is_struct(kind):
        return pyarrow.struct([field.with_type(_plain(field.type)) for field in kind])
    if types.is_list(kind) or types.is_large_list(kind):
        make = pyarrow.list_ if types.is_list(kind) else pyarrow.large_list
        return make(kind.value_field.with_type(_plain(kind.value_type)))
    return kind


def _write(data: object, path: str) -> None:
    import pyarrow

    tables = _tables_of(data)
    first = next(tables, None)
    if first is None:
        raise InvalidError("the dataset has no rows and no columns")
    schema = pyarrow.schema([field.with_type(_plain(field.type)) for field in first.schema], first.schema.metadata)
    with pyarrow.ipc.new_file(path, schema) as writer:
        for group in [first], tables:
            for table in group:
                rows = min(max(BATCH_BYTES * len(table) // max(table.nbytes, 1), 1), 16 * BATCH_ROWS)
                for start in range(0, len(table), rows):
                    piece = table.slice(start, rows)
                    writer.write(piece if piece.schema == schema else piece.cast(schema))


class Spool:
    """A folder for the copies of one job's data. A copy is named after its content, and never written twice,
    so the same call finds the same input and resumes."""

    _COPY = re.compile(r"[0-9a-f]{32}\.arrow")

    def __init__(self, folder: str, instance_role: bool, temp_dir: str | None, temporary: bool) -> None:
        self._folder = folder
        self._instance_role = instance_role
        self._temp_dir = temp_dir
        self._temporary = temporary
        self._used: list[str] = []
        self._created: list[str] = []

    def name(self, data: object) -> str:
        """Returns the name under which the command finds an input."""
        if isinstance(data, str | os.PathLike):
            return name_of(data)
        if self._temporary:
            # Nothing resumes here, so the digest is not worth its time.
            os.makedirs(self._folder, exist_ok=True)
            self._used.append(f"{self._folder}/data-{len(self._used) + 1}.arrow")
            _write(data, self._used[-1])
        else:
            self._used.append(self._store(data))
        return self._used[-1]

    def _store(self, data: object) -> str:
        import hashlib

        import pyarrow.fs

        store, remote = filesystem_of(self._folder, self._instance_role), is_s3(self._folder)
        if not remote:
            os.makedirs(self._folder, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=self._temp_dir if remote else self._folder) as scratch:
            draft = os.path.join(scratch, "data.arrow")
            _write(data, draft)
            with open(draft, "rb") as file:
                name = f"{self._folder}/{hashlib.file_digest(file, 'sha256').hexdigest()[:32]}.arrow"
            # An upload that was interrupted leaves a shorter object.
            if store.get_file_info(path_of(name)).size == os.path.getsize(draft):
                return name
            self._created.append(name)
            if remote:
                pyarrow.fs.copy_files(draft, path_of(name), destination_filesystem=store)
            else:
                os.replace(draft, name)
        return name

    @property
    def is_used(self) -> bool:
        return bool(self._used)

    def take_back(self) -> None:
        """Deletes the copies that this call made, for a job that was refused."""
        for name in self._created:
            filesystem_of(name, self._instance_role).delete_file(path_of(name))
        if not is_s3(self._folder) and os.path.isdir(self._folder) and not os.listdir(self._folder):
            os.rmdir(self._folder)

    def delete_others(self) -> None:
        """Deletes the copies of a job that this one has replaced."""
        import pyarrow.fs

        store = filesystem_of(self._folder, self._instance_role)
        for file in store.get_file_info(pyarrow.fs.FileSelector(path_of(self._folder))):
            if self._COPY.fullmatch(file.base_name) and file.path not in map(path_of, self._used):
                store.delete_file(file.path)
