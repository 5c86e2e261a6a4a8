"""The mass above y of the densities in `_images`, integrated image by image.

At y = 0 this is the survival probability; in y it is what the position sampler inverts. Masses are given
relative to exp(`log_level`), which depends on t and x alone and holds all that is extreme about them.
"""

from typing import Literal

import numpy as np

from ._paths import Array, Paths
from ._scaled import Scaled, log_sum
from ._tails import tail


class ImageMasses:
    """Masses by images, on the half-line (`upper=None`) or [0, 1] with an absorbing lower end."""

    def __init__(self, drift: float, upper: Literal["absorbs", "reflects"] | None) -> None:
        self.drift = drift
        self.upper = upper

    def log_level(self, paths: Paths) -> Array:
        return self._overshoot_exponent(paths) + np.log(paths.x) - np.log(paths.t) / 2

    def log_mass_above(self, paths: Paths) -> Array:
        """With two absorbing ends, x has to lie in the lower half."""
        if self.upper == "absorbs":
            at_upper = self._absorbed_terms(paths.to_upper_end())
            return log_sum(*self._absorbed_terms(paths), *(term.times(-1) for term in at_upper))
        direct = self._pair(paths, paths.shift, 0.0)
        if self.upper is None:
            return log_sum(direct)
        beyond = paths.x_to_upper + paths.y
        # The first two terms cancel exactly at y = 0, before the smaller ones are added.
        return log_sum(
            self._pair(paths, beyond, 1.0),
            self._pair(paths, paths.x_to_upper, paths.y_to_upper).times(-1),
            self._pair(paths, beyond, 1.0, power=1).times(-2),
            direct,
        )

    def _absorbed_terms(self, paths: Paths) -> list[Scaled]:
        terms = []
        for centre, y_from_centre in (0, paths.y), (-1, -paths.y_to_upper), (1, 1 + paths.y):
            # Integrate away from the bulk of each image, or the two limits would cancel.
            upwards = self.drift * paths.t <= 2 * centre + 0.5
            start_leg = np.where(upwards, centre + paths.shift, -centre - paths.x)
            end_leg = np.where(upwards, centre, -y_from_centre)
            terms.append(self._pair(paths, start_leg, end_leg, np.where(upwards, 1.0, -1.0)))
        return terms

    def _pair(
        self,
        paths: Paths,
        start_leg: Array,
        end_leg: Array | float,
        direction: Array | float = 1.0,
        *,
        power: int = 0,
    ) -> Scaled:
        """The tail of one image minus that of its mirror image in the lower end."""
        t, x, root_t = paths.t, paths.x, np.sqrt(paths.t)
        likeliest, overshoot = self._likeliest_shift(paths), self._overshoot_exponent(paths)
        free = -(paths.shift - likeliest) * ((paths.shift + likeliest) / 2 - self.drift * t) / t
        exponent = np.maximum(
            _exponent(self.drift, t, start_leg, end_leg, direction, free, overshoot),
            _exponent(self.drift, t, start_leg + x, end_leg + x, direction, free, overshoot),
        )
        a, b = (start_leg + end_leg) / root_t, direction * self.drift * root_t
        return Scaled(exponent, tail(power, power, a, b, x / root_t))

    def _likeliest_shift(self, paths: Paths) -> Array:
        return np.clip(self.drift * paths.t, -paths.x, paths.x_to_upper if self.upper == "absorbs" else None)

    def _overshoot_exponent(self, paths: Paths) -> Array:
        """The cost of resisting a drift that would carry the path through an absorbing end."""
        return -(((self._likeliest_shift(paths) - self.drift * paths.t) / np.sqrt(paths.t)) ** 2) / 2


def log_reflected_mass_above(drift: float, paths: Paths) -> Array:
    """For [0, 1] with two reflecting ends, where the level is 0."""
    t, x, x_to_upper, y, y_to_upper, shift = paths
    root_t = np.sqrt(t)
    free = -((shift / root_t - drift * root_t) ** 2) / 2

    def image(start_leg: Array | float, end_leg: Array | float, direction: float) -> Scaled:
        a, b = (start_leg + end_leg) / root_t, direction * drift * root_t
        return Scaled(_exponent(drift, t, start_leg, end_leg, direction, free, 0.0), tail(0, 0, a, b))

    return log_sum(
        image(shift, 0.0, 1),
        image(y, x, -1),
        image(x_to_upper, y_to_upper, 1).times(-1),
        image(1 + shift, 1.0, 1),
        image(1.0, 1 - shift, -1).times(-1),
    )


def _exponent(
    drift: float,
    t: Array,
    start_leg: Array | float,
    end_leg: Array | float,
    direction: Array | float,
    free: Array,
    level: Array | float,
) -> Array:
    """The exponent of an image's tail, Girsanov's factor included, relative to `level`.

    For an image at distance z from y the legs are (z + shift) / 2 and (z - shift) / 2. Written in them, the
    exponent has no large parts that cancel. `free` is the free density's exponent, relative to `level` too.
    """
    holds_bulk = start_leg + end_leg < direction * drift * t
    bulk = 2 * drift * np.where(np.greater(direction, 0), -end_leg, start_leg)
    return np.where(holds_bulk, bulk - level, free - 2 * start_leg * end_leg / t)
