"""The driver's side of a job on a cluster.

The command plans the job and decides what is left to do. It hands out rounds of work, and an engine only places them.
"""

from __future__ import annotations

import abc
import json
import re
import threading
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ._command import Event
from ._worker import RETRY_MARK, Batch


@dataclass(frozen=True)
class Round:
    """Batches that may run at once. Each needs `cpus`, and `memory` in bytes."""

    stage: str
    batches: list[Batch]
    cpus: int
    memory: int


class Engine(abc.ABC):
    """A cluster that runs a job's tasks: `Ray` or `Spark`."""

    @abc.abstractmethod
    def _options(self, threads: int | None) -> dict[str, object]:
        """Returns the flags `delegate`, which counts the cluster's CPUs, and `threads`."""

    @abc.abstractmethod
    def _visit(self, work: Round, stop: threading.Event) -> Iterator[Event]:
        """Runs a round's one batch on every machine, as far as the engine can tell, and yields the replies."""

    @abc.abstractmethod
    def _run(self, work: Round, stop: threading.Event) -> Iterator[Event]:
        """Yields the replies of a round as they come. Once `stop` is set, it cancels what is left."""


class Rounds:
    """Runs each round of one job in a thread, so that the caller's thread is free for progress and for Ctrl-C."""

    def __init__(self, engine: Engine | None, send: Callable[[object], None]) -> None:
        self.cause: Exception | None = None
        self._engine = engine
        self._send = send
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        # A job that is resumed may have other options, so it must not meet the processes of its last try.
        self._attempt = uuid.uuid4().hex

    def start(self, event: Event) -> None:
        self._thread = threading.Thread(target=self._serve, args=(event,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()

    def _serve(self, event: Event) -> None:
        assert self._engine
        stage = event["stage"]
        batches = [
            Batch(self._attempt, tuple(event["args"]), event["job"], stage, tuple(indexes))
            for indexes in (event["batches"] if stage else [[0]])
        ]
        run = self._engine._run if stage else self._engine._visit
        failure: Event = {}
        try:
            for reply in run(Round(stage, batches, event["cpus"], event["memory"]), self._stop):
                if "code" in reply:
                    # The command may delete the job when it hears of this, so the other tasks are cancelled first.
                    failure = failure or reply
                    self._stop.set()
                elif stage:
                    self._send(reply)
        except Exception as cause:  # noqa: BLE001 - the caller's thread raises it
            self.cause = cause
            failure = failure or _failure_of(cause, type(self._engine).__name__)
        if failure or not self._stop.is_set():
            self._send(failure)  # an empty one ends the round


def _failure_of(cause: Exception, engine: str) -> Event:
    """Finds the worker's own sentence in what an engine raises when its retries are used up."""
    text = str(cause)
    if found := re.search(re.escape(RETRY_MARK) + r"(\{.*\})", text):
        failure: Event = json.loads(found[1])
        return failure
    if "No module named 'minwise" in text:
        return {"code": "failed", "error": f"the workers of {engine} lack the package minwise: install the same wheel there"}
    first_lines = " ".join(text.strip().splitlines()[:2])
    return {"code": "failed", "error": f"{engine} could not run a task, and the same call resumes the job: {first_lines}"}
