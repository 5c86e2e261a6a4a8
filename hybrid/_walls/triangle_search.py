"""Searches of a mesh's tree for what is nearest to a point, by branch and bound.

A node's triangles are no nearer than its box, or than its disc. The nearer child is searched first, and a
node that cannot beat the best so far is passed over.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hybrid._native.elementary import larger, smaller
from hybrid._native.kernel import helper, inline
from hybrid._native.space import Vector, dot, length, load, minus, scaled, shifted, store
from hybrid._native.struct import Floats, Ints
from hybrid._walls import triangle_tree as at
from hybrid._walls.triangle_tree import NODE_SIZE, TRIANGLE_SIZE, TriangleTree
from hybrid._walls.wall import Wall

#: What a search seeks: any triangle of the wall's kind; those in front of a plane; any triangle beyond one
#: flat patch; or the least reach that an edge which juts into the domain allows.
NEAREST, IN_FRONT, OFF_PATCH, JUTTING = range(4)
#: A node is passed over unless it may beat what has been found by this factor.
GAIN = 1.002
#: What stands in front of a plane by less than this share of its distance is left to the trace.
SLOPE = 0.03
_ROUGH = 0.25  # a node this much smaller than its distance is as good as its triangles for a radius
_DEEPEST = 64


class SearchedMesh(Wall):
    nodes: Floats
    triangles: Floats
    starts: Ints
    leaves: int
    kind: int
    tolerance: float
    pending: Ints  # a stack of nodes
    pending_distance: Floats
    goal: int
    point: Floats
    plane: Floats  # the normal of the plane normal @ (y - point) = depth
    depth: float
    protrusion: float  # the most by which anything that was left out stands in front of it
    patch: float
    found: int  # the place of the nearest triangle's record, or -1


def search_fields(tree: TriangleTree, kind: int, tolerance: float) -> dict[str, Any]:
    tables = {"nodes": tree.nodes, "triangles": tree.triangles, "starts": tree.starts}
    stack = {"pending": np.zeros(_DEEPEST, np.int64), "pending_distance": np.zeros(_DEEPEST)}
    numbers = {"dim": 3, "leaves": len(tree.starts) - 1, "kind": kind, "tolerance": tolerance}
    return tables | stack | numbers | {"point": np.zeros(3), "plane": np.zeros(3)}


@inline
def in_frame(wall: SearchedMesh, triangle: int, vector: Vector) -> Vector:
    along, up = load(wall.triangles, triangle + at.ALONG), load(wall.triangles, triangle + at.UP)
    return dot(along, vector), dot(up, vector), dot(load(wall.triangles, triangle + at.NORMAL), vector)


@inline
def local_position(wall: SearchedMesh, triangle: int, point: Vector) -> Vector:
    return in_frame(wall, triangle, minus(point, load(wall.triangles, triangle + at.ORIGIN)))


@inline
def _corners(wall: SearchedMesh, triangle: int) -> tuple[Vector, Vector, Vector]:
    base, apex, height = load(wall.triangles, triangle + at.BASE)
    return (0.0, 0.0, 0.0), (base, 0.0, 0.0), (apex, height, 0.0)


@inline
def _to_segment(point: Vector, start: Vector, end: Vector) -> Vector:
    along, offset = minus(end, start), minus(start, point)
    share = smaller(larger(-dot(offset, along) / (dot(along, along) + 1e-300), 0.0), 1.0)
    return shifted(offset, share, along)


@inline
def to_triangle(wall: SearchedMesh, triangle: int, point: Vector) -> Vector:
    """From a point to the triangle's nearest one, both in its own axes."""
    a, b, c = _corners(wall, triangle)
    if point[1] < 0:
        return _to_segment(point, a, b)
    beyond_left = point[0] * c[1] < point[1] * c[0]
    beyond_right = (b[0] - point[0]) * c[1] < point[1] * (b[0] - c[0])
    if not (beyond_left or beyond_right):
        return 0.0, 0.0, -point[2]
    left, right = _to_segment(point, c, a), _to_segment(point, b, c)
    return left if dot(left, left) < dot(right, right) else right


@inline
def direction_to(wall: SearchedMesh, triangle: int, way: Vector) -> Vector:
    """The unit vector of a way that is given in a triangle's axes; the normal, if it has no length."""
    normal = load(wall.triangles, triangle + at.NORMAL)
    if length(way) <= wall.tolerance:
        return normal
    in_space = shifted(scaled(way[2], normal), way[0], load(wall.triangles, triangle + at.ALONG))
    return scaled(1 / length(way), shifted(in_space, way[1], load(wall.triangles, triangle + at.UP)))


@inline
def _is_behind_plane(wall: SearchedMesh, protrusion: float, distance: float, limit: float) -> bool:
    if protrusion > SLOPE * distance + 2 * wall.tolerance:
        return False
    if distance < limit:
        wall.protrusion = larger(wall.protrusion, protrusion)
    return True


@inline
def _node_distance(wall: SearchedMesh, number: int, limit: float) -> float:
    """At most the distance to what is sought among the node's triangles."""
    nodes, node = wall.nodes, number * NODE_SIZE
    if wall.goal <= IN_FRONT and not int(nodes[node + at.KINDS]) & wall.kind:
        return math.inf
    if wall.goal == OFF_PATCH and nodes[node + at.ONLY_PATCH] == wall.patch:
        return math.inf
    offset, half = minus(load(wall.point, 0), load(nodes, node + at.MIDDLE)), load(nodes, node + at.HALF)
    axis, (radius, low, high) = load(nodes, node + at.AXIS), load(nodes, node + at.RADIUS)
    height = dot(offset, axis)
    above = larger(larger(height - high, low - height), 0.0)
    beside = larger(math.sqrt(larger(dot(offset, offset) - (1 + 1e-12) * height * height, 0.0)) - radius, 0.0)
    outside = (
        larger(abs(offset[0]) - half[0], 0.0),
        larger(abs(offset[1]) - half[1], 0.0),
        larger(abs(offset[2]) - half[2], 0.0),
    )
    distance = math.sqrt(larger(dot(outside, outside), above * above + beside * beside))
    if wall.goal == JUTTING:
        return larger(distance, nodes[node + at.LEAST_JUT])
    if wall.goal == IN_FRONT:
        plane = load(wall.plane, 0)
        cosine = dot(plane, axis)
        by_disc = radius * math.sqrt(larger(1 - cosine * cosine, 0.0)) - smaller(cosine * low, cosine * high)
        by_box = dot(half, (abs(plane[0]), abs(plane[1]), abs(plane[2])))
        if _is_behind_plane(
            wall, wall.depth + dot(plane, offset) + smaller(by_disc, by_box), distance, limit
        ):
            return math.inf
    return distance


@helper
def _distance_in_front(wall: SearchedMesh, triangle: int, point: Vector, limit: float) -> float:
    """The nearest point of what is in front is the triangle's own, or else lies on the cut."""
    way, plane = to_triangle(wall, triangle, point), in_frame(wall, triangle, load(wall.plane, 0))
    distance, (a, b, c) = length(way), _corners(wall, triangle)
    at_a = wall.depth + dot(plane, point)
    at_b, at_c = at_a - dot(plane, b), at_a - dot(plane, c)
    if distance >= limit or _is_behind_plane(wall, max(at_a, at_b, at_c), distance, limit):
        return math.inf
    allowed = SLOPE * distance + 2 * wall.tolerance
    if wall.depth - dot(plane, way) > allowed:
        return distance
    wall.protrusion = larger(wall.protrusion, allowed)
    at_a, at_b, at_c = at_a - allowed, at_b - allowed, at_c - allowed
    if (at_a > 0) == (at_b > 0):  # so that a is alone on its side of the cut
        a, c, at_a, at_c = c, a, at_c, at_a
    elif (at_a > 0) == (at_c > 0):
        a, b, at_a, at_b = b, a, at_b, at_a
    start, end = shifted(a, at_a / (at_a - at_b), minus(b, a)), shifted(a, at_a / (at_a - at_c), minus(c, a))
    return larger(length(_to_segment(point, start, end)), distance)


@helper
def _reach_beside_edges(wall: SearchedMesh, triangle: int, point: Vector) -> float:
    (a, b, c), reach = _corners(wall, triangle), math.inf
    for edge in range(3):
        least = wall.triangles[triangle + at.JUTS + edge]
        if least < reach:
            reach = min(reach, max(least, length(_to_segment(point, a, b))))
        a, b, c = b, c, a
    return reach


@inline
def _triangle_distance(wall: SearchedMesh, triangle: int, limit: float) -> float:
    if wall.goal <= IN_FRONT and not int(wall.triangles[triangle + at.KIND]) & wall.kind:
        return math.inf
    if wall.goal == OFF_PATCH and wall.triangles[triangle + at.PATCH] == wall.patch:
        return math.inf
    point = local_position(wall, triangle, load(wall.point, 0))
    if abs(point[2]) >= limit:
        return math.inf
    if wall.goal == JUTTING:
        return _reach_beside_edges(wall, triangle, point)
    if wall.goal == IN_FRONT:
        return _distance_in_front(wall, triangle, point, limit)
    return length(to_triangle(wall, triangle, point))


@helper
def search(wall: SearchedMesh, goal: int, point: Vector, limit: float) -> float:
    """The distance to what is sought, within the factor GAIN; or `limit` if that is nearer."""
    pending, distances = wall.pending, wall.pending_distance
    store(wall.point, 0, point)
    wall.goal, wall.found, wall.protrusion = goal, -1, 0.0
    pending[0], distances[0], size = 1, _node_distance(wall, 1, limit), 1
    while size:
        size -= 1
        node, distance = pending[size], distances[size]
        while GAIN * distance < limit:
            if goal != NEAREST and length(load(wall.nodes, node * NODE_SIZE + at.HALF)) < _ROUGH * distance:
                limit = distance
                break
            if node >= wall.leaves:
                for number in range(wall.starts[node - wall.leaves], wall.starts[node - wall.leaves + 1]):
                    found = _triangle_distance(wall, number * TRIANGLE_SIZE, limit)
                    if found < limit:
                        wall.found, limit = number * TRIANGLE_SIZE, found
                break
            first, second = _node_distance(wall, 2 * node, limit), _node_distance(wall, 2 * node + 1, limit)
            swap = second < first
            pending[size], distances[size] = 2 * node + 1 - swap, larger(first, second)
            size += distances[size] < limit
            node, distance = 2 * node + swap, smaller(first, second)
    return limit
