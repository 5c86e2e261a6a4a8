"""Stopping a call's engines, when it ends and at Ctrl-C."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

from hybrid._engine import engine

# Compiled code enters Python through these. An exception there is printed and lost, and the step goes on
# with stale coefficients.
_DOORWAYS = ("hybrid._native.kernel", "hybrid._functions.program")


class Stop:
    """A flag without a lock, which a signal handler may therefore set."""

    def __init__(self) -> None:
        self.wanted = self.interrupted = False

    def is_set(self) -> bool:
        return self.wanted

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Make this thread's engine heed the flag."""
        earlier = getattr(engine.local, "cancelled", Stop())
        engine.local.cancelled = self
        try:
            yield
        finally:
            engine.local.cancelled = earlier

    @contextlib.contextmanager
    def at_interrupt(self) -> Iterator[None]:
        """Ctrl-C always ends in KeyboardInterrupt, even if some code in between swallows it."""
        in_charge = threading.current_thread() is threading.main_thread()
        if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        except Exception:
            if not self.interrupted:
                raise
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self.interrupted:
            raise KeyboardInterrupt

    def _interrupt(self, _: int, frame: FrameType | None) -> None:
        self.wanted = self.interrupted = True
        if frame is None or frame.f_globals.get("__name__") not in _DOORWAYS:
            raise KeyboardInterrupt
