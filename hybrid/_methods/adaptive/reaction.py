"""A reactive side is a mirror that absorbs once it has pushed by a random amount.

With the variance v across the wall, that amount is exponential, with mean v / 2κ. The push is how far the
bridge goes beyond the wall (reflection.py), so the particle is absorbed when the bridge first reaches that
depth. For a plane and constant coefficients this is exact, whatever κ is.

Where a searched mirror is not one plane, the step bounces off it instead. It then survives an overshoot o
with chance (1 - a) / (1 + a), where a = 2κo / v, which keeps the steady profile beside the wall exact while a
< 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hybrid._engine.lanes import FAULT
from hybrid._methods.adaptive.bridge import Bridge
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.outcome import Outcome
from hybrid._methods.adaptive.polyhedra import Bounce
from hybrid._methods.adaptive.reflection import Push
from hybrid._methods.adaptive.settings import DT, FINENESS
from hybrid._methods.adaptive.step_length import SHORTEST_AT_WALLS, time_within
from hybrid._methods.adaptive.surroundings import NearbyWall, Surroundings
from hybrid._model.function import Function
from hybrid._model.lanewise import (
    HUGE,
    Point,
    as_direction,
    at_most,
    both,
    draw,
    either,
    larger,
    less,
    moved,
    negated,
    norm,
    ratio,
    same,
    smaller,
    sqrt,
    where,
    where_each,
    where_needed,
)
from hybrid._model.ranges import Range, ranges
from hybrid._model.tracing.expression import Expression, needs_scan
from hybrid._problem.reactivity import Reactivity
from hybrid._walls.face import REACH, Contact

#: 2κ / v times a step's deviation: the most for a bounce; and the most where κ may change within the step.
_IN_A_BOUNCE, _ACROSS_A_SEAM = 0.25, 0.08
#: Of the step that the coefficients allow elsewhere, since the push has only order 1.
BESIDE_A_RATE = 0.2
_SHORTEST_AT_A_JUMP = 1e-5  # of the longest step


class Event(NamedTuple):
    """A mirror stops being one, at some share of the step."""

    happens: Expression
    share: Expression
    outcome: Outcome


def runs_out(push: Push, rate: Expression) -> tuple[Expression, Expression]:
    """Whether the push exceeds what the mirror bears at this rate; and the share of the step by then."""
    on_wall, (before, after, variance) = push.on_wall, push.bridge
    depth = ratio(draw("exponential") * on_wall.variance, 2 * rate * norm(on_wall.normal.values()))
    share = Bridge(before + depth, after + depth, variance).hitting_share()
    return both(less(0.0, rate), less(depth, push.depth)), share


def place_on(step: FreeStep, push: Push, share: Expression) -> Point:
    """Where the particle is on the mirror at this share of the step."""
    here, face, t = step.here, push.on_wall.face, step.here.t + share * step.span
    x = here.on_bridge(step.end, share, step.root_h * sqrt(share * (1 - share)))
    return face.project(moved(x, push.direction, -face.gap(x, t)), t)


def reaction(reactivity: Reactivity, step: FreeStep, push: Push, free: Outcome) -> Event | None:
    """None for a mirror that never reacts."""
    foot = push.on_wall
    if not reactivity.may_react(side := foot.face.side(foot.x, foot.t)):
        return None
    rate = reactivity.at(side, foot.x, foot.t, touches := less(0.0, push.depth))
    side, is_bad = _or_fault(reactivity, side, rate, touches)
    happens, share = runs_out(push, where(is_bad, math.inf, rate))
    *place, share = where_needed(happens, [*place_on(step, push, share), share], [*free.end, 1.0])
    return Event(happens, share, free._replace(end=place, share=share, side=side))


def after_bounce(
    reactivity: Reactivity, step: FreeStep, bounce: Bounce, duration: Expression, traced: Point
) -> Point:
    """`traced` and the result are the end of the move, its side, and the share of it that is made."""
    bounced = less(0.0, bounce.pressure)
    rate = reactivity.at(
        bounce.side, bounce.x, smaller(step.here.t + bounce.share * duration, step.end_time), bounced
    )
    side, is_bad = _or_fault(reactivity, bounce.side, rate, bounced)
    reacts = both(bounced, less(draw("uniform") * (1 + 1 / (2 * rate * bounce.pressure)), 2.0))
    return where_each(either(reacts, is_bad), [*bounce.x, side, bounce.share], traced)


def _or_fault(
    reactivity: Reactivity, side: Expression, rate: Expression, touches: Expression
) -> tuple[Expression, Expression]:
    """The side, or the fault of its function; and whether it is that."""
    if not reactivity.functions_of(side):
        return side, 0.0
    is_bad = both(touches, negated(at_most(0.0, rate)))
    return where(is_bad, FAULT - 2 - reactivity.choice_of(side), side), is_bad


def time_to_reach(contact: Contact, drift: Point) -> Expression:
    """A shorter step all but never touches the face."""
    gap = larger(contact.gap, 0.0)
    return ratio(gap * gap, REACH**2 * contact.variance + 2 * gap * abs(contact.inflow(drift)))


def longest_step(reactivity: Reactivity, here: Surroundings, by_coefficients: Expression) -> Expression:
    """Beside a seam between two rates, or where a step would bounce, it is short against the rate."""
    limits: list[Expression] = [math.inf]
    for contact in (wall.contact for wall in here.walls if not wall.is_membrane):
        if reactivity.may_react(contact.face.side(here.x, here.t)):
            limits.append(larger(time_to_reach(contact, here.drift), BESIDE_A_RATE * by_coefficients))
        for distance, shortest in contact.face.seams(here.x, reactivity.kinds):
            deviation = larger(distance * (1 / REACH), shortest * FINENESS)
            to_seam = ratio(deviation * deviation, larger(*here.noise.variances))
            limits.append(larger(to_seam, _time_for(_ACROSS_A_SEAM, reactivity, contact)))
    if here.polyhedra and here.nearby and here.nearby.mirror:
        deviation, speed = (
            here.polyhedra.deviation(here.noise),
            here.polyhedra.length(as_direction(here.drift)),
        )
        one_plane = time_within(here.nearby.one_plane_radius, deviation, speed)
        most = (
            _IN_A_BOUNCE
            if here.polyhedra.are_alike(reactivity.kinds) and not reactivity.functions
            else _ACROSS_A_SEAM
        )
        limits.append(larger(one_plane, _time_for(most, reactivity, here.walls[-1].contact)))
    return larger(smaller(*limits), SHORTEST_AT_WALLS * DT)


def _time_for(most: float, reactivity: Reactivity, contact: Contact) -> Expression:
    """The step whose deviation is this share of v / 2κ, for the greatest κ that may be near."""
    rate, side = reactivity.greatest, contact.face.side(contact.x, contact.t)
    if reactivity.functions_of(side):
        foot = contact.face.project(contact.x, contact.t)
        rate = larger(reactivity.at(side, foot, contact.t, less(contact.gap, HUGE)), rate)
    length = norm(contact.normal.values())
    scaled = 2 * smaller(rate, 1e70) * length
    return where(less(0.0, scaled), ratio(most**2 * FINENESS * contact.variance, scaled * scaled), math.inf)


def excess(
    reactivity: Reactivity, here: Surroundings, h: Expression, root_h: Expression, box: list[Range]
) -> Expression:
    """For look_ahead.py: the chance that a touch absorbs must vary little within the step's reach."""
    traced = [0.0 if needs_scan([term]) else term for term in reactivity.functions]
    found, excesses = ranges(Function(traced, len(here.x)), box), list[Expression]()
    for wall in filter(_may_reflect, here.walls):
        contact = wall.contact
        per_rate = ratio(2 * root_h * norm(contact.normal.values()), sqrt(contact.variance))
        reach = REACH * root_h * sqrt(contact.variance) + h * abs(contact.inflow(here.drift))
        for low, high, rough in (
            found[k] for k in reactivity.functions_of(contact.face.side(here.x, here.t))
        ):
            least, most = (1 - 1 / (1 + smaller(larger(end, 0.0) * per_rate, HUGE)) for end in (low, high))
            change = larger(most - least, most * smaller(ratio(rough, high), 20.0))
            excesses.append(where(less(contact.gap, reach), change * change, 0.0))
    return smaller(
        larger(0.0, *excesses) / (_ACROSS_A_SEAM**2 * FINENESS), h / (_SHORTEST_AT_A_JUMP * FINENESS * DT)
    )


def _may_reflect(wall: NearbyWall) -> bool:
    return not wall.is_membrane and not same(wall.reflects, 0.0)
