"""The faces that a search of the walls offers to a step. They hold only near the point `origin`."""

from __future__ import annotations

from collections.abc import Sequence

from hybrid._engine.walker import ALIVE
from hybrid._model.lanewise import (
    HUGE,
    TINY,
    Direction,
    Point,
    at_most,
    between,
    dot,
    either,
    equal,
    larger,
    ratio,
    smaller,
    sqrt,
    squared,
    total,
)
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import Face


class FoundPlane(Face):
    """`found` has its distance, its margin and its inward normal, all in `units`."""

    def __init__(
        self,
        origin: Sequence[Expression],
        found: Sequence[Expression],
        units: list[float],
        mirror: Expression | None,
    ) -> None:
        """`mirror` is the side of one that reflects."""
        self.origin, self._mirror = origin, mirror
        self.distance, self.margin, *self.unit_normal = found
        self.inward = {axis: entry * (1 / units[axis]) for axis, entry in enumerate(self.unit_normal)}

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        if x is self.origin:
            return self.distance
        return self.distance + total(n * (x[axis] - self.origin[axis]) for axis, n in self.inward.items())

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        return self.inward

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        """The trace finds that of an absorbing wall."""
        return float(ALIVE) if self._mirror is None else self._mirror

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return float(self._mirror is not None)


class FoundQuadric(FoundPlane):
    """An absorbing face in space: the zeros of a quadratic f. Its margin is 0 where it is a plane.

    The gap is the distance at which f vanishes along its gradient. Bridges are more accurate in that than in
    f.
    """

    curved = True

    def __init__(
        self, origin: Sequence[Expression], found: Point, units: list[float], hessian: Point
    ) -> None:
        super().__init__(origin, found, units, None)
        self.units = units
        self.rows = [[hessian[3 * min(i, j) + max(i, j)] for j in range(3)] for i in range(3)]
        self.bend_across = self._bend(dict(enumerate(self.unit_normal)))

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        f, square = super().gap(x, t) + self._bend(self._move(x)), squared(self._gradient(x))
        return smaller(
            ratio(2 * f, sqrt(square) + sqrt(larger(square - 4 * self.bend_across * f, 0.0))), HUGE
        )

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        gradient = self._gradient(x)
        per_length = 1 / larger(sqrt(squared(gradient)), TINY)
        return {axis: entry * per_length * (1 / self.units[axis]) for axis, entry in enumerate(gradient)}

    def may_cross(self, end: Point) -> Expression:
        """Whether the straight move from the origin comes within the margin."""
        nearer = smaller(self.gap(self.origin, 0.0), self.gap(end, 0.0))
        least = nearer - 0.4 * larger(self._bend(self._move(end)), 0.0)
        return either(equal(self.margin, 0.0), at_most(least, self.margin))

    def _move(self, x: Sequence[Expression]) -> Direction:
        return {axis: entry * (1 / self.units[axis]) for axis, entry in between(self.origin, x).items()}

    def _gradient(self, x: Sequence[Expression]) -> Point:
        return [
            entry + dot(self._move(x), row) for entry, row in zip(self.unit_normal, self.rows, strict=True)
        ]

    def _bend(self, move: Direction) -> Expression:
        return 0.5 * dot(move, [dot(move, row) for row in self.rows])
