"""The signed distance to a polygon. Beside a vertex, the sum of its two edges' normals tells the sign."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from domains.parts.edges import Edges
from hybrid._model.tasks import Call, Shared
from hybrid._native.kernel import Kernel
from hybrid._native.struct import Floats, Ints
from hybrid._walls.distance_face import DistanceFace
from hybrid._walls.edge_search import TreeWall, begin_search, local_position, search, tree_fields
from hybrid._walls.edge_tree import EdgeTree, edge_tree


class EdgeDistance(Call):
    tree: TreeWall  # whose sides are the numbers of the edges
    following: Ints
    corner_x: Floats  # that sum, at the start of each edge
    corner_y: Floats


def polygon_face(edges: Edges) -> DistanceFace:
    count = len(edges.sides)
    tree = edge_tree(replace(edges, sides=np.arange(count)), np.ones(count, bool))
    return DistanceFace(edges, partial(_task, edges, tree))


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
