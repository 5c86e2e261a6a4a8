"""Identities that hold for every law, at seeded random parameters."""

import numpy as np
import pytest

from hybrid.laws import IntervalLaw

SIDES = ("lower", "upper")
OPPOSITE = {"lower": "upper", "upper": "lower"}
REFLECTING = [(), ("lower",), ("upper",), SIDES]

pytestmark = [pytest.mark.parametrize("seed", range(6)), pytest.mark.parametrize("reflecting", REFLECTING)]


class Case:
    def __init__(self, reflecting, seed):
        self.rng = rng = np.random.default_rng([seed, REFLECTING.index(reflecting)])
        self.length, self.diffusion = 10 ** rng.uniform(-3, 3, 2)
        self.lower = self.length * rng.normal()
        self.upper = self.lower + self.length
        self.duration = (self.length / self.diffusion) ** 2
        self.drift = rng.normal() * 10 ** rng.uniform(-1, 1.3) * self.length / self.duration
        self.law = IntervalLaw(
            self.lower, self.upper, drift=self.drift, diffusion=self.diffusion, reflecting=reflecting
        )

    def times(self, *shape):
        return self.duration * 10 ** self.rng.uniform(-2.3, 0, shape)

    def points(self, *shape):
        return self.lower + self.length * self.rng.uniform(0.02, 0.98, shape)


def gauss_rule(low, high, panels=40):
    nodes, weights = np.polynomial.legendre.leggauss(16)
    width = (high - low) / panels
    return low + width * np.add.outer(range(panels), (nodes + 1) / 2).ravel(), np.tile(
        weights, panels
    ) * width / 2


def test_density_integrates_to_survival(reflecting, seed):
    case = Case(reflecting, seed)
    t, x = case.times(8, 1), case.points(8, 1)
    y, weights = gauss_rule(case.lower, case.upper)
    conditional = np.exp(case.law.log_density(t, x, y) - case.law.log_survival(t, x))
    np.testing.assert_allclose(conditional @ weights, 1, rtol=1e-10)


def test_survivors_and_exits_add_to_one(reflecting, seed):
    case = Case(reflecting, seed)
    t, x = case.times(8, 1), case.points(8, 1)
    log_share, weights = gauss_rule(-14, 0)
    earlier = t * np.exp(log_share)
    exited = sum((earlier * case.law.exit_density(earlier, x, side)) @ weights for side in SIDES)
    np.testing.assert_allclose(exited + case.law.survival(t, x)[:, 0], 1, rtol=1e-10)


def test_exit_density_integrates_to_exit_probability(reflecting, seed):
    case = Case(reflecting, seed)
    x = case.points(4, 1)
    last = 50 / (case.law.decay_rate * case.duration or 1)
    log_time, weights = gauss_rule(-14, np.log(last), panels=100)
    t = case.duration * np.exp(log_time)
    for side in SIDES:
        total = (t * case.law.exit_density(t, x, side)) @ weights
        np.testing.assert_allclose(total, case.law.exit_probability(x, side)[:, 0], rtol=1e-10)


def test_chapman_kolmogorov(reflecting, seed):
    case = Case(reflecting, seed)
    (s, t), (x, y), law = case.times(2, 8, 1), case.points(2, 8, 1), case.law
    z, weights = gauss_rule(case.lower, case.upper)
    ratio = np.exp(law.log_density(s, x, z) + law.log_density(t, z, y) - law.log_density(s + t, x, y))
    np.testing.assert_allclose(ratio @ weights, 1, rtol=1e-10)


def test_mirror_symmetry(reflecting, seed):
    case = Case(reflecting, seed)
    t, (x, y), law = case.times(50), case.points(2, 50), case.law
    mirror = IntervalLaw(
        -case.upper,
        -case.lower,
        drift=-case.drift,
        diffusion=case.diffusion,
        reflecting=[OPPOSITE[side] for side in reflecting],
    )
    pairs = [
        (law.log_density(t, x, y), mirror.log_density(t, -x, -y)),
        (law.log_survival(t, x), mirror.log_survival(t, -x)),
        *((law.log_exit_density(t, x, s), mirror.log_exit_density(t, -x, OPPOSITE[s])) for s in SIDES),
        *((law.exit_probability(x, s), mirror.exit_probability(-x, OPPOSITE[s])) for s in SIDES),
    ]
    for original, mirrored in pairs:
        np.testing.assert_allclose(original, mirrored, rtol=1e-12, atol=1e-12)


def test_a_distant_end_changes_nothing(reflecting, seed):
    case = Case(reflecting, seed)
    t, x, y = case.times(20), *case.points(2, 20)
    far = 1e6 * case.length
    for side, near, unbounded in [
        ("lower", (case.lower, far), (case.lower, np.inf)),
        ("upper", (-far, case.upper), (-np.inf, case.upper)),
    ]:
        model = {"drift": case.drift, "diffusion": case.diffusion}
        wide = IntervalLaw(*near, reflecting=reflecting, **model)
        half = IntervalLaw(*unbounded, reflecting={side} & set(reflecting), **model)
        for method, last in ("log_density", [y]), ("log_survival", []), ("log_exit_density", [side]):
            values = [getattr(law, method)(t, x, *last) for law in (wide, half)]
            np.testing.assert_allclose(*values, rtol=1e-10, atol=1e-10)
