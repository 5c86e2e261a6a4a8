"""A quadric that stands for a smooth stretch of a mesh, so that steps can be as long as beside a ball.

In axes u, v along the wall and w into it, the wall is w = a + bu + cv + du² + euv + fv² + gw², which is exact
for spheres and cylinders. The fit is by least squares on points that are spread evenly by area, so the facets
lie as much before the quadric as behind it, and their effect cancels to first order.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hybrid._native.kernel import helper, inline
from hybrid._native.space import Vector, cross, dot, length, load, minus, scaled, shifted, store
from hybrid._native.struct import Floats
from hybrid._walls import triangle_tree as at
from hybrid._walls.triangle_search import SearchedMesh, local_position, to_triangle
from hybrid._walls.triangle_tree import NODE_SIZE, TRIANGLE_SIZE

#: A quadric's record, for the gap VALUE + GRADIENT·y + y·HESSIAN·y / 2 at the offset y from the centre.
#: The Hessian is three rows. No point of the wall that was tried is further from it than MISFIT.
VALUE, GRADIENT, HESSIAN, MISFIT, QUADRIC_SIZE = 0, 1, 4, 13, 14
#: As shares of the radius: the most misfit, the width of a node that one triangle stands for, and the spacing
#: of points along a long triangle.
_MISFIT, _NODE, _SPACING = 0.008, 0.2, 0.25
_MOST_BEND = 0.85  # the radius times the curvature
_LEAST_COSINE = 0.6  # between a triangle's normal and that at the centre
_ROUGHEST = 0.2  # radians, in the root mean square: rough walls catch more than their mean surface would
_TERMS, _MOST_POINTS = 7, 1500
_PLACE, _NORMAL, _WEIGHT, _POINT_SIZE = 0, 3, 6, 7


class FittedMesh(SearchedMesh):
    frame: Floats  # u, v and w
    points: Floats  # in those axes, in units of the radius, from the wall's nearest point
    point_count: int
    system: Floats  # the normal equations, with their right side as a last column
    terms: Floats


def fit_fields() -> dict[str, Any]:
    sizes = {"frame": 9, "points": _MOST_POINTS * _POINT_SIZE, "system": _TERMS * (_TERMS + 1), "terms": 8}
    return {name: np.zeros(size) for name, size in sizes.items()}


@inline
def _in_axes(wall: FittedMesh, vector: Vector) -> Vector:
    return (
        dot(load(wall.frame, 0), vector),
        dot(load(wall.frame, 3), vector),
        dot(load(wall.frame, 6), vector),
    )


@helper
def _add_points(
    wall: FittedMesh, triangle: int, share: float, centre: Vector, foot: Vector, radius: float
) -> bool:
    """Add points of a triangle that is this share of the area it stands for. False spoils the fit."""
    table, point = wall.triangles, local_position(wall, triangle, centre)
    if not table[triangle + at.KIND] or length(to_triangle(wall, triangle, point)) > radius:
        return True
    normal, (base, apex, height) = (
        _in_axes(wall, load(table, triangle + at.NORMAL)),
        load(table, triangle + at.BASE),
    )
    if table[triangle + at.KIND] != wall.kind or normal[2] < _LEAST_COSINE or height > radius / 2:
        return False
    first, last = max(point[0] - radius, 0.0), min(point[0] + radius, base)
    count = 1 + (share == 1) + int((last - first) / (_SPACING * radius))
    for k in range(count):
        if wall.point_count == _MOST_POINTS:
            return False
        # The additive sequence of the plastic number scatters the points evenly.
        one, other = wall.point_count * 0.7548776662 + 0.3, wall.point_count * 0.5698402910 + 0.6
        along = first + (last - first) * (k + one - math.floor(one)) / count
        width = height * (along / apex if along < apex else (base - along) / (base - apex))
        place = shifted(load(table, triangle + at.ORIGIN), along, load(table, triangle + at.ALONG))
        place = shifted(place, width * (other - math.floor(other)), load(table, triangle + at.UP))
        place, row = scaled(1 / radius, _in_axes(wall, minus(place, foot))), wall.point_count * _POINT_SIZE
        nearness = max(1 - place[0] ** 2 - place[1] ** 2, 0.0)
        store(wall.points, row + _PLACE, place)
        store(wall.points, row + _NORMAL, normal)
        wall.points[row + _WEIGHT] = (
            (width / radius) * ((last - first) / radius) / (count * share) * nearness**3
        )
        wall.point_count += 1
    return True


@helper
def _gather(wall: FittedMesh, centre: Vector, foot: Vector, radius: float) -> bool:
    nodes, pending, size = wall.nodes, wall.pending, 1
    pending[0], wall.point_count = 1, 0
    while size:
        size -= 1
        number = pending[size]
        node, half = number * NODE_SIZE, length(load(nodes, number * NODE_SIZE + at.HALF))
        if length(minus(load(nodes, node + at.MIDDLE), centre)) > radius + half:
            continue
        if number >= wall.leaves:
            for each in range(wall.starts[number - wall.leaves], wall.starts[number - wall.leaves + 1]):
                if not _add_points(wall, each * TRIANGLE_SIZE, 1.0, centre, foot, radius):
                    return False
            continue
        is_thin = nodes[node + at.HIGH] - nodes[node + at.LOW] < _MISFIT * radius
        if is_thin and half < _NODE * radius and nodes[node + at.KINDS] == wall.kind:
            triangle = int(nodes[node + at.DELEGATE])
            area = wall.triangles[triangle + at.BASE] * wall.triangles[triangle + at.HEIGHT] / 2
            if not _add_points(wall, triangle, area / nodes[node + at.AREA], centre, foot, radius):
                return False
        else:
            pending[size], pending[size + 1] = 2 * number, 2 * number + 1
            size += 2
    return wall.point_count > 3 * _TERMS


@helper
def _solve(wall: FittedMesh) -> None:
    """Leaves the coefficients in `terms`."""
    system, terms, width = wall.system, wall.terms, _TERMS + 1
    for k in range(_TERMS * width):
        system[k] = 0.0
    for row in range(0, wall.point_count * _POINT_SIZE, _POINT_SIZE):
        u, v, w = load(wall.points, row + _PLACE)
        terms[0], terms[1], terms[2], terms[3], terms[4], terms[5] = 1.0, u, v, u * u, u * v, v * v
        terms[6], terms[7] = w * w, w
        for i in range(_TERMS):
            factor = wall.points[row + _WEIGHT] * terms[i]
            for j in range(width):
                system[i * width + j] += factor * terms[j]
    system[6 * width + 6] += 2e-6 * system[0]  # a flat wall says nothing of g
    for i in range(_TERMS):
        for other in range(_TERMS):
            if other != i:
                factor = system[other * width + i] / system[i * width + i]
                for j in range(width):
                    system[other * width + j] -= factor * system[i * width + j]
    for i in range(_TERMS):
        terms[i] = system[i * width + _TERMS] / system[i * width + i]


@helper
def _misfit(wall: FittedMesh) -> float:
    """In units of the radius; inf if the wall is too rough or too bent."""
    (a, b, c), (d, e, f), g = load(wall.terms, 0), load(wall.terms, 3), wall.terms[6]
    if not max(abs(d + f) + math.sqrt((d - f) ** 2 + e * e), abs(g)) < _MOST_BEND:
        return math.inf
    worst = roughness = weights = 0.0
    for row in range(0, wall.point_count * _POINT_SIZE, _POINT_SIZE):
        (u, v, w), weight = load(wall.points, row + _PLACE), wall.points[row + _WEIGHT]
        slope = -b - 2 * d * u - e * v, -c - e * u - 2 * f * v, 1 - 2 * g * w
        worst = max(worst, abs(a + u * (b + d * u + e * v) + v * (c + f * v) + w * (g * w - 1)))
        roughness += weight * 2 * (1 - dot(slope, load(wall.points, row + _NORMAL)) / length(slope))
        weights += weight
    return worst if roughness < _ROUGHEST**2 * weights else math.inf


@helper
def fit_quadric(
    wall: FittedMesh, centre: Vector, normal: Vector, gap: float, radius: float, out: Floats, quadric: int
) -> bool:
    """To the wall within the radius, whose nearest point is `gap` along `normal`. False if none fits."""
    u = cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0))
    u = scaled(1 / length(u), u)
    v = cross(normal, u)
    store(wall.frame, 0, u)
    store(wall.frame, 3, v)
    store(wall.frame, 6, normal)
    if not _gather(wall, centre, shifted(centre, gap, normal), radius):
        return False
    _solve(wall)
    misfit = _misfit(wall)
    if not misfit < _MISFIT:
        return False
    (a, b, c), (d, e, f), g, w = load(wall.terms, 0), load(wall.terms, 3), wall.terms[6], -gap / radius
    out[quadric + VALUE], out[quadric + MISFIT] = (
        radius * (a + w * (g * w - 1)),
        radius * misfit + wall.tolerance,
    )
    store(out, quadric + GRADIENT, shifted(shifted(scaled(b, u), c, v), 2 * g * w - 1, normal))
    for i in range(3):
        on_u, on_v, on_w = wall.frame[i], wall.frame[3 + i], wall.frame[6 + i]
        row = shifted(scaled(2 * d * on_u + e * on_v, u), e * on_u + 2 * f * on_v, v)
        store(out, quadric + HESSIAN + 3 * i, scaled(1 / radius, shifted(row, 2 * g * on_w, normal)))
    return True


@inline
def gap_and_gradient(table: Floats, quadric: int, offset: Vector) -> tuple[float, Vector]:
    first, at_centre = quadric + HESSIAN, load(table, quadric + GRADIENT)
    change = (
        dot(load(table, first), offset),
        dot(load(table, first + 3), offset),
        dot(load(table, first + 6), offset),
    )
    return table[quadric + VALUE] + dot(shifted(at_centre, 0.5, change), offset), shifted(
        at_centre, 1.0, change
    )
