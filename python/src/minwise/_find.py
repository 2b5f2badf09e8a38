"""Searches an index, for the generated function find."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ._command import Command, flags_of, name_of
from ._errors import FoundError, InvalidError
from ._inputs import Spool


@dataclass(frozen=True)
class Passage:
    """A run of tokens that both texts have. Its ends are offsets in their UTF-8 bytes."""

    start: int
    end: int
    query_start: int
    query_end: int
    tokens: int


@dataclass(frozen=True)
class Hit:
    """A document that shares passages with a query."""

    query: str
    id: str
    source: str
    row: int
    result: str
    tokens: int
    coverage: float
    resemblance: float
    passages: list[Passage]
    candidates: int


def _hit_of(value: dict[str, Any]) -> Hit:
    passages = [Passage(*(passage[field.name] for field in fields(Passage))) for passage in value["passages"]]
    return Hit(**{field.name: value[field.name] for field in fields(Hit)} | {"passages": passages})


def run_find(keywords: Mapping[str, Any]) -> list[Hit]:
    options = dict(keywords)
    result, text = name_of(options.pop("result")), options.pop("text")
    if text is not None and options["file"] is not None:
        raise InvalidError("find takes only one of text, file and queries")
    with tempfile.TemporaryDirectory(prefix="minwise-") as scratch:
        if text is not None:
            # An argument has a limited length, and other users can see it.
            options["file"] = os.path.join(scratch, "query")
            with open(options["file"], "wb") as file:
                file.write(text.encode())
        if options["queries"] is not None:
            options["queries"] = Spool(scratch, False, None, temporary=True).name(options["queries"])
        with Command("find", flags_of(options), [result]) as command:
            error = command.wait()
            if error and not isinstance(error, FoundError):
                raise error
            lines = [json.loads(line) for line in command.output()]
    renamed = {} if text is None else {"query": "text"}
    hits = [_hit_of(line | renamed) for line in lines if "code" not in line]
    if isinstance(error, FoundError):
        error.hits = hits
        raise error
    return hits
