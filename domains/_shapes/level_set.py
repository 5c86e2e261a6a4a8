"""Shapes given by the sign of a function."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from domains._checks import brief, check_dimension, check_signature, corner_pair
from domains._names import Names, Reactive, Reflecting, name_walls
from domains._shapes.domain import Domain
from domains.parts.level import Level


class LevelSet(Domain):
    """The points with f(x, t) < 0, with the one side "boundary".

    Parameters
    ----------
    f : function
        Of one point, of shape (dim,), and the time. It is called outside the domain too, and should be smooth
        near the wall, with a gradient that does not vanish there.
    dim : int
        The number of axes.
    vectorized : bool
        Whether `f` takes x of shape (dim, k) and t of shape (k,).
    bounds : (lower, upper), optional
        A box round the domain at t = 0, for `uniform` and `plot`. It adds no walls.
    names, reflecting, reactive : optional
        See `Domain`.

    Examples
    --------
    >>> ellipse = domains.LevelSet(lambda x, t: x[0] ** 2 / 4 + x[1] ** 2 - 1, 2)
    """

    def __init__(
        self,
        f: Callable[..., Any],
        dim: int,
        *,
        vectorized: bool = False,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        names: Names = None,
        reflecting: Reflecting = (),
        reactive: Reactive = None,
    ) -> None:
        check_signature(f, "f", "x", "t")
        if isinstance(dim, bool) or not isinstance(dim, Integral):
            raise TypeError(f"dim is {brief(dim)}; expected a whole number of dimensions")
        if dim < 1:
            raise ValueError(f"dim is {dim}; expected 1 or more")
        check_dimension(dim, "dim")
        if vectorized not in (True, False):
            raise TypeError(f"vectorized is {brief(vectorized)}; expected True or False")
        known_bounds = None if bounds is None else corner_pair(bounds, "bounds", dim)
        naming = name_walls(["boundary"], names, reflecting, reactive)
        level = Level(f, 1.0, 0, bool(vectorized))
        description = f"LevelSet({getattr(f, '__name__', 'f')}, {dim})"
        super().__init__(
            int(dim),
            (level,),
            naming.sides,
            naming.reflecting,
            description,
            known_bounds,
            reactive=naming.reactive,
        )
