"""An exception for each code with which the command fails."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._find import Hit
    from ._result import Result


class Error(Exception):
    """A failure of minwise. Its message is the command's sentence, and `code` is stable."""

    code = "failed"


class InvalidError(Error, ValueError):
    """The options are wrong, whatever the input holds."""

    code = "invalid"


class BadInputError(Error):
    """A record or a file cannot be read, or lacks the field that was asked for."""

    code = "bad_input"


class NotFoundError(Error, FileNotFoundError):
    """An input, a result or a part of one does not exist."""

    code = "not_found"


class ConflictError(Error):
    """The folder `out` holds something else."""

    code = "conflict"


class ChangedError(Error):
    """An input changed or vanished while the job was using it."""

    code = "changed"


class ForbiddenError(Error, PermissionError):
    """A file or a bucket may not be read or written."""

    code = "forbidden"


class UnavailableError(Error):
    """A store kept failing. The same call resumes the job."""

    code = "unavailable"


class UnfinishedError(Error):
    """A result is not complete."""

    code = "unfinished"


class DamagedError(Error):
    """One of a result's own files is damaged."""

    code = "damaged"


class NotSharedError(Error):
    """A worker cannot see a folder of the job."""

    code = "not_shared"


class NothingNewError(Error):
    """An incremental job found no new input, and wrote nothing."""

    code = "nothing_new"


class FoundError(Error):
    """`fail_if_found` found something. A job has its complete `result` here, and `find` its `hits`."""

    code = "found"
    result: Result | None = None
    hits: list[Hit] | None = None


class MinwiseWarning(UserWarning):
    """Something about a job that a person should know."""


def error_for(code: str, message: str) -> Error:
    """Returns the exception of a code. One without a class of its own gets the base class."""
    error = next((kind for kind in Error.__subclasses__() if kind.code == code), Error)(message)
    error.code = code
    return error
