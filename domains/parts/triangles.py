"""Closed surfaces of triangles in space."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from domains._checks import Bounds
from domains.parts.cut import Slice, areas, frame
from domains.parts.part import Part, Parts
from domains.parts.solids import Boxes, Cover, Parallelotope
from domains.parts.triangle_index import TriangleIndex


@dataclass(frozen=True, eq=False)
class Triangles(Part):
    """What closed surfaces enclose, or all the rest. Seen from beyond the wall, a face runs anticlockwise."""

    vertices: np.ndarray
    faces: np.ndarray
    sides: np.ndarray
    bounded: bool

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        index = triangle_index(self)
        inside = index.enclosed(points) == self.bounded
        inside[~inside] = index.on_surface(points[~inside])
        return inside

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        index = triangle_index(self)
        distance, triangle = index.nearest(points)
        return np.where(index.enclosed(points) == self.bounded, -distance, distance), self.sides[triangle]

    def complement(self) -> Parts:
        return (self._changed(faces=self.faces[:, ::-1].copy(), bounded=not self.bounded),)

    def all_sides(self) -> np.ndarray:
        return self.sides

    def renumbered(self, shift: int) -> Part:
        return self._changed(sides=self.sides + shift)

    def region(self, cut: Slice) -> Any:
        height = (self.vertices - cut.origin) @ np.cross(*cut.spans)
        edges = np.stack([self.faces, np.roll(self.faces, -1, axis=1)], axis=2)
        # In one order for both of its triangles, an edge is cut at the very same point.
        start, end = np.sort(edges[(height[edges[..., 0]] > 0) != (height[edges[..., 1]] > 0)]).T
        share = (height[start] / (height[start] - height[end]))[:, None]
        points = cut.project((1 - share) * self.vertices[start] + share * self.vertices[end])
        lines = shapely.union_all(shapely.linestrings(points.reshape(-1, 2, 2)), grid_size=1e-9)
        enclosed = areas(shapely.build_area(lines))
        return enclosed if self.bounded else frame() - enclosed

    def quick_bounds(self) -> Bounds | None:
        return (self.vertices.min(axis=0), self.vertices.max(axis=0)) if self.bounded else None

    def costly_covers(self, box: Bounds) -> Iterator[Cover]:
        if self.bounded:
            centred = self.vertices - self.vertices.mean(axis=0)
            axes = np.linalg.eigh(centred.T @ centred).eigenvectors.T
            along = self.vertices @ axes.T
            yield Parallelotope(along.min(axis=0) @ axes, np.ptp(along, axis=0)[:, None] * axes)
            yield Boxes(*triangle_index(self).columns())

    def landmarks(self, t: float) -> Iterator[np.ndarray]:
        yield from (self.vertices.min(axis=0), self.vertices.max(axis=0))

    def _changed(self, **fields: Any) -> Triangles:
        return with_index(replace(self, **fields), triangle_index(self))


# Kept apart from the parts, which stay plain data that pickles small.
_indexes: weakref.WeakKeyDictionary[Triangles, TriangleIndex] = weakref.WeakKeyDictionary()


def triangle_index(part: Triangles) -> TriangleIndex:
    if part not in _indexes:
        _indexes[part] = TriangleIndex(part.vertices, part.faces)
    return _indexes[part]


def with_index(part: Triangles, index: TriangleIndex) -> Triangles:
    """The same part, which need not build its index again."""
    _indexes[part] = index
    return part


def paired_edges(faces: np.ndarray) -> np.ndarray:
    """The edges that coincide, shape (2, edges). Edge 3f + k runs from corner k of face f to the next."""
    return np.argsort(edge_keys(faces), kind="stable").reshape(-1, 2).T


def edge_keys(faces: np.ndarray) -> np.ndarray:
    """Equal for the edges between the same two vertices."""
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    return np.minimum(starts, ends) * (faces.max() + 1) + np.maximum(starts, ends)


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Labels of `count` things, equal for those that the pairs (first, second) join."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(first.size, bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]
