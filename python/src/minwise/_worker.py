"""The worker's side of a job on a cluster.

Ray and Spark reuse their Python processes. Each of those keeps one `minwise task --serve` alive between its batches, so what
the tasks share, such as a benchmark's index, is loaded once. The process has the worker's environment, and so its credentials.
"""

from __future__ import annotations

import contextlib
import json
import subprocess
import threading
from dataclasses import dataclass
from typing import Any

from ._binary import binary

# What comes before a failure's JSON in an exception, since that reaches the driver only as text.
RETRY_MARK = "minwise task failed: "
# A process that has had no task for this long gives its memory back.
IDLE_SECONDS = 60.0


@dataclass(frozen=True)
class Batch:
    """Tasks of one stage. Without a stage, the process only checks that it sees the job."""

    attempt: str
    args: tuple[str, ...]
    job: str
    stage: str
    indexes: tuple[int, ...]


class RetryableError(Exception):
    """A failure that another try, perhaps on another machine, may not have."""

    @classmethod
    def of(cls, failure: dict[str, Any]) -> RetryableError:
        return cls(RETRY_MARK + json.dumps(failure))


class _Server:
    def __init__(self, batch: Batch) -> None:
        self.attempt, self.args = batch.attempt, batch.args
        # When this Python process dies, the pipe closes and the command ends.
        self.process = subprocess.Popen(
            [binary(), *batch.args, "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8"
        )

    def serves(self, batch: Batch) -> bool:
        return (self.attempt, self.args) == (batch.attempt, batch.args) and self.process.poll() is None

    def run(self, batch: Batch) -> list[dict[str, Any]]:
        """Returns a reply for each task, or those up to the first failure."""
        assert self.process.stdin
        assert self.process.stdout
        requests = [json.dumps({"job": batch.job, "stage": batch.stage, "index": index}) + "\n" for index in batch.indexes]
        with contextlib.suppress(BrokenPipeError):  # its last words are read below
            self.process.stdin.writelines(requests)
            self.process.stdin.flush()
        replies = []
        for _ in requests:
            line = self.process.stdout.readline()
            if not line.endswith("\n"):
                status = self.process.wait()
                return [{"code": "failed", "error": f"a worker's minwise ended with status {status}: it may lack memory"}]
            replies.append(json.loads(line))
            if "code" in replies[-1]:
                break
        return replies

    def interrupt(self) -> None:
        """Gives up the tasks that are under way."""
        self.process.terminate()
        self.stop()

    def stop(self) -> None:
        """Closes the process's input, so an idle one ends without a word in the worker's log."""
        try:
            self.process.communicate(timeout=5)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()


_lock = threading.Lock()
_idle: tuple[_Server, threading.Timer] | None = None


def _take(batch: Batch) -> _Server:
    global _idle
    with _lock:
        idle, _idle = _idle, None
    if idle:
        server, timer = idle
        timer.cancel()
        if server.serves(batch):
            return server
        server.stop()
    return _Server(batch)


def _put_back(server: _Server) -> None:
    global _idle
    timer = threading.Timer(IDLE_SECONDS, _expire, [server])
    timer.daemon = True
    with _lock:
        other, _idle = _idle, (server, timer)
    timer.start()
    if other:
        other[0].stop()


def _expire(server: _Server) -> None:
    global _idle
    with _lock:
        if not _idle or _idle[0] is not server:
            return
        _idle = None
    server.stop()


def run_batch(batch: Batch) -> list[dict[str, Any]]:
    """Runs a batch. It raises a failure that is worth another try, and returns one that is not."""
    server = _take(batch)
    try:
        replies = server.run(batch)
    except BaseException:  # the engine has cancelled the task
        server.interrupt()
        raise
    last = replies[-1]
    if "code" not in last:
        _put_back(server)
        return replies
    server.interrupt()
    if last.get("permanent") or last["code"] == "invalid":
        return replies
    raise RetryableError.of(last)
