"""Balls, with named patches on their surface."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from domains._checks import brief, frozen, number, vector
from domains._limits import MIN_SIZE, ROUNDING
from domains._names import Names, Reactive, Reflecting, as_name, listing, name_walls
from domains._shapes.domain import Domain, show_point
from domains.parts.sphere import Sphere


class Ball(Domain):
    """A disc or a ball in any dimension, with the side "sphere" and one for each patch.

    Parameters
    ----------
    center : vector
        Its length sets the dimension.
    radius : float
        Positive.
    patches : dict, optional
        `{name: (direction, half_angle)}` names the cap within `half_angle` radians of `direction`, seen from
        the centre. Where caps overlap the first counts.
    names, reflecting, reactive : optional
        See `Domain`.

    Examples
    --------
    >>> domains.Ball([0, 0, 0], 1, patches={"pore": ([1, 0, 0], 0.1)}, reflecting=["sphere"])
    <Ball([0, 0, 0], 1): absorbing 'pore'; reflecting 'sphere'>
    """

    def __init__(
        self,
        center: ArrayLike,
        radius: float,
        patches: Mapping[str, tuple[ArrayLike, float]] | None = None,
        *,
        names: Names = None,
        reflecting: Reflecting = (),
        reactive: Reactive = None,
    ) -> None:
        middle = vector(center, "center")
        self.center, self.radius = frozen(middle.copy()), number(radius, "radius", "a positive number")
        if self.radius <= 0:
            raise ValueError(f"radius is {self.radius}; expected a positive number")
        if self.radius <= max(MIN_SIZE, ROUNDING * np.abs(middle).max()):
            raise ValueError(f"radius is {self.radius}, which is lost in rounding at center {brief(middle)}")
        patches = {} if patches is None else patches
        if not isinstance(patches, Mapping):
            raise TypeError(f"patches is {brief(patches)}; expected a dict {{name: (direction, half_angle)}}")
        if "sphere" in patches:
            raise ValueError("patches holds 'sphere', the name of the rest of the surface; choose another")
        walls = ["sphere", *(as_name(name, "patches") for name in patches)]
        if len(set(walls)) < len(walls):
            raise ValueError(f"patches has the names {listing(walls[1:])}; expected each name once")
        naming = name_walls(walls, names, reflecting, reactive)
        dim = len(middle)
        directions, half_angles = np.empty((len(patches), dim)), np.empty(len(patches))
        for k, (name, patch) in enumerate(patches.items()):
            directions[k], half_angles[k] = _cap(patch, f"patches[{name!r}]", dim)
        sides = naming.side_of_wall
        sphere = Sphere(middle, self.radius, True, int(sides[0]), directions, half_angles, sides[1:])
        description = f"Ball({show_point(middle)}, {self.radius:.10g})"
        super().__init__(
            dim, (sphere,), naming.sides, naming.reflecting, description, reactive=naming.reactive
        )


def _cap(patch: Any, argument: str, dim: int) -> tuple[np.ndarray, float]:
    try:
        direction, half_angle = patch
    except (TypeError, ValueError):
        raise ValueError(f"{argument} is {brief(patch)}; expected a pair (direction, half_angle)") from None
    direction = vector(direction, f"{argument}: direction")
    if len(direction) != dim or not direction.any():
        raise ValueError(f"{argument}: direction is {brief(direction)}; expected {dim} numbers, not all zero")
    half_angle = number(half_angle, f"{argument}: half_angle")
    if not 0 < half_angle <= np.pi:
        raise ValueError(f"{argument}: half_angle is {half_angle}; expected radians, above 0 and at most pi")
    return direction / np.hypot.reduce(np.abs(direction)), half_angle
