"""The pieces that every domain is made of: a domain is the intersection of its parts.

This is all that a solver needs to know of a shape. A `side` is an index into the domain's `sides`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Planes:
    """The convex region normals @ x < offsets. Normals have length one and no plane is repeated."""

    normals: np.ndarray
    offsets: np.ndarray
    sides: np.ndarray


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Everything outside the convex region normals @ x < offsets, which has two faces or more."""

    normals: np.ndarray
    offsets: np.ndarray
    sides: np.ndarray


@dataclass(frozen=True, eq=False)
class Edges:
    """The region to the left of closed chains of edges, none of length zero.

    Edge k runs from starts[k] to starts[following[k]]. The edges of a chain are stored together, in order.
    """

    starts: np.ndarray
    following: np.ndarray
    sides: np.ndarray


@dataclass(frozen=True, eq=False)
class Sphere:
    """The inside or the outside of a sphere. Where patches overlap, the first one listed counts."""

    center: np.ndarray
    radius: float
    inside: bool
    side: int
    patch_directions: np.ndarray
    patch_half_angles: np.ndarray
    patch_sides: np.ndarray


@dataclass(frozen=True, eq=False)
class Level:
    """The region sign * function(x, t) < 0."""

    function: Callable[..., Any]
    sign: float
    side: int
    vectorized: bool


@dataclass(frozen=True, eq=False)
class MovingEnd:
    """The half-line sign * (x - position(t)) < 0."""

    position: Callable[..., Any]
    sign: float
    side: int


@dataclass(frozen=True, eq=False)
class Union:
    """The union of regions, each the intersection of its parts: the outside of a compound shape."""

    regions: tuple[tuple[Part, ...], ...]


Part = Planes | Obstacle | Edges | Sphere | Level | MovingEnd | Union
