"""A membrane of many flat pieces, known by its signed distance, which a kernel finds lane by lane."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from domains.parts.part import Part
from hybrid._model.lanewise import (
    Direction,
    Point,
    at_most,
    both,
    call,
    larger,
    less,
    norm,
    ratio,
    smaller,
    sqrt,
)
from hybrid._model.tasks import Call, Shared
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import REACH, Contact, Face, Look
from hybrid._walls.level_face import BentFace


class DistanceFace(BentFace):
    def __init__(self, part: Part, build: Callable[[Shared], Call], sign: Expression = 1.0) -> None:
        """The task that `build` makes gives the distance, positive inside, and then its gradient."""
        self.essence, self._build, self._sign = part, build, sign

    def oriented(self, sign: Expression) -> Face:
        return DistanceFace(self.essence, self._build, self._sign * sign)

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._found(x)[0]

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        return dict(enumerate(self._found(x)[1:]))

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        return 0.0

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return 1.0

    def excess(self, contact: Contact, look: Look) -> tuple[Expression, Expression]:
        crooked = self._crookedness(contact, look)[0]
        reach = REACH * look.root_h * sqrt(larger(*contact.noise.variances)) + look.h * norm(look.drift)
        occupied = ratio(reach, contact.gap)
        return smaller(crooked, occupied * occupied), both(at_most(crooked, 1.0), less(0.0, contact.variance))

    def _found(self, x: Sequence[Expression]) -> Point:
        return [self._sign * each for each in call(self._build, x, 1 + len(x))]
