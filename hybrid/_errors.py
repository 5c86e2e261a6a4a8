"""Warnings, and the checks and wording that error messages share."""

from __future__ import annotations

import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable
from typing import Any


class AccuracyWarning(UserWarning):
    """A result should not be trusted as it stands. The message says why and what to do."""


class SlowFunctionWarning(UserWarning):
    """A function could not be compiled. The results are right, but come slowly."""


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn from the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("hybrid."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def point(x: Iterable[float]) -> str:
    return "[" + ", ".join(f"{value:.10g}" for value in x) + "]"


def place(x: Iterable[float], t: float) -> str:
    return f"x={point(x)}, t={t:.10g}"


def choices(given: Any, known: Iterable[str]) -> str:
    """The end of a message about a name that is not known."""
    known = list(known)
    close = difflib.get_close_matches(str(given), known[:1000], n=1)
    listed = ", ".join(map(repr, known[:20])) + (", ..." if len(known) > 20 else "")
    return f"expected one of {listed}" + (f". Did you mean {close[0]!r}?" if close else "")


def _bare(value: Any) -> Any:
    """A 0-d array, such as run.time[-1], as a number."""
    return value.item() if getattr(value, "shape", None) == () else value


def real(name: str, value: Any) -> float:
    value = _bare(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r:.80}; expected a number")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise ValueError(f"{name} has {value.bit_length():,} bits; expected a number that a float can hold")
    if math.isnan(value):
        raise ValueError(f"{name} is nan; expected a number")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not 0 < real(name, value) < math.inf:
        raise ValueError(f"{name} is {value!r}; expected a positive, finite number")
    return float(value)


def whole(name: str, value: Any, least: int) -> int:
    """1e6 counts as a whole number."""
    if not least <= real(name, value) < math.inf or value != int(value):
        raise ValueError(f"{name} is {value!r}; expected a whole number, at least {least}")
    return int(value)


def instance(name: str, value: Any, kind: Any, expected: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} is {value!r:.80}; expected {expected}")
