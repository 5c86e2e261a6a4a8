"""The ends of an interval that move in time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from domains._checks import Bounds
from domains._limits import ROUNDING
from domains.parts.convex import (
    aligned_bounds,
)
from domains.parts.cut import Slice, convex_region
from domains.parts.intersection import overlap
from domains.parts.part import Part, Parts
from domains.parts.users_values import one_number


@dataclass(frozen=True, eq=False)
class MovingEnd(Part):
    """The half-line sign * (x - position(t)) < 0."""

    position: Callable[..., Any]
    sign: float
    side: int

    moves = True

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.signed_distance(points, times)[0] <= ROUNDING * np.abs(points[:, 0])

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.sign * (points[:, 0] - self._positions(times)), np.full(len(points), self.side)

    def complement(self) -> Parts:
        return (replace(self, sign=-self.sign),)

    def all_sides(self) -> np.ndarray:
        return np.array([self.side])

    def renumbered(self, shift: int) -> Part:
        return replace(self, side=self.side + shift)

    def region(self, cut: Slice) -> Any:
        return convex_region(*self._plane_at(cut.t), cut, closed=True)

    def bounds_at(self, box: Bounds, t: float) -> Bounds:
        return overlap(box, aligned_bounds(*self._plane_at(t)))

    def landmarks(self, t: float) -> Iterator[np.ndarray]:
        yield self._positions(np.array([t]))

    def _plane_at(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        return np.array([[self.sign]]), self.sign * self._positions(np.array([t]))

    def _positions(self, times: np.ndarray) -> np.ndarray:
        distinct, index = np.unique(times, return_inverse=True)
        what = "the interval's moving end"
        positions = np.array([one_number(self.position(t), what, t) for t in distinct.tolist()])
        if np.isnan(positions).any():
            raise ValueError(
                f"{what} returned nan at t={distinct[np.isnan(positions)][0]}; expected a number"
            )
        return positions[index]
