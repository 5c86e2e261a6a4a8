"""The whole line and the half-line [0, inf), where one image is exact at all times."""

import numpy as np

from . import _images
from ._image_masses import ImageMasses
from ._inversion import invert_mass
from ._paths import Array, Paths, piecewise
from ._standard import StandardLaw


class WholeLine(StandardLaw):
    def log_density(self, paths: Paths) -> Array:
        return _images.log_free_density(self.drift, paths)

    def sample_shift(self, paths: Paths, rng: np.random.Generator) -> Array:
        return rng.normal(self.drift * paths.t, np.sqrt(paths.t))


class ReflectedHalfLine(StandardLaw):
    @property
    def settles(self) -> bool:
        return self.drift < 0

    def log_density(self, paths: Paths) -> Array:
        untouched = _images.log_free_density(self.drift, paths) + _images.log_bridge_avoids_lower(paths)
        return _images.add_upper_reflection(untouched, -self.drift, paths.mirrored(), lower_absorbs=False)

    def log_final_density(self, paths: Paths) -> Array:
        if not self.settles:
            return super().log_final_density(paths)
        return np.log(-2 * self.drift) + 2 * self.drift * paths.y

    def sample_shift(self, paths: Paths, rng: np.random.Generator) -> Array:
        def by_skorokhod_map(paths: Paths) -> Array:
            free = rng.normal(self.drift * paths.t, np.sqrt(paths.t))
            excursion = 2 * paths.t * rng.standard_exponential(free.shape)
            span = np.hypot(free, np.sqrt(excursion)) + np.abs(free)
            above_minimum = np.where(free > 0, span, excursion / span) / 2
            return np.maximum(free, above_minimum - paths.x)

        def stationary(paths: Paths) -> Array:
            return rng.exponential(-0.5 / self.drift, paths.t.shape) - paths.x

        return piecewise(paths, np.isfinite(paths.t), by_skorokhod_map, stationary)


class AbsorbedHalfLine(StandardLaw):
    lower_absorbs = True

    def __init__(self, drift: float) -> None:
        super().__init__(drift)
        self._masses = ImageMasses(drift, upper=None)

    @property
    def decay_rate(self) -> float:
        return self.drift * self.drift / 2 if self.drift < 0 else 0.0

    @property
    def settles(self) -> bool:
        return self.drift < 0

    def log_density(self, paths: Paths) -> Array:
        return _images.log_free_density(self.drift, paths) + _images.log_bridge_avoids_lower(paths)

    def log_survival(self, paths: Paths) -> Array:
        return self._masses.log_level(paths) + self._masses.log_mass_above(paths)

    def log_final_survival(self, paths: Paths) -> Array:
        return np.log(-np.expm1(-2 * max(self.drift, 0) * paths.x))

    def log_exit_density(self, paths: Paths, upper: bool = False) -> Array:
        return _images.log_first_passage(self.drift, paths)

    def exit_probability(self, paths: Paths, upper: bool = False) -> Array:
        return np.exp(-2 * max(self.drift, 0) * paths.x)

    def sample_exit_time(self, paths: Paths, rng: np.random.Generator) -> Array:
        # An inverse Gaussian time, as one of the two roots of (x - speed t)² = t Z², written so that it
        # neither cancels nor fails at speed 0.
        x, speed = paths.x, abs(self.drift)
        normal = np.abs(rng.standard_normal(x.shape))
        early = (2 * x / (normal + np.sqrt(normal**2 + 4 * speed * x))) ** 2
        is_early = rng.random(x.shape) * (x + speed * early) <= x
        time = np.where(is_early, early, (x / speed) ** 2 / early)
        return np.where(rng.random(x.shape) < self.exit_probability(paths), time, np.inf)

    def sample_shift(self, paths: Paths, rng: np.random.Generator) -> Array:
        def by_inversion(paths: Paths) -> Array:
            hazard, masses = rng.standard_exponential(paths.t.shape), self._masses
            return invert_mass(
                paths, hazard, self.drift, masses.log_mass_above, masses.log_level, self.log_density
            )

        def quasi_stationary(paths: Paths) -> Array:
            return rng.gamma(2, -1 / self.drift, paths.t.shape) - paths.x

        # After this long the limit law is exact to rounding, and the tails' difference no longer is.
        settled = -self.drift * paths.t > 1e16 * (paths.x + 1 / np.abs(self.drift))
        return piecewise(paths, settled | np.isinf(paths.t), quasi_stationary, by_inversion)
