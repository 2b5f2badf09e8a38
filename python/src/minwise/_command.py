"""Runs the command, and turns what it prints into values and exceptions."""

from __future__ import annotations

import contextlib
import datetime
import json
import logging
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any, Self

from ._binary import binary
from ._errors import Error, error_for

Path = str | os.PathLike[str]
Event = dict[str, Any]

logger = logging.getLogger("minwise")


def name_of(path: Path) -> str:
    """Does for a name what a shell would have done."""
    return os.path.expanduser(path)


def flags_of(options: Mapping[str, object]) -> list[str]:
    """Returns the flags for some keywords. None leaves the command's default, and a list repeats the flag."""
    flags = []
    for keyword, given in options.items():
        values = given if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
        flags += [f"--{keyword.replace('_', '-')}={_text_of(value)}" for value in values if value is not None]
    return flags


def _text_of(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, os.PathLike | bytes):
        value = os.fsdecode(value)
    return name_of(str(value)) if str(value).startswith("~/") else str(value)


def log(event: Event) -> None:
    """Passes a note or a log line of the command to the logger named minwise."""
    if event["event"] == "note":
        logger.info("%s", event["message"])
    elif event["event"] == "log":
        details = "".join(f" {key}={value}" for key, value in event.items() if key not in ("event", "time", "level", "msg"))
        logger.log(logging.WARNING if event["level"] in ("WARN", "ERROR") else logging.INFO, "%s%s", event["msg"], details)


class Command:
    """A run of the command, as a context manager. Leaving it early stops the command where it can resume."""

    # How long the command gets to stop cleanly.
    PATIENCE = 30

    def __init__(self, name: str, flags: list[str], arguments: list[str]) -> None:
        self._argv = [binary(), name, "--json", "--progress=json", *flags, "--", *arguments]
        self._stray: list[str] = []
        self._failure: Event | None = None

    def __enter__(self) -> Self:
        self._output = tempfile.TemporaryFile("w+", encoding="utf-8")
        # In its own session it gets no Ctrl-C from the terminal. A second signal would kill it uncleanly.
        self._process = subprocess.Popen(
            self._argv, stdin=subprocess.PIPE, stdout=self._output, stderr=subprocess.PIPE, start_new_session=True
        )
        return self

    def __exit__(self, *exception: object) -> None:
        with self._output:
            try:
                self._process.terminate()
                self._process.communicate(timeout=self.PATIENCE)
            except subprocess.TimeoutExpired:
                pass
            finally:
                self._process.kill()
                self._process.wait()

    def events(self) -> Iterator[Event]:
        """Yields the lines of standard error until the command ends."""
        assert self._process.stderr
        for line in self._process.stderr:
            if not line.startswith(b"{"):
                self._stray.append(line.decode(errors="replace"))
                continue
            event = json.loads(line)
            if event.get("event") == "error":
                self._failure = event
            elif "event" in event:
                log(event)
                yield event
        self._process.wait()

    def wait(self) -> Error | None:
        """Lets a command that reads no input run to its end, and returns why it failed."""
        assert self._process.stdin
        self._process.stdin.close()
        self._process.stdin = None  # or communicate would flush it
        for _ in self.events():
            pass
        return self.error()

    def send(self, value: object) -> None:
        """Writes a line to the command. If that has ended, its own error is the one to tell."""
        assert self._process.stdin
        line = memoryview(json.dumps(value).encode() + b"\n")
        with contextlib.suppress(BrokenPipeError):
            while line:
                line = line[os.write(self._process.stdin.fileno(), line) :]

    def output(self) -> IO[str]:
        """Returns what the command printed, once it has ended."""
        self._output.seek(0)
        return self._output

    def error(self) -> Error | None:
        """Returns why the command failed, once it has ended."""
        status = self._process.returncode
        if status == 0:
            return None
        if self._failure:
            return error_for(self._failure["code"], self._failure["error"])
        if status == 2:
            # Flags that cannot be parsed are refused before any event.
            with contextlib.suppress(ValueError):
                failure = json.load(self.output())
                return error_for(failure["code"], failure["error"])
        cause = f"was killed by signal {-status}" if status < 0 else f"exited with {status}"
        return Error(f"minwise {cause}: the same call resumes a job that has an out\n{''.join(self._stray[:40])}".strip())


def call(name: str, *arguments: str, **options: object) -> Any:
    """Runs a command to its end, and returns what it printed."""
    with Command(name, flags_of(options), list(arguments)) as command:
        if error := command.wait():
            raise error
        return json.load(command.output())
