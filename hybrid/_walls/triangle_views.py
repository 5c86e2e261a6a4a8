"""What a step needs to know of a mesh around one point: a quadric or a plane, and how far it serves.

An absorbing plane need only have the wall behind it. Inside a curved wall, a plane that is pulled towards the
particle serves much further than the tangent plane, and stopping on it causes no bias.

Searches are costly, so views from the centres of an octree's cells are kept. A view depends on its cell
alone, so no result depends on what is in the store.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hybrid._native.kernel import helper, inline
from hybrid._native.space import Vector, dot, length, load, minus, scaled, store
from hybrid._native.struct import Floats, Ints
from hybrid._walls import triangle_tree as at
from hybrid._walls.triangle_fit import QUADRIC_SIZE, FittedMesh, fit_fields, fit_quadric
from hybrid._walls.triangle_search import (
    GAIN,
    IN_FRONT,
    JUTTING,
    NEAREST,
    OFF_PATCH,
    direction_to,
    local_position,
    search,
    search_fields,
    to_triangle,
)
from hybrid._walls.triangle_tree import NODE_SIZE, TriangleTree

#: A view's record. FAR is half its cell's diagonal. GAP is the distance to its plane, which serves within
#: RADIUS, though the wall may stand before it by PROTRUSION. REACH is what a mirror's jutting edges allow.
#: CURVED is the radius within which its quadric serves, or 0. SIGN is for triangle_distance.py.
CENTRE, NORMAL = 0, 3
FAR, CLEARANCE, GAP, RADIUS, PROTRUSION, REACH, TRIANGLE, CURVED, SIGN, QUADRIC = range(6, 16)
VIEW_SIZE = QUADRIC + QUADRIC_SIZE
#: Beyond so many radii of the mesh, the ball round it stands for it.
REMOTE = 3.0
#: A cell is fine enough if its corners are this much nearer to its centre than the wall is.
FINE = 0.35
_VIEWS, _SLOT_BITS = 2**17, 18
_CELLS_ON_THE_SURFACE, _FIRST_LEVEL, _MOST_LEVELS = 6000, 5, 18
_PULL, _WIDE = 0.35, 8.0  # the plane is pulled by a share of its gap, unless it serves for so many gaps
_FITTED_RADII = (7.0, 5.0, 3.5)  # in units of FAR
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class ViewedMesh(FittedMesh):
    curves: bool  # whether views may have quadrics
    middle: Floats
    size: float  # the radius of the ball round it
    levels: int
    keys: Ints  # a hash table of cells; 0 marks a free slot
    places: Ints
    views: Floats  # the first is for a view from the particle itself
    stored: int


def view_fields(tree: TriangleTree, kind: int, tolerance: float) -> dict[str, Any]:
    root = tree.nodes[NODE_SIZE:]
    size = float(np.linalg.norm(root[at.HALF : at.AXIS]))
    levels = math.ceil(math.log2(2 * REMOTE * size / math.sqrt(tree.area / _CELLS_ON_THE_SURFACE)) - 0.5)
    return {
        **search_fields(tree, kind, tolerance),
        **fit_fields(),
        "middle": root[at.MIDDLE : at.HALF].copy(),
        "size": size,
        "levels": min(max(levels, _FIRST_LEVEL), _MOST_LEVELS),
        "keys": np.zeros(2**_SLOT_BITS, np.int64),
        "places": np.zeros(2**_SLOT_BITS, np.int64),
        "views": np.zeros((_VIEWS + 1) * VIEW_SIZE),
    }


@helper
def find_plane(wall: ViewedMesh, view: int, centre: Vector, far: float, limit: float) -> bool:
    """Begin a view with the plane at the wall's nearest point. False if that is beyond the limit."""
    views, distance = wall.views, search(wall, NEAREST, centre, limit)
    store(views, view + CENTRE, centre)
    views[view + FAR], views[view + CLEARANCE] = far, distance / GAIN
    triangle = wall.found
    if triangle < 0:
        return False
    way = to_triangle(wall, triangle, local_position(wall, triangle, centre))
    normal = direction_to(wall, triangle, way)
    if wall.tolerance < distance < far and way[2] < 0:  # the cell's centre is beyond the wall
        normal, distance = scaled(-1.0, normal), -distance
    store(views, view + NORMAL, normal)
    views[view + GAP], views[view + TRIANGLE] = distance, triangle
    wall.patch = wall.triangles[triangle + at.PATCH]
    return True


@helper
def fit_plane(wall: ViewedMesh, view: int, limit: float) -> None:
    """Find how far an absorbing plane serves, and pull it in if that helps."""
    views = wall.views
    centre, gap = load(views, view + CENTRE), views[view + GAP]
    scale = max(gap, 0.5 * views[view + FAR])
    store(wall.plane, 0, load(views, view + NORMAL))
    wall.depth = gap
    views[view + RADIUS] = radius = search(wall, IN_FRONT, centre, limit)
    views[view + PROTRUSION] = wall.protrusion
    if radius < min(_WIDE * max(scale, views[view + FAR]), limit):
        wall.depth = gap - _PULL * scale
        wider = search(wall, IN_FRONT, centre, limit)
        if wider > 1.3 * radius:
            views[view + GAP], views[view + RADIUS], views[view + PROTRUSION] = (
                wall.depth,
                wider,
                wall.protrusion,
            )
    views[view + RADIUS] = max(views[view + RADIUS], views[view + CLEARANCE])


@inline
def is_fine(wall: ViewedMesh, view: int) -> bool:
    return wall.views[view + FAR] <= FINE * wall.views[view + CLEARANCE]


@helper
def _fill(wall: ViewedMesh, view: int, centre: Vector, far: float, is_finest: bool) -> None:
    views = wall.views
    views[view + CURVED] = views[view + RADIUS] = views[view + SIGN] = 0.0
    if not find_plane(wall, view, centre, far, math.inf):
        return
    views[view + REACH] = search(wall, JUTTING, centre, math.inf) if wall.reflects else math.inf
    if wall.curves and views[view + REACH] > 2.5 * far:
        normal, gap = load(views, view + NORMAL), views[view + GAP]
        if dot(normal, load(wall.triangles, int(views[view + TRIANGLE]) + at.NORMAL)) < 0:
            normal, gap = scaled(-1.0, normal), -gap
        for factor in _FITTED_RADII:
            radius = factor * far
            if abs(gap) < 0.6 * radius and fit_quadric(
                wall, centre, normal, gap, radius, views, view + QUADRIC
            ):
                views[view + CURVED] = radius
                return
    if not (is_finest or is_fine(wall, view)):
        return
    if wall.reflects:
        views[view + RADIUS] = search(wall, OFF_PATCH, centre, math.inf) / GAIN
    elif wall.survey:  # a membrane has no use for it
        fit_plane(wall, view, math.inf)


@inline
def _view_of_cell(wall: ViewedMesh, level: int, x: Vector) -> int:
    half, middle = REMOTE * wall.size, load(wall.middle, 0)
    width, offset = 2 * half / (1 << level), minus(x, middle)
    i, j, k = (
        int((offset[0] + half) / width),
        int((offset[1] + half) / width),
        int((offset[2] + half) / width),
    )
    key = level + (i << 5) + (j << 24) + (k << 43)
    if wall.stored == _VIEWS:
        for slot in range(2**_SLOT_BITS):
            wall.keys[slot] = 0
        wall.stored = 0
    slot = int(np.int64((np.uint64(key) * _GOLDEN) >> np.uint64(64 - _SLOT_BITS)))
    while wall.keys[slot] != key and wall.keys[slot]:
        slot = (slot + 1) & (2**_SLOT_BITS - 1)
    if not wall.keys[slot]:
        wall.stored += 1
        wall.keys[slot], wall.places[slot] = key, wall.stored * VIEW_SIZE
        from_centre = half - (i + 0.5) * width, half - (j + 0.5) * width, half - (k + 0.5) * width
        _fill(
            wall, wall.places[slot], minus(middle, from_centre), math.sqrt(0.75) * width, level == wall.levels
        )
    return wall.places[slot]


@inline
def seen_from(wall: ViewedMesh, view: int, x: Vector) -> tuple[float, float]:
    """How far x is from the view's centre, and from its plane."""
    offset = minus(x, load(wall.views, view + CENTRE))
    return length(offset), wall.views[view + GAP] - dot(load(wall.views, view + NORMAL), offset)


@helper
def kept_view(wall: ViewedMesh, x: Vector) -> int:
    """The view of the largest cell round x that has a quadric, is fine enough, or is among the finest."""
    for level in range(_FIRST_LEVEL, wall.levels):
        view = _view_of_cell(wall, level, x)
        if wall.views[view + CURVED] or is_fine(wall, view):
            return view
    return _view_of_cell(wall, wall.levels, x)
