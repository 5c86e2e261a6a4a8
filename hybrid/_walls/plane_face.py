"""One face of a convex region."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybrid._model.lanewise import Direction, Point, as_direction, moved, total, where_each
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import Face
from hybrid._walls.wall import ROUNDING


@dataclass(frozen=True, eq=False)
class PlaneFace(Face):
    """The region inward @ x + offset > 0."""

    inward: Direction
    offset: Expression
    number: Expression  # of its side
    is_mirror: bool
    rounding: Expression = 0.0

    def with_settings(self, numbers: Numbers) -> Face:
        return replace(self, offset=numbers.setting(self.offset), rounding=numbers.setting(self.rounding))

    def oriented(self, sign: Expression) -> Face:
        inward = {axis: sign * entry for axis, entry in self.inward.items()}
        return replace(self, inward=inward, offset=sign * self.offset, rounding=0.0)

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        return total([self.offset, *(entry * x[axis] for axis, entry in self.inward.items())])

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        return self.inward

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self.number

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return float(self.is_mirror)

    def project(self, x: Sequence[Expression], t: Expression) -> Point:
        if len(self.inward) > 1:
            return moved(x, self.inward, -self.gap(x, t))
        ((axis, sign),) = self.inward.items()
        return [0.0 - self.offset / sign if k == axis else entry for k, entry in enumerate(x)]


def plane_face(normal: np.ndarray, offset: float, side: int, reflects: bool, size: float) -> PlaneFace:
    """The region normal @ x < offset, among coordinates of about this size."""
    inward = as_direction((0.0 - normal).tolist())
    rounding = 0.0 if len(inward) == 1 else 4 * ROUNDING * (abs(offset) + size)
    return PlaneFace(inward, float(offset), float(side), bool(reflects), float(rounding))


def one_of(faces: Sequence[Face], chosen: Point) -> PlaneFace | None:
    """In each lane the absorbing plane that is chosen; None if that saves no work, as in a box."""
    planes = [face for face in faces if isinstance(face, PlaneFace)]
    if len(planes) < max(len(faces), 2) or all(len(plane.inward) == 1 for plane in planes):
        return None
    axes = sorted({axis for plane in planes for axis in plane.inward})
    rows = [[*(plane.inward.get(axis, 0.0) for axis in axes), plane.offset, plane.number] for plane in planes]
    found = rows[0]
    for row, is_chosen in zip(rows[1:], chosen[1:], strict=True):
        found = where_each(is_chosen, row, found)
    return PlaneFace(dict(zip(axes, found, strict=False)), found[-2], found[-1], False)
