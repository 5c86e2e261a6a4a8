"""Choosing what to show of a domain that is unbounded or has more than two dimensions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from domains._checks import Bounds
from domains.parts.intersection import enclosing_box, leaves
from domains.parts.part import Parts


class Drawable(Protocol):
    """What a picture needs of a domain."""

    _parts: Parts
    _known_bounds: Bounds

    @property
    def dim(self) -> int: ...
    @property
    def sides(self) -> tuple[str, ...]: ...
    @property
    def reflecting(self) -> tuple[str, ...]: ...

    @property
    def reactive(self) -> Mapping[str, object]: ...
    @property
    def bounds(self) -> Bounds: ...
    @property
    def uniform(self) -> Callable[[np.random.Generator, int], np.ndarray]: ...


def central_point(domain: Drawable, t: float) -> np.ndarray:
    """A point to slice through: the middle of the walls, inside the domain if that is bounded or convex."""
    marks = [mark for part in leaves(domain._parts) for mark in part.landmarks(t)]
    lower, upper = _finite_box(domain.bounds, marks)
    middle = (lower + upper) / 2
    for part in domain._parts:
        if (inner := part.pulled_inside(middle)) is not None:
            if np.isfinite(domain.bounds).all():
                return domain.uniform(np.random.default_rng(0), 100).mean(axis=0)
            return inner
    return middle


def default_window(domain: Drawable, point: np.ndarray, axes: list[int], t: float) -> Bounds:
    """The bounds where they are finite, and elsewhere the walls with some room round them."""
    lower, upper = _bounds_at(domain, t)
    bounds = lower[axes], upper[axes]
    marks = []
    if not np.isfinite(bounds).all():
        for part in leaves(domain._parts):
            marks += part.landmarks_on(point, axes, t)
    lower, upper = _finite_box(bounds, marks)
    margin = 0.12 * (upper - lower)
    if len(axes) == 2 and to_scale((lower, upper)):
        margin[:] = 0.1 * (upper - lower).max()
    return lower - margin, upper + margin


def to_scale(window: Bounds) -> bool:
    """Whether the picture stays legible with equal units on both axes."""
    size = window[1] - window[0]
    return bool(size.max() <= 25 * size.min())


def _bounds_at(domain: Drawable, t: float) -> Bounds:
    if not any(part.moves for part in leaves(domain._parts)):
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
