"""Warnings, and the checks and wording that error messages share."""

from __future__ import annotations

import datetime
import difflib
import inspect
import math
import numbers
import re
import warnings
from collections.abc import Iterable
from typing import Any

_TIME_UNITS = {"W": "weeks", "D": "days", "h": "hours", "m": "minutes", "s": "seconds"}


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


def without_units(name: str, value: Any) -> Any:
    """The bare count of a duration or a quantity. Dates, and durations in nanoseconds, are refused."""
    if isinstance(value, float | int | str | None):
        return value
    if isinstance(value, list | tuple) and not all(isinstance(each, float | int) for each in value):
        return [without_units(name, each) for each in value]
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind == "M" or isinstance(value, datetime.date):
        raise TypeError(
            f"{name} is {value!r:.80}, a date; expected a number: subtract the starting date and divide by "
            "the model's unit of time, as in (date - start) / np.timedelta64(1, 's')"
        )
    if kind == "m" or isinstance(value, datetime.timedelta):
        unit = re.search(r"\[(\w+)\]", str(getattr(value, "dtype", "[ns]")))
        if unit and unit[1] == "ns":
            raise TypeError(
                f"{name} is {value!r:.80}, a duration; expected a number: divide it by the model's unit of "
                "time, as in duration / np.timedelta64(1, 's')"
            )
        _warn_of_unit(name, _TIME_UNITS.get(unit[1], unit[1]) if unit else "time")
        return value.__array__().astype(float) if hasattr(value, "__array__") else value
    for unit_name, count_name in (("units", "magnitude"), ("unit", "value"), ("units", "value")):
        if hasattr(type(value), count_name) and hasattr(value, unit_name):  # Pint, Astropy, unyt
            if str(getattr(value, unit_name)) not in ("", "dimensionless"):
                _warn_of_unit(name, str(getattr(value, unit_name)))
            return getattr(value, count_name)
    return value


def _warn_of_unit(name: str, unit: str) -> None:
    warn(f"{name} has the unit {unit:.40}, which is dropped; its bare count is right if the model is in it")


def _bare(value: Any) -> Any:
    """A 0-d array, such as run.time[-1], as a number."""
    return value.item() if getattr(value, "shape", None) == () else value


def real(name: str, value: Any) -> float:
    value = _bare(without_units(name, value))
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r:.80}; expected a number")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise ValueError(f"{name} has {value.bit_length():,} bits; expected a number that a float can hold")
    if math.isnan(value):
        raise ValueError(f"{name} is nan; expected a number")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not 0 < (number := real(name, value)) < math.inf:
        raise ValueError(f"{name} is {value!r}; expected a positive, finite number")
    return number


def whole_number(name: str, value: Any, least: int) -> int:
    """1e6 counts as a whole number."""
    if not least <= real(name, value) < math.inf or value != int(value):
        raise ValueError(f"{name} is {value!r}; expected a whole number, at least {least}")
    return int(value)


def instance(name: str, value: Any, kind: Any, expected: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} is {value!r:.80}; expected {expected}")
