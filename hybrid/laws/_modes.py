"""Eigenfunctions on [0, 1].

The density is exp(drift (y - x)) Σ exp(-rate t) f(x) f(y), where f is orthonormal, f = 0 at an absorbing
end, f' = drift f at a reflecting one, and rate = (drift² + k²) / 2 for a sine of wavenumber k. One slow
mode is no sine: the stationary one between reflecting ends, or that of a drift >= 1 towards the only
reflecting end.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from ._paths import Array, Paths
from ._scaled import TINY, mean_decay

_SINE_COUNT = 13  # enough down to the time at which images take over
_NEGLIGIBLE = 45.0
# Everything is smooth in k², so a smaller root (at the critical drift) is as good as this one.
_SMALLEST_ROOT = 1e-9


class SineModes:
    """The oscillating modes. Each is evaluated from the nearer end, where its phase is known exactly."""

    def __init__(self, drift: float, lower_absorbs: bool, upper_absorbs: bool) -> None:
        self.lower_absorbs, self.upper_absorbs = lower_absorbs, upper_absorbs
        if lower_absorbs == upper_absorbs:
            k = np.pi * np.arange(1.0, _SINE_COUNT + 1)
            norms = np.full(k.shape, 0.5)
        else:
            first = int(drift >= 1)
            k = np.array([_mixed_wavenumber(drift, n) for n in range(first, first + _SINE_COUNT)])
            norms = 0.5 - np.sin(2 * k) / (4 * k)
            if k[0] < 1:
                norms[0] = _integral(lambda x: np.sin(k[0] * x) ** 2)
        robin_phase = np.arctan2(k, abs(drift)) * (1 if drift >= 0 else -1)
        lower_phase = 0 * k if lower_absorbs else robin_phase
        upper_phase = 0 * k if upper_absorbs else -robin_phase
        half_turns = np.rint((k + lower_phase + upper_phase) / np.pi)

        self.wavenumbers = k
        self.rates = (drift * drift + k**2) / 2
        self.extra_rates = (k**2 - k[0] ** 2) / 2
        self.phases = np.column_stack([lower_phase, upper_phase])
        self.amplitudes = np.column_stack([0 * k + 1, -((-1.0) ** half_turns)]) / np.sqrt(norms)[:, None]
        self.drift = drift

    def decays(self, t: Array) -> Array:
        """exp(-rate t) relative to the first sine's, one row for each mode that still counts."""
        count = np.searchsorted(self.extra_rates, _NEGLIGIBLE / t.min(initial=np.inf), side="right")
        return np.exp(np.maximum(np.outer(-self.extra_rates[:count], t), -2 * _NEGLIGIBLE))

    def vanishing_factor(self, x: Array, x_to_upper: Array) -> Array:
        return (x if self.lower_absorbs else np.ones_like(x)) * (x_to_upper if self.upper_absorbs else 1.0)

    def reduced_shapes(self, count: int, x: Array, x_to_upper: Array) -> Array:
        """f(x) over the vanishing factor."""
        x, x_to_upper = np.maximum(x, TINY**0.5), np.maximum(x_to_upper, TINY**0.5)
        angles, amplitudes = self._from_nearer_end(count, x, x_to_upper)
        return amplitudes * np.sin(angles) / self.vanishing_factor(x, x_to_upper)

    def lower_fluxes(self, count: int) -> Array:
        """f'(0) / 2, as a column."""
        return (self.amplitudes[:count, 0] * self.wavenumbers[:count] / 2)[:, None]

    def tail_integrals(self, count: int, y: Array, y_to_upper: Array) -> Array:
        """g(y) such that -exp(drift y) g(y) is a primitive of exp(drift y) f(y); 0 at a reflecting end."""
        angles, amplitudes = self._from_nearer_end(count, y, y_to_upper)
        slopes = self.wavenumbers[:count, None] * np.cos(angles) * np.where(y > y_to_upper, -1, 1)
        return amplitudes * (slopes - self.drift * np.sin(angles)) / (2 * self.rates[:count, None])

    def _from_nearer_end(self, count: int, x: Array, x_to_upper: Array) -> tuple[Array, Array]:
        end = (x > x_to_upper).astype(np.intp)
        angles = np.outer(self.wavenumbers[:count], np.minimum(x, x_to_upper))
        angles += self.phases[:count].take(end, axis=1)
        return angles, self.amplitudes[:count].take(end, axis=1)


class StationaryMode:
    """Between two reflecting ends."""

    rate = 0.0

    def __init__(self, drift: float) -> None:
        self.drift = drift

    def log_density(self, paths: Paths) -> Array:
        steepness = 2 * abs(self.drift)
        depth = paths.y_to_upper if self.drift > 0 else paths.y
        return -steepness * depth - np.log(mean_decay(steepness))

    def log_mass_above(self, paths: Paths) -> Array:
        return log_scale_share(self.drift, paths.y_to_upper, paths.y)


class TrappedMode:
    """f = sinh(K x) with K = drift tanh K, for a drift >= 1 away from the absorbing end.

    Densities and masses are over the vanishing factors and leave out exp(-rate t).
    """

    def __init__(self, drift: float) -> None:
        self.drift = drift
        self.growth = k = _root(lambda k: k - drift * np.tanh(k), _SMALLEST_ROOT, drift)
        decay = np.exp(-2 * k)
        self.drift_excess = 2 * drift * decay / (1 + decay)  # drift - K, without cancellation
        self.log_rate_factor = np.log(2) + 2 * np.log(drift / (1 + decay))
        self.rate = float(np.exp(self.log_rate_factor - 2 * k))
        if k < 1:
            self.log_norm = np.log(decay * _integral(lambda x: (np.sinh(k * x) / k) ** 2))
        else:
            self.log_norm = np.log((1 - decay**2) / (8 * k) - decay / 2) - 2 * np.log(k)

    def log_density(self, paths: Paths) -> Array:
        end_part = self._log_shape(paths.y) - (self.drift + self.growth) * paths.y_to_upper
        return self._log_start_part(paths) + end_part

    def log_mass_above(self, paths: Paths) -> Array:
        end_part = np.log(paths.y_to_upper) + self._log_shape(paths.y_to_upper) - self._log_shape(1.0)
        end_part -= self.drift_excess * paths.y_to_upper
        return self._log_start_part(paths) + end_part - np.log(2) - self.log_rate_factor

    def _log_start_part(self, paths: Paths) -> Array:
        return self._log_shape(paths.x) + self.drift_excess * paths.x_to_upper - self.log_norm

    def _log_shape(self, x: Array | float) -> Array:
        return np.log(mean_decay(2 * self.growth * x))


def log_scale_share(drift: float, x: Array, x_to_upper: Array) -> Array:
    """log of (1 - exp(-2 drift x)) / (1 - exp(-2 drift)): the chance of reaching 1 before 0."""
    steepness = 2 * abs(drift)
    share = mean_decay(steepness * x) / mean_decay(steepness)
    return np.log(x) + np.log(share) + 2 * min(drift, 0) * x_to_upper


def _mixed_wavenumber(drift: float, n: int) -> float:
    """The root of tan k = k / drift between n π and (n + 1) π."""
    return n * np.pi + _root(
        lambda phase: phase - np.arctan2(n * np.pi + phase, drift), 0.0 if n else _SMALLEST_ROOT, np.pi
    )


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    if function(low) >= 0:
        return low
    return float(brentq(function, low, high, xtol=1e-18, rtol=1e-15, maxiter=500))


def _integral(function: Callable[[Array], Array]) -> float:
    """Over [0, 1], for the norms whose closed forms cancel near the critical drift."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    return float(weights @ function((nodes + 1) / 2)) / 2
