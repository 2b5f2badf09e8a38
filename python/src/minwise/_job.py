"""Runs one job, for the generated functions."""

from __future__ import annotations

import contextlib
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from ._command import Command, call, flags_of, name_of
from ._engine import Engine, Rounds
from ._errors import ConflictError, FoundError, InvalidError, MinwiseWarning, NotFoundError, NothingNewError
from ._estimate import Estimate
from ._inputs import Spool, each_input, is_path
from ._progress import Display, Progress, choose_display
from ._result import Result, TemporaryFolder
from ._stores import is_s3
from ._summary import Summary

STORE_OPTIONS = ("instance_role", "s3_retry", "s3_stall", "web_rate")


def run_job(name: str, keywords: Mapping[str, Any]) -> Result | Estimate:
    options = dict(keywords)
    inputs = [item for given in options.pop("inputs") for item in each_input(given)]
    engine, on_progress, quiet = options.pop("on"), options.pop("progress"), options.pop("quiet")
    if engine is not None and not isinstance(engine, Engine):
        raise TypeError(f"on takes minwise.Ray() or minwise.Spark(session), not {engine!r}")

    benchmarks = _benchmarks(options.get("benchmark"))
    folder = _place_result(options, engine)
    if folder and name != "index":
        # Nobody will run such a job again for the sake of kept().
        _set_default(options, "write_kept", True)
        _set_default(options, "kept_format", "parquet" if options["write_kept"] else None)
    if options["estimate"]:
        return _estimate(name, options, inputs, benchmarks)
    spool = _spool_for(options, folder, inputs + [data for _, data in benchmarks])
    try:
        arguments = _name_data(name, options, spool, inputs, benchmarks)
        display = Display() if quiet or on_progress else choose_display()
        with contextlib.closing(display):
            value, found = _run(name, options, arguments, engine, on_progress or display.update)
    except (InvalidError, ConflictError, NotFoundError, TypeError):
        spool.take_back()
        raise
    except KeyboardInterrupt as interrupt:
        if not folder:
            interrupt.add_note("minwise has stopped. The same call resumes the job.")
        raise
    if value.get("nothing_new"):
        raise NothingNewError(value["message"])
    if spool.is_used and options["overwrite"] and not value["options"].get("incremental") and not folder:
        spool.delete_others()

    result = Result(Summary._from_json(value), value["options"]["out"], {key: options[key] for key in STORE_OPTIONS}, folder)
    for warning in result.summary.warnings:
        warnings.warn(warning, MinwiseWarning, stacklevel=3)
    if found:
        found.result = result
        raise found
    return result


def _estimate(name: str, options: dict[str, Any], inputs: list[Any], benchmarks: list[tuple[str, Any]]) -> Estimate:
    """Copies data in memory to a temporary folder, so that nothing is left beside the result."""
    with tempfile.TemporaryDirectory(prefix="minwise-", dir=_temp_dir(options)) as scratch:
        spool = Spool(scratch, instance_role=False, temp_dir=None, temporary=True)
        arguments = _name_data(name, options, spool, inputs, benchmarks)
        estimate = Estimate._from_json(call(name, *arguments, **options))
    for warning in estimate.warnings:
        warnings.warn(warning, MinwiseWarning, stacklevel=4)
    return estimate


def _name_data(
    name: str, options: dict[str, Any], spool: Spool, inputs: list[Any], benchmarks: list[tuple[str, Any]]
) -> list[str]:
    """Returns the command's arguments, and sets the options that follow from its data."""
    arguments = [spool.name(item) for item in inputs]
    if spool.is_used and name != "index":
        _set_default(options, "write_kept", True)
    options["benchmark"] = [prefix + spool.name(data) for prefix, data in benchmarks]
    return arguments


def _set_default(options: dict[str, Any], keyword: str, value: object) -> None:
    if options[keyword] is None:
        options[keyword] = value


def _place_result(options: dict[str, Any], engine: Engine | None) -> TemporaryFolder | None:
    """Gives a job without an out a temporary one."""
    if options["out"] is not None:
        out = name_of(options["out"])
        options["out"] = out if "://" in out or not out else os.path.abspath(out)
        return None
    if options["config"]:
        return None
    if engine or options.get("incremental"):
        raise InvalidError("out is required on a cluster and for a series: name a folder or s3://bucket/prefix for the result")
    folder = TemporaryFolder(tempfile.mkdtemp(prefix="minwise-", dir=_temp_dir(options)))
    options["out"] = os.path.join(folder.path, "result")
    return folder


def _temp_dir(options: dict[str, Any]) -> str | None:
    """Returns None for the system's folder. The command has the words for a temp_dir that is no folder."""
    given = name_of(options["temp_dir"] or "")
    return given if os.path.isdir(given) else None


def _spool_for(options: dict[str, Any], folder: TemporaryFolder | None, data: list[Any]) -> Spool:
    out = options["out"] or ""
    if not all(map(is_path, data)) and (not out or "://" in out and not (is_s3(out) and "/" in out.strip("/")[5:])):
        raise InvalidError("data in memory is copied beside the result, so pass out: a folder or s3://bucket/prefix")
    return Spool(out.rstrip("/") + ".input", bool(options["instance_role"]), options["temp_dir"], temporary=folder is not None)


def _benchmarks(given: object) -> list[tuple[str, Any]]:
    """Returns each benchmark's data, after the NAME= of its flag if it needs one."""
    benchmarks: list[tuple[str, Any]] = []
    if isinstance(given, Mapping):
        benchmarks = [(f"{name}=", data) for name, data in given.items()]
    else:
        for number, data in enumerate(each_input(given), 1):
            if isinstance(data, os.PathLike):
                # Only a str can mean NAME=PATH.
                benchmarks.append(("", os.path.abspath(name_of(data))))
            else:
                benchmarks.append(("" if is_path(data) else f"benchmark-{number}=", data))
    if given is not None and not benchmarks:
        # A glob that matches nothing must not pass for a corpus without leaks.
        raise InvalidError("benchmark is empty: name the items to look for, or pass None")
    return benchmarks


def _run(
    name: str, options: dict[str, Any], arguments: list[str], engine: Engine | None, on_progress: Callable[[Progress], object]
) -> tuple[dict[str, Any], FoundError | None]:
    """Returns what the command printed, and the error of a job that is complete but has found something."""
    if engine:
        options = options | engine._options(options["threads"])
    with Command(name, flags_of(options), arguments) as command, contextlib.closing(Rounds(engine, command.send)) as rounds:
        for event in command.events():
            if event["event"] == "progress":
                on_progress(Progress._from_json(event))
            elif event["event"] == "round":
                rounds.start(event)
        error = command.error()
        if error is None or isinstance(error, FoundError):
            return json.load(command.output()), error
        raise error from rounds.cause
