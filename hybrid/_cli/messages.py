"""What the command says on standard error: one plain line for each thing."""

from __future__ import annotations

import contextlib
import logging
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a name cannot move the cursor."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def say(message: str) -> None:
    print("hybrid:", printable(" ".join(message.splitlines())), file=sys.stderr, flush=True)


def describe(error: BaseException) -> str:
    message = str(error) or ("out of memory" if isinstance(error, MemoryError) else type(error).__name__)
    if isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "; ".join([message, *getattr(error, "__notes__", ())])


@contextlib.contextmanager
def plain_warnings() -> Iterator[list[str]]:
    """Say each warning once, without the line of source code, and collect them."""
    said: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.append(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield said


class _FirstCompilation(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            say("compiling the engine for this kind of problem; this happens only the first time")


@contextlib.contextmanager
def compilation_notice() -> Iterator[None]:
    log, handler = logging.getLogger("hybrid.compile"), _FirstCompilation()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
