"""Fast point queries against a polygon's edges."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from domains._limits import ROUNDING

# Below this many points, a grid costs more to build than it saves.
_MANY_POINTS = 5_000


class EdgeIndex:
    def __init__(self, starts: np.ndarray, ends: np.ndarray, polygon: Any, bounded: bool) -> None:
        """The domain is the `polygon` between the edges if it is `bounded`, and else its outside."""
        self._starts, self._ends, self._bounded = starts, ends, bounded
        self._tolerance = ROUNDING * np.abs(starts).max()
        self._lower = starts.min(axis=0) - self._tolerance
        self._upper = starts.max(axis=0) + self._tolerance
        self._polygon = polygon
        shapely.prepare(self._polygon)
        # Shapely releases the GIL, and its prepared geometries are not safe to share between threads.
        self._lock = threading.Lock()

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is on the left of the edges, or within rounding of one."""
        inside = np.full(len(points), not self._bounded)
        unsure = np.flatnonzero(((points >= self._lower) & (points <= self._upper)).all(axis=1))
        if len(unsure) >= _MANY_POINTS:
            runs = self._runs[tuple(self._cells(points[unsure]).T)]
            clear = runs > 0
            _, first, run_of_point = np.unique(runs[clear], return_index=True, return_inverse=True)
            inside[unsure[clear]] = self.on_left(points[unsure[clear][first]])[run_of_point]
            unsure = unsure[~clear]
        inside[unsure] = self.on_left(points[unsure])
        unsure = unsure[~inside[unsure]]
        inside[unsure] = self._on_edge(points[unsure])
        return inside

    def on_left(self, points: np.ndarray) -> np.ndarray:
        with self._lock:
            return shapely.intersects_xy(self._polygon, *points.T) == self._bounded

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the nearest edge, and its index."""
        distance, edge = np.full(len(points), np.nan), np.zeros(len(points), dtype=np.int64)
        finite = np.flatnonzero(np.isfinite(points).all(axis=1))
        with self._lock:
            found, edges = self._tree.query_nearest(shapely.points(points[finite]), all_matches=False)
        found = finite[found]
        distance[found], edge[found] = self.distance(points[found], edges), edges
        return distance, edge

    def _on_edge(self, points: np.ndarray) -> np.ndarray:
        close = np.zeros(len(points), dtype=bool)
        if len(points):
            # The tree compares envelopes only, so a diagonal stands for the box around a point.
            diagonals = shapely.linestrings(np.stack([points - self._tolerance, points + self._tolerance], 1))
            with self._lock:
                found, edges = self._tree.query(diagonals)
            close[found[self.distance(points[found], edges) <= self._tolerance]] = True
        return close

    def distance(self, points: np.ndarray, edges: np.ndarray) -> np.ndarray:
        along, offset = self._ends[edges] - self._starts[edges], points - self._starts[edges]
        share = np.clip(np.sum(offset * along, axis=1) / np.sum(along * along, axis=1), 0, 1)
        return np.hypot(*(offset - share[:, None] * along).T)

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(shapely.linestrings(np.stack([self._starts, self._ends], axis=1)))

    @cached_property
    def _resolution(self) -> int:
        """Cells along each axis: few enough to trace the edges quickly, and each wider than rounding."""
        size = self._upper - self._lower
        crossings = (np.abs(self._ends - self._starts) / size).max(axis=1).sum()
        return int(
            max(1, min(2048, 64 * np.sqrt(len(self._starts)), 2e6 / crossings, *size / self._tolerance / 4))
        )

    def _cells(self, points: np.ndarray) -> np.ndarray:
        scaled = (points - self._lower) / (self._upper - self._lower) * self._resolution
        return np.clip(scaled.astype(np.int64), 0, self._resolution - 1)

    @cached_property
    def _runs(self) -> np.ndarray:
        """A grid that is 0 near an edge and elsewhere numbers the runs of cells, each wholly in or out."""
        along = self._ends - self._starts
        steps = (np.abs(along) / (self._upper - self._lower)).max(axis=1) * self._resolution
        counts = np.ceil(steps).astype(np.int64) + 1
        edge = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / (counts[edge] - 1)
        rows, columns = self._cells(self._starts[edge] + share[:, None] * along[edge]).T
        padded = np.zeros((self._resolution + 2,) * 2, dtype=bool)
        for row, column in np.ndindex(3, 3):
            padded[rows + row, columns + column] = True
        near = padded[1:-1, 1:-1]
        begins = ~near
        begins[:, 1:] &= near[:, :-1]
        return np.cumsum(begins, dtype=np.int32).reshape(near.shape) * ~near
