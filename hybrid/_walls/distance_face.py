"""A membrane of many flat pieces, known by its signed distance."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from domains.parts.part import Part
from hybrid._model.lanewise import (
    Direction,
    Point,
    larger,
    less,
    norm,
    ratio,
    smaller,
    sqrt,
    where_needed,
)
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import REACH, Contact, Face, Look
from hybrid._walls.level_face import BentFace


class DistanceFace(BentFace):
    def __init__(
        self, part: Part, measure: Callable[[Sequence[Expression]], Point], sign: Expression = 1.0
    ) -> None:
        """`measure` gives the distance of a point, positive inside, and then its gradient."""
        self.defining_data, self._measure, self._sign = part, measure, sign

    def oriented(self, sign: Expression) -> Face:
        return DistanceFace(self.defining_data, self._measure, self._sign * sign)

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._found(x)[0]

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        return dict(enumerate(self._found(x)[1:]))

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        return 0.0

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return 1.0

    def excess(self, contact: Contact, look: Look) -> tuple[Expression, Expression]:
        reach = REACH * look.root_h * sqrt(larger(*contact.noise.variances)) + look.h * norm(look.drift)
        occupied = ratio(reach, contact.gap)
        crooked = smaller(self._crookedness(contact, look)[0], occupied * occupied)
        return where_needed(less(0.7, occupied), [crooked], [occupied * occupied])[0], 1.0

    def _found(self, x: Sequence[Expression]) -> Point:
        return [self._sign * each for each in self._measure(x)]
