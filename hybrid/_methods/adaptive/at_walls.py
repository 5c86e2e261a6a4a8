"""What walls do to a free step: mirrors push it, absorbing faces cut it short, and it always ends inside.

In order: each mirror pushes the end back (reflection.py); a push may cause a reaction or cross a membrane;
the bridge to the pushed end is tested against each absorbing face (absorption.py); the earliest of these
events counts. In a corner the end may still be beyond a face, and is then mirrored back. Where walls are
found by a search, the straight move is traced last (polyhedra.py).
"""

from __future__ import annotations

from functools import cached_property

from hybrid._engine.walker import ALIVE
from hybrid._methods.adaptive.absorption import chance_of_any, exit_through, first_hit, path_may_sag
from hybrid._methods.adaptive.bridge import MOST_CHANGE, MOST_SAG, Bridge, SharedUniform
from hybrid._methods.adaptive.found import FoundPlane
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.membranes import Compartment
from hybrid._methods.adaptive.outcome import Outcome
from hybrid._methods.adaptive.pairing import LEAST_SPLIT, Pairing
from hybrid._methods.adaptive.reaction import Event, after_bounce, reaction
from hybrid._methods.adaptive.reflection import Push, push_from
from hybrid._methods.adaptive.surroundings import NearbyWall
from hybrid._model.equation import Noise
from hybrid._model.function import Function
from hybrid._model.lanewise import (
    Point,
    at_most,
    between,
    both,
    difference,
    draw,
    either,
    equal,
    larger,
    less,
    moved,
    negated,
    same,
    smaller,
    total,
    where,
    where_each,
    where_needed,
)
from hybrid._model.tracing.expression import Expression
from hybrid._problem.reactivity import Reactivity

_FOLDS = 2


def _is_found(wall: NearbyWall) -> bool:
    """Such a plane may go on where the wall does not."""
    return isinstance(wall.face, FoundPlane)


class AtWalls:
    """`bridged` says for each wall whether its gap can be trusted between the ends of the step."""

    def __init__(
        self,
        step: FreeStep,
        free: Outcome,
        bridged: Point,
        pairing: Pairing | None,
        reactivity: Reactivity | None,
        compartment: Compartment | None,
    ) -> None:
        self.pairing, self.reactivity, self.compartment = pairing, reactivity, compartment
        self.here, self.step, self.free, self.bridged = step.here, step, free, bridged
        self.end_time, self.variate = step.end_time, SharedUniform()
        self.noise_at_mirror = step.here.noise.values
        self.pushes: dict[int, Push] = {}  # by the index of the wall

    def needed(self) -> Expression:
        """Whether a wall may affect the step. One variate decides for all, so most lanes are let off."""
        here, at_risk = self.here, less(self.variate.uniform, self._most_chance)
        if self.pairing:
            at_risk = either(at_risk, less(LEAST_SPLIT, self._most_chance))
        if here.polyhedra and here.nearby:
            at_risk = either(at_risk, here.polyhedra.may_cross(here.x, self.free.end, here.nearby))
        return either(at_risk, less(self.free.share, 1.0))

    @cached_property
    def _most_chance(self) -> Expression:
        here, end, chances = self.here, self.free.end, []
        for wall in here.walls:
            contact, after = wall.contact, wall.face.gap(end, self.end_time)
            varies = wall.face.curved or here.equation.noise_varies_on(contact.normal)
            caution = MOST_CHANGE if varies else 1.0
            if path_may_sag(wall, here):
                caution = MOST_SAG
            variance = contact.variance * (caution * self.step.h) * either(wall.absorbs, wall.reflects)
            chances.append(Bridge(larger(contact.gap, 0.0), after, variance).most_chance)
        return total(chances)

    def outcome(self) -> Outcome:
        reflected = self._reflect(self.free)
        events = self._events(reflected)
        if not (self.pairing and self._absorbing):
            return self._with_events(events, *self._absorb(reflected, self.variate))
        split = self._split(reflected, self.pairing)
        if not events:
            return split
        plain = self._with_events(events, *self._absorb(reflected, SharedUniform()))
        return plain.where_needed(either(*(event.happens for event in events.values())), split)

    def _events(self, reflected: Outcome) -> dict[int, Event]:
        """Reactions, and crossings of membranes, by the index of the wall."""
        events: dict[int, Event | None] = {}
        for k, push in self.pushes.items():
            if self.compartment and self.here.walls[k].is_membrane:
                events[k] = self.compartment.crossing(k, self.step, push, reflected)
            elif self.reactivity:
                events[k] = reaction(self.reactivity, self.step, push, reflected)
        return {k: event for k, event in events.items() if event is not None}

    def _with_events(self, events: dict[int, Event], outcome: Outcome, hits: Point) -> Outcome:
        """The earliest counts. A membrane is "hit" if it is crossed."""
        earliest: Expression = outcome.share
        reacted: Expression = float(ALIVE)
        for k, event in events.items():
            first, wall = both(event.happens, at_most(event.share, earliest)), self.here.walls[k]
            earliest, outcome = where(first, event.share, earliest), event.outcome.where(first, outcome)
            reacted = where(first, event.outcome.side, reacted)
            hits = [both(hit, negated(first)) for hit in hits]
            hits[k] = hits[k] if _is_found(wall) else either(hits[k], first)
        outcome = self._finish(outcome, hits)
        # A place that had to be moved, as in a corner, undoes no reaction.
        return outcome._replace(side=where(equal(reacted, ALIVE), outcome.side, reacted))

    def _split(self, reflected: Outcome, pairing: Pairing) -> Outcome:
        """Both ways are worked out. If either is not what it seemed, as beside a corner, one is drawn."""
        walls = [self.here.walls[k] for k in self._absorbing]
        bridged = [self.bridged[k] for k in self._absorbing]
        chance = chance_of_any(walls, self.step, reflected.end, bridged)
        rough_hit, hits = self._absorb(reflected, SharedUniform(chance * draw("uniform")))
        hit, missed = self._finish(rough_hit, hits), self._finish(reflected, [0.0] * len(self.here.walls))
        # Unless the data are read there, a place that is a little beyond a corner will do.
        shared = (
            hit
            if self.here.polyhedra or Function(pairing.terms, len(hit.end)).axes
            else self._cut_integrals(rough_hit)
        )
        splits = both(
            less(LEAST_SPLIT, self._most_chance),
            less(chance, 1 - 1e-6),
            less(ALIVE, shared.side),
            at_most(missed.side, ALIVE),
        )
        split = pairing.split(missed, shared, where(splits, chance, 0.0), self._time_of(shared))
        return hit.where_needed(both(negated(splits), self.variate.meets(chance)[0]), split)

    def _finish(self, outcome: Outcome, hits: Point) -> Outcome:
        # An idle membrane may be passed only together with the one that it lies along.
        pairs = list(zip(self.here.walls, hits, strict=True))
        crosses = either(*(hit for wall, hit in pairs if wall.is_membrane))
        hits = [either(hit, both(wall.is_idle, crosses)) for wall, hit in pairs]
        outcome = self._keep_inside(outcome, hits)
        if self.here.polyhedra:
            outcome = self._trace(outcome, hits)
        return self._cut_integrals(outcome)

    @property
    def _absorbing(self) -> list[int]:
        return [k for k, wall in enumerate(self.here.walls) if not same(wall.absorbs, 0.0)]

    def _reflect(self, free: Outcome) -> Outcome:
        here, end, displaced = self.here, free.end, dict[int, Expression]()
        for k, (wall, bridged) in enumerate(zip(here.walls, self.bridged, strict=True)):
            if same(wall.reflects, 0.0):
                continue
            push = self.pushes[k] = push_from(wall, self.step, free.end, bridged, self.variate)
            end = moved(end, push.direction, push.size)
            for axis, entry in push.direction.items():
                displaced[axis] = displaced.get(axis, 0.0) + push.remaining * push.size * entry
            if isinstance(wall.face, FoundPlane):
                near = less(wall.contact.gap * wall.contact.gap, 16 * wall.contact.variance * self.step.h)
                self.noise_at_mirror = where_each(near, push.on_wall.noise.values, here.noise.values)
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

    def _absorb(self, free: Outcome, variate: SharedUniform) -> tuple[Outcome, Point]:
        """The outcome, and for each wall whether the step ends on it."""
        hits: Point = [0.0] * len(self.here.walls)
        if not (absorbing := self._absorbing):
            return free, hits
        walls, bridged = [self.here.walls[k] for k in absorbing], [self.bridged[k] for k in absorbing]
        hit = first_hit(walls, self.step, free.end, bridged, variate)
        place, share, side = exit_through(walls, self.step, free.end, hit)
        for k, on in zip(absorbing, hit.on, strict=True):
            hits[k] = on if same(free.share, 1.0) else both(on, at_most(share, free.share))
        stopped = either(*hits)
        end, side = where_each(stopped, place, free.end), where(stopped, side, free.side)
        return free._replace(end=end, share=where(stopped, share, free.share), side=side), hits

    def _fold(self, x: Point, hits: Point, t: Expression | None = None) -> Point:
        """Mirror the point back across each wall that it is beyond, but for one that it ends on."""
        t = self.end_time if t is None else t
        for wall, hit in zip(self.here.walls, hits, strict=True):
            if not _is_found(wall):
                beyond = where(either(hit, wall.is_idle), 0.0, smaller(wall.face.gap(x, t), 0.0))
                x = moved(x, wall.contact.conormal, -where(wall.contact.noisy, 2.0, 1 + 1e-9) * beyond)
        return x

    def _time_of(self, outcome: Outcome) -> Expression:
        return smaller(self.here.t + outcome.share * self.step.h, self.end_time)

    def _keep_inside(self, outcome: Outcome, hits: Point) -> Outcome:
        """In a corner a push or an exit may have ended beyond another face."""
        here, x, side, t = self.here, outcome.end, outcome.side, self._time_of(outcome)
        faces = [(wall, hit) for wall, hit in zip(here.walls, hits, strict=True) if not _is_found(wall)]
        beyond = either(*(both(negated(hit), less(wall.face.gap(x, t), 0.0)) for wall, hit in faces))
        mirrors = any(not same(wall.absorbs, 1.0) for wall in here.walls)
        folds = _FOLDS if mirrors and len(here.walls) > 1 else 1
        ends_on = []
        if len(here.walls) > 1:  # only another wall's fold can move an exit off its own
            pairs = zip(here.walls, hits, strict=True)
            ends_on = [(wall, hit) for wall, hit in pairs if not same(hit, 0.0) and not wall.is_membrane]
        for _ in range(folds):
            x = self._fold(x, hits, t)
            for wall, hit in ends_on:
                x = moved(x, wall.contact.conormal, where(hit, -wall.face.gap(x, t), 0.0))
        for wall, hit in ends_on:
            x = where_each(hit, wall.face.project(x, t), x)
        folded = outcome._replace(end=x) if here.polyhedra else self._or_stay(outcome, x, side, hits)
        return folded.where_needed(beyond, outcome)

    def _or_stay(self, outcome: Outcome, x: Point, side: Expression, hits: Point) -> Outcome:
        """A move that is still outside is too rare to matter, and is not made."""
        t = self._time_of(outcome)
        outside = either(
            *(
                both(negated(hit), less(wall.face.gap(x, t), -wall.face.rounding - wall.slack))
                for wall, hit in zip(self.here.walls, hits, strict=True)
                if not _is_found(wall)
            )
        )
        if any(wall.face.moves for wall in self.here.walls):  # the place that it came from may be outside too
            return outcome._replace(end=x, side=side)
        return outcome._replace(end=where_each(outside, self.here.x, x), side=where(outside, ALIVE, side))

    def _trace(self, outcome: Outcome, hits: Point) -> Outcome:
        here, polyhedra = self.here, self.here.polyhedra
        assert polyhedra is not None
        assert here.nearby is not None
        normal: Point = [0.0] * len(here.x)
        margin: Expression = -1.0
        for wall, hit in zip(here.walls, hits, strict=True):
            if isinstance(wall.face, FoundPlane):
                normal, margin = (
                    where_each(hit, wall.face.unit_normal, normal),
                    where(hit, wall.face.margin, margin),
                )
        noise = Noise(here.equation, here.noise.sample._replace(values=self.noise_at_mirror))
        reactivity = self.reactivity if here.nearby.mirror else None
        traced, bounce = polyhedra.trace(here.x, outcome.end, noise, normal, margin, reactivity is not None)
        if reactivity and bounce:
            traced = after_bounce(reactivity, self.step, bounce, outcome.share * self.step.h, traced)
        meets = either(at_most(0.0, margin), polyhedra.may_cross(here.x, outcome.end, here.nearby))
        *x, side, share = where_needed(meets, traced, [*outcome.end, float(ALIVE), 1.0])
        straight = polyhedra.length(between(here.x, outcome.end))
        bounced = less(1e-9 * straight, polyhedra.length(between(outcome.end, x)))
        side = where(either(less(ALIVE, side), bounced), side, outcome.side)
        hits = [
            hit if wall.is_membrane else both(hit, negated(bounced))
            for wall, hit in zip(here.walls, hits, strict=True)
        ]
        return self._or_stay(outcome._replace(share=outcome.share * share), x, side, hits)

    def _cut_integrals(self, outcome: Outcome) -> Outcome:
        """The integrals over a step that ended early, by the midpoint rule."""
        here, cut = self.here, less(outcome.share, 1.0)
        middle, duration = moved(here.x, between(here.x, outcome.end), 0.5), outcome.share * self.step.h
        *_, potential, source = here.values_at(here.equation.rates, here.rates, middle, 0.5 * duration).values
        return outcome._replace(
            potential=where(cut, potential * duration, outcome.potential),
            source=where(cut, source * duration, outcome.source),
        )
