"""Calling the user's level sets and moving ends."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._checks import brief, real_array
from ._parts import Level, MovingEnd


class _PointOnLine(np.ndarray):
    """An array of shape (1,) that also serves as a number, so that both x[0] and math.sin(x) work."""

    def __float__(self) -> float:
        return float(self.item())


def level_values(level: Level, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    """sign * f at points (k, d) and times (k,): negative inside. NaN is passed on."""
    if not len(points):
        return np.empty(0)
    if level.vectorized:
        result = level.function(points.T.copy(), times.copy())
        values = real_array(result, "the value of the level set f", "an array of numbers")
        if values.size != len(points) or values.squeeze().ndim > 1:
            raise ValueError(
                f"the level set f returned shape {values.shape} for x of shape {points.T.shape}; "
                f"expected ({len(points)},), as vectorized=True"
            )
        _refuse_truth_values(result, "the level set f")
        return level.sign * values.ravel()
    rows = points.copy().view(_PointOnLine) if points.shape[1] == 1 else points.copy()
    values = np.empty(len(points))
    for k, (x, t) in enumerate(zip(rows, times.tolist(), strict=True)):
        value = level.function(x, t)
        values[k] = value if isinstance(value, float) else _one_number(value, "the level set f", t, x)
    return level.sign * values


def end_positions(end: MovingEnd, times: np.ndarray) -> np.ndarray:
    distinct, index = np.unique(times, return_inverse=True)
    what = "the interval's moving end"
    positions = np.array([_one_number(end.position(t), what, t) for t in distinct.tolist()])
    if np.isnan(positions).any():
        raise ValueError(f"{what} returned nan at t={distinct[np.isnan(positions)][0]}; expected a number")
    return positions[index]


def _one_number(value: Any, what: str, t: float, x: np.ndarray | None = None) -> float:
    array = real_array(value, f"the value of {what}", "one number")
    if array.size != 1:
        where = f"t={t}" if x is None else f"x={brief(x)}, t={t}"
        raise ValueError(f"{what} returned shape {array.shape} at {where}; expected one number")
    _refuse_truth_values(value, what)
    return array.item()


def _refuse_truth_values(value: Any, what: str) -> None:
    if np.asarray(value).dtype == bool:
        raise TypeError(f"{what} returned True or False; expected a number (for a < b, write a - b)")
