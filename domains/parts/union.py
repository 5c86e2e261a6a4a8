"""Unions, which arise as the outside of a compound shape."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from domains._checks import Bounds
from domains.parts import intersection as of_all
from domains.parts.cut import Slice
from domains.parts.part import Part, Parts


@dataclass(frozen=True, eq=False)
class Union(Part):
    """The union of regions, each the intersection of its parts."""

    regions: tuple[Parts, ...]

    is_costly = True
    is_stretchable = False

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        inside = np.zeros(len(points), dtype=bool)
        for parts in self.regions:
            inside[~inside] = of_all.contains(parts, points[~inside], times[~inside])
        return inside

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance, side = of_all.signed_distance(self.regions[0], points, times)
        for parts in self.regions[1:]:
            to_region, region_side = of_all.signed_distance(parts, points, times)
            side = np.where(to_region < distance, region_side, side)
            distance = np.minimum(distance, to_region)
        return distance, side

    def complement(self) -> Parts:
        return of_all.intersection(tuple(piece for parts in self.regions for piece in complement(parts)))

    def all_sides(self) -> np.ndarray:
        return np.concatenate([part.all_sides() for part in self.leaves()])

    def renumbered(self, shift: int) -> Part:
        return Union(tuple(of_all.renumbered(parts, shift) for parts in self.regions))

    def region(self, cut: Slice) -> Any:
        return shapely.union_all([of_all.region(parts, cut) for parts in self.regions])

    def leaves(self) -> Iterator[Part]:
        for parts in self.regions:
            yield from of_all.leaves(parts)

    def bounds_at(self, box: Bounds, t: float) -> Bounds:
        lowers, uppers = zip(*(of_all.enclosing_box(parts, box, t) for parts in self.regions), strict=True)
        return np.min(lowers, axis=0), np.max(uppers, axis=0)


def complement(parts: Parts) -> Parts:
    """The complement of the parts' intersection."""
    if len(parts) > 1:
        return (Union(tuple(part.complement() for part in parts)),)
    return parts[0].complement()
