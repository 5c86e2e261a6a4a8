"""A flat cut through a domain, as the outlines and walls that a picture needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import shapely

from ._algebra import leaves
from ._chains import signed_area
from ._distance import signed_distance
from ._edge_index import enclosed_polygon
from ._functions import end_positions, level_values
from ._parts import Edges, Level, MovingEnd, Obstacle, Part, Planes, Sphere, Union

_CIRCLE_POINTS = 720
_GRID_POINTS = 241


@dataclass(frozen=True, eq=False)
class Slice:
    """The points origin + uv @ spans at time t, for uv in the frame [-1, 1]².

    On a line the second span is zero, so that intervals become bands.
    """

    origin: np.ndarray
    spans: np.ndarray
    t: float

    def points(self, uv: np.ndarray) -> np.ndarray:
        return self.origin + uv @ self.spans

    def project(self, points: np.ndarray) -> np.ndarray:
        lengths = np.sum(self.spans**2, axis=1)
        return (points - self.origin) @ self.spans.T / np.where(lengths > 0, lengths, 1)

    def level_grid(self, level: Level, count: int) -> tuple[np.ndarray, np.ndarray]:
        """A grid uv of shape (rows, count, 2), and the level's values on it."""
        rows = count if self.spans[1].any() else 2
        uv = np.stack(np.meshgrid(np.linspace(-1, 1, count), np.linspace(-1, 1, rows)), axis=-1)
        points = self.points(uv.reshape(-1, 2))
        with np.errstate(all="ignore"):
            return uv, level_values(level, points, np.full(len(points), self.t)).reshape(rows, count)


def outlines(parts: tuple[Part, ...], cut: Slice) -> list[np.ndarray]:
    """Closed rings uv round the domain within the frame, with the domain on their left."""
    polygons = shapely.get_parts(_region(parts, cut))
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
    for part in leaves(parts):
        if isinstance(part, Planes | Obstacle):
            # A slice may lie in a wall, which is then as near as the walls that it crosses.
            crosses = (part.normals @ cut.spans.T).any(axis=1)
            if not crosses.any():
                continue
            part = Planes(part.normals[crosses], part.offsets[crosses], part.sides[crosses])
        distance, side = signed_distance((part,), points, np.full(len(points), cut.t))
        nearer = np.abs(distance) < least
        least[nearer], sides[nearer] = np.abs(distance[nearer]), side[nearer]
    return sides


def _region(parts: tuple[Part, ...], cut: Slice) -> Any:
    regions = (_part_region(part, cut) for part in parts)
    return reduce(lambda first, second: _areas(first & second), regions, _frame())


def _frame() -> Any:
    return shapely.box(-1, -1, 1, 1)


def _areas(geometry: Any) -> Any:
    """The geometry without the stray lines and points that are left where shapes touch."""
    pieces = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(pieces[shapely.area(pieces) > 0]))


def _part_region(part: Part, cut: Slice) -> Any:
    match part:
        case Planes():
            return _convex(part.normals, part.offsets, cut, closed=True)
        case Obstacle():
            return _frame() - _convex(part.normals, part.offsets, cut, closed=False)
        case MovingEnd():
            offsets = part.sign * end_positions(part, np.array([cut.t]))
            return _convex(np.array([[part.sign]]), offsets, cut, closed=True)
        case Edges():
            polygon = _areas(shapely.make_valid(shapely.transform(enclosed_polygon(part), cut.project)))
            return polygon if signed_area(part) > 0 else _frame() - polygon
        case Sphere():
            return _disc(part, cut) if part.inside else _frame() - _disc(part, cut)
        case Level():
            return _negative_set(part, cut)
        case Union():
            return shapely.union_all([_region(region, cut) for region in part.regions])


def _convex(normals: np.ndarray, offsets: np.ndarray, cut: Slice, *, closed: bool) -> Any:
    normals, offsets = normals @ cut.spans.T, offsets - normals @ cut.origin
    lengths = np.hypot(*normals.T)
    crosses = lengths > 0
    if (offsets[~crosses] < 0 if closed else offsets[~crosses] <= 0).any():
        return shapely.Polygon()
    outward = normals[crosses] / lengths[crosses, None]
    along = 2 * outward[:, ::-1] * [-1, 1]
    # Within the frame, a half-plane is a large enough rectangle.
    front, back = np.clip(offsets[crosses] / lengths[crosses], -2, 2)[:, None] * outward, -3 * outward
    shapes = shapely.polygons(np.stack([front - along, front + along, back + along, back - along], axis=1))
    shapes = np.append(shapes, _frame())
    while len(shapes) > 1:
        pairs = len(shapes) // 2
        shapes = np.append(shapely.intersection(shapes[:pairs], shapes[-pairs:]), shapes[pairs:-pairs])
    return _areas(shapes[0])


def _disc(sphere: Sphere, cut: Slice) -> Any:
    middle = cut.project(sphere.center)
    off_centre = cut.points(middle) - sphere.center
    radius = np.sqrt(max(0, sphere.radius**2 - off_centre @ off_centre))
    scale = np.linalg.norm(cut.spans, axis=1)
    if radius == 0:
        return shapely.Polygon()
    if scale[1] == 0:
        return shapely.box(middle[0] - radius / scale[0], -2, middle[0] + radius / scale[0], 2)
    angles = [np.linspace(0, 2 * np.pi, _CIRCLE_POINTS, endpoint=False)]
    # Aiming at the frame too keeps the arc smooth in a window far smaller than the circle.
    across, up = ((shapely.get_coordinates(shapely.segmentize(_frame(), 0.04)) - middle) * scale).T
    angles.append(np.arctan2(up, across))
    for direction, half_angle in zip(sphere.patch_directions, sphere.patch_half_angles, strict=True):
        across, up = radius * (cut.spans @ direction) / scale
        rim, reach = sphere.radius * np.cos(half_angle) - off_centre @ direction, np.hypot(across, up)
        if abs(rim) < reach:
            angles.append(np.arctan2(up, across) + np.arccos(rim / reach) * np.array([-1, 1]))
    angle = np.unique(np.concatenate(angles).round(10) % (2 * np.pi))
    circle = middle + radius * np.column_stack([np.cos(angle), np.sin(angle)]) / scale
    return _areas(shapely.make_valid(shapely.Polygon(circle)))


def _negative_set(level: Level, cut: Slice) -> Any:
    from matplotlib.figure import Figure

    uv, values = cut.level_grid(level, _GRID_POINTS if cut.spans[1].any() else 20 * _GRID_POINTS)
    size = np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    values = np.nan_to_num(values / size, nan=1, posinf=1, neginf=-1)
    path = Figure().add_subplot().contourf(uv[..., 0], uv[..., 1], values, levels=[-2, 0]).get_paths()[0]
    # Path.to_polygons would simplify the rings as if their units were pixels.
    rings = np.split(path.vertices, np.flatnonzero(path.codes == path.MOVETO)[1:])
    filled = [_areas(shapely.make_valid(shapely.Polygon(ring))) for ring in rings if len(ring) > 3]
    return reduce(shapely.symmetric_difference, filled, shapely.Polygon())
