"""The outlines and the walls that a picture shows of a cut through a domain."""

from __future__ import annotations

import numpy as np
import shapely

from domains.parts.cut import Slice
from domains.parts.intersection import leaves, region
from domains.parts.part import Part


def outlines(parts: tuple[Part, ...], cut: Slice) -> list[np.ndarray]:
    """Closed rings uv round the domain within the frame, with the domain on their left."""
    polygons = shapely.get_parts(region(parts, cut))
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    return [shapely.get_coordinates(ring) for ring in rings]


def walls(parts: tuple[Part, ...], cut: Slice, rings: list[np.ndarray]) -> list[tuple[int, np.ndarray]]:
    """The rings as (side, line uv), without the stretches that only follow the frame."""
    if not rings:
        return []
    middles = np.concatenate([(ring[:-1] + ring[1:]) / 2 for ring in rings])
    sides = np.full(len(middles), -1)
    real = np.abs(middles).max(axis=1) < 1 - 1e-9
    sides[real] = _nearest_sides(parts, cut, cut.points(middles[real]))
    lines = []
    ends = np.cumsum([len(ring) - 1 for ring in rings])
    for ring, side in zip(rings, np.split(sides, ends[:-1]), strict=True):
        changes = np.flatnonzero(side != np.roll(side, 1)).tolist() or [0]
        twice = np.concatenate([ring[:-1], ring])
        for start, stop in zip(changes, [*changes[1:], changes[0] + len(side)], strict=True):
            if side[start] >= 0:
                lines.append((int(side[start]), twice[start : stop + 1]))
    return lines


def _nearest_sides(parts: tuple[Part, ...], cut: Slice, points: np.ndarray) -> np.ndarray:
    least, sides = np.full(len(points), np.inf), np.zeros(len(points), dtype=np.int64)
    for part in filter(None, (leaf.crossing(cut) for leaf in leaves(parts))):
        distance, side = part.signed_distance(points, np.full(len(points), cut.t))
        nearer = np.abs(distance) < least
        least[nearer], sides[nearer] = np.abs(distance[nearer]), side[nearer]
    return sides
