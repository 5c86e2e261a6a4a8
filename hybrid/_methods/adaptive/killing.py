"""Killing: a step ends early if its integral of the rate exceeds an exponential variate.

The step is given the potential less that rate, so all that keeps a potential's integral accurate serves here
too.
"""

from __future__ import annotations

from typing import NamedTuple

from hybrid._engine.walker import ALIVE
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.outcome import Outcome
from hybrid._methods.adaptive.surroundings import Surroundings
from hybrid._model.function import Function
from hybrid._model.lanewise import (
    Point,
    at_most,
    between,
    both,
    draw,
    is_finite,
    larger,
    less,
    moved,
    ratio,
    smaller,
    sqrt,
    where,
)
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression


class Killing(NamedTuple):
    rate: Expression
    side: float  # of the killed
    has_potential: bool  # whether the problem has one of its own

    def with_settings(self, numbers: Numbers) -> Killing:
        return self._replace(rate=numbers.within([self.rate])[0])

    def at(self, x: Point, t: Expression) -> Expression:
        return Function([self.rate], len(x))(x, t).values[0]

    def is_sound(self, here: Surroundings) -> Expression:
        rate = self.at(here.x, here.t)
        return both(at_most(0.0, rate), is_finite(rate))

    def applied(self, step: FreeStep, outcome: Outcome) -> Outcome:
        """The result has the problem's own potential."""
        here, duration = step.here, outcome.share * step.h
        hazard = larger(-outcome.potential, 0.0)
        potential: Expression = 0.0
        if self.has_potential:  # an error in this split is made up for by the discount
            at_start = self.at(here.x, here.t)
            at_end = self.at(outcome.end, here.t + outcome.share * step.span)
            at_end = where(is_finite(at_end), at_end, at_start)
            hazard = larger(0.5 * duration * (at_start + at_end), 0.0)
            potential = outcome.potential + hazard
        survived, borne = outcome._replace(potential=potential), draw("exponential")
        part = smaller(ratio(borne, hazard), 1.0)
        killed = survived._replace(
            end=_place(here, outcome.end, part, duration),
            share=part * outcome.share,
            side=self.side,
            potential=part * potential,
            source=part * outcome.source,
        )
        return killed.where_needed(both(less(borne, hazard), at_most(ALIVE, outcome.side)), survived)


def _place(here: Surroundings, end: Point, part: Expression, duration: Expression) -> Point:
    """On the bridge, folded back across any wall that it is beyond."""
    x = here.on_bridge(end, part, sqrt(part * (1 - part) * duration))
    for contact, *_ in here.walls:
        x = moved(x, contact.conormal, -2 * smaller(contact.face.gap(x, here.t), 0.0))
    move, elapsed = between(here.x, x), part * duration
    return moved(here.x, move, here.confirmed(here.share_inside(move, elapsed), move, elapsed))
