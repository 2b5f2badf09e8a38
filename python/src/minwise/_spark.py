"""Jobs on a Spark cluster."""

from __future__ import annotations

import dataclasses
import functools
import queue
import re
import threading
import uuid
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ._command import Event, logger
from ._engine import Engine, Round
from ._errors import InvalidError
from ._worker import Batch, run_batch

if TYPE_CHECKING:
    from pyspark.resource import ResourceProfile
    from pyspark.sql import SparkSession


class Spark(Engine):
    """Runs a job's tasks on the executors of a Spark session, or of the active one.

    Each Spark task asks for the job's `threads` as CPUs, by default `spark.task.cpus`. Spark retries it up to
    `spark.task.maxFailures`. A `profile` replaces the resources that the job would ask for.
    """

    def __init__(self, session: SparkSession | None = None, *, profile: ResourceProfile | None = None) -> None:
        from pyspark.sql import SparkSession

        session = session or SparkSession.getActiveSession()
        if session is None or type(session).__module__.startswith("pyspark.sql.connect"):
            raise InvalidError("minwise.Spark needs a session that has a SparkContext, which one of Spark Connect has not")
        self._context = session.sparkContext
        self._given_profile = profile
        self._profiles: dict[tuple[int, int], ResourceProfile | None] = {}

    def _options(self, threads: int | None) -> dict[str, object]:
        default = _task_cpus(dict(self._context.getConf().getAll()))
        return {"delegate": self._context.defaultParallelism, "threads": default if threads is None else threads}

    def _profile(self, work: Round) -> ResourceProfile | None:
        # Spark starts executors for each new profile, so all rounds must have the same one.
        key = work.cpus, work.memory
        if key not in self._profiles:
            self._profiles[key] = self._given_profile or profile_for(dict(self._context.getConf().getAll()), *key)
        return self._profiles[key]

    def _visit(self, work: Round, stop: threading.Event) -> Iterator[Event]:
        # Spark cannot name an executor, but it spreads tasks over all that are free.
        slots = max(self._context.defaultParallelism // work.cpus, 1)
        return self._run(dataclasses.replace(work, batches=work.batches * slots), stop)

    def _run(self, work: Round, stop: threading.Event) -> Iterator[Event]:
        from pyspark.accumulators import AddingAccumulatorParam

        # An action returns only when all its tasks have, but an accumulator grows with each.
        replies: Any = self._context.accumulator([], AddingAccumulatorParam([]))
        batches = self._context.parallelize(work.batches, len(work.batches)).map(functools.partial(_run_and_tell, replies))
        if profile := self._profile(work):
            batches = batches.withResources(profile)
        tag = f"minwise-{uuid.uuid4().hex}"
        outcome: queue.SimpleQueue[list[list[Event]] | Exception] = queue.SimpleQueue()

        def act() -> None:
            try:
                self._context.addJobTag(tag)
                self._context.setJobDescription(f"minwise {work.stage}".strip())
                outcome.put(batches.collect())
            except Exception as cause:  # noqa: BLE001 - the other thread raises it
                outcome.put(cause)

        action = threading.Thread(target=act, daemon=True)
        action.start()
        told = 0
        try:
            while not stop.is_set():
                try:
                    ended = outcome.get(timeout=0.1)
                except queue.Empty:
                    fresh = replies.value[told:]
                    told += len(fresh)
                    yield from fresh
                    continue
                action.join()
                if isinstance(ended, Exception):
                    raise ended
                for batch in ended:
                    yield from batch
                return
        finally:
            # The first request may come before Spark knows the job.
            while action.is_alive():
                self._context.cancelJobsWithTag(tag)
                action.join(0.2)


def _run_and_tell(accumulator: Any, batch: Batch) -> list[Event]:
    replies = run_batch(batch)
    accumulator.add(replies)
    return replies


def _task_cpus(settings: dict[str, str]) -> int:
    return max(int(float(settings.get("spark.task.cpus", "1"))), 1)


def _mebibytes(size: str) -> int:
    match = re.fullmatch(r"(\d+)([kmgtp]?)b?", size.strip().lower())
    return int(int(match[1]) * 1024.0 ** ("kmgtp".index(match[2] or "m") - 1)) if match else 0


def profile_for(settings: dict[str, str], cpus: int, memory: int) -> ResourceProfile | None:
    """Returns what a stage must ask for beyond the session's settings.

    Spark has no memory for a task, only for an executor. YARN and Kubernetes enforce it, and count minwise as overhead.
    """
    from pyspark.resource import ExecutorResourceRequests, ResourceProfileBuilder, TaskResourceRequests

    master = settings.get("spark.master", "")
    if re.fullmatch(r"local(\[.*\])?", master):
        return None  # Spark has no profiles here
    builder = ResourceProfileBuilder().require(TaskResourceRequests().cpus(cpus))
    if master.startswith(("yarn", "k8s")):
        cores = max(int(settings.get("spark.executor.cores", "1")), cpus)
        needed = (cores // cpus) * (memory >> 20)
        if _mebibytes(settings.get("spark.executor.memoryOverhead", "")) < needed:
            if settings.get("spark.dynamicAllocation.enabled", "").lower() == "true":
                return builder.require(ExecutorResourceRequests().cores(cores).memoryOverhead(f"{needed}m")).build
            logger.warning("Executors may be killed: set spark.executor.memoryOverhead to %dm, or lower memory.", needed)
    return None if cpus == _task_cpus(settings) else builder.build
