"""The progress bar."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from hybrid._errors import instance

_PATIENCE = 1.0  # seconds
_within_another = ContextVar("within_another", default=False)


class Bar:
    """On stderr. With `wanted=None` it appears on a terminal or in a notebook, if the run is long."""

    def __init__(self, wanted: bool | None) -> None:
        instance("progress", wanted, bool | None, "True, False or None")
        self.in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        on_terminal = wanted is None and sys.stderr is not None and (self.in_notebook or sys.stderr.isatty())
        self.appears = time.monotonic() + (0 if wanted else _PATIENCE if on_terminal else float("inf"))
        if _within_another.get():
            self.appears = float("inf")
        self.transient = not wanted
        self.shown: Any = None
        self.label, self.earlier, self.expected = "particles", 0, 0

    @contextlib.contextmanager
    def around_others(self, label: str) -> Iterator[None]:
        """This bar counts whole calls, which show none of their own."""
        self.begin(label)
        token = _within_another.set(True)
        try:
            yield
        finally:
            _within_another.reset(token)
            self.close()

    def expect(self, done: int, total: float, starts: int) -> None:
        """The next batch of particles is part of a longer run."""
        self.earlier, self.expected = done * starts, int(min(total, 1e15)) * starts

    def begin(self, label: str) -> None:
        if label != "particles":
            self.earlier = self.expected = 0
        self.label = label

    def show(self, done: int, total: int) -> None:
        if self.shown is None and time.monotonic() >= self.appears:
            from rich.console import Console
            from rich.progress import Progress

            # In a notebook rich would ask for ipywidgets; a plain line that is written over needs nothing.
            console = Console(stderr=True, force_jupyter=False, force_terminal=self.in_notebook or None)
            self.shown = Progress(
                console=console,
                transient=self.transient and not self.in_notebook,
                redirect_stdout=False,
                redirect_stderr=not self.in_notebook,
            )
            self.shown.add_task("particles")
            self.shown.start()
        if self.shown is not None:
            done, total = self.earlier + done, max(self.earlier + total, self.expected)
            self.shown.update(self.shown.task_ids[0], completed=done, total=total, description=self.label)

    def close(self) -> None:
        if self.shown is not None:
            self.shown.stop()
