"""A sphere, from inside or outside, whose patches may be of the other kind."""

from __future__ import annotations

import math

import numpy as np

from domains._parts import Sphere
from hybrid._native.elementary import larger, lower_to
from hybrid._native.kernel import PlanarKernel, helper, inline, wide_vectors
from hybrid._native.struct import Floats, Ints, Rows, aligned
from hybrid._native.vectors import dot, set_scaled, set_transposed_product
from hybrid._walls.wall import Crossing, Screen, Survey, Wall, add_flat, add_unlisted, record_crossing

#: In radii: how far a step may reach while it takes the sphere for its tangent plane.
_ABSORBING_TRUST, _MIRROR_TRUST = 0.15, 0.5


class SphereWall(Wall):
    center: Floats
    radius: float
    sign: float  # 1 from inside, -1 from outside
    trust: float
    patches: int  # the rest of the sphere counts as one more, last in `side` and `own`
    direction: Rows
    half_angle: Floats
    side: Ints
    own: Ints  # whether each patch is of this wall's kind
    divides: Ints  # whether its rim may part the two kinds
    outward: Floats
    squared: Floats
    other: Floats
    nearest_patch: Floats


def sphere_wall(sphere: Sphere, own_sides: np.ndarray, reflects: bool, lanes: int, planar: bool) -> Wall:
    sides = np.append(sphere.patch_sides, sphere.side).astype(np.int64)
    own, angles = own_sides[sides], np.array(sphere.patch_half_angles, float)
    directions = np.array(sphere.patch_directions, float)
    apart = np.arccos(np.clip(directions @ directions.T, -1, 1))
    overlaps = apart <= angles + angles[:, None]
    return SphereWall(
        screen=screen_sphere.entry(planar),
        survey=survey_sphere.entry(planar),
        trace=trace_sphere.entry(planar),
        dim=sphere.center.size,
        center=np.array(sphere.center, float),
        radius=sphere.radius,
        sign=1.0 if sphere.inside else -1.0,
        trust=sphere.radius * (_MIRROR_TRUST if reflects else _ABSORBING_TRUST),
        patches=angles.size,
        direction=list(directions),
        half_angle=angles,
        side=sides,
        own=own.astype(np.int64),
        divides=(overlaps & (own[:-1] != own[-1])).any(axis=1).astype(np.int64),
        outward=np.zeros(sphere.center.size),
        squared=aligned(lanes),
        other=aligned(lanes),
        nearest_patch=aligned(lanes),
    )


@inline
def _squared_distances(wall: SphereWall, points: Rows, patch: int, out: Floats, count: int) -> None:
    """From the middle of a patch, or from the centre if `patch` is negative."""
    for i in range(wall.dim):
        origin = wall.center[i] + (wall.radius * wall.direction[patch][i] if patch >= 0 else 0.0)
        x = points[i]
        for k in range(count):
            out[k] = (out[k] if i else 0.0) + (x[k] - origin) * (x[k] - origin)


@helper
def _screen(wall: SphereWall, screen: Screen) -> None:
    wide_vectors()
    count, radius, sign, trust = screen.count, wall.radius, wall.sign, wall.trust
    squared, other, nearest = wall.squared, wall.other, wall.nearest_patch
    distance, whole = screen.distance[wall.reflects], wall.own[wall.patches]
    for k in range(count):
        nearest[k] = 0.0 if whole else math.inf
    for patch in range(0 if whole else wall.patches):
        if wall.own[patch]:
            _squared_distances(wall, screen.x, patch, other, count)
            chord = 2 * radius * math.sin(wall.half_angle[patch] / 2)
            for k in range(count):
                lower_to(nearest, k, math.sqrt(other[k]) - chord)
    _squared_distances(wall, screen.x, -1, squared, count)
    for k in range(count):
        nearest[k] = larger(nearest[k], sign * (radius - math.sqrt(squared[k])))
        lower_to(distance, k, nearest[k])
    for k in range(count):
        lower_to(screen.trust, k, larger(nearest[k], trust if whole else 0.0))
    if not whole:
        return
    if sign > 0:
        _squared_distances(wall, screen.end, -1, other, count)
        for k in range(count):
            lower_to(screen.risk, k, nearest[k] * (radius - math.sqrt(other[k])))
        return
    for i in range(wall.dim):  # a move can pass right through, so its end is judged by the tangent plane
        x, end, origin = screen.x[i], screen.end[i], wall.center[i]
        for k in range(count):
            other[k] = (other[k] if i else 0.0) + (x[k] - origin) * (end[k] - origin)
    for k in range(count):
        lower_to(screen.risk, k, nearest[k] * (other[k] / (radius + nearest[k]) - radius))


@PlanarKernel
def screen_sphere(wall: SphereWall, screen: Screen) -> None:
    _screen(wall, screen)


@inline
def _normalise_outward(wall: SphereWall) -> float:
    length = math.sqrt(dot(wall.outward, wall.outward, wall.dim))
    if length > 0:
        set_scaled(wall.outward, 1 / length, wall.outward, wall.dim)
    else:
        wall.outward[0] = 1.0
    return length


@helper
def _facing_patch(wall: SphereWall) -> tuple[int, float]:
    """The patch that `outward` points at, and the angle to the nearest rim between the two kinds."""
    facing, to_rim = wall.patches, math.pi
    for patch in range(wall.patches - 1, -1, -1):
        chord = 0.0
        for i in range(wall.dim):
            chord += (wall.outward[i] - wall.direction[patch][i]) ** 2
        beyond = 2 * math.asin(min(math.sqrt(chord) / 2, 1.0)) - wall.half_angle[patch]
        if beyond <= 0:
            facing = patch
        if wall.divides[patch]:
            to_rim = min(to_rim, abs(beyond))
    return facing, to_rim


@PlanarKernel
def survey_sphere(wall: SphereWall, survey: Survey) -> None:
    for i in range(wall.dim):
        wall.outward[i] = survey.x[i] - wall.center[i]
    length = _normalise_outward(wall)
    distance = wall.sign * (wall.radius - length)
    if distance >= survey.reach:
        return
    patch, to_rim = _facing_patch(wall)
    if not wall.own[patch]:
        add_unlisted(survey, math.sqrt(distance**2 + 4 * wall.radius * length * math.sin(to_rim / 2) ** 2))
    elif distance > wall.trust:
        add_unlisted(survey, distance)
    else:
        flat, noise = add_flat(survey, distance), survey.noise
        set_scaled(flat.normal, wall.sign, wall.outward, wall.dim)
        total = dot(noise.value, noise.value, noise.count) if noise.count else 0.0
        sideways = total - set_transposed_product(survey.in_noise, noise, flat.normal)
        flat.approach = wall.sign * sideways / (2 * length)  # Itô's term for the distance from the centre
        flat.curvature = 1 / wall.radius
        survey.trust = min(survey.trust, wall.trust)
        survey.plain = 0.0


@PlanarKernel
def trace_sphere(wall: SphereWall, crossing: Crossing) -> None:
    outward, move = wall.outward, crossing.move
    for i in range(wall.dim):
        outward[i] = crossing.x[i] - wall.center[i]
    a, b = dot(move, move, wall.dim), dot(outward, move, wall.dim)
    c = dot(outward, outward, wall.dim) - wall.radius**2
    c = min(c, 0.0) if wall.sign > 0 else max(c, 0.0)  # a start that rounding put beyond the wall is on it
    if a == 0 or b * b < a * c or (wall.sign < 0 and b >= 0):
        return
    root = math.sqrt(b * b - a * c)
    fraction = (root - b) / a if wall.sign > 0 and b <= 0 else abs(c) / (root + abs(b))
    if fraction > 1 or fraction >= crossing.fraction:
        return
    for i in range(wall.dim):
        outward[i] += fraction * move[i]
    _normalise_outward(wall)
    patch, _ = _facing_patch(wall)
    if wall.own[patch]:
        level = wall.sign * (dot(outward, wall.center, wall.dim) + wall.radius)
        record_crossing(crossing, wall, fraction, wall.side[patch], level)
        set_scaled(crossing.normal, wall.sign, outward, wall.dim)
