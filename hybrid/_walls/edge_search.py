"""Searches of an edge tree for the nearest wall, by branch and bound.

A node's edges are no nearer than its chord less its radius, so a node that cannot beat the best so far is
passed over. A piece is a leaf, or a node that is thin enough to stand for its edges.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hybrid._native.kernel import helper, inline
from hybrid._native.struct import Floats, Ints
from hybrid._walls.edge_tree import EdgeTree
from hybrid._walls.wall import Wall

_DEEPEST = 256


class TreeWall(Wall):
    start_x: Floats  # see EdgeTree
    start_y: Floats
    along_x: Floats
    along_y: Floats
    length: Floats
    radius: Floats
    child: Ints
    side: Ints
    unbroken: Ints
    sharp: Ints
    tolerance: float
    pending: Ints  # a stack of nodes
    pending_distance: Floats
    # A search from (x, y) sees only what is in front of the first `cuts` lines normal @ (p - x) = depth.
    x: float
    y: float
    detail: float  # nodes thinner than this are pieces
    cuts: int
    cut_x: Floats
    cut_y: Floats
    cut_depth: Floats
    inside: bool  # the point is in the domain, so an edge seen from behind is reached only round its ends
    only_corners: bool  # look for sharp corners alone
    found: int  # the nearest piece, or -1


def tree_fields(tree: EdgeTree, tolerance: float) -> dict[str, Any]:
    stack = {"pending": np.zeros(_DEEPEST, np.int64), "pending_distance": np.zeros(_DEEPEST)}
    cuts = {name: np.zeros(2) for name in ("cut_x", "cut_y", "cut_depth")}
    return tree._asdict() | stack | cuts | {"dim": 2, "tolerance": tolerance}


@inline
def local_position(wall: TreeWall, node: int) -> tuple[float, float]:
    """How far the searching point is along the chord, and how far to its left."""
    x, y = wall.x - wall.start_x[node], wall.y - wall.start_y[node]
    return x * wall.along_x[node] + y * wall.along_y[node], y * wall.along_x[node] - x * wall.along_y[node]


@inline
def is_behind(wall: TreeWall, node: int, left: float) -> bool:
    return left < -2 * wall.tolerance and not wall.child[node]


@inline
def _distance_to(wall: TreeWall, node: int) -> float:
    """At most the distance to what the search sees of a node's edges; exact for a leaf."""
    if wall.only_corners and not wall.sharp[node]:
        return math.inf
    low, high, radius = 0.0, wall.length[node], wall.radius[node]
    if wall.only_corners and not wall.child[node]:
        high = 0.0
    for k in range(wall.cuts):
        x, y = wall.start_x[node] - wall.x, wall.start_y[node] - wall.y
        room = wall.cut_depth[k] + radius - wall.cut_x[k] * x - wall.cut_y[k] * y
        slope = wall.cut_x[k] * wall.along_x[node] + wall.cut_y[k] * wall.along_y[node]
        if room < min(slope * low, slope * high):
            return math.inf
        if room < slope * high:
            high = room / slope
        elif room < slope * low:
            low = room / slope
    along, left = local_position(wall, node)
    if wall.inside and is_behind(wall, node, left) and not wall.only_corners:
        return math.sqrt(min(along**2, (along - wall.length[node]) ** 2) + left * left) * (1 + 1e-9)
    along -= min(max(along, low), high)
    return math.sqrt(along * along + left * left) - radius


@helper
def search(wall: TreeWall, limit: float) -> float:
    """The distance to the nearest piece, or `limit` if none is nearer."""
    pending, distances = wall.pending, wall.pending_distance
    pending[0], distances[0], size = 0, _distance_to(wall, 0), 1
    wall.found = -1
    while size:
        size -= 1
        node, distance = pending[size], distances[size]
        while distance < limit:
            child = wall.child[node]
            if not child or (wall.unbroken[node] and wall.radius[node] < min(wall.detail, 0.1 * distance)):
                wall.found, limit = node, distance
                break
            first, second = _distance_to(wall, child), _distance_to(wall, child + 1)
            swap = second < first
            pending[size], distances[size] = child + 1 - swap, max(first, second)
            size += distances[size] < limit
            node, distance = child + swap, min(first, second)
    return limit


@inline
def begin_search(wall: TreeWall, x: float, y: float, detail: float, inside: bool) -> None:
    wall.x, wall.y, wall.detail = x, y, detail
    wall.cuts, wall.inside, wall.only_corners = 0, inside, False
