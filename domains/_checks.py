"""Turning what the user passed into arrays, or into an error that names the argument."""

from __future__ import annotations

import inspect
import reprlib
import warnings
from typing import Any

import numpy as np

from domains._headings import axis_columns
from domains._limits import MAX_COORDINATE, MAX_DIMENSION

Bounds = tuple[np.ndarray, np.ndarray]


def brief(value: Any) -> str:
    """A repr short enough for a message."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > 100:
            return f"an array of shape {value.shape}"
        value = value.tolist()
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    return shortener.repr(value)


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def warn(message: str) -> None:
    """From the first caller outside the toolkit."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("domains.", "hybrid.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def real_array(value: Any, argument: str, expected: str) -> np.ndarray:
    """The value as floats, without a copy where none is needed."""
    if type(value) is not np.ndarray:
        value = _bare(value, argument)
    try:
        array = np.asarray(value)
        # NumPy would turn None into NaN, parse text and drop imaginary parts.
        if array.dtype.kind in "biuf" or (
            array.dtype.kind == "O" and not any(x is None or isinstance(x, str) for x in array.flat)
        ):
            return array.astype(float, copy=False)
    except (ValueError, OverflowError):
        raise ValueError(f"{argument} is {brief(value)}; expected {expected}") from None
    except TypeError:
        pass
    raise TypeError(f"{argument} is {brief(value)}; expected {expected}")


def _bare(value: Any, argument: str) -> Any:
    """Warn of what an array of numbers cannot hold: headings and units."""
    if hasattr(value, "columns"):
        headings = [str(heading) for heading in value.columns]
        if (found := axis_columns(headings)) and found != (0, 1):
            warn(
                f"{argument} has the columns {brief(headings)}, which are taken by position and not by their "
                f"headings; to go by those, pass table[{[headings[k] for k in found]}]"
            )
    for unit_name, count_name in (("units", "magnitude"), ("unit", "value"), ("units", "value")):
        if hasattr(type(value), count_name) and hasattr(value, unit_name):  # Pint, Astropy, unyt
            if (unit := str(getattr(value, unit_name))) not in ("", "dimensionless"):
                warn(f"{argument} has the unit {unit:.40}, which is dropped: its bare count is used")
            return getattr(value, count_name)
    return value


def coordinates(value: Any, argument: str, expected: str, *, infinite: bool = False) -> np.ndarray:
    """A copy of the value as floats, with no NaN and nothing too large to compute with."""
    array = np.array(real_array(value, argument, expected), order="C")
    usable = np.abs(array) <= MAX_COORDINATE
    if infinite:
        usable |= np.isinf(array)
    if not usable.all():
        index = np.argwhere(~usable)[0].tolist()
        raise ValueError(
            f"{argument}{index or ''} is {array[tuple(index)]}; expected a "
            f"{'number (or inf)' if infinite else 'finite number'} of size at most {MAX_COORDINATE:g}"
        )
    return array


def number(value: Any, argument: str, expected: str = "a number", *, infinite: bool = False) -> float:
    array = coordinates(value, argument, expected, infinite=infinite)
    if array.size != 1:
        raise ValueError(f"{argument} is {brief(value)}; expected {expected}")
    return array.item()


def rate(value: Any, argument: str) -> float:
    expected = "a length per time, from 0 to inf"
    if (found := number(value, argument, expected, infinite=True)) < 0:
        raise ValueError(f"{argument} is {found:g}, which is negative; expected {expected}")
    return found


def vector(value: Any, argument: str, *, infinite: bool = False) -> np.ndarray:
    expected = "one number for each axis"
    array = np.atleast_1d(coordinates(value, argument, expected, infinite=infinite))
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{argument} has shape {array.shape}; expected {expected}, shape (d,)")
    check_dimension(array.size, argument)
    return array


def check_dimension(dim: int, argument: str) -> None:
    if dim > MAX_DIMENSION:
        raise ValueError(f"{argument} gives {dim:,} dimensions; the limit is {MAX_DIMENSION:,}")


def corners(lower: Any, upper: Any, prefix: str = "") -> Bounds:
    """The corners of a box. A single number stands for every axis of the other corner."""
    low = vector(lower, f"{prefix}lower", infinite=True)
    high = vector(upper, f"{prefix}upper", infinite=True)
    if low.size != high.size and np.ndim(lower) and np.ndim(upper):
        raise ValueError(
            f"{prefix}lower has {low.size} coordinates and upper has {high.size}; expected the same number"
        )
    low, high = (corner.copy() for corner in np.broadcast_arrays(low, high))
    if (low >= high).any():
        axis = np.argmax(low >= high)
        where = f" on axis {axis}" if low.size > 1 else ""
        raise ValueError(
            f"{prefix}lower is {low[axis]} and upper is {high[axis]}{where}; expected lower < upper"
        )
    return low, high


def corner_pair(value: Any, argument: str, dim: int) -> Bounds:
    """A box given as one argument, (lower, upper)."""
    try:
        lower, upper = value
    except (TypeError, ValueError):
        raise ValueError(f"{argument} is {brief(value)}; expected a pair (lower, upper)") from None
    low, high = corners(lower, upper, f"{argument}: ")
    if low.size not in (1, dim):
        raise ValueError(f"{argument} has corners with {low.size} coordinates; expected {dim}")
    return np.resize(low, dim), np.resize(high, dim)


def check_signature(function: Any, argument: str, *parameters: str) -> None:
    """Refuse a function with the wrong arguments, without calling it."""
    expected = f"expected a function of ({', '.join(parameters)})"
    if not callable(function):
        raise TypeError(f"{argument} is {brief(function)}; {expected}")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may not say what they take
        return
    try:
        signature.bind(*parameters)
    except TypeError:
        raise TypeError(f"{argument} takes {signature}; {expected}") from None
    first, second, *_ = (name in ("t", "time") for name in [*signature.parameters, "t", "t"])
    if len(parameters) == 2 and first and not second:
        raise TypeError(f"{argument} takes {signature}; {expected}, with the point first and the time second")
