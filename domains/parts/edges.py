"""Polygons, as closed chains of edges."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from domains._checks import Bounds
from domains.parts.cut import Slice, areas, frame
from domains.parts.edge_index import EdgeIndex
from domains.parts.part import Part, Parts
from domains.parts.solids import Cover, triangles


@dataclass(frozen=True, eq=False)
class Edges(Part):
    """The region to the left of closed chains of edges, none of length zero.

    Edge k runs from starts[k] to starts[following[k]]. The edges of a chain are stored together, in order.
    """

    starts: np.ndarray
    following: np.ndarray
    sides: np.ndarray

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return edge_index(self).contains(points)

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        index = edge_index(self)
        distance, edge = index.nearest(points)
        return np.where(index.on_left(points), -distance, distance), self.sides[edge]

    def complement(self) -> Parts:
        return (reverse(self),)

    def all_sides(self) -> np.ndarray:
        return self.sides

    def renumbered(self, shift: int) -> Part:
        return replace(self, sides=self.sides + shift)

    def region(self, cut: Slice) -> Any:
        polygon = areas(shapely.make_valid(shapely.transform(enclosed_polygon(self), cut.project)))
        return polygon if signed_area(self) > 0 else frame() - polygon

    def quick_bounds(self) -> Bounds | None:
        return (self.starts.min(axis=0), self.starts.max(axis=0)) if signed_area(self) > 0 else None

    def costly_covers(self, box: Bounds) -> Iterator[Cover]:
        if signed_area(self) > 0:
            yield triangles(enclosed_polygon(self))

    def landmarks(self, t: float) -> Iterator[np.ndarray]:
        yield from (self.starts.min(axis=0), self.starts.max(axis=0))


def chain_of_edge(edges: Edges) -> np.ndarray:
    closes = edges.following <= np.arange(len(edges.following))
    return np.cumsum(closes) - closes


def signed_area(edges: Edges) -> float:
    """The area on the left of the edges, or minus the area on their right if the left is unbounded."""
    x, y = (edges.starts - edges.starts[0]).T
    return float(np.sum(x * y[edges.following] - y * x[edges.following]) / 2)


def reverse(edges: Edges, which: np.ndarray | bool = True) -> Edges:
    """The same edges, with the chains marked in `which` run backwards."""
    index = np.arange(len(edges.following))
    chain = chain_of_edge(edges)
    last = np.flatnonzero(edges.following <= index)
    flipped = np.broadcast_to(which, last.shape)[chain]
    source = np.where(flipped, (edges.following[last] + last)[chain] - index, index)
    starts = edges.starts[np.where(flipped, edges.following[source], source)]
    return Edges(starts, edges.following, edges.sides[source])


def enclosed_polygon(edges: Edges) -> Any:
    """The bounded region between the chains, whichever side of them the domain is on.

    Each outline is followed by its holes, which run the other way round.
    """
    rings = shapely.linearrings(edges.starts, indices=chain_of_edge(edges))
    turning = shapely.is_ccw(rings)
    pieces = shapely.polygons(rings, indices=np.cumsum(turning == turning[0]) - 1)
    return pieces[0] if len(pieces) == 1 else shapely.multipolygons(pieces)


# Kept apart from the parts, which stay plain data that pickles small.
_indexes: weakref.WeakKeyDictionary[Edges, EdgeIndex] = weakref.WeakKeyDictionary()


def edge_index(edges: Edges) -> EdgeIndex:
    if edges not in _indexes:
        _indexes[edges] = EdgeIndex(
            edges.starts, edges.starts[edges.following], enclosed_polygon(edges), signed_area(edges) > 0
        )
    return _indexes[edges]
