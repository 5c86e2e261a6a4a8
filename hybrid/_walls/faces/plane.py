"""One face of a convex region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hybrid._functions.expression import Expression
from hybrid._model.lanewise import Direction, Point, as_direction, dot, moved
from hybrid._walls.faces.face import Face
from hybrid._walls.wall import ROUNDING


class PlaneFace(Face):
    """The region normal @ x < offset."""

    def __init__(self, normal: np.ndarray, offset: float, side: int, reflects: bool, size: float) -> None:
        """`size` is that of the coordinates nearby."""
        self.inward, self.offset = as_direction((0.0 - normal).tolist()), float(offset)
        self._side, self._reflects = float(side), float(reflects)
        self.rounding = 0.0 if len(self.inward) == 1 else 4 * ROUNDING * (abs(self.offset) + size)

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self.offset + dot(self.inward, x)

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        return self.inward

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._side

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._reflects

    def project(self, x: Sequence[Expression], t: Expression) -> Point:
        if len(self.inward) > 1:
            return moved(x, self.inward, -self.gap(x, t))
        ((axis, sign),) = self.inward.items()
        return [0.0 - self.offset / sign if k == axis else entry for k, entry in enumerate(x)]
