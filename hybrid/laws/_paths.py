"""Batches of start and end points in standard units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Paths(NamedTuple):
    """Moves from x to y in time t, as flat arrays of one length.

    Each distance is measured in the user's units before it is scaled, because 1 - x would lose the digits
    of a point near the upper end, and y - x those of a short move.
    """

    t: Array
    x: Array
    x_to_upper: Array
    y: Array
    y_to_upper: Array
    shift: Array

    def take(self, chosen: NDArray[np.intp] | slice) -> "Paths":
        return Paths(*(column[chosen] for column in self))

    def mirrored(self) -> "Paths":
        return Paths(self.t, self.x_to_upper, self.x, self.y_to_upper, self.y, -self.shift)

    def at_time(self, t: Array | float) -> "Paths":
        return self._replace(t=np.broadcast_to(t, self.t.shape))

    def shifted_by(self, shift: Array) -> "Paths":
        return Paths(self.t, self.x, self.x_to_upper, self.x + shift, self.x_to_upper - shift, shift)

    def to_lower_end(self) -> "Paths":
        return Paths(self.t, self.x, self.x_to_upper, np.zeros_like(self.x), np.ones_like(self.x), -self.x)

    def to_upper_end(self) -> "Paths":
        return self.mirrored().to_lower_end().mirrored()


Formula = Callable[[Paths], Array]


def piecewise(paths: Paths, chosen: Mask, if_chosen: Formula, otherwise: Formula) -> Array:
    """Like `np.where`, but each formula sees only its own paths."""
    if chosen.all():
        return if_chosen(paths)
    if not chosen.any():
        return otherwise(paths)
    result = np.empty(chosen.shape)
    for indices, formula in (np.flatnonzero(chosen), if_chosen), (np.flatnonzero(~chosen), otherwise):
        result[indices] = formula(paths.take(indices))
    return result


def constant(value: float) -> Formula:
    return lambda paths: np.full(paths.t.shape, value)
