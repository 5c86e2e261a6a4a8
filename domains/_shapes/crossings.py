"""Finding where a surface of triangles passes through itself. `numbers` are those of the user's faces."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from domains._shapes.domain import show_point
from domains.parts.triangle_index import Frames, TriangleIndex, dot, frames
from domains.parts.triangles import paired_edges

#: Pairs of triangles whose boxes overlap: so many for each triangle, and so many more.
_PAIRS_EACH, _MORE_PAIRS = 60, 30_000_000
_BATCH = 2**16


def _refuse(point: np.ndarray, faces: np.ndarray, how: str) -> NoReturn:
    raise ValueError(
        f"the surface crosses itself: faces {faces.min()} and {faces.max()} {how} near {show_point(point)}; "
        "expected faces that meet only along their edges. Join overlapping solids by a Boolean union, and "
        "split faces that are not convex into triangles"
    )


def check_no_fold(index: TriangleIndex, numbers: np.ndarray, tolerance: float) -> None:
    """Two faces that share an edge can only cross by lying on each other."""
    edges = paired_edges(index.faces)
    for pairs in np.array_split(edges, 1 + edges.shape[1] // _BATCH, axis=1):
        face, corner = np.divmod(pairs, 3)
        start, end = index.vertices[index.faces[face[0], [corner[0], (corner[0] + 1) % 3]]]
        along = (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)
        wings = index.vertices[index.faces[face, corner - 1]] - start
        wings -= dot(wings, along)[..., None] * along
        widths = np.linalg.norm(wings, axis=2)
        wide = widths.min(axis=0) > 10 * tolerance
        apart = np.linalg.norm(np.subtract(*(wings[:, wide] / widths[:, wide, None])), axis=1)
        for k in np.flatnonzero(wide)[apart < 1e-7]:
            _refuse((start[k] + end[k]) / 2, numbers[face[:, k]], "lie on each other")


def check_no_crossing(index: TriangleIndex, numbers: np.ndarray, tolerance: float) -> None:
    """Where two others cross, an edge of one meets the other."""
    tree, order = index.tree, index.tree.order
    normals, is_thin = np.empty((len(order), 3)), np.empty(len(order), bool)
    for batch in np.array_split(np.arange(len(order)), 1 + len(order) // _BATCH):
        found = frames(index.corners(batch))
        normals[batch], is_thin[batch] = found.axes[:, 2], found.height <= 10 * tolerance
    # Across a face that has no width, a vertex lies on an edge that is not its own.
    beside_thin = np.zeros(len(index.vertices), bool)
    beside_thin[index.faces[is_thin]] = True
    allowed = _PAIRS_EACH * len(order) + _MORE_PAIRS
    for queries, other in tree.overlapping(tree.triangle_lower[order], tree.triangle_upper[order]):
        if (allowed := allowed - other.size) < 0:
            raise ValueError(
                f"the mesh has too many long, thin faces side by side to be checked for crossings (the limit "
                f"is {_PAIRS_EACH} close pairs for each face, and {_MORE_PAIRS:,} more); remesh it"
            )
        one = order[queries]
        kept = (one != other) & ~is_thin[other]
        one, other = one[kept], other[kept]
        own, others = index.faces.take(one, 0), index.faces.take(other, 0)
        is_free = (own != others[:, :1]) & (own != others[:, 1:2]) & (own != others[:, 2:])
        heights = dot(index.vertices.take(own, 0) - index.vertices[others[:, 0], None], normals[other, None])
        signs = np.sign(heights) * (np.abs(heights) > tolerance)
        pair, start = np.nonzero(is_free & np.roll(is_free, -1, 1) & (signs != np.roll(signs, -1, 1)))
        ends = np.array([start, (start + 1) % 3])
        # An edge that clearly passes through the plane counts even on the triangle's rim.
        pierces = signs[pair, ends].all(axis=0) & ~beside_thin[others[pair]].any(axis=1)
        least_depth = np.where(pierces, -1, 10) * tolerance
        met, points = _edges_meet(
            index.vertices[own[pair, ends]],
            heights[pair, ends],
            frames(index.corners(other[pair])),
            least_depth,
        )
        for k in np.flatnonzero(met):
            _refuse(points[k], numbers[[one[pair[k]], other[pair[k]]]], "meet")


def _edges_meet(
    ends: np.ndarray, heights: np.ndarray, triangles: Frames, depth: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each edge meets its triangle's plane at least so deep inside the triangle; and where."""
    share = np.clip(heights[0] / (heights[0] - heights[1]), 0, 1)
    points = ends[0] + share[:, None] * (ends[1] - ends[0])
    along, up, _ = triangles.local(points)
    return triangles.depth_inside(along, up) >= depth, points
