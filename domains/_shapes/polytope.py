"""Convex shapes with flat walls, in any dimension."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from domains._checks import check_dimension, coordinates
from domains._limits import MAX_COORDINATE, MAX_PLANES
from domains._names import Names, Reactive, Reflecting, name_walls
from domains._shapes.domain import Domain
from domains.parts.convex import is_empty
from domains.parts.part import Part
from domains.parts.planes import distinct_planes


class Polytope(Domain):
    """The points with A @ x < b, bounded or not, with sides "1", "2", ... by row.

    Parameters
    ----------
    A : array of shape (planes, d)
        Of rows that give the same plane, the first is the wall.
    b : array of shape (planes,)
        A row whose b is infinite is no side.
    names, reflecting, reactive : optional
        See `Domain`.
    """

    def __init__(
        self,
        A: ArrayLike,
        b: ArrayLike,
        *,
        names: Names = None,
        reflecting: Reflecting = (),
        reactive: Reactive = None,
    ) -> None:
        normals, offsets = _unit_rows(A, b)
        walls = np.flatnonzero(offsets < np.inf)
        naming = name_walls([str(k + 1) for k in walls], names, reflecting, reactive)
        parts: tuple[Part, ...] = ()
        if len(walls):
            planes = distinct_planes(normals[walls], offsets[walls], naming.side_of_wall)
            if is_empty(planes.normals, planes.offsets):
                raise ValueError(
                    "A and b give an empty polytope: no x has A @ x < b in every row; check the signs"
                )
            parts = (planes,)
        dim = normals.shape[1]
        description = f"Polytope({len(walls)} {'plane' if len(walls) == 1 else 'planes'} in {dim}-D)"
        super().__init__(dim, parts, naming.sides, naming.reflecting, description, reactive=naming.reactive)


def _unit_rows(A: ArrayLike, b: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    matrix = np.atleast_2d(coordinates(A, "A", "a matrix of shape (planes, d)"))
    limits = np.atleast_1d(coordinates(b, "b", "one number for each row of A", infinite=True))
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"A has shape {np.shape(A)}; expected (planes, d), with at least one plane")
    count, dim = matrix.shape
    check_dimension(dim, "A")
    if count > MAX_PLANES:
        raise ValueError(f"A has {count:,} rows; the limit is {MAX_PLANES:,}")
    if limits.shape not in [(count,), (count, 1)]:
        raise ValueError(f"b has shape {limits.shape}; expected ({count},), as A has shape {matrix.shape}")
    limits = limits.ravel()
    lengths = np.hypot.reduce(np.abs(matrix), axis=1)
    if not lengths.all():
        row = np.argmin(lengths)
        raise ValueError(f"A[{row}] (side {row + 1}) is all zeros; expected the outward normal of a plane")
    if np.isneginf(limits).any():
        raise ValueError(
            f"b[{np.argmin(limits)}] is -inf, which leaves the polytope empty; expected a number"
        )
    if (far := np.isfinite(limits) & (np.abs(limits) > MAX_COORDINATE * lengths)).any():
        raise ValueError(f"A[{np.argmax(far)}] and b put a plane over {MAX_COORDINATE:g} from the origin")
    return matrix / lengths[:, None] + 0.0, limits / lengths
