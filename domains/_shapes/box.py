"""Shapes whose walls are at right angles to the axes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from domains._checks import check_signature, corners, number
from domains._names import Names, Reactive, Reflecting, name_walls
from domains._shapes.domain import Domain, show_point
from domains.parts.convex import box_planes
from domains.parts.moving_end import MovingEnd
from domains.parts.part import Part
from domains.parts.planes import Planes

End = float | Callable[[float], float]


class Interval(Domain):
    """The points between two ends on the line, with sides "lower" and "upper".

    Parameters
    ----------
    lower, upper : float or function of t
        Moving ends may meet. An infinite end is no side.
    names, reflecting, reactive : optional
        See `Domain`.

    Examples
    --------
    >>> domains.Interval(lambda t: t - 1, lambda t: 1 - t).contains(0.5, t=0.75)
    False
    """

    def __init__(
        self,
        lower: End,
        upper: End,
        *,
        names: Names = None,
        reflecting: Reflecting = (),
        reactive: Reactive = None,
    ) -> None:
        self.lower, self.upper = _end(lower, "lower"), _end(upper, "upper")
        ends = (self.lower, self.upper)
        fixed = corners(
            -np.inf if callable(self.lower) else self.lower, np.inf if callable(self.upper) else self.upper
        )
        normals, offsets = box_planes(*fixed)
        flat, moving = np.isfinite(offsets), np.array([callable(end) for end in ends])
        walls = np.flatnonzero(flat | moving)
        naming = name_walls([("lower", "upper")[k] for k in walls], names, reflecting, reactive)
        sides = np.zeros(2, dtype=np.int64)
        sides[walls] = naming.side_of_wall
        parts: list[Part] = [Planes(normals[flat], offsets[flat], sides[flat])] if flat.any() else []
        for end, sign, side in zip(ends, (-1.0, 1.0), sides.tolist(), strict=True):
            if callable(end):
                parts.append(MovingEnd(end, sign, side))
        shown = ", ".join("<function of t>" if callable(end) else f"{end:.10g}" for end in ends)
        super().__init__(
            1, tuple(parts), naming.sides, naming.reflecting, f"Interval({shown})", reactive=naming.reactive
        )


class Box(Domain):
    """The points between two corners, with sides "lower0", "upper0", "lower1", ...

    Parameters
    ----------
    lower, upper : vector
        An infinite bound is no side. One corner may be a single number, which stands for every axis.
    names, reflecting, reactive : optional
        See `Domain`.

    Examples
    --------
    >>> domains.Box([0, -np.inf], [1, np.inf]).sides
    ('lower0', 'upper0')
    """

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        names: Names = None,
        reflecting: Reflecting = (),
        reactive: Reactive = None,
    ) -> None:
        low, high = corners(lower, upper)
        normals, offsets = box_planes(low, high)
        walls = np.flatnonzero(np.isfinite(offsets))
        naming = name_walls(
            [f"{('lower', 'upper')[k % 2]}{k // 2}" for k in walls], names, reflecting, reactive
        )
        parts = (Planes(normals[walls], offsets[walls], naming.side_of_wall),) if len(walls) else ()
        description = f"Box({show_point(low)}, {show_point(high)})"
        super().__init__(
            len(low), parts, naming.sides, naming.reflecting, description, reactive=naming.reactive
        )
        self.lower, self.upper = self.bounds


def _end(end: End, argument: str) -> End:
    if callable(end):
        check_signature(end, argument, "t")
        return end
    return number(end, argument, "a number or a function of t (for more dimensions use Box)", infinite=True)
