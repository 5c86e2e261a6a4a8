"""The step across a whole rectangle, from any point in it. Exact for constant coefficients.

In the rectangles' frame the axes are independent Brownian motions with drift. Each walks a chain of legs,
and each leg is an interval centred on its start, whose exit is simple to draw. The step ends when an axis
reaches a face that does not reflect; all that is then known of the others is that their legs are not over.
"""

from __future__ import annotations

import math

from hybrid._engine.unit_interval import exit_end, exit_time, surviving_position
from hybrid._engine.walker import FOREVER, Step, Walker, arrive, go_freely, travel
from hybrid._methods.exact.largest_square import CERTAIN
from hybrid._native.kernel import Kernel, helper, inline, invoke
from hybrid._native.random import exponential, normal
from hybrid._native.struct import Floats, Ints, Rows
from hybrid._native.vectors import Sparse, add_scaled, dot, set_product, set_scaled

#: What a face is. An open one may also be a wall in part.
OPEN, ABSORBING, MIRROR = 0, 1, 2
_MOST_LEGS = 1000


class RectangleStep(Step):
    fallback: Step  # where no rectangle has room
    table: Floats
    origin: Floats
    to_frame: Sparse
    to_space: Sparse
    outward: Rows  # the unit normal, in space, of each face; face 2k is the lower one of axis k
    drift: Floats
    margin: float  # in space: how far a face may be from the wall that it lies on
    least_room: float
    count: int
    bounds: Floats  # of each face of each rectangle
    kinds: Ints
    sides: Ints  # see Cover
    levels: Floats
    first_face: int  # of the rectangle in use
    start: Floats
    position: Floats  # where each axis began its leg
    half: Floats  # of the leg; infinite for one of fixed duration
    began: Floats
    ends: Floats
    duration: float
    face: int  # that was reached, or -1


@inline
def _choose_rectangle(step: RectangleStep, dim: int) -> bool:
    """The one in which the particle is furthest from an open face."""
    best = step.least_room
    for first in range(0, 2 * dim * step.count, 2 * dim):
        room = math.inf
        for face in range(2 * dim):
            gap = (step.bounds[first + face] - step.start[face >> 1]) * (2 * (face & 1) - 1)
            kind = step.kinds[first + face]
            if kind == OPEN or gap < (step.least_room if kind == ABSORBING else -step.least_room):
                room = min(room, gap)
        if room > best:
            best, step.first_face = room, first
    return best > step.least_room


@inline
def _ends_of(step: RectangleStep, axis: int) -> tuple[float, float, bool, bool]:
    face = step.first_face + 2 * axis
    return (
        step.bounds[face],
        step.bounds[face + 1],
        step.kinds[face] == MIRROR,
        step.kinds[face + 1] == MIRROR,
    )


@helper
def _begin_leg(step: RectangleStep, walker: Walker, axis: int, now: float) -> None:
    lower, upper, lower_reflects, upper_reflects = _ends_of(step, axis)
    below, above, drift = step.position[axis] - lower, upper - step.position[axis], step.drift[axis]
    half, far = min(below, above), max(below, above)
    duration = math.inf
    if drift == 0:  # the path is folded at the mirrors, so only the other ends count
        half = min(math.inf if lower_reflects else below, math.inf if upper_reflects else above)
    elif (lower_reflects if below < above else upper_reflects) and half < far / CERTAIN:
        half = math.inf
        if far < math.inf:
            duration = (2 * far / (CERTAIN + math.sqrt(CERTAIN**2 + 4 * abs(drift) * far))) ** 2
    if half < math.inf:
        duration = half * half * exit_time(walker.stream, step.table, drift * half)
    step.half[axis], step.began[axis], step.ends[axis] = half, now, now + duration


@inline
def _folded(step: RectangleStep, axis: int, y: float) -> float:
    lower, upper, lower_reflects, upper_reflects = _ends_of(step, axis)
    if lower_reflects and upper_reflects:
        y = lower + (y - lower) % (2 * (upper - lower))
    if lower_reflects and y < lower:
        return 2 * lower - y
    return 2 * upper - y if upper_reflects and y > upper else y


@helper
def _position_in_leg(step: RectangleStep, walker: Walker, axis: int, now: float) -> float:
    y, half, drift, t = step.position[axis], step.half[axis], step.drift[axis], now - step.began[axis]
    if not t > 0:
        return y
    if half < math.inf:
        return _folded(step, axis, y + half * surviving_position(walker.stream, t / half**2, drift * half))
    change = drift * t + math.sqrt(t) * normal(walker.stream)
    if drift == 0:
        return _folded(step, axis, y + change)
    lower, upper, _, _ = _ends_of(step, axis)
    spread = math.sqrt(change * change + 2 * t * exponential(walker.stream))
    if y - lower < upper - y:  # pushed back by as much as its extreme overshoots the mirror
        return max(y + change, lower + (change + spread) / 2)
    return min(y + change, upper + (change - spread) / 2)


@inline
def _end_leg(step: RectangleStep, walker: Walker, axis: int, now: float) -> int:
    """Returns the face at which the step ends, or -1."""
    y, half = step.position[axis], step.half[axis]
    if half == math.inf:
        step.position[axis] = _position_in_leg(step, walker, axis, now)
        return -1
    sign = exit_end(walker.stream, step.drift[axis] * half)
    face = 2 * axis + (sign > 0)
    bound = step.bounds[step.first_face + face]
    if abs(bound - y) <= half and step.kinds[step.first_face + face] != MIRROR:
        step.position[axis] = bound
        return face
    step.position[axis] = _folded(step, axis, y + sign * half)
    return -1


@inline
def _draw_exit(step: RectangleStep, walker: Walker) -> None:
    cap, now, first, face = walker.deadline - walker.t, 0.0, 0, -1
    for axis in range(walker.dim):
        step.position[axis] = step.start[axis]
        _begin_leg(step, walker, axis, now)
    for leg in range(_MOST_LEGS):
        first = 0
        for axis in range(1, walker.dim):
            first = axis if step.ends[axis] < step.ends[first] else first
        now = min(step.ends[first], cap)
        if now == cap:
            break
        face = _end_leg(step, walker, first, now)
        step.began[first] = now
        if face >= 0 or leg == _MOST_LEGS - 1 or now > FOREVER:
            break
        _begin_leg(step, walker, first, now)
    for axis in range(walker.dim):
        if step.began[axis] < now:
            step.position[axis] = _position_in_leg(step, walker, axis, now)
    step.duration, step.face = now, face


@Kernel
def take_rectangle_step(step: RectangleStep, walker: Walker) -> None:
    dim = walker.dim
    for i in range(dim):
        walker.move[i] = walker.x[i] - step.origin[i]
    set_product(step.start, 1.0, step.to_frame, walker.move)
    if not _choose_rectangle(step, dim):
        invoke(step.fallback.take, step.fallback, walker)
        return
    _draw_exit(step, walker)
    set_scaled(step.ends, 1.0, step.position, dim)
    add_scaled(step.ends, -1.0, step.start, dim)
    set_product(walker.move, 1.0, step.to_space, step.ends)
    end_time = walker.deadline if step.duration >= walker.deadline - walker.t else walker.t + step.duration
    walker.squares += 1
    if step.face >= 0 and step.sides[step.face] >= 0:  # no need to look for the wall
        go_freely(walker, end_time)
        outward, walker.side = step.outward[step.face], step.sides[step.face]
        add_scaled(walker.x, step.levels[step.face] - dot(outward, walker.x, dim), outward, dim)
    elif step.face >= 0:
        arrive(walker, step.outward[step.face], step.margin, end_time)
    else:
        travel(walker, end_time)
