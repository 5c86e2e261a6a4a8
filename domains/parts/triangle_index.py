"""Point queries against a closed surface of triangles."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from domains._limits import ROUNDING
from domains.parts.box_tree import BoxTree

_COLUMNS = 128  # along each of the first two axes


class Frames(NamedTuple):
    """Triangles in axes of their own: each has the corners (0, 0), (base, 0) and (apex, height).

    The base is the longest edge, which keeps even a sliver's corners within rounding of its plane.
    """

    origin: np.ndarray
    axes: np.ndarray  # (n, 3, 3): along the base, towards the apex, and the normal
    base: np.ndarray
    apex: np.ndarray
    height: np.ndarray
    first: np.ndarray  # the corner that is the origin

    def local(self, points: np.ndarray) -> np.ndarray:
        return np.einsum("kij,kj->ik", self.axes, points - self.origin)

    def depth_inside(self, along: np.ndarray, up: np.ndarray) -> np.ndarray:
        """For points in their planes: the least distance to the edges' lines, negative beyond one."""
        rest = self.base - self.apex
        with np.errstate(invalid="ignore"):
            left = (along * self.height - up * self.apex) / np.hypot(self.apex, self.height)
            right = ((self.base - along) * self.height - up * rest) / np.hypot(rest, self.height)
        return np.fmin.reduce([up, left, right, along, self.base - along])

    def distance(self, points: np.ndarray) -> np.ndarray:
        along, up, off = self.local(points)
        to_edges = [
            _to_segment(along, up, self.base, 0 * self.base),
            _to_segment(along, up, self.apex, self.height),
            _to_segment(along - self.base, up, self.apex - self.base, self.height),
        ]
        return np.hypot(off, np.where(self.depth_inside(along, up) > 0, 0.0, np.min(to_edges, axis=0)))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def frames(corners: np.ndarray) -> Frames:
    edges, rows = np.roll(corners, -1, axis=1) - corners, np.arange(len(corners))
    first = dot(edges, edges).argmax(axis=1)
    along, to_apex = edges[rows, first], -edges[rows, first - 1]
    base = np.sqrt(dot(along, along))
    along /= base[:, None]
    apex = dot(to_apex, along)
    up = to_apex - apex[:, None] * along
    up -= dot(up, along)[:, None] * along  # again, for what rounding left
    height = np.sqrt(dot(up, up))
    up /= np.where(height > 0, height, 1.0)[:, None]
    flat = height <= 1e-16 * base  # any direction across its line will do
    height[flat] = 0.0
    up[flat] = np.cross(along[flat], np.eye(3)[np.abs(along[flat]).argmin(axis=1)])
    up[flat] /= np.linalg.norm(up[flat], axis=1, keepdims=True)
    return Frames(
        corners[rows, first], np.stack([along, up, np.cross(along, up)], 1), base, apex, height, first
    )


def _to_segment(x: np.ndarray, y: np.ndarray, end_x: np.ndarray, end_y: np.ndarray) -> np.ndarray:
    share = np.clip((x * end_x + y * end_y) / np.maximum(end_x**2 + end_y**2, 1e-300), 0, 1)
    return np.hypot(x - share * end_x, y - share * end_y)


class TriangleIndex:
    """It takes no notice of which way the faces turn."""

    def __init__(self, vertices: np.ndarray, faces: np.ndarray) -> None:
        self.vertices, self.faces, self.tree = vertices, faces, BoxTree(vertices[faces])
        self.tolerance = ROUNDING * np.abs(vertices).max()

    def corners(self, triangles: np.ndarray) -> np.ndarray:
        return self.vertices.take(self.faces.take(triangles, 0), 0)

    def enclosed(self, points: np.ndarray) -> np.ndarray:
        """Whether a ray from each point crosses the surface an odd number of times."""
        odd = np.zeros(len(points), bool)
        for queries, _ in self.above(points):
            np.logical_xor.at(odd, queries, True)
        return odd

    def above(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs of a point and a triangle that the ray from it along the last axis crosses."""
        for queries, triangles in self.tree.overlapping(points, points + np.array([0, 0, np.inf])):
            crosses = _crosses_ray(self.corners(triangles), points[queries])
            yield queries[crosses], triangles[crosses]

    def on_surface(self, points: np.ndarray) -> np.ndarray:
        close = np.zeros(len(points), bool)
        for queries, triangles in self.tree.overlapping(points - self.tolerance, points + self.tolerance):
            close[queries[frames(self.corners(triangles)).distance(points[queries]) <= self.tolerance]] = True
        return close

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the nearest triangle, and its index. NaN for a point that is not finite."""
        usable = (np.abs(points) < 1e150).all(axis=1)
        points = np.where(usable[:, None], points, self.vertices[0])
        triangle = self.tree.centres.query(points, eps=0.01)[1]
        distance = frames(self.corners(triangle)).distance(points)

        def is_nearer(queries: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
            point = points.take(queries, 0)
            outside = point - np.clip(point, lower, upper)
            return dot(outside, outside) < distance[queries] ** 2

        for queries, triangles in self.tree.search(len(points), is_nearer):
            found = frames(self.corners(triangles)).distance(points[queries])
            np.minimum.at(distance, queries, found)
            best = found == distance[queries]
            triangle[queries[best]] = triangles[best]
        return np.where(usable, distance, np.nan), triangle

    def columns(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners of upright boxes that do not overlap, and hold all that the surface encloses."""
        lowest, highest = self.tree.lower[1], self.tree.upper[1]
        cells = np.array([(i, j, 0) for i, j in np.ndindex(_COLUMNS, _COLUMNS)])
        size = (highest - lowest) / [_COLUMNS, _COLUMNS, 1]
        lower, upper = lowest + cells * size, lowest + (cells + 1) * size
        floor, roof = np.full(len(cells), np.inf), np.full(len(cells), -np.inf)
        for queries, triangles in self.tree.overlapping(lower - self.tolerance, upper + self.tolerance):
            np.minimum.at(floor, queries, self.tree.triangle_lower[triangles, 2])
            np.maximum.at(roof, queries, self.tree.triangle_upper[triangles, 2])
        lower[:, 2], upper[:, 2] = floor, roof
        return lower[floor < roof], upper[floor < roof]


def _crosses_ray(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each edge is cut in the same way for both of its triangles, so a ray through it counts once."""
    low, middle, high = corners[np.arange(len(corners)), corners[:, :, 1].argsort(axis=1).T]
    x, y, z = points.T
    before = (y < middle[:, 1])[:, None]

    def cut(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        share = (y - start[:, 1]) / (end[:, 1] - start[:, 1])
        return np.clip(start + share[:, None] * (end - start), np.minimum(start, end), np.maximum(start, end))

    with np.errstate(all="ignore"):
        one, other = cut(low, high), cut(*np.where(before, [low, middle], [middle, high]))
        share = (x - one[:, 0]) / (other[:, 0] - one[:, 0])
        is_above = one[:, 2] + share * (other[:, 2] - one[:, 2]) > z
    return (low[:, 1] <= y) & (y < high[:, 1]) & ((one[:, 0] <= x) != (other[:, 0] <= x)) & is_above
