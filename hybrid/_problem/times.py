"""Lists of times that a user gives: for curves, snapshots and watches."""

from __future__ import annotations

from typing import Any

import numpy as np

from hybrid._errors import without_units

MOST_EVENTS = 100_000
_ROUNDING = 1e-12


def read_times(name: str, given: Any, t0: float, T: float) -> np.ndarray:
    expected = f"increasing times from t0={t0:g} to T={T:g}"
    given = without_units(name, given)
    try:
        times = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise TypeError(f"{name} is {given!r:.80}; expected {expected}") from None
    if times.ndim != 1 or not times.size or np.isnan(times).any():
        raise ValueError(f"{name} is {given!r:.80}; expected {expected}")
    if (disordered := np.flatnonzero(times[1:] <= times[:-1])).size:
        first, second = times[disordered[0] : disordered[0] + 2]
        raise ValueError(f"{name} is {given!r:.80}; expected {expected}, but {second:g} follows {first:g}")
    if times[0] < t0 or times[-1] > T + _ROUNDING * abs(T):
        stray = times[0] if times[0] < t0 else times[-1]
        raise ValueError(f"{name} is {given!r:.80}; expected {expected}, which {stray:g} is not within")
    return times


def read_events(name: str, given: Any, t0: float, T: float) -> np.ndarray:
    """Times at which every particle has to stop."""
    if isinstance(given, bool | np.bool_):
        raise TypeError(f"{name} is {given}; expected a list of times")
    times = read_times(name, given, t0, T)
    if times[-1] == np.inf:
        raise ValueError(f"{name} holds inf; expected finite times")
    if times.size > MOST_EVENTS:
        raise ValueError(f"{name} has {times.size:,} times; the limit is {MOST_EVENTS:,}")
    return times


def snapped(elapsed: np.ndarray, marks: np.ndarray, t0: float) -> np.ndarray:
    """A time that differs from one of the increasing `marks` only by rounding becomes that mark."""
    nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, elapsed)]
    with np.errstate(invalid="ignore"):
        close = np.abs(elapsed - nearest) <= _ROUNDING * nearest + 1e-15 * abs(t0)
    return np.where(close & np.isfinite(nearest), nearest, elapsed)
