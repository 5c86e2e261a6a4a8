"""The result of a step: where it ends, how much of its time it used, the side it met, and its integrals."""

from __future__ import annotations

from typing import NamedTuple

from hybrid._model.lanewise import Point, exp, less, same, where, where_each, where_needed
from hybrid._model.tracing.expression import Expression


class Outcome(NamedTuple):
    end: Point
    share: Expression  # of the step's duration
    side: Expression
    potential: Expression  # the integrals over the step
    source: Expression
    #: In a paired run (pairing.py): the share of the particle that comes to this, and what the rest earns.
    kept: Expression = 1.0
    earned: Expression = 0.0

    def flat(self) -> Point:
        return [*self.end, *self[1:]]

    def where(self, condition: Expression, otherwise: Outcome) -> Outcome:
        return self._from_flat(where_each(condition, self.flat(), otherwise.flat()))

    def where_needed(self, condition: Expression, otherwise: Outcome) -> Outcome:
        return self._from_flat(where_needed(condition, self.flat(), otherwise.flat()))

    @property
    def growth(self) -> Expression:
        """The factor by which the discount changes."""
        return exp(self.potential)

    @property
    def income(self) -> Expression:
        """The source's integral, discounted within the step."""
        if same(z := self.potential, 0.0):
            return self.source
        return self.source * where(less(abs(z), 1e-3), 1 + z * (1 / 2 + z * (1 / 6)), (self.growth - 1) / z)

    def _from_flat(self, values: Point) -> Outcome:
        return Outcome(values[: len(self.end)], *values[len(self.end) :])
