"""The interval [0, 1]: images at short times, eigenfunctions at long times."""

from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtri

from . import _images
from ._image_masses import ImageMasses, log_reflected_mass_above
from ._images import SHORT_TIME
from ._inversion import invert_mass, solve_increasing
from ._modes import StationaryMode, log_scale_share
from ._paths import Array, Formula, Mask, Paths, constant, piecewise
from ._spectral import Spectrum
from ._standard import StandardLaw

_SETTLED_TIME = 20.0  # the second mode is then below exp(-90) of the first
_ONE_MODE_TIME = 0.2  # from here on the first mode gives a good guess of an exit time
_LOG_TIME_RANGE = 700.0


class UnitInterval(StandardLaw):
    def __init__(self, drift: float, lower_absorbs: bool, upper_absorbs: bool) -> None:
        super().__init__(drift)
        self.lower_absorbs, self.upper_absorbs = lower_absorbs, upper_absorbs
        self._masses = ImageMasses(drift, "absorbs" if upper_absorbs else "reflects")

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.drift, self.lower_absorbs, self.upper_absorbs)

    @cached_property
    def _mirror(self) -> "UnitInterval":
        """Only for two absorbing ends."""
        return UnitInterval(-self.drift, True, True)

    @property
    def decay_rate(self) -> float:
        return self._spectrum.decay_rate

    @property
    def settles(self) -> bool:
        return True

    def log_density(self, paths: Paths) -> Array:
        return _by_time(paths, self._log_image_density, self._spectrum.log_density)

    def log_final_density(self, paths: Paths) -> Array:
        if self.lower_absorbs:
            return super().log_final_density(paths)
        return StationaryMode(self.drift).log_density(paths)

    def log_survival(self, paths: Paths) -> Array:
        if not self.lower_absorbs:
            return super().log_survival(paths)
        return piecewise(
            paths,
            self._needs_mirror(paths),
            lambda paths: self._mirror._log_total_mass(paths.mirrored()),
            self._log_total_mass,
        )

    def log_exit_density(self, paths: Paths, upper: bool = False) -> Array:
        if upper:
            return self._mirror.log_exit_density(paths.mirrored().to_lower_end())
        return _by_time(paths, self._log_image_exit_density, self._spectrum.log_exit_density)

    def exit_probability(self, paths: Paths, upper: bool = False) -> Array:
        if not self.upper_absorbs:
            return np.ones(paths.t.shape)
        if upper:
            return np.exp(log_scale_share(self.drift, paths.x, paths.x_to_upper))
        return np.exp(log_scale_share(-self.drift, paths.x_to_upper, paths.x))

    def sample_exit_time(self, paths: Paths, rng: np.random.Generator) -> Array:
        if not self.lower_absorbs:
            return super().sample_exit_time(paths, rng)
        hazard = rng.standard_exponential(paths.t.shape)
        times = self._guess_exit_time(paths, hazard)
        # A guess this late is already exact, also when a trapping drift makes it overflow.
        early = np.flatnonzero(times < np.exp(_LOG_TIME_RANGE / 2))
        starts, log_hazard = paths.take(early), np.log(hazard[early])

        def residual_and_slope(active: NDArray[np.intp], log_time: Array) -> tuple[Array, Array]:
            paths = starts.take(active).at_time(np.exp(log_time))
            log_survival, log_rate = self.log_survival(paths), self.log_exit_density(paths)
            if self.upper_absorbs:
                log_rate = np.logaddexp(log_rate, self.log_exit_density(paths, upper=True))
            log_so_far = np.log(np.maximum(-log_survival, 0))
            return log_so_far - log_hazard[active], np.exp(log_time + log_rate - log_survival - log_so_far)

        guess = np.maximum(np.log(times[early]), -_LOG_TIME_RANGE)
        log_times = solve_increasing(residual_and_slope, guess, -_LOG_TIME_RANGE, _LOG_TIME_RANGE, 1.0)
        times[early] = np.exp(log_times)
        return times

    def sample_leaves_by_upper(self, paths: Paths, rng: np.random.Generator) -> Mask:
        if not self.upper_absorbs:
            return super().sample_leaves_by_upper(paths, rng)
        log_odds = self.log_exit_density(paths, upper=True) - self.log_exit_density(paths)
        return rng.random(paths.t.shape) < expit(log_odds)

    def sample_shift(self, paths: Paths, rng: np.random.Generator) -> Array:
        return piecewise(
            paths.at_time(np.minimum(paths.t, _SETTLED_TIME)),
            self._needs_mirror(paths),
            lambda paths: -self._mirror._invert_mass(paths.mirrored(), rng),
            lambda paths: self._invert_mass(paths, rng),
        )

    def _needs_mirror(self, paths: Paths) -> Mask:
        """Image masses avoid cancellation near the lower end only."""
        return (paths.x > paths.x_to_upper) & self.upper_absorbs

    def _log_image_density(self, paths: Paths) -> Array:
        total = _images.log_free_density(self.drift, paths) + _images.log_bridge_avoids_both(paths)
        if not self.upper_absorbs:
            total = _images.add_upper_reflection(total, self.drift, paths, lower_absorbs=self.lower_absorbs)
        if not self.lower_absorbs:
            total = _images.add_upper_reflection(total, -self.drift, paths.mirrored(), lower_absorbs=False)
        return total

    def _log_image_exit_density(self, paths: Paths) -> Array:
        direct = _images.log_first_passage(self.drift, paths) + _images.log_passage_avoids_upper(paths)
        return direct if self.upper_absorbs else _images.add_reflected_exits(direct, self.drift, paths)

    def _log_level(self, paths: Paths) -> Array:
        short = self._masses.log_level if self.lower_absorbs else constant(0.0)
        return _by_time(paths, short, self._spectrum.log_level)

    def _log_mass_above(self, paths: Paths) -> Array:
        reflected = partial(log_reflected_mass_above, self.drift)
        short: Formula = self._masses.log_mass_above if self.lower_absorbs else reflected
        return _by_time(paths, short, self._spectrum.log_mass_above)

    def _log_total_mass(self, paths: Paths) -> Array:
        return self._log_level(paths) + self._log_mass_above(paths.to_lower_end())

    def _invert_mass(self, paths: Paths, rng: np.random.Generator) -> Array:
        hazard = rng.standard_exponential(paths.t.shape)
        return invert_mass(paths, hazard, self.drift, self._log_mass_above, self._log_level, self.log_density)

    def _guess_exit_time(self, paths: Paths, hazard: Array) -> Array:
        hazard_left = hazard + self.log_survival(paths.at_time(_ONE_MODE_TIME))
        deviations = -ndtri(-np.expm1(-hazard) / 2)

        def passage_time(distance: Array, speed: float) -> Array:
            return (2 * distance / (deviations + np.sqrt(deviations**2 + 4 * max(speed, 0) * distance))) ** 2

        early = np.minimum(passage_time(paths.x, -self.drift), _ONE_MODE_TIME)
        if self.upper_absorbs:
            early = np.minimum(early, passage_time(paths.x_to_upper, self.drift))
        return np.where(hazard_left > 0, _ONE_MODE_TIME + hazard_left / self.decay_rate, early)


def _by_time(paths: Paths, short: Formula, long: Formula) -> Array:
    return piecewise(paths, paths.t <= SHORT_TIME, short, long)
