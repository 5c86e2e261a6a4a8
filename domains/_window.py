"""Choosing what to show of a domain that is unbounded or has more than two dimensions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ._algebra import leaves
from ._bounds import enclosing_box
from ._checks import Bounds
from ._convex import aligned_bounds, axis_aligned, convex_bounds, interior_point
from ._domain import Domain
from ._functions import end_positions
from ._parts import Edges, Level, MovingEnd, Obstacle, Part, Planes, Sphere
from ._slice import Slice

_SEARCH_POINTS = 33


def slice_through(point: np.ndarray, axes: list[int], window: Bounds, t: float) -> Slice:
    """The slice whose frame is the window, which has one entry for each of the axes."""
    origin, spans = point.copy(), np.zeros((2, len(point)))
    origin[axes] = (window[0] + window[1]) / 2
    spans[range(len(axes)), axes] = (window[1] - window[0]) / 2
    return Slice(origin, spans, t)


def central_point(domain: Domain, t: float) -> np.ndarray:
    """A point to slice through: the middle of the walls, inside the domain if that is bounded or convex."""
    marks = [mark for part in leaves(domain._parts) for mark in _landmarks(part, t)]
    lower, upper = _finite_box(domain.bounds, marks)
    middle = (lower + upper) / 2
    planes = [part for part in domain._parts if isinstance(part, Planes)]
    if planes and not (planes[0].normals @ middle < planes[0].offsets).all():
        if np.isfinite(domain.bounds).all():
            return domain.uniform(np.random.default_rng(0), 100).mean(axis=0)
        inner = interior_point(planes[0].normals, planes[0].offsets)
        return middle if inner is None else inner
    return middle


def default_window(domain: Domain, point: np.ndarray, axes: list[int], t: float) -> Bounds:
    """The bounds where they are finite, and elsewhere the walls with some room round them."""
    lower, upper = _bounds_at(domain, t)
    bounds = lower[axes], upper[axes]
    marks = []
    if not np.isfinite(bounds).all():
        for part in leaves(domain._parts):
            if isinstance(part, Level):
                marks += _find_level(part, point, axes, t)
            marks += [mark[axes] for mark in _landmarks(part, t)]
    lower, upper = _finite_box(bounds, marks)
    margin = 0.12 * (upper - lower)
    if len(axes) == 2 and to_scale((lower, upper)):
        margin[:] = 0.1 * (upper - lower).max()
    return lower - margin, upper + margin


def to_scale(window: Bounds) -> bool:
    """Whether the picture stays legible with equal units on both axes."""
    size = window[1] - window[0]
    return bool(size.max() <= 25 * size.min())


def _bounds_at(domain: Domain, t: float) -> Bounds:
    if not any(isinstance(part, MovingEnd) for part in leaves(domain._parts)):
        return domain.bounds
    lower, upper = enclosing_box(domain._parts, domain._known_bounds, t)
    # Once the ends have met, nothing is left to frame.
    return (lower, upper) if (lower < upper).all() else domain._known_bounds


def _finite_box(bounds: Bounds, marks: list[np.ndarray]) -> Bounds:
    known = np.array([*bounds, *marks])
    finite = np.isfinite(known)
    lower = np.where(finite.any(axis=0), known.min(axis=0, where=finite, initial=np.inf), 0)
    upper = np.where(finite.any(axis=0), known.max(axis=0, where=finite, initial=-np.inf), 0)
    lower, upper = np.clip(lower, *bounds), np.clip(upper, *bounds)
    size = upper - lower
    flat = size <= 1e-9 * np.abs(upper)
    fallback = size[~flat].max(initial=0) or np.abs(upper).max() or 1.0
    room = np.where(flat, fallback, 0.25 * size)
    return np.maximum(lower - room, bounds[0]), np.minimum(upper + room, bounds[1])


def _landmarks(part: Part, t: float) -> Iterator[np.ndarray]:
    """Points that the picture should include. A coordinate that is not finite says nothing."""
    match part:
        case Planes() | Obstacle() if axis_aligned(part.normals).all():
            yield from aligned_bounds(part.normals, part.offsets)
        case Planes() | Obstacle():
            yield from convex_bounds(part.normals, part.offsets)
            yield np.linalg.lstsq(part.normals, part.offsets)[0]
        case Edges():
            yield from (part.starts.min(axis=0), part.starts.max(axis=0))
        case Sphere():
            yield from (part.center - part.radius, part.center + part.radius)
        case MovingEnd():
            yield end_positions(part, np.array([t]))


def _find_level(level: Level, point: np.ndarray, axes: list[int], t: float) -> list[np.ndarray]:
    """Corners of a box round the wall, or round some of it if it goes on for ever; none if not found."""
    middle, reach = point[axes], 1.0
    first_sight: list[np.ndarray] = []
    widenings = 0
    for _ in range(60):
        cut = slice_through(point, axes, (middle - reach, middle + reach), t)
        uv, values = cut.level_grid(level, _SEARCH_POINTS)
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
