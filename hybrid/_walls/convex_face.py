"""Several planes round a convex region, as one membrane. Its gap is the least of theirs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hybrid._model.lanewise import Direction, Point, larger, less, norm, ratio, smaller, sqrt, where_each
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import Contact, Face

_TO_AN_EDGE = 2.5  # deviations of a step


@dataclass(frozen=True, eq=False)
class ConvexFace(Face):
    planes: list[Face]
    sign: Expression = 1.0

    curved = True

    def with_settings(self, numbers: Numbers) -> Face:
        return replace(self, planes=[plane.with_settings(numbers) for plane in self.planes])

    def oriented(self, sign: Expression) -> Face:
        return replace(self, sign=self.sign * sign)

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self.sign * smaller(*(plane.gap(x, t) for plane in self.planes))

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        axes = sorted({axis for plane in self.planes for axis in plane.normal(x, t)})
        rows = [
            [plane.gap(x, t), *(plane.normal(x, t).get(axis, 0.0) for axis in axes)] for plane in self.planes
        ]
        nearest = rows[0]
        for row in rows[1:]:
            nearest = where_each(less(row[0], nearest[0]), row, nearest)
        return {axis: self.sign * entry for axis, entry in zip(axes, nearest[1:], strict=True)}

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        return 0.0

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return 1.0

    def project(self, x: Sequence[Expression], t: Expression) -> Point:
        """From outside, the first plane's foot may be beyond a second."""
        return super().project(super().project(x, t), t)

    def concave_gap(self, contact: Contact, x: Sequence[Expression], t: Expression) -> Expression:
        along_normal = contact.gap + contact.inflow([b - a for a, b in zip(contact.x, x, strict=True)])
        return smaller(self.gap(x, t), along_normal)

    def longest_step(self, contact: Contact, drift: Point, fineness: Expression) -> Expression:
        first: Expression = math.inf
        second: Expression = math.inf
        for gap in (plane.gap(contact.x, contact.t) for plane in self.planes):
            first, second = smaller(first, gap), smaller(second, larger(first, gap))
        to_edge = larger(abs(first), abs(second))
        spread = _TO_AN_EDGE**2 * larger(*contact.noise.variances) + 2 * to_edge * norm(drift)
        return ratio(to_edge * to_edge, spread) * sqrt(fineness)
