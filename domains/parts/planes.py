"""Convex regions, from inside and from outside."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from domains._checks import Bounds
from domains._limits import ROUNDING
from domains.parts.convex import (
    aligned_bounds,
    axis_aligned,
    box_planes,
    convex_bounds,
    interior_point,
    simplex_vertices,
)
from domains.parts.cut import Slice, convex_region, frame
from domains.parts.part import Part, Parts
from domains.parts.solids import Cover, Simplices, convex_covers


@dataclass(frozen=True, eq=False)
class _Faces(Part):
    """Normals have length one, and no plane is repeated."""

    normals: np.ndarray
    offsets: np.ndarray
    sides: np.ndarray

    def all_sides(self) -> np.ndarray:
        return self.sides

    def renumbered(self, shift: int) -> Part:
        return replace(self, sides=self.sides + shift)

    def sheets(self, matters: Callable[[Part], bool]) -> Parts:
        planes = [
            Planes(self.normals[[k]], self.offsets[[k]], self.sides[[k]]) for k in range(len(self.sides))
        ]
        kept = np.flatnonzero([matters(plane) for plane in planes])
        if (np.abs(self.normals[kept] @ self.normals[kept].T) > 1 - ROUNDING).all():
            return tuple(planes[k] for k in kept)
        return (Planes(self.normals[kept], self.offsets[kept], self.sides[kept]),)

    def landmarks(self, t: float) -> Iterator[np.ndarray]:
        yield from convex_bounds(self.normals, self.offsets)
        if not axis_aligned(self.normals).all():
            yield np.linalg.lstsq(self.normals, self.offsets)[0]

    def crossing(self, cut: Slice) -> Part | None:
        """A slice may lie in a wall, which is then as near as the walls that it crosses."""
        crosses = (self.normals @ cut.spans.T).any(axis=1)
        if not crosses.any():
            return None
        return Planes(self.normals[crosses], self.offsets[crosses], self.sides[crosses])

    def _heights(self, points: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """For some rows at a time: how far they are beyond each plane, and how much of that is rounding."""
        # A point on a slanted plane near the origin carries the rounding of the larger numbers it came from.
        sizes, weights = np.abs(self.offsets), np.abs(self.normals)
        if (slanted := ~axis_aligned(self.normals)).any() and sizes.any():
            sizes = np.where(slanted, sizes + np.quantile(sizes[sizes > 0], 0.5, method="lower"), sizes)
        for rows in _blocks(len(points), len(sizes)):
            beyond = self.normals @ points[rows].T - self.offsets[:, None]
            yield rows, beyond, ROUNDING * (weights @ np.abs(points[rows].T) + sizes[:, None])

    def _highest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance, plane = np.empty(len(points)), np.empty(len(points), dtype=np.int64)
        for rows in _blocks(len(points), len(self.offsets)):
            beyond = points[rows] @ self.normals.T - self.offsets
            distance[rows], plane[rows] = beyond.max(axis=1), beyond.argmax(axis=1)
        return distance, self.sides[plane]


class Planes(_Faces):
    """The convex region normals @ x < offsets."""

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        inside = np.empty(len(points), dtype=bool)
        for rows, beyond, rounding in self._heights(points):
            inside[rows] = (beyond <= rounding).all(axis=0)
        return inside

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._highest(points)

    def complement(self) -> Parts:
        if len(self.offsets) == 1:
            return (Planes(0.0 - self.normals, 0.0 - self.offsets, self.sides),)
        return (Obstacle(self.normals, self.offsets, self.sides),)

    def only_walls(self, kept: np.ndarray) -> Parts:
        stays = kept[self.sides]
        return (Planes(self.normals[stays], self.offsets[stays], self.sides[stays]),) if stays.any() else ()

    def merged(self, others: list[Planes]) -> Part:
        fields = zip(*((part.normals, part.offsets, part.sides) for part in (self, *others)), strict=True)
        return distinct_planes(*map(np.concatenate, fields))

    def region(self, cut: Slice) -> Any:
        return convex_region(self.normals, self.offsets, cut, closed=True)

    def quick_bounds(self) -> Bounds:
        return aligned_bounds(self.normals, self.offsets)

    def tightest_bounds(self, box: Bounds) -> Bounds:
        return box if axis_aligned(self.normals).all() else convex_bounds(*self._within(box))

    def ready_covers(self) -> Iterator[Cover]:
        if axis_aligned(self.normals).all():
            return
        if (vertices := simplex_vertices(self.normals, self.offsets)) is not None:
            yield Simplices(vertices[None])

    def costly_covers(self, box: Bounds) -> Iterator[Cover]:
        if not axis_aligned(self.normals).all():
            yield from convex_covers(*self._within(box))

    def pulled_inside(self, point: np.ndarray) -> np.ndarray | None:
        if (self.normals @ point < self.offsets).all():
            return None
        return interior_point(self.normals, self.offsets)

    def _within(self, box: Bounds) -> tuple[np.ndarray, np.ndarray]:
        """Normals and offsets of the planes, followed by those faces of the box that add to them."""
        normals, offsets = box_planes(*box)
        adds = offsets < box_planes(*self.quick_bounds())[1]
        return np.concatenate([self.normals, normals[adds]]), np.concatenate([self.offsets, offsets[adds]])


class Obstacle(_Faces):
    """Everything outside the convex region normals @ x < offsets, which has two faces or more."""

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        inside = np.empty(len(points), dtype=bool)
        for rows, beyond, rounding in self._heights(points):
            inside[rows] = (beyond >= -rounding).any(axis=0)
        return inside

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance, side = self._highest(points)
        return -distance, side

    def complement(self) -> Parts:
        return (Planes(self.normals, self.offsets, self.sides),)

    def region(self, cut: Slice) -> Any:
        return frame() - convex_region(self.normals, self.offsets, cut, closed=False)


def distinct_planes(normals: np.ndarray, offsets: np.ndarray, sides: np.ndarray) -> Planes:
    """Of planes that face the same way keep the innermost, and of equal ones the first."""
    # Sorting along a direction with no symmetry brings equal normals together.
    order = np.argsort(normals @ np.sin(np.arange(1, normals.shape[1] + 1) ** 2), kind="stable")
    turns = np.abs(np.diff(normals[order], axis=0)) > ROUNDING * np.abs(normals[order[1:]])
    group = np.empty(len(order), dtype=np.int64)
    group[order] = np.concatenate([[0], np.cumsum(turns.any(axis=1))])
    innermost = np.full(group.max() + 1, np.inf)
    np.minimum.at(innermost, group, offsets)
    candidates = np.flatnonzero(offsets <= innermost[group] + ROUNDING * np.abs(offsets))
    kept = np.sort(candidates[np.unique(group[candidates], return_index=True)[1]])
    return Planes(normals[kept], offsets[kept], sides[kept])


def _blocks(count: int, width: int) -> Iterator[slice]:
    """Slices of rows such that a table of rows by `width` stays small."""
    step = max(1, 2**18 // width)
    return (slice(start, start + step) for start in range(0, count, step))
