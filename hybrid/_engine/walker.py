"""The walker is the one particle that a scalar step is moving, with what it knows of the walls.

`travel` makes a straight move. It stops at an absorbing wall, and at a mirror sends the rest of the move back
along the co-normal σσᵀn. `arrive` makes a move that ends on a flat (see _walls/wall.py), and then looks
whether a wall is really there.
"""

from __future__ import annotations

import math

import numpy as np

from hybrid._engine.exit_pool import ExitPool, new_exit_pool
from hybrid._native.kernel import Entry, helper, inline, invoke
from hybrid._native.random import Stream
from hybrid._native.struct import Floats, Size, Struct
from hybrid._native.vectors import Sparse, add_scaled, dot, set_product, set_scaled, set_transposed_product
from hybrid._walls.wall import NEARLY_PARALLEL, ROUNDING, Crossing, Flat, Survey, Wall, new_survey

#: The side of a particle that has met none, and of one that was given up.
ALIVE, UNFINISHED = -1, -2
#: A particle that is alive at this time has run away.
FOREVER = 1e90
#: A step is taken to stay within this many standard deviations.
DEVIATIONS = 4.0
#: A step that would end within this share of itself from the deadline goes all the way.
STRETCH = 1 + 1e-9
_MOST_BOUNCES = 1000


class Step(Struct):
    take: Entry  # (step, Walker)


class Bounces(Struct):
    """The bounces since `pressure` was last 0. The other fields are of the first of them."""

    pressure: float  # the sum of each one's overshoot, over the variance across its mirror
    side: int
    t: float
    x: Floats
    normal: Floats


class Walker(Struct):
    dim: Size
    drivers: Size
    x: Floats
    t: float
    deadline: float  # a step ends by this time
    weight: float
    uses: float  # weighted steps so far
    side: int
    squares: int  # counts square and rectangle steps
    drift: Floats
    noise: Sparse
    variance: float  # at least the variance per unit time in any direction
    deviation: float  # its root
    speed: float  # the length of the drift
    # The block has drawn numbers for an Euler step. If it chose this particle because of them, the step is
    # `bound` to use them as they are; anything else would bias it.
    drawn: bool
    bound: bool
    normals: Floats
    uniform: float
    stream: Stream
    exits: ExitPool
    walls: list[Wall]
    wall_count: int
    tolerance: float  # a particle this near a wall is on it
    stands_still: bool  # all walls do, so the surveyed distances are true bounds
    is_convex_absorbing: bool  # the only wall is, so its flats are all there is to meet
    clear: float  # a shorter move needs no trace
    absorbing: Survey
    mirrors: Survey
    crossing: Crossing
    bounces: Bounces
    move: Floats
    in_noise: Floats
    conormal: Floats


def new_walker(noise: Sparse, walls: list[Wall], stream: Stream, tolerance: float) -> Walker:
    dim, drivers = noise.height, noise.width
    x, move = np.zeros(dim), np.zeros(dim)
    return Walker(
        dim=dim,
        drivers=drivers,
        x=x,
        drift=np.zeros(dim),
        noise=noise,
        normals=np.zeros(drivers),
        stream=stream,
        exits=new_exit_pool(drivers),
        walls=walls,
        wall_count=len(walls),
        tolerance=tolerance,
        is_convex_absorbing=len(walls) == 1 and walls[0].is_convex and not walls[0].reflects,
        absorbing=new_survey(x, noise),
        mirrors=new_survey(x, noise),
        crossing=Crossing(x=x, move=move, normal=np.zeros(dim)),
        bounces=Bounces(x=np.zeros(dim), normal=np.zeros(dim)),
        move=move,
        in_noise=np.zeros(drivers),
        conormal=np.zeros(dim),
    )


@inline
def _clear(survey: Survey, t: float, reach: float, slack: float) -> None:
    survey.t, survey.reach, survey.slack, survey.count = t, reach, slack, 0
    survey.distance = survey.safe_radius = survey.one_plane_radius = reach


@inline
def look_around(walker: Walker, reach: float, slack: float) -> None:
    _clear(walker.absorbing, walker.t, reach, slack)
    _clear(walker.mirrors, walker.t, reach, slack)
    for k in range(walker.wall_count):
        wall = walker.walls[k]
        invoke(wall.survey, wall, walker.mirrors if wall.reflects else walker.absorbing)
    walker.clear = (
        0.9 * min(walker.absorbing.distance, walker.mirrors.distance) if walker.stands_still else 0.0
    )


@inline
def rounding_across(walker: Walker, normal: Floats) -> float:
    size = 0.0
    for i in range(walker.dim):
        size += abs(normal[i] * walker.x[i])
    return ROUNDING * size


@inline
def find_conormal(walker: Walker, normal: Floats) -> float:
    """Fills in a n / (n a n), or n where no noise crosses the wall. Returns n a n."""
    variance = set_transposed_product(walker.in_noise, walker.noise, normal)
    if variance > 1e-24 * walker.variance:
        set_product(walker.conormal, 1 / variance, walker.noise, walker.in_noise)
        return variance
    set_scaled(walker.conormal, 1.0, normal, walker.dim)
    return 0.0


@inline
def _trace(walker: Walker, duration: float) -> bool:
    crossing = walker.crossing
    crossing.t, crossing.duration, crossing.fraction = walker.t, duration, 2.0
    for k in range(walker.wall_count):
        invoke(walker.walls[k].trace, walker.walls[k], crossing)
    return crossing.fraction <= 1


@inline
def _go_to_crossing(walker: Walker) -> None:
    crossing, dim = walker.crossing, walker.dim
    add_scaled(walker.x, crossing.fraction, walker.move, dim)
    short = crossing.level - dot(crossing.normal, walker.x, dim)
    add_scaled(walker.x, short, crossing.normal, dim)
    if crossing.reflects:
        add_scaled(walker.x, -rounding_across(walker, crossing.normal), crossing.normal, dim)
    else:
        walker.side = crossing.side


@inline
def go_freely(walker: Walker, end_time: float) -> None:
    """Make the move, which is known to meet no wall."""
    add_scaled(walker.x, 1.0, walker.move, walker.dim)
    walker.t = end_time


@inline
def _note_bounce(walker: Walker, pressure: float) -> None:
    bounces = walker.bounces
    if bounces.pressure == 0:
        bounces.side, bounces.t = walker.crossing.side, walker.t
        set_scaled(bounces.x, 1.0, walker.x, walker.dim)
        set_scaled(bounces.normal, 1.0, walker.crossing.normal, walker.dim)
    bounces.pressure += pressure


@helper
def travel(walker: Walker, end_time: float) -> None:
    """Make the move in a straight line: stop at an absorbing wall, and bounce co-normally off mirrors."""
    crossing, move, dim = walker.crossing, walker.move, walker.dim
    for _ in range(_MOST_BOUNCES):
        if not _trace(walker, end_time - walker.t):
            go_freely(walker, end_time)
            return
        _go_to_crossing(walker)
        walker.t = min(walker.t + crossing.fraction * crossing.duration, end_time)
        if walker.side != ALIVE:
            return
        set_scaled(move, 1 - crossing.fraction, move, dim)
        overshoot = dot(crossing.normal, move, dim) + crossing.speed * (end_time - walker.t)
        variance = find_conormal(walker, crossing.normal)
        _note_bounce(walker, abs(overshoot) / max(variance, 1e-200))
        # Without noise across the wall, the particle slides along it.
        bounce = 2.0 if variance > 0 else 1 + 1e-9
        add_scaled(move, -bounce * abs(overshoot), walker.conormal, dim)
    walker.t = end_time  # wedged in a corner, which is where the rest of the move would have left it


@helper
def arrive(walker: Walker, normal: Floats, margin: float, end_time: float) -> None:
    """Make a move that ends on a flat, and be absorbed if a wall is within `margin` of it there."""
    move, dim = walker.move, walker.dim
    margin += 2 * walker.tolerance + 8 * rounding_across(walker, normal)
    margin += 8 * ROUNDING * math.sqrt(dot(move, move, dim))
    add_scaled(move, -margin, normal, dim)
    travel(walker, end_time)
    if walker.side != ALIVE:
        return
    set_scaled(move, 2 * margin, normal, dim)
    if _trace(walker, 0.0) and not walker.crossing.reflects:
        _go_to_crossing(walker)
    else:
        set_scaled(move, margin, normal, dim)
        travel(walker, end_time)


@inline
def land_on(walker: Walker, flat: Flat, end_time: float) -> None:
    """Make a move that ends on a convex wall, and is known to meet no other."""
    go_freely(walker, end_time)
    add_scaled(walker.x, flat.level - dot(flat.normal, walker.x, walker.dim), flat.normal, walker.dim)
    walker.side = flat.side


@inline
def arrive_at(walker: Walker, flat: Flat, end_time: float) -> None:
    bend = flat.curvature * dot(walker.move, walker.move, walker.dim)
    if flat.curvature > 0:
        bend += abs(flat.approach) * (end_time - walker.t)
    arrive(walker, flat.normal, flat.margin + bend, end_time)


@inline
def absorbed_on_the_spot(walker: Walker) -> bool:
    survey = walker.absorbing
    if survey.count == 0:
        return False
    flat = survey.flats[survey.closest]
    if flat.distance > walker.tolerance + 4 * rounding_across(walker, flat.normal):
        return False
    set_scaled(walker.move, 0.0, flat.normal, walker.dim)
    arrive_at(walker, flat, walker.t)
    return walker.side != ALIVE


@inline
def is_duplicate(walker: Walker, survey: Survey, k: int) -> bool:
    nearest = survey.flats[survey.closest]
    return k != survey.closest and dot(survey.flats[k].normal, nearest.normal, walker.dim) > NEARLY_PARALLEL


@inline
def simple_radius(walker: Walker) -> float:
    """Within it there are walls of one kind only, and the nearest flat stands for those parallel to it."""
    survey = walker.absorbing
    radius = min(
        survey.safe_radius, walker.mirrors.safe_radius, max(survey.distance, walker.mirrors.distance)
    )
    for k in range(survey.count):
        if is_duplicate(walker, survey, k):
            flat, nearest = survey.flats[k], survey.flats[survey.closest]
            cosine = dot(flat.normal, nearest.normal, walker.dim)
            sine = math.sqrt(max(1 - cosine * cosine, 1e-30))
            hidden = (survey.slack + flat.distance - cosine * nearest.distance) / sine
            if survey.curves and flat.curvature + nearest.curvature > 0:
                hidden = 0.0
            radius = min(radius, max(flat.distance, hidden))
    return radius
