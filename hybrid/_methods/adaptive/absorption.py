"""An absorbing face ends a step where and when the bridge meets it.

With frozen noise each of these would leave an error of order 1, and each is corrected to order 3/2:

- whether: the bridge's variance is taken from halfway along the step, and halfway to the wall;
- when: the bridge's clock runs faster where the noise across the wall is larger;
- where: a path is the likelier to have met the wall, the further it strayed to where that noise is larger;
  the drivers that move along the wall change as that noise turns; and the drift differs beyond the wall.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hybrid._engine.walker import ALIVE
from hybrid._methods.adaptive.bridge import MOST_SAG, Bridge, SharedUniform, variance_near
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.surroundings import NearbyWall, Surroundings
from hybrid._model.lanewise import (
    Direction,
    Point,
    as_direction,
    at_most,
    between,
    both,
    clip,
    difference,
    dot,
    draw,
    either,
    equal,
    larger,
    less,
    moved,
    negated,
    ratio,
    smaller,
    sqrt,
    squared,
    total,
    where,
    where_each,
    where_needed,
)
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import Contact
from hybrid._walls.plane_face import one_of


class Hit(NamedTuple):
    on: Point  # for each wall, whether it is the one that is met first
    share: Expression  # of the step; of no meaning if none is


class Exit(NamedTuple):
    place: Point
    share: Expression
    side: Expression  # ALIVE if the face turns out not to absorb there


def chance_of_any(walls: list[NearbyWall], step: FreeStep, end: Point, bridged: Point) -> Expression:
    chance: Expression = 0.0
    for wall, trusted in zip(walls, bridged, strict=True):
        chance = chance + (1 - chance) * where(wall.absorbs, _bridge_to(wall, step, end, trusted).chance, 0.0)
    return chance


def first_hit(
    walls: list[NearbyWall], step: FreeStep, end: Point, bridged: Point, variate: SharedUniform
) -> Hit:
    bridges = [_bridge_to(wall, step, end, trusted) for wall, trusted in zip(walls, bridged, strict=True)]
    meets = [
        variate.meets(where(wall.absorbs, each.chance, 0.0))[0]
        for wall, each in zip(walls, bridges, strict=True)
    ]
    if len(walls) == 1:
        return Hit(meets, bridges[0].hitting_share())
    met = bridges[0]
    number: Expression = 0.0
    for k, (bridge, is_met) in enumerate(zip(bridges[1:], meets[1:], strict=True), 1):
        met, number = Bridge(*where_each(is_met, bridge, met)), where(is_met, float(k), number)
    alone = [number, met.hitting_share()]
    number, share = where_needed(less(1.0, total(meets)), _earliest(bridges, meets), alone)
    return Hit([both(is_met, equal(number, float(k))) for k, is_met in enumerate(meets)], share)


def _earliest(bridges: list[Bridge], meets: Point) -> Point:
    """The number of the face that is met first, and when."""
    found: Point = [0.0, math.inf]
    for k, (bridge, is_met) in enumerate(zip(bridges, meets, strict=True)):
        share = bridge.hitting_share()
        found = where_each(both(is_met, less(share, found[1])), [float(k), share], found)
    return found


def _bridge_to(wall: NearbyWall, step: FreeStep, end: Point, bridged: Expression) -> Bridge:
    here, contact = step.here, wall.contact
    before = where(at_most(contact.gap, wall.face.rounding), 0.0, contact.gap)
    after = wall.face.gap(end, step.end_time)
    middle, height = moved(here.x, between(here.x, end), 0.5), 0.5 * (before + after)
    halfway = moved(middle, contact.conormal, 0.5 * larger(height, 0.0) - height)
    variance = variance_near(here.contact_at(wall.face, halfway, 0.5 * step.span), contact)
    variance = variance * step.h
    if path_may_sag(wall, here):
        variance = variance / _nearness(wall, step, before + larger(after, 0.0), variance)
    return Bridge(before, after, variance * bridged)


def path_may_sag(wall: NearbyWall, here: Surroundings) -> bool:
    """Where the noise varies too, that has the larger effect, and the check of the bias sees to the rest."""
    equation, axes = here.equation, wall.contact.normal
    if wall.face.curved or equation.noise_varies_on(axes):
        return False
    return any(equation.rates.axes_of(equation.drift[axis]) for axis in axes)


def _nearness(wall: NearbyWall, step: FreeStep, gaps: Expression, variance: Expression) -> Expression:
    """A path that accelerates away from the wall sags towards it, which scales the bridge's exponent.

    By Girsanov's theorem the factor is 1 - a h² R(z) / (2 √v), for the acceleration a and Mills' ratio R at
    z = gaps / √v. It matters where exits are rare, as from a well.
    """
    here, deviation = step.here, sqrt(variance)
    move = as_direction(0.5 * step.h * b for b in here.drift)
    change = wall.contact.inflow(here.change(here.equation.rates, here.rates, move, 0.5 * step.span))
    mills = ratio(2 * deviation, gaps + sqrt(gaps * gaps + 2.55 * variance))
    return clip(1 - ratio(change * step.h * mills, deviation), 1 / MOST_SAG, MOST_SAG)


def exit_through(walls: list[NearbyWall], step: FreeStep, end: Point, hit: Hit) -> Exit:
    """The exit through the wall that is hit. It has no meaning where none is."""
    here, on = step.here, hit.on
    if plane := one_of([wall.face for wall in walls], on):
        walls, on = [NearbyWall(Contact(plane, here.noise), 1.0, 0.0)], [1.0]
    elif len(walls) == 1:
        on = [1.0]
    x, share = _hitting_point(walls, step, end, Hit(on, hit.share))
    t, place = smaller(here.t + share * step.h, step.end_time), x
    side: Expression = float(ALIVE)
    for wall, is_met in zip(walls, on, strict=True):
        guess = moved(x, wall.contact.conormal, -wall.face.gap(x, t))
        if wall.face.may_hide:  # the step may have begun where the gap is flat, and its normal says nothing
            deviation = step.root_h * sqrt(wall.contact.variance)
            is_nearer = at_most(abs(wall.face.gap(guess, t)), abs(wall.face.gap(end, t)) + deviation)
            guess = where_each(is_nearer, guess, end)
        place = where_each(is_met, wall.face.project(guess, t), place)
    for wall, is_met in zip(walls, on, strict=True):
        side = where(both(is_met, negated(wall.face.reflects(place, t))), wall.face.side(place, t), side)
    return Exit(place, share, side)


def _hitting_point(walls: list[NearbyWall], step: FreeStep, end: Point, hit: Hit) -> tuple[Point, Expression]:
    """The place, and the corrected share of the step. The drivers are bridges too, tied to the wall then."""
    here = step.here
    normal, across = (
        _chosen(hit.on, [getattr(wall.contact, name) for wall in walls]) for name in ("normal", "across")
    )
    noisy = either(*(both(on, wall.contact.noisy) for on, wall in zip(hit.on, walls, strict=True)))
    inverse = where(noisy, ratio(1.0, squared(across.values())), 0.0)
    growth, turning = _changes_across(step, normal, across)
    for wall, on in zip(walls, hit.on, strict=True):
        if wall.face.curved:
            for driver, entry in _by_curvature(wall, step).items():
                growth[driver] = growth.get(driver, 0.0) + where(on, entry, 0.0)
                turning[driver] = turning.get(driver, 0.0) + where(on, entry, 0.0)
    outward, sideways = _split(growth, across, inverse)
    hurry = clip(dot(sideways, step.w) + 0.5 * outward * dot(across, step.w), -1.0, 1.0)
    share = hit.share + hurry * hit.share * (1 - hit.share)
    spread, duration = step.root_h * sqrt(share * (1 - share)), share * step.h
    w: Point = [share * in_full + spread * draw("normal") for in_full in step.w]
    rest = [share * (b - a - noise) for a, b, noise in zip(here.x, end, step.by_noise, strict=True)]

    def place(w: Point) -> Point:
        return [x + (a + b) for x, a, b in zip(here.x, rest, step.noise_increment(w, duration), strict=True)]

    guess, gap = place(w), list[Expression]()
    for wall, on in zip(walls, hit.on, strict=True):
        gap.append(where(on, wall.face.gap(guess, here.t + share * step.span), 0.0))
    w = moved(w, across, -total(gap) * inverse)
    so_far, in_all = dot(across, w), dot(across, step.w)
    strayed = (1 - share) * so_far * so_far + share * squared([in_all - so_far])
    w = moved(w, sideways, 0.5 * inverse * strayed)
    w = moved(
        w, _split(turning, across, inverse)[1], 0.5 * inverse * (so_far * so_far - share * in_all * in_all)
    )
    return _with_own_drift(place(w), share, step, end), share


def _with_own_drift(place: Point, share: Expression, step: FreeStep, end: Point) -> Point:
    """The place has its share of the step's mean drift, and should have all but what follows the hit."""
    here = step.here
    if not any(map(here.equation.rates.axes_of, here.equation.drift)):
        return place
    afterwards = between(here.x, moved(place, between(place, end), 0.5))
    changes = here.change(here.equation.rates, here.rates, afterwards, 0.5 * (1 + share) * step.span)
    weight = (1 - share) * smaller(10 * share, 1.0)  # a particle that is on the wall stays where it is
    parts = zip(place, step.by_drift, here.drift, changes, strict=False)
    return [x + weight * (in_full - step.h * (drift + change)) for x, in_full, drift, change in parts]


def _split(vector: Direction, across: Direction, inverse: Expression) -> tuple[Expression, Direction]:
    """vector / |across|², as a multiple of `across` and a rest at right angles to it."""
    if not vector:
        return 0.0, {}
    along = inverse * inverse * total(entry * across.get(j, 0.0) for j, entry in vector.items())
    drivers = sorted(vector.keys() | across.keys())
    if len(drivers) == 1:
        return along, {}
    return along, {j: inverse * vector.get(j, 0.0) - along * across.get(j, 0.0) for j in drivers}


def _chosen(on: Point, vectors: list[Direction]) -> Direction:
    if len(vectors) == 1:
        return vectors[0]
    chosen: Direction = {}
    for is_on, vector in zip(on, vectors, strict=True):
        for index, entry in vector.items():
            chosen[index] = where(is_on, entry, chosen.get(index, 0.0))
    return chosen


def _changes_across(step: FreeStep, normal: Direction, across: Direction) -> tuple[Direction, Direction]:
    """M s and Mᵀ s, for the noise s across the wall and its derivatives M[j, k] of s[k] along driver j."""
    growth: Direction = {}
    turning: Direction = {}
    for j, slopes in enumerate(step.slopes):
        for entry, slope in slopes.items():
            i, k = step.here.equation.entries[entry]
            if i in normal:
                growth[j] = growth.get(j, 0.0) + normal[i] * slope * across.get(k, 0.0)
                turning[k] = turning.get(k, 0.0) + normal[i] * slope * across.get(j, 0.0)
    return growth, turning


def _by_curvature(wall: NearbyWall, step: FreeStep) -> Direction:
    """What the turning of the normal adds to both."""
    contact, spacing = wall.contact, 0.3 * step.root_h * sqrt(wall.contact.variance)
    beside = wall.face.normal(moved(contact.x, contact.conormal, -spacing), contact.t)
    per_spacing = where(less(0.0, spacing), ratio(contact.variance, spacing), 0.0)
    change = {axis: difference(entry, beside[axis]) * per_spacing for axis, entry in contact.normal.items()}
    return contact.noise.across(change)
