"""Regions given by the sign of a function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import shapely

from domains._checks import real_array
from domains._limits import LEVEL_ROUNDING
from domains.parts.cut import Slice, areas, slice_through
from domains.parts.part import Part, Parts
from domains.parts.users_values import PointOnLine, one_number, refuse_truth_values

_GRID_POINTS, _SEARCH_POINTS = 241, 33


@dataclass(frozen=True, eq=False)
class Level(Part):
    """The region sign * function(x, t) < 0."""

    function: Callable[..., Any]
    sign: float
    side: int
    vectorized: bool

    is_costly = True

    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return _in_level(self, points, times)

    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _to_level(self, points, times), np.full(len(points), self.side)

    def complement(self) -> Parts:
        return (replace(self, sign=-self.sign),)

    def all_sides(self) -> np.ndarray:
        return np.array([self.side])

    def renumbered(self, shift: int) -> Part:
        return replace(self, side=self.side + shift)

    def region(self, cut: Slice) -> Any:
        return _negative_set(self, cut)

    def landmarks_on(self, point: np.ndarray, axes: list[int], t: float) -> list[np.ndarray]:
        return _find_level(self, point, axes, t)


def level_values(level: Level, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    """sign * f at points (k, d) and times (k,): negative inside. NaN is passed on."""
    if not len(points):
        return np.empty(0)
    if level.vectorized:
        result = level.function(points.T.copy(), times.copy())
        values = real_array(result, "the value of the level set f", "an array of numbers")
        if values.size != len(points) or values.squeeze().ndim > 1:
            raise ValueError(
                f"the level set f returned shape {values.shape} for x of shape {points.T.shape}; "
                f"expected ({len(points)},), as vectorized=True"
            )
        refuse_truth_values(result, "the level set f")
        return level.sign * values.ravel()
    rows = points.copy().view(PointOnLine) if points.shape[1] == 1 else points.copy()
    values = np.empty(len(points))
    for k, (x, t) in enumerate(zip(rows, times.tolist(), strict=True)):
        value = level.function(x, t)
        values[k] = value if isinstance(value, float) else one_number(value, "the level set f", t, x)
    return level.sign * values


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


def _to_level(level: Level, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    """f / |grad f|. The scale of f is unknown, so the step grows until the differences can be trusted."""
    values = level_values(level, points, times)
    slope = np.zeros(len(points))
    step = np.maximum(1e-10 * np.abs(points).max(axis=1), 1e-30)
    unsure = np.flatnonzero(np.isfinite(values) & (values != 0))
    with np.errstate(all="ignore"):
        for _ in range(40):
            if not len(unsure):
                break
            central, steepest = _slopes(level, points[unsure], times[unsure], values[unsure], step[unsure])
            settled = np.abs(central - slope[unsure]) < 1e-4 * central
            reaches_wall = steepest * step[unsure] >= np.abs(values[unsure])
            # At a peak or a ridge of f the central differences cancel, and would put the wall at infinity.
            slope[unsure] = np.where(reaches_wall & (central < steepest / 2), steepest, central)
            unsure = unsure[~(settled | reaches_wall)]
            step[unsure] *= 16
        return np.where(np.isfinite(values) & (values != 0), values / slope, values)


def _slopes(
    level: Level, points: np.ndarray, times: np.ndarray, values: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """|grad f| by central differences, and by the steeper of the one-sided ones."""
    central, steepest = np.zeros(len(points)), np.zeros(len(points))
    for axis in np.eye(points.shape[1]):
        ahead, behind = points + step[:, None] * axis, points - step[:, None] * axis
        forward = (level_values(level, ahead, times) - values) / ((ahead - points) @ axis)
        backward = (level_values(level, behind, times) - values) / ((behind - points) @ axis)
        # Where f is undefined on one side, the other side serves.
        forward = np.where(np.isfinite(forward), forward, backward)
        backward = np.where(np.isfinite(backward), backward, forward)
        central = np.hypot(central, (forward + backward) / 2)
        steepest = np.hypot(steepest, np.maximum(np.abs(forward), np.abs(backward)))
    return central, steepest


def _level_grid(level: Level, cut: Slice, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A grid uv of shape (rows, count, 2), and the level's values on it."""
    rows = count if cut.spans[1].any() else 2
    uv = np.stack(np.meshgrid(np.linspace(-1, 1, count), np.linspace(-1, 1, rows)), axis=-1)
    points = cut.points(uv.reshape(-1, 2))
    with np.errstate(all="ignore"):
        return uv, level_values(level, points, np.full(len(points), cut.t)).reshape(rows, count)


def _negative_set(level: Level, cut: Slice) -> Any:
    from matplotlib.figure import Figure

    uv, values = _level_grid(level, cut, _GRID_POINTS if cut.spans[1].any() else 20 * _GRID_POINTS)
    size = np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
    values = np.nan_to_num(values / size, nan=1, posinf=1, neginf=-1)
    path = Figure().add_subplot().contourf(uv[..., 0], uv[..., 1], values, levels=[-2, 0]).get_paths()[0]
    # Path.to_polygons would simplify the rings as if their units were pixels.
    rings = np.split(path.vertices, np.flatnonzero(path.codes == path.MOVETO)[1:])
    filled = [areas(shapely.make_valid(shapely.Polygon(ring))) for ring in rings if len(ring) > 3]
    return reduce(shapely.symmetric_difference, filled, shapely.Polygon())


def _find_level(level: Level, point: np.ndarray, axes: list[int], t: float) -> list[np.ndarray]:
    """Corners of a box round the wall, or round some of it if it goes on for ever; none if not found."""
    middle, reach = point[axes], 1.0
    first_sight: list[np.ndarray] = []
    widenings = 0
    for _ in range(60):
        cut = slice_through(point, axes, (middle - reach, middle + reach), t)
        uv, values = _level_grid(level, cut, _SEARCH_POINTS)
        inside = values < 0
        crossed = np.zeros_like(inside)
        for grid, marked in ((inside, crossed), (inside.T, crossed.T)):
            marked[1:] |= grid[1:] != grid[:-1]
            marked[:-1] |= grid[1:] != grid[:-1]
        uv = uv[..., : len(axes)]
        if not crossed.any():
            # Walk down |f|: stride out while the least value is on the rim, and close in once it is not.
            best = uv.reshape(-1, len(axes))[np.argmin(np.nan_to_num(np.abs(values), nan=np.inf))]
            middle, reach = middle + reach * best, reach * (3 if np.abs(best).max() == 1 else 1 / 4)
            continue
        lower, upper = uv[crossed].min(axis=0), uv[crossed].max(axis=0)
        box = [middle + reach * lower, middle + reach * upper]
        first_sight = first_sight or box
        if np.abs(uv[crossed]).max() == 1:
            if (widenings := widenings + 1) > 6:
                break
            reach *= 2
        elif (
            (upper - lower).max() < 0.4
            and not widenings
            and (len(axes) == 2 or inside[0, 0] == inside[0, -1])
        ):
            middle, reach = (box[0] + box[1]) / 2, reach / 4
        else:
            return box
    return first_sight
