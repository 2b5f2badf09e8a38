"""A finished job."""

from __future__ import annotations

import html
import json
import os
import shutil
import tempfile
import weakref
from typing import TYPE_CHECKING, Any

from ._command import Path, call, name_of
from ._errors import UnfinishedError
from ._stores import filesystem_of, path_of
from ._summary import Summary

if TYPE_CHECKING:
    import pyarrow.dataset
    import pyarrow.fs


class TemporaryFolder:
    """A folder that lives as long as this object does."""

    def __init__(self, path: str) -> None:
        self.path = path
        weakref.finalize(self, _delete, path, os.getpid())


def _delete(path: str, owner: int) -> None:
    # A forked child, such as a data loader's, has a copy of the object.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class Result:
    """A complete result. In a notebook it displays its report."""

    summary: Summary
    """The figures of summary.json."""
    out: str
    """The folder or s3:// prefix. For a series, it is that of this run."""

    def __init__(self, summary: Summary, out: str, store_options: dict[str, Any], folder: TemporaryFolder | None = None) -> None:
        self.summary = summary
        self.out = out
        self._store_options = store_options
        self._folder = folder

    def table(self, name: str, *, filesystem: pyarrow.fs.FileSystem | None = None) -> pyarrow.dataset.Dataset:
        """Returns a table of the result, such as documents, pairs, cuts, hits, items or rejects. It is lazy.

        `filesystem` replaces the one that follows from the AWS settings.
        """
        if name in ("kept", "removed"):
            return self._copy(name, filesystem)
        from ._datasets import open_table

        return self._detach(open_table(self._filesystem(filesystem), path_of(self.out), name))

    def kept(self, *, filesystem: pyarrow.fs.FileSystem | None = None) -> pyarrow.dataset.Dataset:
        """Returns what stays of the corpus, with the input's columns. It is lazy."""
        return self._copy("kept", filesystem)

    def removed(self, *, filesystem: pyarrow.fs.FileSystem | None = None) -> pyarrow.dataset.Dataset:
        """Returns the removed records of a job that had `write_removed=True`."""
        return self._copy("removed", filesystem)

    def explain(self, id: str | int) -> dict[str, Any]:
        """Returns why one document was kept or removed, as `minwise explain --json` prints it."""
        explanation: dict[str, Any] = call("explain", self.out, str(id), **self._store_options)
        return explanation

    def report(self, html: Path | None = None) -> dict[str, Any]:
        """Returns what `minwise report --json` prints. With `html`, it also writes the report to that file as a page."""
        report: dict[str, Any] = call("report", self.out, html=html, **self._store_options)
        return report

    def __fspath__(self) -> str:
        return self.out

    def __repr__(self) -> str:
        s = self.summary
        return f"<minwise.Result in {self.out}: {s.documents:,} documents, {s.kept:,} kept, {s.removed:,} removed>"

    def _repr_html_(self) -> str:
        with tempfile.TemporaryDirectory() as scratch:
            page = os.path.join(scratch, "report.html")
            self.report(html=page)
            with open(page, encoding="utf-8") as file:
                content = html.escape(file.read())
        # The frame keeps the page's styles and the corpus's text apart from the notebook.
        return f'<iframe sandbox="allow-scripts" srcdoc="{content}" style="width:100%;height:40em;border:0"></iframe>'

    def _filesystem(self, given: pyarrow.fs.FileSystem | None) -> pyarrow.fs.FileSystem:
        return given or filesystem_of(self.out, bool(self._store_options.get("instance_role")))

    def _copy(self, name: str, filesystem: pyarrow.fs.FileSystem | None) -> pyarrow.dataset.Dataset:
        from ._datasets import open_copy

        rows = self.summary.kept if name == "kept" else self.summary.removed
        return self._detach(open_copy(self._filesystem(filesystem), path_of(self.out), name, self.summary.options, rows))

    def _detach(self, dataset: pyarrow.dataset.Dataset) -> pyarrow.dataset.Dataset:
        if self._folder is None:
            return dataset
        from ._datasets import mapped

        return mapped(dataset, self._folder)


def open_result(out: Path, *, instance_role: bool | None = None, filesystem: pyarrow.fs.FileSystem | None = None) -> Result:
    """Opens the result of an earlier job, whoever ran it."""
    status = call("status", os.path.abspath(name) if "://" not in (name := name_of(out)) else name, instance_role=instance_role)
    if status["state"] != "succeeded":
        raise UnfinishedError(f"{status['out']} is not a complete result: run its job to the end first")
    store = filesystem or filesystem_of(status["out"], bool(instance_role))
    with store.open_input_stream(path_of(status["out"]) + "/summary.json") as file:
        summary = Summary._from_json(json.load(file))
    return Result(summary, status["out"], {"instance_role": instance_role})
