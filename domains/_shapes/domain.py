"""What every shape has in common, and how shapes combine."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from domains._checks import Bounds, brief, frozen, plural, rate, real_array
from domains._names import Reactivity, listing
from domains._shapes.uniform import uniform_sampler
from domains.parts import Membrane
from domains.parts.convex import is_empty
from domains.parts.intersection import (
    contains,
    enclosing_box,
    intersection,
    overlap,
    quick_bounds,
    renumbered,
)
from domains.parts.part import Part
from domains.parts.planes import Planes
from domains.parts.union import complement

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Domain:
    """A region with named walls, called sides: what every shape is.

    Build one with a shape, and combine shapes with `a & b` (intersection) and `~a` (outside). A side absorbs
    unless an option says otherwise.

    Notes
    -----
    Every shape takes three options:

    - `names`: a list with one name per side, a dict `{old: new}`, or one name for all sides. Sides with equal
      names are pooled.
    - `reflecting`: the names, after renaming, of the sides that reflect.
    - `reactive`: `{name: kappa}` for sides that absorb at a finite rate, and otherwise reflect. kappa is a
      length per time, as a number or a function f(x, t); 0 reflects and inf absorbs.

    Examples
    --------
    >>> ring = domains.Ball([0, 0], 2, names="rim") & ~domains.Ball([0, 0], 1, names="core")
    >>> ring.sides, ring.contains((1.5, 0))
    (('rim', 'core'), True)
    """

    def __init__(
        self,
        dim: int,
        parts: tuple[Part, ...],
        sides: tuple[str, ...],
        reflecting: tuple[str, ...],
        description: str,
        known_bounds: Bounds | None = None,
        reactive: dict[str, Reactivity] | None = None,
    ) -> None:
        self._dim = dim
        self._parts = parts
        self._sides = sides
        self._reflecting = reflecting
        self._reactive = reactive or {}
        self._membranes: tuple[Membrane, ...] = ()
        self._description = description
        self._known_bounds = quick_bounds(parts, dim) if known_bounds is None else known_bounds

    @property
    def dim(self) -> int:
        """The number of coordinates of a point."""
        return self._dim

    @property
    def sides(self) -> tuple[str, ...]:
        """The distinct names of the walls, in order of first appearance."""
        return self._sides

    @property
    def reflecting(self) -> tuple[str, ...]:
        """The sides that reflect, in the order of `sides`."""
        return self._reflecting

    @property
    def reactive(self) -> dict[str, Reactivity]:
        """The sides that absorb at a finite rate, each with its kappa, in the order of `sides`."""
        return dict(self._reactive)

    def divided_by(self, shape: Domain, permeability: float = math.inf) -> Self:
        """The same domain with the surface of `shape` as a membrane, across which coefficients may jump.

        Parameters
        ----------
        shape : Domain
            It may reach beyond the domain. It adds no side, and its own names and kinds are ignored.
        permeability : float
            The flux across the membrane over the jump in density: a length per time, from 0 to inf.

        Examples
        --------
        >>> tissue = domains.Ball([0, 0], 2).divided_by(domains.Ball([0, 0], 1), permeability=0.5)
        """
        if not isinstance(shape, Domain):
            raise TypeError(f"shape is {brief(shape)}; expected a shape, such as domains.Interval(0, np.inf)")
        if shape.dim != self.dim:
            raise ValueError(
                f"cannot divide {self}, of dimension {self.dim}, by {shape}, of dimension {shape.dim}"
            )
        if not shape._parts:
            raise ValueError(f"the membrane {shape} is the whole space, so it has no part inside the domain")
        if shape._membranes:
            raise ValueError(
                f"the membrane {shape} has membranes of its own; divide the domain by each in turn"
            )
        return self._with_membranes((*self._membranes, Membrane(shape, rate(permeability, "permeability"))))

    @cached_property
    def bounds(self) -> Bounds:
        """The corners (lower, upper) of a box around the domain at t = 0; infinite where none is known."""
        lower, upper = enclosing_box(self._parts, self._known_bounds, 0.0)
        return frozen(lower), frozen(upper)

    @cached_property
    def uniform(self) -> Callable[[np.random.Generator, int], np.ndarray]:
        """A start sampler: `uniform(rng, n)` gives n uniform points of the domain at t = 0, shape (n, d)."""
        finite = np.isfinite(self.bounds).all(axis=0)
        if not finite.all():
            raise ValueError(
                f"uniform needs a bounded domain, and {self} is unbounded, or has no known bounds, on axis "
                f"{np.argmin(finite)}; intersect it with a Box, or give a LevelSet bounds=(lower, upper)"
            )
        return uniform_sampler(self._parts, self.bounds)

    def contains(self, x: ArrayLike, t: ArrayLike = 0) -> Any:
        """Whether x is in the domain at time t. A point within rounding of a wall counts.

        Parameters
        ----------
        x : array of shape (d,) or (k, d)
            In one dimension a number is a point, and a flat array of several numbers is several points.
        t : float or array
            One time, or one for each point.

        Returns
        -------
        bool or array of bool
        """
        expected = f"a point of shape ({self.dim},) or points of shape (k, {self.dim})"
        points = real_array(x, "x", expected)
        if self.dim == 1 and points.ndim < 2 and points.shape != (1,):
            points = points[..., None]
        if points.shape[-1:] != (self.dim,):
            raise ValueError(f"x has shape {points.shape}; expected {expected} for a {self.dim}-D domain")
        shape = points.shape[:-1]
        times = real_array(t, "t", "a time, or one for each point")
        if np.isnan(times).any() or (times.size != 1 and times.shape != shape):
            raise ValueError(f"t is {brief(t)}; expected a time, or one for each point (shape {shape})")
        points = points.reshape(-1, self.dim)
        inside = contains(self._parts, points, np.broadcast_to(times.ravel(), len(points)))
        return inside.reshape(shape) if shape else bool(inside[0])

    def plot(
        self,
        ax: Axes | None = None,
        *,
        window: tuple[ArrayLike, ArrayLike] | None = None,
        axes: tuple[int, int] | None = None,
        through: ArrayLike | None = None,
        t: float = 0,
        labels: bool = True,
    ) -> Axes:
        """Draw the domain, with a colour for each side.

        Reflecting sides are dashed, reactive ones have dashes and dots, and membranes are dotted. Beyond two
        dimensions the picture is a slice. Meshes are drawn in 3-D, unless plain axes or a slice's options are
        given.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        window : (lower, upper), optional
            The box that is shown.
        axes : pair of int, optional
            Those of the slice; by default 0 and 1.
        through : point, optional
            On the slice; by default a central one.
        t : float
            The time, for walls that move.
        labels : bool
            Whether the sides are named.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from domains._plot.picture import plot

        return plot(self, ax, window, axes, through, t, labels)

    def __and__(self, other: Domain) -> Domain:
        if not isinstance(other, Domain):
            return NotImplemented
        if other.dim != self.dim:
            raise ValueError(
                f"cannot intersect {self}, of dimension {self.dim}, with {other}, of dimension "
                f"{other.dim}; build both in the same dimension (a Box may be infinite on some axes)"
            )
        taken = set(self.sides)
        if clashes := [name for name in other.sides if name in taken]:
            raise ValueError(
                f"both {self} and {other} have sides named {listing(clashes)}; rename those of one shape "
                f"with names={{{clashes[0]!r}: 'new name', ...}}, or all at once with names='new name'"
            )
        parts = intersection(self._parts + renumbered(other._parts, len(self.sides)))
        lower, upper = overlap(self._known_bounds, other._known_bounds)
        merged = [part for part in parts if isinstance(part, Planes) and part not in self._parts]
        if (lower >= upper).any() or any(is_empty(part.normals, part.offsets) for part in merged):
            raise ValueError(f"{self} and {other} do not overlap, so their intersection is empty")
        description = f"{self._description} & {other._description}"
        if len(description) > 100:
            description = f"{description.partition(' & ')[0]} & ... & {description.rpartition(' & ')[2]}"
        sides, reflecting = self.sides + other.sides, self.reflecting + other.reflecting
        both = Domain(
            self.dim, parts, sides, reflecting, description, (lower, upper), self.reactive | other.reactive
        )
        return both._with_membranes(self._membranes + other._membranes)

    def __invert__(self) -> Domain:
        if not self._parts:
            raise ValueError(f"{self} is the whole space, so its outside is empty")
        return _Outside(self)._with_membranes(self._membranes)

    def __str__(self) -> str:
        return self._description

    def __repr__(self) -> str:
        others = {*self.reflecting, *self._reactive}
        kinds = {
            "absorbing": [name for name in self.sides if name not in others],
            "reflecting": self.reflecting,
            "reactive": list(self._reactive),
        }
        listed = [f"{kind} {listing(names)}" for kind, names in kinds.items() if names] or ["no sides"]
        if count := len(self._membranes):
            listed.append(f"{count} {plural('membrane', count)}")
        return f"<{self}: {'; '.join(listed)}>"

    def _with_parts(self, parts: tuple[Part, ...]) -> Domain:
        kept = Domain(self.dim, parts, self.sides, self.reflecting, self._description, reactive=self.reactive)
        return kept._with_membranes(self._membranes)

    def _with_membranes(self, membranes: tuple[Membrane, ...]) -> Self:
        if membranes == self._membranes:
            return self
        divided = copy.copy(self)
        divided._membranes = membranes
        return divided

    def __getstate__(self) -> dict[str, Any]:
        # Without the caches, a domain pickles the same before and after it is used.
        return {key: value for key, value in vars(self).items() if key not in ("bounds", "uniform")}


class _Outside(Domain):
    def __init__(self, inside: Domain) -> None:
        description = f"~({inside})" if " & " in str(inside) else f"~{inside}"
        super().__init__(
            inside.dim,
            complement(inside._parts),
            inside.sides,
            inside.reflecting,
            description,
            reactive=inside.reactive,
        )
        self._inside = inside

    def __invert__(self) -> Domain:
        return self._inside._with_membranes(self._membranes)


def show_point(point: np.ndarray) -> str:
    shown = [f"{x:.10g}" for x in point[:4]]
    return f"[{', '.join(shown if len(point) <= 4 else [*shown[:2], f'... {len(point)}-D'])}]"
