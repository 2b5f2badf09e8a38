"""Take the repetition out of a corpus, and prove each removal.

    result = minwise.clean("crawl/", out="corpus")
    result.kept()

Each function runs the minwise command that this package carries, and each keyword is one of its flags.
"""

from ._commands import clean, decontaminate, find, index, run, trim
from ._engine import Engine
from ._errors import (
    BadInputError,
    ChangedError,
    ConflictError,
    DamagedError,
    Error,
    ForbiddenError,
    FoundError,
    InvalidError,
    MinwiseWarning,
    NotFoundError,
    NothingNewError,
    NotSharedError,
    UnavailableError,
    UnfinishedError,
)
from ._estimate import Estimate
from ._find import Hit, Passage
from ._progress import Progress
from ._ray import Ray
from ._result import Result, open_result
from ._spark import Spark
from ._summary import Summary

__all__ = [
    "BadInputError",
    "ChangedError",
    "ConflictError",
    "DamagedError",
    "Engine",
    "Error",
    "Estimate",
    "ForbiddenError",
    "FoundError",
    "Hit",
    "InvalidError",
    "MinwiseWarning",
    "NotFoundError",
    "NotSharedError",
    "NothingNewError",
    "Passage",
    "Progress",
    "Ray",
    "Result",
    "Spark",
    "Summary",
    "UnavailableError",
    "UnfinishedError",
    "clean",
    "decontaminate",
    "find",
    "index",
    "open_result",
    "run",
    "trim",
]
