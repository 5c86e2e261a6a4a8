"""The longest step that the walls near a particle allow. It draws nothing first.

A bridge takes each wall for a plane that is alone. So a step of deviation s = σ√h keeps the second nearest
wall 2s away, a facing mirror 5s away, and whatever a search has left out 3s away. These rules tighten with
the fineness (settings.py), so that their bias shows in the check.
"""

from __future__ import annotations

import itertools
import math

from hybrid._methods.adaptive.settings import DT, FINENESS
from hybrid._methods.adaptive.surroundings import NearbyWall, Surroundings
from hybrid._model.equation import Equation
from hybrid._model.lanewise import (
    HUGE,
    as_direction,
    both,
    either,
    larger,
    less,
    negated,
    ratio,
    same,
    smaller,
    sqrt,
    squared,
    total,
    where,
)
from hybrid._model.tracing.expression import Expression

#: In deviations: the distance to the second nearest wall, across a strip, and to what a search left out.
_CORNER, _STRIP, _SEARCHED = 2.0, 5.0, 3.0
#: As shares of the longest step: the shortest in a corner of mirrors, and beside any other detail of a wall.
_AMONG_MIRRORS, SHORTEST_AT_WALLS = 1 / 64, 1e-10
SHORTEST_AT_LEVELS = 1e-6
_BOUNCE, _DRIFT_IN_A_BOUNCE = 1 / 8, 0.03


def by_walls(here: Surroundings, h: Expression, aligned: bool) -> Expression:
    """At most h. `aligned` says that the walls are those of a box, with independent noise on its axes."""
    walls = [wall for wall in here.walls if not same(either(wall.absorbs, wall.reflects), 0.0)]
    limits = [wall.face.longest_step(wall.contact, here.drift, FINENESS) for wall in here.walls]
    limits = [
        larger(limit, wall.shortest) if wall.is_membrane else limit
        for limit, wall in zip(limits, here.walls, strict=True)
    ]
    limits += [_by_approach(here, wall, h) for wall in walls]
    limits += [_by_strip(*pair) for pair in itertools.combinations(walls, 2)]
    limits += [_by_corners(here, walls, aligned), _by_polyhedra(here, h)]
    return smaller(h, larger(smaller(*limits), SHORTEST_AT_WALLS * DT))


def _by_corners(here: Surroundings, walls: list[NearbyWall], aligned: bool) -> Expression:
    """Walls are tested as if they were independent, so a step should seldom meet two."""
    if len(walls) < 2:
        return math.inf
    first: Expression = math.inf
    second: Expression = math.inf
    absorbing: Expression = math.inf
    for wall in walls:
        gap = larger(wall.contact.gap, 0.0)
        approach = where(wall.absorbs, larger(-wall.contact.inflow(here.drift), 0.0), 0.0)
        time = ratio(gap * gap, _CORNER**2 * wall.contact.variance + 2 * gap * approach)
        if here.equation.noise.axes or same(wall.contact.variance, 0.0):
            time = where(less(0.0, wall.contact.variance + approach), time, HUGE)
        time = where(wall.is_idle, HUGE, time)
        second = second if same(first, math.inf) else smaller(second, larger(first, time))
        first, absorbing = smaller(first, time), smaller(absorbing, where(wall.absorbs, time, math.inf))
    longest = second * sqrt(FINENESS)
    if all(same(wall.reflects, 0.0) for wall in walls):
        return longest
    # Mirrors at right angles are independent indeed.
    return larger(longest, smaller(absorbing * sqrt(FINENESS), math.inf if aligned else _AMONG_MIRRORS * DT))


def _by_strip(one: NearbyWall, other: NearbyWall) -> Expression:
    """No step may reach from a mirror to one that faces it, or from a membrane to any wall that does."""
    mirrors, a, b = both(one.reflects, other.reflects), one.contact, other.contact
    if one.is_membrane or other.is_membrane:
        mirrors = negated(either(one.is_idle, other.is_idle))
    if same(mirrors, 0.0) or not a.normal.keys() & b.normal.keys():
        return math.inf
    product = total(entry * b.across.get(driver, 0.0) for driver, entry in a.across.items())
    facing = both(mirrors, less(product, 0.0), less(0.6 * a.variance * b.variance, product * product))
    width = ratio(a.gap, sqrt(a.variance)) + ratio(b.gap, sqrt(b.variance))
    longest = width * width * (1 / _STRIP**2) * sqrt(FINENESS)
    if not same(shortest := larger(one.shortest, other.shortest), 0.0):
        longest = larger(longest, shortest * (1 / 4))
    return where(facing, longest, math.inf)


def _by_approach(here: Surroundings, wall: NearbyWall, h: Expression) -> Expression:
    """Where the drift outruns the noise, the path's own curve matters, which a bridge knows nothing of."""
    contact, equation = wall.contact, here.equation
    inflow = abs(contact.inflow(here.drift))
    if same(inflow, 0.0) or not _varies(equation, set(contact.normal)):
        return math.inf
    far = ratio(contact.gap, 2 * inflow)
    noisy = ratio(0.25 * FINENESS * contact.variance, inflow * inflow)
    return where(less(0.0, inflow), larger(far, noisy, h * where(wall.reflects, 1 / 16, 1 / 4)), math.inf)


def _varies(equation: Equation, axes: set[int]) -> bool:
    return equation.noise_varies_on(axes) or any(equation.rates.axes_of(equation.drift[k]) for k in axes)


def time_within(radius: Expression, deviation: Expression, speed: Expression) -> Expression:
    """The step whose reach is this radius."""
    spread = _SEARCHED * deviation
    root = ratio(2 * radius, spread + sqrt(spread * spread + 4 * speed * radius))
    return where(less(0.0, spread + speed), squared([smaller(root, HUGE)]), math.inf)


def search_reach(deviation: Expression, speed: Expression, h: Expression) -> Expression:
    return 1.5 * (_SEARCHED * deviation * sqrt(h) + speed * h)


def _by_polyhedra(here: Surroundings, h: Expression) -> Expression:
    polyhedra, nearby = here.polyhedra, here.nearby
    if polyhedra is None or nearby is None:
        return math.inf
    deviation, speed = polyhedra.deviation(here.noise), polyhedra.length(as_direction(here.drift))
    simple = time_within(nearby.simple, deviation, speed) * smaller(sqrt(FINENESS), 1.5)
    if nearby.mirror is None:
        return simple
    # Where a mirror is not one whole plane the step bounces off it, which has order 1.
    inflow = total(entry * here.drift[axis] for axis, entry in nearby.mirror.inward.items())
    gentle = ratio(_DRIFT_IN_A_BOUNCE * FINENESS * deviation * deviation, inflow * inflow)
    bounce = smaller(_BOUNCE * DT, larger(where(negated(inflow), math.inf, gentle), DT / 256))
    return smaller(simple, larger(time_within(nearby.one_plane_radius, deviation, speed), bounce))
