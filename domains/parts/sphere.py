"""Spheres, with patches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from domains._checks import Bounds
from domains._limits import ROUNDING
from domains.parts.cut import Slice, areas, frame
from domains.parts.part import Part, Parts
from domains.parts.solids import Cover, SolidBall

_CIRCLE_POINTS = 720


@dataclass(frozen=True, eq=False)
class Sphere(Part):
    """The inside or the outside of a sphere. Where patches overlap, the first one listed counts."""

    center: np.ndarray
    radius: float
    inside: bool
    side: int
    patch_directions: np.ndarray
    patch_half_angles: np.ndarray
    patch_sides: np.ndarray

    is_stretchable = False

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._beyond(points) <= ROUNDING * (np.linalg.norm(self.center) + self.radius)

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._beyond(points), _facing_sides(self, points)

    def complement(self) -> Parts:
        return (replace(self, inside=not self.inside),)

    def all_sides(self) -> np.ndarray:
        return np.append(self.patch_sides, self.side).astype(np.int64)

    def renumbered(self, shift: int) -> Part:
        return replace(self, side=self.side + shift, patch_sides=self.patch_sides + shift)

    def region(self, cut: Slice) -> Any:
        return _disc(self, cut) if self.inside else frame() - _disc(self, cut)

    def quick_bounds(self) -> Bounds | None:
        return (self.center - self.radius, self.center + self.radius) if self.inside else None

    def ready_covers(self) -> Iterator[Cover]:
        if self.inside:
            yield SolidBall(self.center, self.radius)

    def landmarks(self, t: float) -> Iterator[np.ndarray]:
        yield from (self.center - self.radius, self.center + self.radius)

    def _beyond(self, points: np.ndarray) -> np.ndarray:
        outside = np.linalg.norm(points - self.center, axis=1) - self.radius
        return outside if self.inside else -outside


def _facing_sides(sphere: Sphere, points: np.ndarray) -> np.ndarray:
    """The side that each point faces, seen from the centre."""
    sides = np.full(len(points), sphere.side, dtype=np.int64)
    outward = points - sphere.center
    for k in reversed(range(len(sphere.patch_sides))):
        along = outward @ sphere.patch_directions[k]
        across = np.linalg.norm(outward - along[:, None] * sphere.patch_directions[k], axis=1)
        # Unlike a cosine, this resolves very narrow patches.
        within = np.arctan2(across, along) <= sphere.patch_half_angles[k]
        sides[within & outward.any(axis=1)] = sphere.patch_sides[k]
    return sides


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
    across, up = ((shapely.get_coordinates(shapely.segmentize(frame(), 0.04)) - middle) * scale).T
    angles.append(np.arctan2(up, across))
    for direction, half_angle in zip(sphere.patch_directions, sphere.patch_half_angles, strict=True):
        across, up = radius * (cut.spans @ direction) / scale
        rim, reach = sphere.radius * np.cos(half_angle) - off_centre @ direction, np.hypot(across, up)
        if abs(rim) < reach:
            angles.append(np.arctan2(up, across) + np.arccos(rim / reach) * np.array([-1, 1]))
    angle = np.unique(np.concatenate(angles).round(10) % (2 * np.pi))
    circle = middle + radius * np.column_stack([np.cos(angle), np.sin(angle)]) / scale
    return areas(shapely.make_valid(shapely.Polygon(circle)))
