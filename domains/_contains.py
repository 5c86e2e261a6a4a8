"""Whether points lie in the closed intersection of parts, to within rounding."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ._convex import axis_aligned
from ._edge_index import edge_index
from ._functions import end_positions, level_values
from ._limits import LEVEL_ROUNDING, MAX_COORDINATE, ROUNDING
from ._parts import Edges, Level, MovingEnd, Obstacle, Part, Planes, Sphere, Union


def blocks(count: int, width: int) -> Iterator[slice]:
    """Slices of rows such that a table of rows by `width` stays small."""
    step = max(1, 2**18 // width)
    return (slice(start, start + step) for start in range(0, count, step))


def contains(parts: tuple[Part, ...], points: np.ndarray, times: np.ndarray) -> np.ndarray:
    inside = (np.abs(points) <= 1e50 * MAX_COORDINATE).all(axis=1)  # NaN and infinity are nowhere
    # Level sets are the dearest, so they see only the points that the rest let through.
    for part in sorted(parts, key=lambda part: isinstance(part, Level | Union)):
        left = slice(None) if inside.all() else np.flatnonzero(inside)
        inside[left] = _in_part(part, points[left], times[left])
    return inside


def _in_part(part: Part, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    match part:
        case Planes() | Obstacle():
            return _by_planes(part, points)
        case Edges():
            return edge_index(part).contains(points)
        case Sphere():
            beyond = np.linalg.norm(points - part.center, axis=1) - part.radius
            tolerance = ROUNDING * (np.linalg.norm(part.center) + part.radius)
            return (beyond if part.inside else -beyond) <= tolerance
        case Level():
            return _in_level(part, points, times)
        case MovingEnd():
            x = points[:, 0]
            return part.sign * (x - end_positions(part, times)) <= ROUNDING * np.abs(x)
        case Union():
            inside = np.zeros(len(points), dtype=bool)
            for region in part.regions:
                inside[~inside] = contains(region, points[~inside], times[~inside])
            return inside


def _by_planes(part: Planes | Obstacle, points: np.ndarray) -> np.ndarray:
    # A point on a slanted plane near the origin carries the rounding of the larger numbers it came from.
    sizes = np.abs(part.offsets)
    typical = np.quantile(sizes[sizes > 0], 0.5, method="lower") if sizes.any() else 0.0
    sizes = sizes + typical * ~axis_aligned(part.normals)
    weights = np.abs(part.normals)
    inside = np.empty(len(points), dtype=bool)
    for rows in blocks(len(points), len(sizes)):
        beyond = part.normals @ points[rows].T - part.offsets[:, None]
        tolerance = ROUNDING * (weights @ np.abs(points[rows].T) + sizes[:, None])
        if isinstance(part, Planes):
            inside[rows] = (beyond <= tolerance).all(axis=0)
        else:
            inside[rows] = (beyond >= -tolerance).any(axis=0)
    return inside


def _in_level(level: Level, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    values = level_values(level, points, times)
    inside = values <= 0
    unsure = np.flatnonzero(np.isfinite(values) & ~inside)
    # A point counts if f changes by more than its value when the point is nudged by rounding.
    nudge = LEVEL_ROUNDING * np.abs(points[unsure]).max(axis=1)
    change = np.zeros(len(unsure))
    for axis in np.eye(points.shape[1]):
        nudged = level_values(level, points[unsure] + nudge[:, None] * axis, times[unsure])
        change += np.abs(nudged - values[unsure])
    inside[unsure] = np.isfinite(change) & (values[unsure] <= change)
    return inside
