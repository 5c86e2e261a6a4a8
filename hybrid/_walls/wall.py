"""The three queries that every wall answers. A wall either absorbs or reflects; a mixed shape is two walls.

- screen: rough bounds for a whole block, which let most particles take a plain Euler step.
- survey: the walls near one particle, as tangent planes ("flats").
- trace: where a straight move first leaves the domain.

A flat need not be a wall, so long as the wall lies behind it. A step that stops on a flat then traces to
find out; if nothing is there the particle walks on, which costs no bias.

A curved wall puts the drift that its curvature adds in `approach`, and a curved mirror sets
`one_plane_radius` to 0. A trace records a crossing only if it comes before `crossing.fraction`, and takes a
start that rounding has put outside to be on the wall.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybrid._native.elementary import choose
from hybrid._native.kernel import Alarm, Entry, helper, inline
from hybrid._native.struct import Floats, Rows, Size, Struct
from hybrid._native.vectors import Sparse
from hybrid._walls.watch import Watch

#: Relative to coordinates: a few roundings.
ROUNDING = 2.0**-50
#: Flats whose normals have a larger cosine are two views of one wall, and not a corner.
NEARLY_PARALLEL = math.cos(math.radians(30))


class Wall(Struct):
    screen: Entry  # (wall, Screen)
    survey: Entry  # (wall, Survey)
    trace: Entry  # (wall, Crossing)
    reflects: bool
    is_convex: bool  # whether each of its flats is all wall, and it lists all that are in reach
    dim: Size


class Screen(Struct):
    """Each lane proposes a move from x at time t to `end` at time t + h. Walls lower the bounds."""

    count: int
    x: Rows
    t: Floats
    end: Rows
    h: Floats
    distance: Rows  # at most the distance to absorbing walls (row 0) and to mirrors (row 1)
    safe_radius: Floats  # at most Survey.safe_radius
    gap_product: Floats  # at most a wall's distance from x times that from end; not positive if crossed


class Flat(Struct):
    normal: Floats  # outward
    distance: float
    approach: float  # how fast the distance falls because the wall bends or moves
    curvature: float
    hessian: Floats  # of the gap, row by row, if it has a curvature and its survey `curves`
    margin: float  # how far the wall may be from the flat, curvature aside
    variance_slope: float  # variance across the wall / distance, if both vanish there; else 0
    side: int  # only from a wall that is made of planes
    level: float  # normal @ y for y on the flat; only from a wall that is `is_convex`


class Survey(Struct):
    """The absorbing walls, or else the mirrors, around x."""

    x: Floats
    t: float
    noise: Sparse
    in_noise: Floats  # scratch, one number for each driver
    reach: float  # walls further away need not be listed
    slack: float  # nor need those that stand out from a listed flat by less
    rough: bool  # whether a flat may stand for any stretch that is straight to a tenth of its distance
    curves: bool  # whether the step can follow a flat that bends, which only a mesh offers
    flats: list[Flat]  # one more than the capacity: the last takes what does not fit
    capacity: int
    count: int
    closest: int  # the nearest flat
    distance: float  # at most the distance to any of these walls
    safe_radius: float  # a step that stays within this radius may take the flats for the walls
    one_plane_radius: float  # within it the nearest flat is the only wall, without an end (mirrors only)


class Crossing(Struct):
    """The first wall met on the way from x at time t to x + move at time t + duration."""

    x: Floats
    t: float
    move: Floats
    duration: float
    fraction: float  # of the move; above 1 while no wall is met
    side: int
    reflects: bool
    normal: Floats
    level: float  # normal @ y for y on the wall
    speed: float  # of the wall, inwards


def new_survey(x: np.ndarray, noise: Sparse) -> Survey:
    capacity = min(2 * x.size, 64) + 8
    flats = [
        Flat(normal=np.zeros(x.size), hessian=np.zeros(9) if x.size == 3 else None)
        for _ in range(capacity + 1)
    ]
    return Survey(x=x, noise=noise, in_noise=np.zeros(noise.width), flats=flats, capacity=capacity)


@helper
def _make_room(survey: Survey, distance: float) -> int:
    """Give up the farthest flat, which may be the new one."""
    farthest, largest = survey.capacity, distance
    for k in range(survey.capacity):
        if survey.flats[k].distance > largest:
            farthest, largest = k, survey.flats[k].distance
    survey.safe_radius = min(survey.safe_radius, largest)
    return farthest


@inline
def add_flat(survey: Survey, distance: float) -> Flat:
    """List a flat that is straight and still. The caller fills in its normal."""
    distance = max(distance, 0.0)
    slot = survey.count
    if slot < survey.capacity:
        survey.count += 1
    else:
        slot = _make_room(survey, distance)
    nearer = (survey.count == 1) | (distance < survey.flats[survey.closest].distance)
    survey.closest = choose(nearer, slot, survey.closest)
    survey.one_plane_radius = min(survey.one_plane_radius, max(distance, survey.distance))
    survey.distance = min(survey.distance, distance)
    flat = survey.flats[slot]
    flat.distance = distance
    flat.approach = flat.curvature = flat.margin = flat.variance_slope = 0.0
    return flat


@inline
def add_unlisted(survey: Survey, distance: float) -> None:
    """Account for a wall, at least this far away, that has no flat."""
    survey.distance = min(survey.distance, distance)
    survey.safe_radius = min(survey.safe_radius, distance)
    survey.one_plane_radius = min(survey.one_plane_radius, distance)


@inline
def record_crossing(crossing: Crossing, wall: Wall, fraction: float, side: int, level: float) -> None:
    """The caller fills in the normal."""
    crossing.fraction, crossing.side, crossing.level = fraction, side, level
    crossing.reflects, crossing.speed = wall.reflects, 0.0


class EngineShape(NamedTuple):
    """The sizes that all parts of one engine are built for, and the alarm that they share."""

    lanes: int
    dim: int
    drivers: int
    alarm: Alarm

    @property
    def planar(self) -> bool:
        return self.dim == self.drivers == 2


class Walls(NamedTuple):
    builders: tuple[Callable[[EngineShape], Wall], ...]
    tolerance: float  # a particle this near a wall is on it
    stands_still: bool
    slow: bool  # whether they call Python
    watch: Watch | None = None
