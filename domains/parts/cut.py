"""A flat cut through a domain, which is what a picture shows; and regions in it, as Shapely polygons."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from domains._checks import Bounds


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


def slice_through(point: np.ndarray, axes: list[int], window: Bounds, t: float) -> Slice:
    """The slice whose frame is the window, which has one entry for each of the axes."""
    origin, spans = point.copy(), np.zeros((2, len(point)))
    origin[axes] = (window[0] + window[1]) / 2
    spans[range(len(axes)), axes] = (window[1] - window[0]) / 2
    return Slice(origin, spans, t)


def frame() -> Any:
    return shapely.box(-1, -1, 1, 1)


def areas(geometry: Any) -> Any:
    """The geometry without the stray lines and points that are left where shapes touch."""
    pieces = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(pieces[shapely.area(pieces) > 0]))


def convex_region(normals: np.ndarray, offsets: np.ndarray, cut: Slice, *, closed: bool) -> Any:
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
    shapes = np.append(shapes, frame())
    while len(shapes) > 1:
        pairs = len(shapes) // 2
        shapes = np.append(shapely.intersection(shapes[:pairs], shapes[-pairs:]), shapes[pairs:-pairs])
    return areas(shapes[0])
