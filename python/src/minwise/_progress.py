"""Shows a job's progress in a terminal or a notebook."""

from __future__ import annotations

import html
import os
import shutil
import sys
from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Progress:
    """How far a job is. `phase` is number `number` of `phases`, and `share`, `done` and `tasks` are its own."""

    phase: str
    number: int
    phases: int
    share: float
    done: int
    tasks: int
    message: str
    seconds_left: float | None = None
    """An estimate for the whole job."""

    @classmethod
    def _from_json(cls, event: dict[str, Any]) -> Progress:
        return cls(**{field.name: event[field.name] for field in fields(cls) if field.name in event})


class Display:
    """Shows nothing, as suits a log."""

    def update(self, progress: Progress) -> None:
        pass

    def close(self) -> None:
        pass


class Terminal(Display):
    """A bar for each phase."""

    WIDTH = 24

    def __init__(self) -> None:
        self._line_is_open = False

    def update(self, progress: Progress) -> None:
        bar = "=" * int(progress.share * self.WIDTH)
        line = f"{progress.phase:<13} [{bar:-<{self.WIDTH}}] {progress.message}"
        self._line_is_open = progress.share < 1
        sys.stderr.write("\r" + line[: shutil.get_terminal_size().columns - 1] + "\x1b[K" + ("" if self._line_is_open else "\n"))
        sys.stderr.flush()

    def close(self) -> None:
        if self._line_is_open:
            sys.stderr.write("\n")


class Notebook(Display):
    """One output of the cell, which is updated in place."""

    def __init__(self, display: Any) -> None:
        self._display = display
        self._handle: Any = None
        self._phases: dict[int, Progress] = {}

    def update(self, progress: Progress) -> None:
        self._phases[progress.number] = progress
        rows = "".join(
            f'<tr><td>{html.escape(p.phase)}</td><td><progress value="{p.share:.3f}"></progress></td>'
            f'<td style="text-align:left">{html.escape(p.message)}</td></tr>'
            for p in self._phases.values()
        )
        output = {"text/html": f"<table>{rows}</table>", "text/plain": f"{progress.phase}: {progress.message}"}
        if self._handle is None:
            self._handle = self._display(output, raw=True, display_id=True)
        else:
            self._handle.update(output, raw=True)


def choose_display() -> Display:
    # A notebook has imported IPython already, and nobody else should have to.
    ipython = sys.modules.get("IPython")
    if ipython and getattr(ipython.get_ipython(), "kernel", None):
        return Notebook(sys.modules["IPython.display"].display)
    if sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        return Terminal()
    return Display()
