"""The Euler-Maruyama step of a particle that may meet a wall. Weak order 1, or 1/2 without the bridge.

The path between the step's ends is a Brownian bridge. It is tested against each absorbing flat (Gobet,
2000) and pushed back from a plain mirror by as much as it overshoots (Lépingle, 1995); from any other mirror
the step bounces. Both assume a simple neighbourhood, so the step shortens where there is none.
"""

from __future__ import annotations

import math

from hybrid._engine.walker import (
    DEVIATIONS,
    STRETCH,
    Walker,
    arrive_at,
    find_conormal,
    go_freely,
    is_duplicate,
    simple_radius,
    travel,
)
from hybrid._methods.root_step import root_step
from hybrid._native.elementary import exp, log
from hybrid._native.kernel import helper, inline
from hybrid._native.random import normal, passage_time, uniform
from hybrid._native.vectors import add_product, add_scaled, dot, set_scaled, set_transposed_product
from hybrid._walls.wall import Flat, Survey

#: Detail of a wall finer than this share of a standard deviation is left to the trace.
SLACK = 0.05
_ON_THE_MIRROR = 0.01  # in standard deviations of a step
_SHORTEST = 1e-5  # in full steps


@inline
def time_to_reach(walker: Walker, radius: float, deviations: float) -> float:
    if radius == math.inf:
        return radius
    spread = deviations * walker.deviation
    return (2 * radius / (spread + math.sqrt(spread * spread + 4 * walker.speed * radius))) ** 2


@inline
def _root_flat(walker: Walker, survey: Survey, h: float) -> int:
    """The nearest flat, if any, whose vanishing noise an Euler step would get wrong."""
    found = -1
    for k in range(survey.count):
        flat = survey.flats[k]
        if flat.variance_slope > 0 and (found < 0 or flat.distance < survey.flats[found].distance):
            variance = set_transposed_product(walker.in_noise, walker.noise, flat.normal)
            drifted = abs(dot(flat.normal, walker.drift, walker.dim)) * h
            if flat.distance <= DEVIATIONS * math.sqrt(variance * h) + drifted:
                found = k
    return found


@inline
def _set_move(walker: Walker, h: float) -> None:
    set_scaled(walker.move, h, walker.drift, walker.dim)
    add_product(walker.move, math.sqrt(h), walker.noise, walker.normals)


@helper
def _move_by_root(walker: Walker, flat: Flat, h: float, reflects: bool) -> tuple[float, bool]:
    """Replace the move across the wall by an exact one. Returns its duration, and whether it is absorbed."""
    variance = find_conormal(walker, flat.normal)
    c = variance / flat.distance if variance > 0 and flat.distance > walker.tolerance else flat.variance_slope
    inflow = -dot(flat.normal, walker.drift, walker.dim)
    distance, duration = root_step(walker.stream, flat.distance, inflow, c, h, reflects)
    _set_move(walker, duration)
    change = flat.distance - distance - dot(flat.normal, walker.move, walker.dim)
    add_scaled(walker.move, change, walker.conormal, walker.dim)
    return duration, duration < h


@inline
def _hit_time(walker: Walker, before: float, after: float, spread: float, h: float) -> float:
    """When a bridge between these distances from a flat first meets it, given that it does."""
    odds = before**2 / spread * passage_time(walker.stream, before * abs(after) / spread)
    return h * odds / (1 + odds) if odds < math.inf else h


@inline
def _first_hit(walker: Walker, h: float, skipped: int) -> tuple[int, float]:
    """The flat that the bridge meets first, if any, and when. Flats at an angle count as independent."""
    survey, stream = walker.absorbing, walker.stream
    first, earliest, u = -1, math.inf, walker.uniform
    for k in range(survey.count):
        flat = survey.flats[k]
        if k == skipped or is_duplicate(walker, survey, k):
            continue
        spread = h * set_transposed_product(walker.in_noise, walker.noise, flat.normal)
        after = flat.distance - dot(flat.normal, walker.move, walker.dim) - flat.approach * h
        if not spread > 0 or flat.distance * after > 20 * spread:
            continue
        chance = exp(-2 * flat.distance * after / spread) if after > 0 else 1.0
        if u >= chance:
            u = (u - chance) / (1 - chance)
            continue
        time = _hit_time(walker, flat.distance, after, spread, h)
        if time < earliest:
            first, earliest = k, time
        u = uniform(stream)
    return first, earliest


@inline
def _stop_on(walker: Walker, flat: Flat, time: float, h: float) -> None:
    move, dim = walker.move, walker.dim
    for j in range(walker.drivers):
        walker.normals[j] = normal(walker.stream)
    set_scaled(move, time / h, move, dim)
    add_product(move, math.sqrt(time * max(h - time, 0.0) / h), walker.noise, walker.normals)
    find_conormal(walker, flat.normal)
    add_scaled(move, flat.distance - flat.approach * time - dot(flat.normal, move, dim), walker.conormal, dim)
    arrive_at(walker, flat, min(walker.t + time, walker.deadline))


@inline
def _stops_on_mirror(walker: Walker, flat: Flat, h: float) -> bool:
    """An oblique co-normal may differ from the one on the wall, and reflecting along it has order 1/2.

    So the step ends where it meets the mirror, and the next one reflects with the wall's own coefficients.
    """
    spread = h * find_conormal(walker, flat.normal)
    oblique = dot(walker.conormal, walker.conormal, walker.dim) > 1 + 1e-12
    if (
        not oblique
        or flat.distance <= _ON_THE_MIRROR * math.sqrt(spread) + 8 * walker.tolerance + flat.margin
    ):
        return False
    after = flat.distance - dot(flat.normal, walker.move, walker.dim) - flat.approach * h
    if 2 * flat.distance * after > -spread * log(walker.uniform):
        return False
    _stop_on(walker, flat, _hit_time(walker, flat.distance, after, spread, h), h)
    return True


@inline
def _push_from(walker: Walker, flat: Flat, h: float) -> None:
    variance = find_conormal(walker, flat.normal)
    advance = dot(flat.normal, walker.move, walker.dim)
    furthest = (advance + math.sqrt(advance * advance - 2 * variance * h * log(walker.uniform))) / 2
    add_scaled(walker.move, min(flat.distance - furthest, 0.0), walker.conormal, walker.dim)


@helper
def move_for(walker: Walker, h: float, bridge: bool) -> None:
    """An Euler step of length h, cut at the deadline, among the walls that were surveyed."""
    if not walker.drawn:
        walker.uniform = uniform(walker.stream)
        for j in range(walker.drivers):
            walker.normals[j] = normal(walker.stream)
    end_time = walker.t + h
    if walker.deadline - walker.t <= h * STRETCH:
        h, end_time = walker.deadline - walker.t, walker.deadline
    absorbing, mirrors = walker.absorbing, walker.mirrors
    _set_move(walker, h)
    if bridge:
        root, root_mirror, absorbed = _root_flat(walker, absorbing, h), _root_flat(walker, mirrors, h), False
        if root >= 0:
            h, absorbed = _move_by_root(walker, absorbing.flats[root], h, False)
        elif root_mirror >= 0:
            _move_by_root(walker, mirrors.flats[root_mirror], h, True)
        hit, time = _first_hit(walker, h, root)
        if hit >= 0:
            _stop_on(walker, absorbing.flats[hit], time, h)
            return
        if absorbed:
            arrive_at(walker, absorbing.flats[root], walker.t + h)
            return
        if mirrors.count and root_mirror < 0:
            clear = time_to_reach(walker, absorbing.distance, DEVIATIONS) * STRETCH >= h
            if clear and _stops_on_mirror(walker, mirrors.flats[mirrors.closest], h):
                return
            simple = min(mirrors.one_plane_radius, absorbing.distance)
            if time_to_reach(walker, simple, DEVIATIONS) * STRETCH >= h:
                _push_from(walker, mirrors.flats[mirrors.closest], h)
    if dot(walker.move, walker.move, walker.dim) < walker.clear**2:
        go_freely(walker, end_time)
    else:
        travel(walker, end_time)


@inline
def euler_reach(walker: Walker, root_dt: float) -> float:
    """Wider than the step itself needs, so that a rare long one still finds its walls listed."""
    return 1.5 * (DEVIATIONS * walker.deviation + walker.speed * root_dt) * root_dt + 4 * walker.tolerance


@inline
def euler_after_survey(walker: Walker, dt: float, bridge: bool) -> None:
    h = dt
    if bridge and not walker.bound:
        allowed = time_to_reach(walker, simple_radius(walker), DEVIATIONS)
        h = max(allowed, _SHORTEST * dt) if allowed < dt else dt
    move_for(walker, h, bridge)
