"""What a user's level set or moving end is given, and may return."""

from __future__ import annotations

from typing import Any

import numpy as np

from domains._checks import brief, real_array


class PointOnLine(np.ndarray):
    """An array of shape (1,) that also serves as a number, so that both x[0] and math.sin(x) work."""

    def __float__(self) -> float:
        return float(self.item())


def one_number(value: Any, what: str, t: float, x: np.ndarray | None = None) -> float:
    array = real_array(value, f"the value of {what}", "one number")
    if array.size != 1:
        where = f"t={t}" if x is None else f"x={brief(x)}, t={t}"
        raise ValueError(f"{what} returned shape {array.shape} at {where}; expected one number")
    refuse_truth_values(value, what)
    return array.item()


def refuse_truth_values(value: Any, what: str) -> None:
    if np.asarray(value).dtype == bool:
        raise TypeError(f"{what} returned True or False; expected a number (for a < b, write a - b)")
