"""How long work learns that its run has ended: each thread has a flag, at which it looks now and then."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator

_local = threading.local()


class Cancelled(Exception):
    """The run that this work belongs to has ended."""


class Stop:
    """A flag without a lock, which a signal handler may therefore set."""

    wanted = False

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Make this thread's work heed the flag."""
        earlier, _local.stop = getattr(_local, "stop", None), self
        try:
            yield
        finally:
            _local.stop = earlier


def check_stop() -> None:
    stop = getattr(_local, "stop", None)
    if stop is not None and stop.wanted:
        raise Cancelled
