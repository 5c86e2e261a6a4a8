"""What walls do to a free step. Between the step's ends the gap to each face is taken for a Brownian bridge.

A bridge from gap a to gap b, with variance v over the step, meets the face with chance exp(-2ab/v) (Gobet,
2000). An absorbing face then ends the step at the bridge's hitting time. A mirror pushes its end back by as
much as the bridge overshoots (Lépingle, 1995). The noise is taken from halfway along the step and halfway to
the wall, which removes the error of order 1 that frozen coefficients leave.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hybrid._functions.expression import Expression
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.surroundings import Surroundings, Wall
from hybrid._model.equation import Noise
from hybrid._model.lanewise import (
    Direction,
    Point,
    at_most,
    between,
    both,
    clip,
    difference,
    draw,
    either,
    exp,
    larger,
    less,
    log,
    moved,
    negated,
    ratio,
    same,
    smaller,
    sqrt,
    where,
    where_each,
)
from hybrid._steps.walker import ALIVE
from hybrid._walls.faces.face import Contact
from hybrid._walls.faces.polyhedra import FoundPlane

#: The variance halfway to a wall is kept within this factor of that at the particle.
_MOST_CHANGE = 2.0
_FOLDS = 2


class Outcome(NamedTuple):
    end: Point
    share: Expression  # of the step's duration
    side: Expression
    potential: Expression  # the integrals over the step
    source: Expression

    def flat(self) -> Point:
        return [*self.end, *self[1:]]

    @classmethod
    def from_flat(cls, values: Point) -> Outcome:
        return cls(values[:-4], *values[-4:])


class AtWalls:
    """`bridged` says for each wall whether its gap can be trusted between the ends of the step."""

    def __init__(self, here: Surroundings, step: FreeStep, free: Outcome, bridged: Point) -> None:
        self.here, self.step, self.free, self.bridged = here, step, free, bridged
        self.end_time = here.t + step.span
        self.exponential = draw("exponential")
        self.uniform = exp(-self.exponential)
        self.noise_at_mirror = here.noise.values

    def needed(self) -> Expression:
        """Whether a wall may affect the step. One uniform variate decides for all, so most lanes are let off."""
        here, end, risks = self.here, self.free.end, []
        limit = self.exponential + math.log(max(len(here.walls), 1))
        for wall in here.walls:
            contact, after = wall.contact, wall.face.gap(end, self.end_time)
            caution = _MOST_CHANGE if wall.face.curved or here.equation.noise.axes else 1.0
            spread = 0.5 * caution * contact.variance * self.step.h * either(wall.absorbs, wall.reflects)
            risks.append(larger(contact.gap, 0.0) * after - spread * limit)
        at_risk = at_most(smaller(*risks), 0.0)
        if here.polyhedra and here.nearby:
            at_risk = either(at_risk, at_most(here.nearby.clear, here.polyhedra.length(between(here.x, end))))
        return either(at_risk, less(self.free.share, 1.0))

    def outcome(self) -> Outcome:
        outcome, hits = self._absorb(self._reflect(self.free))
        outcome = self._keep_inside(outcome, hits)
        if self.here.polyhedra:
            outcome = self._trace(outcome, hits)
        return self._cut_integrals(outcome)

    def _meets(self, chance: Expression) -> tuple[Expression, Expression]:
        """Whether the next bridge meets its face, and a uniform variate that says by how much."""
        uniform = self.uniform
        meets = less(uniform, chance)
        self.uniform = ratio(where(meets, uniform, uniform - chance), where(meets, chance, 1 - chance))
        return meets, uniform

    def _reflect(self, free: Outcome) -> Outcome:
        here, end, displaced = self.here, free.end, dict[int, Expression]()
        for wall, bridged in zip(here.walls, self.bridged, strict=True):
            if not same(wall.reflects, 0.0):
                push, direction, remaining = self._push(wall, free.end, bridged)
                end = moved(end, direction, push)
                for axis, entry in direction.items():
                    displaced[axis] = displaced.get(axis, 0.0) + remaining * push * entry
        if not displaced:
            return free
        # For the rest of the step the particle is that much further in, where the rates are others.
        inside = self._fold(end, [0.0] * len(here.walls))
        before, after = (
            here.values_at(here.equation.rates, here.rates, x, self.step.span).values
            for x in (inside, moved(inside, displaced))
        )
        *by_drift, potential, source = (
            self.step.h * difference(*pair) for pair in zip(after, before, strict=True)
        )
        end = [x + change for x, change in zip(end, by_drift, strict=True)]
        return free._replace(end=end, potential=free.potential + potential, source=free.source + source)

    def _push(self, wall: Wall, end: Point, bridged: Expression) -> tuple[Expression, Direction, Expression]:
        """How far the mirror widens the gap, along what, and the share of the step that is left by then."""
        here, step, face = self.here, self.step, wall.face
        before, after = larger(wall.contact.gap, 0.0), face.gap(end, self.end_time)
        deviation = sqrt(wall.contact.variance) * step.root_h
        when = ratio(before + 0.5 * deviation, before + abs(after) + deviation)
        duration = when * step.span
        foot = face.project(moved(here.x, between(here.x, end), when), here.t + duration)
        on_wall = here.contact_at(face, foot, duration)
        if isinstance(face, FoundPlane):
            self.noise_at_mirror = where_each(
                less(before, 4 * deviation), on_wall.noise.values, here.noise.values
            )
        # In Lamperti's coordinate y / (1 + slope y) the noise does not depend on the distance from the wall.
        above = here.contact_at(face, moved(foot, on_wall.conormal, deviation), duration)
        slope: Expression = 0.0
        if face.curved or not all(map(same, above.noise.values, on_wall.noise.values)):
            growth = ratio(above.variance - on_wall.variance, 2 * (above.variance + on_wall.variance))
            slope = ratio(clip(growth, -0.1, 0.1), deviation)
        start, finish = (y / larger(1 + slope * y, 0.5) for y in (before, after))
        variance = self._bounded(on_wall, wall.contact) * step.h * bridged
        chance = where(wall.reflects, _chance(start, finish, variance), 0.0)
        meets, uniform = self._meets(chance)
        spread = sqrt((finish - start) * (finish - start) - 2 * variance * log(larger(uniform, 1e-300)))
        pushed = 0.5 * (spread + finish - start)
        push = where(meets, larger(pushed / larger(1 - slope * pushed, 0.5) - after, 0.0), 0.0)
        conormal = on_wall.conormal
        if face.curved:  # the push must widen the gap by as much, although the normal turns
            gained = face.gap(moved(end, conormal, push), self.end_time) - after
            push = push * clip(ratio(push, gained), 0.5, 2.0)
        return push, conormal, 1 - ratio(before + 0.5 * push, before + after + 2 * push)

    def _bounded(self, other: Contact, contact: Contact) -> Expression:
        if not contact.face.curved and all(map(same, other.noise.values, contact.noise.values)):
            return contact.variance
        return clip(other.variance, contact.variance * (1 / _MOST_CHANGE), contact.variance * _MOST_CHANGE)

    def _absorb(self, free: Outcome) -> tuple[Outcome, Point]:
        """The outcome, and for each wall whether the step ends on it."""
        here = self.here
        shares = [
            math.inf if same(wall.absorbs, 0.0) else self._hitting_share(wall, free.end, bridged)
            for wall, bridged in zip(here.walls, self.bridged, strict=True)
        ]
        share, hits = smaller(*shares), list[Expression]()
        stopped: Expression = 0.0
        for own in shares:
            hits.append(
                0.0
                if same(own, math.inf)
                else both(at_most(own, smaller(share, free.share)), negated(stopped))
            )
            stopped = either(stopped, hits[-1])
        if same(stopped, 0.0):
            return free, hits
        share = where(stopped, share, free.share)
        end = where_each(stopped, self._hitting_place(free.end, share, hits), free.end)
        return free._replace(end=end, share=share, side=where(stopped, ALIVE, free.side)), hits

    def _hitting_share(self, wall: Wall, end: Point, bridged: Expression) -> Expression:
        """Of the step, when the bridge meets the face (Michael, Schucany and Haas, 1976); 2 if it does not."""
        here, contact, step = self.here, wall.contact, self.step
        before = where(at_most(contact.gap, wall.face.rounding), 0.0, contact.gap)
        after = wall.face.gap(end, self.end_time)
        middle = moved(here.x, between(here.x, end), 0.5)
        # A bridge that ends beyond the wall spends its time before the hit about halfway to it.
        height = 0.25 * (before + larger(after, 0.0))
        halfway = moved(middle, contact.conormal, height - 0.5 * (before + after))
        variance = (
            self._bounded(here.contact_at(wall.face, halfway, 0.5 * step.span), contact) * step.h * bridged
        )
        meets, _ = self._meets(where(wall.absorbs, _chance(before, after, variance), 0.0))
        normal, product = draw("normal"), before * abs(after)
        spread = 0.5 * variance * normal * normal
        root = product + spread + sqrt(spread) * sqrt(spread + 2 * product)
        early = at_most(draw("uniform") * (root + product), root)
        share = ratio(
            where(early, before * before, root), where(early, before * before, after * after) + root
        )
        return where(meets, share, 2.0)

    def _hitting_place(self, end: Point, share: Expression, hits: Point) -> Point:
        """The drivers are bridges too. They are moved across the wall until the particle is on it."""
        here, step = self.here, self.step
        spread, duration = step.root_h * sqrt(share * (1 - share)), share * step.h
        w: Point = [share * whole + spread * draw("normal") for whole in step.w]
        rest = [share * (b - a - noise) for a, b, noise in zip(here.x, end, step.by_noise, strict=True)]

        def place(w: Point) -> Point:
            increment = step.noise_increment(w, duration)
            return [x + (a + b) for x, a, b in zip(here.x, rest, increment, strict=True)]

        guess = place(w)
        for wall, hit in zip(here.walls, hits, strict=True):
            if not same(hit, 0.0):
                contact, gap = wall.contact, wall.face.gap(guess, here.t + share * step.span)
                w = moved(
                    w, contact.across, where(both(hit, contact.noisy), -ratio(gap, contact.variance), 0.0)
                )
        return place(w)

    def _fold(self, x: Point, hits: Point, t: Expression | None = None) -> Point:
        """Mirror the point back across each wall that it is beyond, but for one that it ends on."""
        t = self.end_time if t is None else t
        for wall, hit in zip(self.here.walls, hits, strict=True):
            if not isinstance(wall.face, FoundPlane):
                beyond = where(hit, 0.0, smaller(wall.face.gap(x, t), 0.0))
                x = moved(x, wall.contact.conormal, -where(wall.contact.noisy, 2.0, 1 + 1e-9) * beyond)
        return x

    def _time_of(self, outcome: Outcome) -> Expression:
        return smaller(self.here.t + outcome.share * self.step.h, self.end_time)

    def _keep_inside(self, outcome: Outcome, hits: Point) -> Outcome:
        """Put an exit on its face. In a corner a push or an exit may have ended beyond another."""
        here, x, side = self.here, outcome.end, outcome.side
        t = self._time_of(outcome)
        for _ in range(_FOLDS if len(here.walls) > 1 else 1):
            x = self._fold(x, hits, t)
            for wall, hit in zip(here.walls, hits, strict=True):
                if not same(hit, 0.0):
                    x = moved(x, wall.contact.conormal, where(hit, -wall.face.gap(x, t), 0.0))
        for wall, hit in zip(here.walls, hits, strict=True):
            if not same(hit, 0.0):
                x = where_each(hit, wall.face.project(x, t), x)
                side = where(both(hit, negated(wall.face.reflects(x, t))), wall.face.side(x, t), side)
        return outcome._replace(end=x, side=side) if here.polyhedra else self._or_stay(outcome, x, side, hits)

    def _or_stay(self, outcome: Outcome, x: Point, side: Expression, hits: Point) -> Outcome:
        """A move that is still outside is too rare to matter, and is not made."""
        t = self._time_of(outcome)
        outside = either(
            *(
                both(negated(hit), less(wall.face.gap(x, t), -wall.face.rounding))
                for wall, hit in zip(self.here.walls, hits, strict=True)
                if not isinstance(wall.face, FoundPlane)
            )
        )
        if any(wall.face.moves for wall in self.here.walls):  # the place that it came from may be outside too
            return outcome._replace(end=x, side=side)
        return outcome._replace(end=where_each(outside, self.here.x, x), side=where(outside, ALIVE, side))

    def _trace(self, outcome: Outcome, hits: Point) -> Outcome:
        here, polyhedra = self.here, self.here.polyhedra
        assert polyhedra is not None
        normal: Point = [0.0] * len(here.x)
        margin: Expression = -1.0
        for wall, hit in zip(here.walls, hits, strict=True):
            if isinstance(wall.face, FoundPlane):
                normal, margin = (
                    where_each(hit, wall.face.unit_normal, normal),
                    where(hit, wall.face.margin, margin),
                )
        noise = Noise(here.equation, here.noise.sample._replace(values=self.noise_at_mirror))
        x, side, share = polyhedra.trace(here.x, outcome.end, noise, normal, margin)
        straight = polyhedra.length(between(here.x, outcome.end))
        bounced = less(1e-9 * straight, polyhedra.length(between(outcome.end, x)))
        side = where(either(less(ALIVE, side), bounced), side, outcome.side)
        hits = [both(hit, negated(bounced)) for hit in hits]
        return self._or_stay(outcome._replace(share=outcome.share * share), x, side, hits)

    def _cut_integrals(self, outcome: Outcome) -> Outcome:
        """Those of a step that ended early, by the midpoint rule."""
        here, cut = self.here, less(outcome.share, 1.0)
        middle, duration = moved(here.x, between(here.x, outcome.end), 0.5), outcome.share * self.step.h
        *_, potential, source = here.values_at(here.equation.rates, here.rates, middle, 0.5 * duration).values
        return outcome._replace(
            potential=where(cut, potential * duration, outcome.potential),
            source=where(cut, source * duration, outcome.source),
        )


def _chance(before: Expression, after: Expression, variance: Expression) -> Expression:
    """That a bridge between these gaps meets the face."""
    return exp(-smaller(ratio(2 * before * larger(after, 0.0), variance), 700.0))
