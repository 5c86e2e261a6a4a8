"""A mirror pushes the end of a step back by as much as the bridge overshoots it (Lépingle, 1995).

The push is along the co-normal on the wall itself, and is measured in Lamperti's coordinate, in which the
noise does not depend on the distance from the wall. For a plane and constant coefficients it is exact.
"""

from __future__ import annotations

from typing import NamedTuple

from hybrid._methods.adaptive.bridge import Bridge, SharedUniform, variance_near
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.surroundings import NearbyWall
from hybrid._model.lanewise import (
    Direction,
    Point,
    between,
    clip,
    larger,
    log,
    moved,
    ratio,
    same,
    sqrt,
    where,
)
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import Contact


class Push(NamedTuple):
    size: Expression  # by which the gap widens
    direction: Direction
    remaining: Expression  # the share of the step that is left by then
    on_wall: Contact
    slope: Expression  # Lamperti's coordinate is about gap / (1 + slope gap)
    bridge: Bridge  # in that coordinate
    depth: Expression  # to which that goes beyond the mirror; 0 if it does not meet it


def push_from(
    wall: NearbyWall, step: FreeStep, end: Point, bridged: Expression, variate: SharedUniform
) -> Push:
    here, face = step.here, wall.face
    before, after = larger(wall.contact.gap, 0.0), face.gap(end, step.end_time)
    deviation = sqrt(wall.contact.variance) * step.root_h
    when = ratio(before + 0.5 * deviation, before + abs(after) + deviation)
    duration = when * step.span
    foot = face.project(moved(here.x, between(here.x, end), when), here.t + duration)
    on_wall = here.contact_at(face, foot, duration)
    above = here.contact_at(face, moved(foot, on_wall.conormal, deviation), duration)
    slope: Expression = 0.0
    if face.curved or not all(map(same, above.noise.values, on_wall.noise.values)):
        growth = ratio(above.variance - on_wall.variance, 2 * (above.variance + on_wall.variance))
        slope = ratio(clip(growth, -0.1, 0.1), deviation)
    start, finish = (y / larger(1 + slope * y, 0.5) for y in (before, after))
    variance = variance_near(on_wall, wall.contact) * step.h * bridged
    bridge = Bridge(start, finish, variance)
    meets, uniform = variate.meets(where(wall.reflects, bridge.chance, 0.0))
    change = finish - start
    pushed = 0.5 * (change + sqrt(change * change - 2 * variance * log(clip(uniform, 1e-300, 1.0))))
    size = where(meets, larger(pushed / larger(1 - slope * pushed, 0.5) - after, 0.0), 0.0)
    if face.curved:  # the normal turns on the way, so the co-normal widens the gap by a little more or less
        gained = face.gap(moved(end, on_wall.conormal, size), step.end_time) - after
        size = size * clip(ratio(size, gained), 0.5, 2.0)
    depth = where(meets, larger(pushed - finish, 0.0), 0.0)
    remaining = 1 - ratio(before + 0.5 * size, before + after + 2 * size)
    return Push(size, on_wall.conormal, clip(remaining, 0.0, 1.0), on_wall, slope, bridge, depth)
