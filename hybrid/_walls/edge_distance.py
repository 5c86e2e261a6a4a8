"""The signed distance to a polygon. Beside a vertex, the sum of its two edges' normals tells the sign."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from domains.parts.edges import Edges
from hybrid._model.lanewise import Point, call, clip, either, equal, less, sqrt, where, where_each
from hybrid._model.tasks import Shared
from hybrid._model.tracing.expression import Expression
from hybrid._native.kernel import Kernel
from hybrid._native.struct import Floats, Ints
from hybrid._native.task import Call
from hybrid._walls.distance_face import DistanceFace
from hybrid._walls.edge_search import TreeWall, begin_search, local_position, search, tree_fields
from hybrid._walls.edge_tree import EdgeTree, edge_tree, turns
from hybrid._walls.outline import Edge

_FEW_EDGES = 12  # measured one by one in vectors, they cost a tenth of a search


class EdgeDistance(Call):
    tree: TreeWall  # whose sides are the numbers of the edges
    following: Ints
    corner_x: Floats  # that sum, at the start of each edge
    corner_y: Floats


def polygon_face(edges: Edges) -> DistanceFace:
    if (count := len(edges.sides)) <= _FEW_EDGES:
        return DistanceFace(edges, partial(_edge_by_edge, edges))
    tree = edge_tree(replace(edges, sides=np.arange(count)), np.ones(count, bool))
    return DistanceFace(edges, partial(call, partial(_task, edges, tree), results=3))


def _edge_by_edge(edges: Edges, x: Sequence[Expression]) -> Point:
    """Beside a vertex that turns by less than a right angle, either edge's own line tells the sign."""
    chords, turn = edges.starts[edges.following] - edges.starts, turns(edges)
    at_end = np.where(np.abs(turn) > 1, -np.sign(turn), 0.0)
    at_start = at_end[np.argsort(edges.following)]
    nearest: Point = []
    for k, length in enumerate(np.hypot(*chords.T).tolist()):
        edge = Edge._make([*edges.starts[k].tolist(), *(chords[k] / length).tolist(), length, k])
        along, left = edge.local(x)
        past = along - clip(along, 0.0, length)
        row = [past * past + left * left, past, left, edge.along_x, edge.along_y]
        row.append(where(less(past, 0.0), at_start[k], at_end[k]))
        nearest = where_each(less(row[0], nearest[0]), row, nearest) if nearest else row
    square, past, left, along_x, along_y, at_vertex = nearest
    beside_edge = equal(past, 0.0)
    sign = where(either(beside_edge, equal(at_vertex, 0.0)), where(less(left, 0.0), -1.0, 1.0), at_vertex)
    distance = sign * sqrt(square)
    ahead, inwards = where_each(beside_edge, [0.0, 1.0], [past / distance, left / distance])
    return [distance, ahead * along_x - inwards * along_y, ahead * along_y + inwards * along_x]


def _task(edges: Edges, tree: EdgeTree, shared: Shared) -> Call:
    along = (edges.starts[edges.following] - edges.starts) @ [1, 1j]
    inward = 1j * along / np.abs(along)
    corners = np.empty_like(inward)
    corners[edges.following] = inward + inward[edges.following]
    return EdgeDistance(
        run=measure_edges.entry(),
        tree=TreeWall(**tree_fields(tree, 0.0)),
        following=np.ascontiguousarray(edges.following),
        corner_x=corners.real.copy(),
        corner_y=corners.imag.copy(),
    )


@Kernel
def measure_edges(task: EdgeDistance) -> None:
    tree = task.tree
    for k in range(task.count):
        begin_search(tree, task.arguments[0][k], task.arguments[1][k], 0.0, False)
        search(tree, math.inf)
        node = max(tree.found, 0)  # none is found from a place that is not finite
        along, left = local_position(tree, node)
        along_x, along_y, past = (
            tree.along_x[node],
            tree.along_y[node],
            along - min(max(along, 0.0), tree.length[node]),
        )
        distance, x, y = left, -along_y, along_x
        if past != 0:
            vertex = tree.side[node] if past < 0 else task.following[tree.side[node]]
            x, y = past * along_x - left * along_y, past * along_y + left * along_x
            distance = math.copysign(
                math.hypot(past, left), x * task.corner_x[vertex] + y * task.corner_y[vertex]
            )
            x, y = x / distance, y / distance
        task.results[0][k], task.results[1][k], task.results[2][k] = distance, x, y
