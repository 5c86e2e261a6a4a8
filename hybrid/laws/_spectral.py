"""Densities and masses at long times on [0, 1], as sums over the eigenfunctions."""

import numpy as np

from ._modes import SineModes, StationaryMode, TrappedMode
from ._paths import Array, Paths
from ._scaled import Scaled, log_sum


class Spectrum:
    """If only one end absorbs, it is the lower one."""

    def __init__(self, drift: float, lower_absorbs: bool, upper_absorbs: bool) -> None:
        self.drift = drift
        self.sines = SineModes(drift, lower_absorbs, upper_absorbs)
        self.slow: StationaryMode | TrappedMode | None = None
        if not lower_absorbs:
            self.slow = StationaryMode(drift)
        elif not upper_absorbs and drift >= 1:
            self.slow = TrappedMode(drift)
        self.decay_rate = float(self.slow.rate if self.slow else self.sines.rates[0])

    def log_density(self, paths: Paths) -> Array:
        weights = self._weights(paths)
        shapes = self.sines.reduced_shapes(len(weights), paths.y, paths.y_to_upper)
        log_factor = np.log(self.sines.vanishing_factor(paths.y, paths.y_to_upper))
        return self._log_series(paths, (weights * shapes).sum(axis=0)) + log_factor

    def log_exit_density(self, paths: Paths) -> Array:
        """Through the lower end: half the slope of the density there."""
        weights = self._weights(paths)
        slope = 2 * (weights * self.sines.lower_fluxes(len(weights))).sum(axis=0)
        return self._log_series(paths, slope) - np.log(2)

    def log_level(self, paths: Paths) -> Array:
        """The part of the log mass that does not depend on y and may be extreme."""
        return self._log_start_factor(paths) + (0.0 if self.slow else self.drift * self._downhill(paths))

    def log_mass_above(self, paths: Paths) -> Array:
        """Relative to the level."""
        weights = self._weights(paths)

        def primitive(paths: Paths) -> Scaled:
            total = (weights * self.sines.tail_integrals(len(weights), paths.y, paths.y_to_upper)).sum(axis=0)
            if self.slow:
                return Scaled(self._sine_exponent(paths), total)
            return Scaled(self.drift * (-paths.y_to_upper if self.drift > 0 else paths.y), total)

        terms = [primitive(paths)]
        if self.sines.upper_absorbs:
            terms.append(primitive(paths.to_upper_end()).times(-1))
        if self.slow:
            terms.append(Scaled(self.slow.log_mass_above(paths), np.ones_like(paths.t)))
        return log_sum(*terms)

    def _weights(self, paths: Paths) -> Array:
        decays = self.sines.decays(paths.t)
        return decays * self.sines.reduced_shapes(len(decays), paths.x, paths.x_to_upper)

    def _log_series(self, paths: Paths, sine_sum: Array) -> Array:
        terms = [Scaled(self._sine_exponent(paths), sine_sum)]
        if self.slow:
            terms.append(Scaled(self.slow.log_density(paths), np.ones_like(sine_sum)))
        return self._log_start_factor(paths) + log_sum(*terms)

    def _log_start_factor(self, paths: Paths) -> Array:
        return np.log(self.sines.vanishing_factor(paths.x, paths.x_to_upper)) - self.decay_rate * paths.t

    def _sine_exponent(self, paths: Paths) -> Array:
        return self.drift * paths.shift - (self.sines.rates[0] - self.decay_rate) * paths.t

    def _downhill(self, paths: Paths) -> Array:
        """The shift to the end that the drift points to."""
        return paths.x_to_upper if self.drift > 0 else -paths.x
