"""The first triangle that a straight move meets.

Boxes are tested by their slabs (Kay and Kajiya, 1986). Only a triangle that the move would leave the domain
through counts, so a particle that has just bounced cannot meet the same one again.
"""

from __future__ import annotations

import math

from hybrid._native.elementary import larger, smaller
from hybrid._native.kernel import helper, inline
from hybrid._native.space import Vector, dot, load, minus
from hybrid._walls import triangle_tree as at
from hybrid._walls.triangle_search import SearchedMesh, in_frame, local_position
from hybrid._walls.triangle_tree import NODE_SIZE, TRIANGLE_SIZE


@inline
def _may_meet(
    wall: SearchedMesh, node: int, start: Vector, inverse: Vector, limit: float, margin: float
) -> bool:
    """Whether the move is in all three slabs of the node's box at once."""
    middle, enters, leaves = minus(load(wall.nodes, node + at.MIDDLE), start), 0.0, limit
    for axis in range(3):
        centre, half = (
            middle[axis] * inverse[axis],
            (wall.nodes[node + at.HALF + axis] + margin) * abs(inverse[axis]),
        )
        enters, leaves = larger(enters, centre - half), smaller(leaves, centre + half)
    return (enters <= leaves) & (int(wall.nodes[node + at.KINDS]) & wall.kind != 0)


@inline
def _is_within(wall: SearchedMesh, triangle: int, along: float, up: float, margin: float) -> bool:
    """With a margin all round, so that no move slips between two triangles."""
    base, apex, height = load(wall.triangles, triangle + at.BASE)
    rest = base - apex
    return (
        (up >= -margin)
        & (-margin <= along <= base + margin)
        & (along * height - up * apex >= -margin * (apex + height))
        & ((base - along) * height - up * rest >= -margin * (rest + height))
    )


@inline
def _fraction(
    wall: SearchedMesh, triangle: int, start: Vector, move: Vector, margin: float, leaving: bool
) -> float:
    advance = dot(load(wall.triangles, triangle + at.NORMAL), move)
    if (leaving and advance <= 0) or not int(wall.triangles[triangle + at.KIND]) & wall.kind:
        return math.inf
    point = local_position(wall, triangle, start)
    fraction = -point[2] / advance
    if leaving and 0 <= point[2] <= 2 * margin:  # rounding has left it just beyond the wall
        fraction = 0.0
    if not 0 <= fraction < 1:
        return math.inf
    along, up, _ = in_frame(wall, triangle, move)
    if _is_within(wall, triangle, point[0] + fraction * along, point[1] + fraction * up, margin):
        return fraction
    return math.inf


@helper
def first_crossing(wall: SearchedMesh, start: Vector, move: Vector, limit: float, leaving: bool) -> float:
    """The share of the move, or `limit` if that is less. With `leaving`, only ways out count."""
    margin = wall.tolerance + 2e-15 * (abs(move[0]) + abs(move[1]) + abs(move[2]))
    tiny = 1e-100 * margin
    inverse = (
        1 / (move[0] + math.copysign(tiny, move[0])),
        1 / (move[1] + math.copysign(tiny, move[1])),
        1 / (move[2] + math.copysign(tiny, move[2])),
    )
    pending, size = wall.pending, 1
    pending[0], wall.found = 1, -1
    while size:
        size -= 1
        node = pending[size]
        if node < wall.leaves:
            for child in (2 * node, 2 * node + 1):
                pending[size] = child
                size += _may_meet(wall, child * NODE_SIZE, start, inverse, min(limit, 1.0), 4 * margin)
            continue
        for number in range(wall.starts[node - wall.leaves], wall.starts[node - wall.leaves + 1]):
            fraction = _fraction(wall, number * TRIANGLE_SIZE, start, move, margin, leaving)
            if fraction < limit:
                wall.found, limit = number * TRIANGLE_SIZE, fraction
    return limit
