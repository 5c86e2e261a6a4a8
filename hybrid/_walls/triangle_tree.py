"""The tables that kernels search for a mesh: a record for each node of its tree, and for each triangle.

A node is bounded by a box and by a disc. On a smooth surface the disc's thickness falls like the square of
its radius, so a search visits few nodes however fine the mesh is.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from domains.parts.box_tree import BoxTree
from domains.parts.triangle_index import Frames, dot, frames
from domains.parts.triangles import Triangles, components, paired_edges, triangle_index
from hybrid._walls.wall import NEARLY_PARALLEL, ROUNDING

#: A node's record: its box; its disc's normal, radius and heights; and a summary of its triangles, of which
#: DELEGATE is one that is drawn by area.
MIDDLE, HALF, AXIS, RADIUS, LOW, HIGH = 0, 3, 6, 9, 10, 11
KINDS, ONLY_PATCH, LEAST_JUT, AREA, DELEGATE, NODE_SIZE = range(12, 18)
#: A triangle's record: see `Frames` and `_Creases`. Its edges go anticlockwise from the base.
ORIGIN, ALONG, UP, NORMAL, BASE, APEX, HEIGHT = 0, 3, 6, 9, 12, 13, 14
KIND, SIDE, PATCH, JUTS, NEIGHBOURS, TRIANGLE_SIZE = 15, 16, 17, 18, 21, 24
#: Bits of KINDS and KIND. A triangle that has no width is of neither kind.
ABSORBS, REFLECTS = 1, 2

_BATCH = 2**16  # triangles or edges at once, to save memory
_COPLANAR = 1e-6  # radians
_ROUND_JUT, _SHARP_JUT = 0.6, 0.005  # shares of the radius of curvature, and of the faces' size


class TriangleTree(NamedTuple):
    """Nodes are numbered as in `BoxTree`, and triangles are in its order."""

    nodes: np.ndarray
    triangles: np.ndarray
    starts: np.ndarray
    area: float


def triangle_tree(part: Triangles, mirrors: np.ndarray, units: np.ndarray) -> TriangleTree:
    """`mirrors` marks the domain's sides that reflect."""
    tree = triangle_index(part).tree
    faces, sides, vertices = part.faces[tree.order], part.sides[tree.order], part.vertices / units
    triangles, found = _records(vertices, faces)
    kinds = np.where(mirrors[sides], REFLECTS, ABSORBS) * (found.height > ROUNDING * np.abs(vertices).max())
    triangles[:, KIND], triangles[:, SIDE] = kinds, sides
    creases = _Creases(vertices, faces, found)
    triangles[:, PATCH], triangles[:, JUTS:NEIGHBOURS] = creases.patches(sides), creases.juts(mirrors[sides])
    triangles[creases.face, NEIGHBOURS + creases.edge] = TRIANGLE_SIZE * creases.face[::-1]
    del creases

    nodes = np.zeros((2 * tree.leaves, NODE_SIZE))
    nodes[:, MIDDLE:HALF] = (tree.upper + tree.lower) / 2 / units
    nodes[:, HALF:AXIS] = (tree.upper - tree.lower) / 2 / units
    areas = found.base * found.height / 2
    _fit_discs(nodes, tree, vertices, faces, areas[:, None] * found.axes[:, 2])
    nodes[:, KINDS] = tree.by_node(np.bitwise_or, kinds)
    least, greatest = (tree.by_node(pick, triangles[:, PATCH]) for pick in (np.minimum, np.maximum))
    nodes[:, ONLY_PATCH] = np.where(least == greatest, least, -1)
    nodes[:, LEAST_JUT] = tree.by_node(np.minimum, triangles[:, JUTS:NEIGHBOURS].min(axis=1))
    nodes[:, AREA] = tree.by_node(np.add, areas)
    before = tree.by_node(np.minimum, areas.cumsum() - areas)
    drawn = np.searchsorted(
        areas.cumsum(), before + np.random.default_rng(0).random(len(nodes)) * nodes[:, AREA]
    )
    nodes[:, DELEGATE] = TRIANGLE_SIZE * drawn.clip(0, len(faces) - 1)
    return TriangleTree(nodes.ravel(), triangles.ravel(), tree.starts, float(areas.sum()))


def _batches(count: int) -> list[slice]:
    return [slice(start, start + _BATCH) for start in range(0, count, _BATCH)]


def _records(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, Frames]:
    """The triangles' records with their frames filled in, and those frames as views of them."""
    table, first = np.empty((len(faces), TRIANGLE_SIZE)), np.empty(len(faces), np.int8)
    found = Frames(
        table[:, ORIGIN:ALONG],
        table[:, ALONG:BASE].reshape(-1, 3, 3),
        table[:, BASE],
        table[:, APEX],
        table[:, HEIGHT],
        first,
    )
    for batch in _batches(len(faces)):
        for column, values in zip(found, frames(vertices[faces[batch]]), strict=True):
            column[batch] = values
    return table, found


def _fit_discs(
    nodes: np.ndarray, tree: BoxTree, vertices: np.ndarray, faces: np.ndarray, normals: np.ndarray
) -> None:
    axes = tree.by_node(np.add, normals / np.abs(normals).max())
    axes[dot(axes, axes) < 1e-200] = 1.0  # as on a whole closed surface; any axis gives a true bound
    nodes[:, AXIS:RADIUS] = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    nodes[:, LOW], nodes[:, HIGH] = math.inf, -math.inf
    leaves = np.arange(tree.leaves, 2 * tree.leaves).repeat(np.diff(tree.starts))
    for batch in _batches(len(faces)):
        corners = vertices[faces[batch].T]
        for level in range(tree.depth + 1):
            owners = leaves[batch] >> level
            starts = np.flatnonzero(np.diff(owners, prepend=0))
            own, offset = owners[starts], corners - nodes[owners, MIDDLE:HALF]
            height = dot(offset, nodes[owners, AXIS:RADIUS])
            across = np.sqrt((dot(offset, offset) - (1 - 1e-12) * height**2).max(axis=0))
            for column, pick, values in (
                (RADIUS, np.maximum, across),
                (LOW, np.minimum, height.min(axis=0)),
                (HIGH, np.maximum, height.max(axis=0)),
            ):
                nodes[own, column] = pick(nodes[own, column], pick.reduceat(values, starts))


class _Creases:
    """The edges of a mesh, and how its surface bends at each."""

    def __init__(self, vertices: np.ndarray, faces: np.ndarray, found: Frames) -> None:
        self.found, (self.face, self.corner) = found, np.divmod(paired_edges(faces), 3)
        self.edge = (self.corner - found.first[self.face]) % 3  # in each of the two triangles' records
        #: The angle is positive where the edge juts into the domain.
        self.length, self.angle = np.empty((2, self.face.shape[1]))
        for batch in _batches(self.length.size):
            face, corner = self.face[0, batch], self.corner[0, batch]
            along = vertices[faces[face, corner - 2]] - vertices[faces[face, corner]]
            one, other = found.axes[self.face[:, batch], 2]
            self.length[batch] = length = np.linalg.norm(along, axis=1)
            self.angle[batch] = -np.arctan2(dot(np.cross(one, other), along) / length, dot(one, other))

    def patches(self, sides: np.ndarray) -> np.ndarray:
        """Labels that are equal within a flat piece of one side."""
        joined = (np.abs(self.angle) < _COPLANAR) & (sides[self.face[0]] == sides[self.face[1]])
        return components(len(sides), *self.face[:, joined])

    def juts(self, reflects: np.ndarray) -> np.ndarray:
        """How far a step may reach beside each edge of each triangle.

        A bounce is wrong where a mirror falls away within the step, as round the neck of a bottle.
        """
        width = (self.found.base * self.found.height)[self.face].max(axis=0) / self.length
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(
                self.angle > math.acos(NEARLY_PARALLEL),
                _SHARP_JUT * np.minimum(width, self.length),
                _ROUND_JUT * width / self.angle,
            )
        matters = (self.angle > _COPLANAR) & reflects[self.face].any(axis=0)
        juts = np.empty((len(reflects), 3))
        juts[self.face, self.edge] = np.where(matters, np.maximum(reach, 1e-4 * self.length), math.inf)
        return juts
