"""Jobs on a Ray cluster."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterable, Iterator
from typing import Any

from ._command import Event, logger
from ._engine import Engine, Round
from ._worker import Batch, RetryableError, run_batch


class Ray(Engine):
    """Runs a job's tasks on the Ray cluster of this process, or on the one that `ray.init(address)` gives.

    Each Ray task asks for the job's `threads` (1) as CPUs, and for half as much again as its `memory`. Ray tries it `retries`
    more times if its worker dies or the store fails. Other keywords, such as `resources` or `runtime_env`, go to `ray.remote`.
    """

    # Ray slows down with very long queues. This many are still enough for an autoscaler to act on.
    _MOST_PENDING = 4096

    def __init__(self, address: str | None = None, *, retries: int = 3, **remote_options: Any) -> None:
        self._address = address
        self._retries = retries
        self._remote_options = remote_options
        self._function: Any = None

    def _options(self, threads: int | None) -> dict[str, object]:
        import ray

        if not ray.is_initialized():
            ray.init(self._address)
        self._function = ray.remote(run_batch)
        return {"delegate": int(sum(node["Resources"]["CPU"] for node in self._nodes())), "threads": threads}

    def _nodes(self) -> list[dict[str, Any]]:
        """Returns the nodes that could take a task."""
        import ray

        wanted = {"CPU": 1} | self._remote_options.get("resources", {})
        nodes: list[dict[str, Any]] = ray.nodes()  # type: ignore[no-untyped-call]
        return [node for node in nodes if node["Alive"] and all(node["Resources"].get(k, 0) >= v for k, v in wanted.items())]

    def _visit(self, work: Round, stop: threading.Event) -> Iterator[Event]:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        memory = self._remote_options.get("memory", work.memory)
        nodes = [n for n in self._nodes() if n["Resources"]["CPU"] >= work.cpus and n["Resources"].get("memory", 0) >= memory]
        if not nodes:
            logger.warning("No Ray node has %d CPUs and %d MiB for a task, so the job waits for one.", work.cpus, memory >> 20)
        if not nodes or self._remote_options.keys() & {"scheduling_strategy", "label_selector", "accelerator_type", "num_gpus"}:
            return self._run(work, stop)
        # These ask for nothing, so a busy node answers too.
        tasks = (
            self._submit(work.batches[0], 0, None, scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=True))
            for node in nodes
        )
        return self._gather(tasks, stop)

    def _run(self, work: Round, stop: threading.Event) -> Iterator[Event]:
        return self._gather((self._submit(batch, work.cpus, work.memory) for batch in work.batches), stop)

    def _submit(self, batch: Batch, cpus: int, memory: int | None, **placement: object) -> Any:
        options = {"num_cpus": cpus, "memory": memory, "max_retries": self._retries, "retry_exceptions": [RetryableError]}
        name = f"minwise {batch.stage}".strip()
        return self._function.options(**(options | placement | self._remote_options | {"name": name})).remote(batch)

    def _gather(self, tasks: Iterable[Any], stop: threading.Event) -> Iterator[Event]:
        import ray

        unsubmitted = iter(tasks)
        pending: list[Any] = []
        try:
            while not stop.is_set():
                pending += itertools.islice(unsubmitted, self._MOST_PENDING - len(pending))
                if not pending:
                    return
                ready, pending = ray.wait(pending, timeout=0.1)
                if ready and pending:
                    more, pending = ray.wait(pending, num_returns=len(pending), timeout=0)
                    ready += more
                for task in ready:
                    yield from ray.get(task)
        finally:
            for task in pending:
                ray.cancel(task)
