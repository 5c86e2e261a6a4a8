"""Strong drift, far tails and points next to an end, against plain formulas in high precision."""

import itertools

import mpmath
import numpy as np
import pytest

from hybrid.laws import IntervalLaw

mp = mpmath.mp.clone()
mp.dps = 110  # at the shortest time below the series cancels 44 digits
SHORTEST_TIME = 0.005
MODE_COUNT = 85
REFLECTING = {"DD": (), "DN": "upper", "NN": ("lower", "upper")}


class Eigenseries:
    """On [0, 1], with modes a sin(k x) + b cos(k x); k is imaginary for a mode that does not oscillate."""

    def __init__(self, ends, drift):
        self.drift = drift = mp.mpf(drift)
        wavenumbers = [n * mp.pi for n in range(1, MODE_COUNT)]
        if ends == "DN":
            wavenumbers = [self.mixed_wavenumber(n) for n in range(MODE_COUNT)]
        self.modes = [(k, drift, k) if ends == "NN" else (k, 1, 0) for k in wavenumbers]
        self.stationary = ends == "NN"
        self.norms = [
            (a * a + b * b) / 2 + (b * b - a * a) * mp.sin(2 * k) / (4 * k) + a * b * mp.sin(k) ** 2 / k
            for k, a, b in self.modes
        ]
        self.slopes = [a * k / 2 for k, a, _ in self.modes]
        self.upper_slopes = [-a * k * mp.cos(k) / 2 for k, a, _ in self.modes]
        self.absorbs_above = ends == "DD"

    def mixed_wavenumber(self, n):
        drift = self.drift
        if n == 0 and drift > 1:
            with mp.workdps(mp.dps + int(drift)):  # drift² + k² is about exp(-2 drift)
                start = drift if drift > 1.1 else mp.sqrt(3 * (drift - 1))
                return mp.mpc(0, mp.findroot(lambda k: k / mp.tanh(k) - drift, start))
        if n == 0 and drift > 0.9:
            return mp.findroot(lambda k: k / mp.tan(k) - drift, mp.sqrt(3 * (1 - drift)))
        k = (n + 0.5) * mp.pi
        for _ in range(10):
            k -= (k - n * mp.pi - mp.atan2(k, drift)) / (1 - drift / (k * k + drift * drift))
        return k

    def rates(self):
        with mp.workdps(mp.dps + int(abs(self.drift))):
            return [(self.drift**2 + k * k) / 2 for k, _, _ in self.modes]

    def shapes(self, x):
        return [a * mp.sin(k * x) + (b and b * mp.cos(k * x)) for k, a, b in self.modes]

    def log_values(self, times, points):
        """Log survival and log exit density through 0 by (t, x), and log density by (t, x, y)."""
        drift, rates = self.drift, self.rates()
        shapes = {x: self.shapes(x) for x in map(mp.mpf, points)}
        upper = mp.exp(drift) * self.absorbs_above
        masses = [(p + upper * q) / r for p, q, r in zip(self.slopes, self.upper_slopes, rates, strict=True)]
        rows = []
        for t in times:
            decays = [mp.exp(-rate * t) / norm for rate, norm in zip(rates, self.norms, strict=True)]
            for x in shapes:
                weights = [mp.exp(-drift * x) * d * f for d, f in zip(decays, shapes[x], strict=True)]
                row = [1, 1] if self.stationary else [mp.fdot(weights, masses), mp.fdot(weights, self.slopes)]
                for y in shapes:
                    settled = (
                        2 * drift * mp.exp(2 * drift * y) / mp.expm1(2 * drift) if self.stationary else 0
                    )
                    row.append(settled + mp.exp(drift * y) * mp.fdot(weights, shapes[y]))
                rows.append([float(mp.log(mp.re(value))) for value in row])
        table = np.reshape(rows, (len(times), len(points), -1))
        return table[..., 0], table[..., 1], table[..., 2:]


def log_error(computed, exact):
    """The value's relative error, or the logarithm's where that is beyond 100 in size."""
    return np.max(np.abs(computed - exact) / np.maximum(np.abs(exact) / 100, 1))


def interval_error(ends, drift, times, points):
    survival, exits, density = Eigenseries(ends, drift).log_values(times, points)
    law = IntervalLaw(0, 1, drift=drift, reflecting=REFLECTING[ends])
    t, x = np.array(times)[:, None], np.array(points)
    errors = [log_error(law.log_density(t[..., None], x[:, None], x), density)]
    if ends != "NN":
        errors.append(log_error(law.log_survival(t, x), survival))
        errors.append(log_error(law.log_exit_density(t, x, "lower"), exits))
    return np.max(errors)


@pytest.mark.parametrize(
    ("ends", "drift"),
    [
        *itertools.product(["DD", "DN", "NN"], [-2000, -35, 1e-9, 300]),
        *itertools.product(["DN"], [1 - 1e-13, 1 + 1e-13, 1.001, 32]),
    ],
)
def test_interval(ends, drift):
    times = [SHORTEST_TIME, 0.0625, 0.0626, 1e4]
    assert interval_error(ends, drift, times, [1e-200, 1e-3, 0.45, 0.8, 1 - 1e-14]) < 1e-10


def half_line_errors(drift, t, x, y):
    absorbed, reflected = (IntervalLaw(0, np.inf, drift=drift, reflecting=ends) for ends in ((), "lower"))
    computed = [
        absorbed.log_density(t, x, y),
        absorbed.log_survival(t, x),
        absorbed.log_exit_density(t, x, "lower"),
        reflected.log_density(t, x, y),
    ]
    drift, t, x, y = map(mp.mpf, (drift, t, x, y))
    root_t, tilt = mp.sqrt(t), mp.exp(-2 * drift * x)
    direct, image = mp.npdf(y, x + drift * t, root_t), tilt * mp.npdf(y, drift * t - x, root_t)
    exact = [
        direct - image,
        mp.ncdf((x + drift * t) / root_t) - tilt * mp.ncdf((drift * t - x) / root_t),
        x / t * mp.npdf(0, x + drift * t, root_t),
        direct + image - 2 * drift * mp.exp(2 * drift * y) * mp.ncdf(-(x + y + drift * t) / root_t),
    ]
    return log_error(np.array(computed), np.array([float(mp.log(value)) for value in exact]))


@pytest.mark.parametrize("drift", [-1e4, -2, 0, 0.5, 1e4])
def test_half_line(drift):
    for t, x, y in itertools.product([1e-9, 0.7, 1e5], [1e-20, 0.02, 40], [1e-20, 1.3]):
        assert half_line_errors(drift, t, x, y) < 1e-10


@pytest.mark.parametrize("drift", [-2000, -1, 1 - 1e-13, 1 + 1e-13, 3, 300])
def test_mixed_decay_rate(drift):
    exact = float(mp.re(Eigenseries("DN", drift).rates()[0]))
    law = IntervalLaw(0, 1, drift=drift, reflecting="upper")
    assert law.decay_rate == pytest.approx(exact, rel=1e-12, abs=0)
