"""Signals during a run: Ctrl-C, and any other whose handler raises an exception.

Compiled code calls Python through ctypes, which prints an exception and drops it. So one that a handler
raises on the way in is kept, the run is stopped, and it is raised again when the call ends.
"""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any

from hybrid._native import kernel
from hybrid._native.stopping import Stop

_SIGNALS = tuple(signal.valid_signals())
_DOORWAYS = (kernel.python_entry.__code__, kernel.Alarm.guard.__code__)


class _Relay:
    """Stands in for a signal's handler."""

    def __init__(self, handler: Any, stop: Stop, raised: list[BaseException]) -> None:
        self.relayed, self.stop, self.raised = handler, stop, raised

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.relayed(number, frame)
        except BaseException as error:
            in_doorway = frame is not None and any(frame.f_code in code.co_consts for code in _DOORWAYS)
            # A request to end counts even if some code in between swallows it.
            if in_doorway or not isinstance(error, Exception):
                self.stop.wanted = True
                self.raised.append(error)
            if not in_doorway:
                raise


@contextlib.contextmanager
def relayed_signals(stop: Stop) -> Iterator[None]:
    raised: list[BaseException] = []
    relays = {}
    if threading.current_thread() is threading.main_thread():
        handlers = {number: signal.getsignal(number) for number in _SIGNALS}
        relays = {number: _Relay(each, stop, raised) for number, each in handlers.items() if callable(each)}
    for number, relay in relays.items():
        signal.signal(number, relay)
    try:
        yield
    except Exception:
        if not raised:
            raise
    finally:
        for number, relay in relays.items():
            if signal.getsignal(number) == relay:
                signal.signal(number, handlers[number])
    if raised:
        raise raised[0]


def _restore_handlers() -> None:
    """A forked worker outlives the call that it was born in."""
    for number in _SIGNALS:
        while (handler := getattr(signal.getsignal(number), "relayed", None)) is not None:
            signal.signal(number, handler)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_handlers)
