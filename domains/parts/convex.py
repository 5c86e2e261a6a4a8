"""Questions about a convex region normals @ x < offsets, answered at any scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from domains._checks import Bounds
from domains._limits import ROUNDING

# The solver's tolerances are absolute, so it sees offsets in units of a local length, and none beyond this.
_FAR = 1e15


def axis_aligned(normals: np.ndarray) -> np.ndarray:
    return np.count_nonzero(normals, axis=1) == 1


def aligned_bounds(normals: np.ndarray, offsets: np.ndarray) -> Bounds:
    """The box that the axis-aligned planes alone enclose."""
    lower, upper = np.full(normals.shape[1], -np.inf), np.full(normals.shape[1], np.inf)
    aligned = axis_aligned(normals)
    rows, axes = np.nonzero(normals[aligned])
    facing_up, offsets = normals[aligned][rows, axes] > 0, offsets[aligned]
    np.minimum.at(upper, axes[facing_up], offsets[facing_up])
    np.maximum.at(lower, axes[~facing_up], 0.0 - offsets[~facing_up])
    return lower, upper


def box_planes(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Normals and offsets of the faces lower0, upper0, lower1, ..., the infinite ones included."""
    normals = np.kron(np.eye(len(lower)), [[-1.0], [1.0]]) + 0.0  # adding zero clears negative zeros
    return normals, np.column_stack([0.0 - lower, upper]).ravel()


def is_empty(normals: np.ndarray, offsets: np.ndarray) -> bool:
    if axis_aligned(normals).all():
        lower, upper = aligned_bounds(normals, offsets)
        return bool((lower >= upper).any())
    return not (offsets > 0).all() and interior_point(normals, offsets) is None


def interior_point(normals: np.ndarray, offsets: np.ndarray) -> np.ndarray | None:
    """A point well inside, or None if the region is no thicker than rounding."""
    count, dim = normals.shape
    point = np.zeros(dim)
    length = np.abs(offsets).max() or 1.0
    with_radius = np.column_stack([normals, np.ones(count)])
    # Seek the largest ball inside, and zoom in on it for as long as it is too small to tell.
    for _ in range(40):
        room = np.clip((offsets - normals @ point) / length, -_FAR, _FAR)
        result = _maximise(np.eye(dim + 1)[-1], with_radius, room, [(None, None)] * dim + [(None, 1)])
        if result.x is None or result.x[-1] < -1e-4:
            return None
        point = point + length * result.x[:-1]
        noise = ROUNDING * (np.abs(normals) @ np.abs(point) + np.abs(offsets))
        if result.x[-1] > 1e-5 and (offsets - normals @ point > noise).all():
            return point
        if length < noise.min():
            return None
        length *= 1e-3
    return None


def support(
    normals: np.ndarray, offsets: np.ndarray, directions: np.ndarray, inner: np.ndarray
) -> np.ndarray:
    """The largest direction @ x in the region for each direction, given a point `inner` inside it."""
    room = offsets - normals @ inner
    length = room.min()
    room = np.minimum(room / length, 1e4 * _FAR)
    reach = np.full(len(directions), np.inf)
    for k, direction in enumerate(directions):
        result = _maximise(direction, normals, room, (None, None))
        if result.success:
            reach[k] = direction @ (inner + length * result.x)
    return reach


def simplex_vertices(normals: np.ndarray, offsets: np.ndarray) -> np.ndarray | None:
    """The d + 1 vertices, if the planes bound a simplex."""
    count, dim = normals.shape
    if count != dim + 1:
        return None
    # Vertex k is on every plane but plane k, so it solves [normals, -offsets] @ (x, 1) = -height * e_k.
    middle = np.linalg.lstsq(normals, offsets)[0]
    room = offsets - normals @ middle
    length = np.abs(room).max() or 1.0
    system = np.column_stack([normals, -room / length])
    if np.linalg.cond(system) > 1e12:
        return None
    columns = np.linalg.inv(system).T
    if not (columns[:, -1] < -1e-12 * np.abs(columns).max(axis=1)).all():
        return None
    return middle + length * columns[:, :-1] / columns[:, -1:]


def convex_bounds(normals: np.ndarray, offsets: np.ndarray) -> Bounds:
    lower, upper = aligned_bounds(normals, offsets)
    if axis_aligned(normals).all():
        return lower, upper
    if (vertices := simplex_vertices(normals, offsets)) is not None:
        return np.maximum(lower, vertices.min(axis=0)), np.minimum(upper, vertices.max(axis=0))
    if (inner := interior_point(normals, offsets)) is None:
        return lower, upper
    axes = np.eye(normals.shape[1])
    return (
        np.maximum(lower, 0.0 - support(normals, offsets, -axes, inner)),
        np.minimum(upper, support(normals, offsets, axes, inner)),
    )


def _maximise(direction: np.ndarray, matrix: np.ndarray, limits: np.ndarray, bounds: Any) -> Any:
    from scipy.optimize import linprog

    # Presolving costs far more than it saves when there are many planes in few dimensions.
    return linprog(-direction, A_ub=matrix, b_ub=limits, bounds=bounds, options={"presolve": False})
