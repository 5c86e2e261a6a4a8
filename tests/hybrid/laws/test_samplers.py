"""The samplers against the densities. All statistical tests here together fail by chance once in 1000."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_simpson

from hybrid.laws import IntervalLaw

LEVEL = 1e-3 / 100  # Bonferroni, for at most 100 tests
COUNT = 10_000
BOTH = ("lower", "upper")
INF = np.inf


def exit_p_value(law, x, times):
    """Survival at the exit time is uniform, given that there is an exit."""
    never = law.survival(INF, x)
    shares = (law.survival(times, x) - never) / (1 - never)
    return stats.kstest(shares[np.isfinite(times)], "uniform").pvalue


def position_p_value(law, t, x, positions):
    # The density is integrated over the sample's range, which leaves out a mass of about 2 / COUNT.
    grid = np.linspace(positions.min(), positions.max(), 8001)
    cdf = cumulative_simpson(np.exp(law.log_density(t, x, grid) - law.log_survival(t, x)), x=grid, initial=0)
    return stats.kstest(np.interp(positions, grid, cdf), "uniform").pvalue


@pytest.mark.parametrize(
    ("law", "x"),
    [
        (IntervalLaw(), 0.0),
        (IntervalLaw(2, 5, drift=-0.7, diffusion=2), 4.5),
        (IntervalLaw(drift=1e4), -0.9999),
        (IntervalLaw(), 1 - 1e-12),
        (IntervalLaw(drift=0.5, reflecting="upper"), 1.0),
        (IntervalLaw(drift=-40, reflecting="lower"), 0.99),
        (IntervalLaw(drift=-300, reflecting="upper"), 0.99),
        (IntervalLaw(0, INF), 2.0),
        (IntervalLaw(0, INF, drift=0.2), 2.0),
        (IntervalLaw(-INF, 3, drift=50, diffusion=0.5), 2.0),
    ],
    ids=repr,
)
def test_exit_times_and_sides(law, x):
    times, sides = law.sample_exit(x, COUNT, rng=1)
    assert exit_p_value(law, x, times) > LEVEL
    assert ((sides == "") == np.isinf(times)).all()
    for side in BOTH:
        assert (
            stats.binomtest(int((sides == side).sum()), COUNT, law.exit_probability(x, side)).pvalue > LEVEL
        )


def test_exit_side_and_time_depend_on_each_other():
    law, x = IntervalLaw(drift=0.6), -0.5
    times, sides = law.sample_exit(x, COUNT, rng=2)
    grid = np.linspace(0, 25, 25_001)
    for side in BOTH:
        cdf = cumulative_simpson(law.exit_density(grid, x, side), x=grid, initial=0) / law.exit_probability(
            x, side
        )
        assert stats.kstest(np.interp(times[sides == side], grid, cdf), "uniform").pvalue > LEVEL
        assert stats.kstest(np.interp(times, grid, cdf), "uniform").pvalue < LEVEL


@pytest.mark.parametrize("reflecting", [(), "lower"])
def test_exit_times_invert_survival_to_rounding(reflecting):
    law, x = IntervalLaw(drift=-3, reflecting=reflecting), np.linspace(-0.999, 0.999, 2000)
    times, _ = law.sample_exit(x, rng=3)
    hazards = np.random.default_rng(3).standard_exponential(x.size)
    np.testing.assert_allclose(law.survival(times, x), np.exp(-hazards), rtol=1e-11)


@pytest.mark.parametrize("reflecting", [(), "upper", BOTH])
@pytest.mark.parametrize("drift", [-30, -1, 0, 1, 30])
@pytest.mark.parametrize("t", [0.01, 0.06, 0.07, 1])
def test_positions_invert_the_integrated_density_to_rounding(reflecting, drift, t):
    law, x = IntervalLaw(0, 1, drift=drift, reflecting=reflecting), np.tile([1e-9, 0.2, 0.5], 3)
    positions = law.sample_position(t, x, rng=4)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    half = (1 - positions) / 2
    log_density = law.log_density(t, x, positions + np.outer(nodes + 1, half))
    above = half * (weights @ np.exp(log_density - law.log_survival(t, x)))
    hazards = np.random.default_rng(4).standard_exponential(x.size)
    np.testing.assert_allclose(above, np.exp(-hazards), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("law", "t", "x"),
    [
        (IntervalLaw(), 0.2, 0.7),
        (IntervalLaw(2, 5, drift=-0.7, diffusion=2), 1e4, 4.5),
        (IntervalLaw(drift=1e4), 0.1, -1 + 1e-13),
        (IntervalLaw(drift=2), 1e-14, 0.3),
        (IntervalLaw(drift=-0.5, reflecting="lower"), 0.5, -1.0),
        (IntervalLaw(drift=-500, reflecting="upper"), 0.2, 1.0),
        (IntervalLaw(drift=1e3, reflecting="upper"), 2e-3, -0.99),
        (IntervalLaw(drift=-2, reflecting=BOTH), 0.2, 0.9),
        (IntervalLaw(drift=-2, reflecting=BOTH), INF, 0.9),
        (IntervalLaw(0, INF, drift=-1), 1e5, 3.0),
        (IntervalLaw(-INF, 0, drift=-1), 2.0, -1e-30),
        (IntervalLaw(-INF, 1, drift=1, diffusion=2, reflecting="upper"), 1.5, 0.0),
        (IntervalLaw(0, INF, drift=-3, reflecting="lower"), INF, 1.0),
        (IntervalLaw(-INF, INF, drift=3, diffusion=0.1), 2.0, 5.0),
    ],
    ids=repr,
)
def test_positions(law, t, x):
    assert position_p_value(law, t, x, law.sample_position(t, x, COUNT, rng=5)) > LEVEL


@pytest.mark.parametrize("t", [1e12, 1e15, 1e40, INF])
def test_survivors_against_a_drift_settle_to_a_gamma_law(t):
    positions = IntervalLaw(0, INF, drift=-2).sample_position(t, 1.0, 2000, rng=6)
    assert stats.kstest(positions, stats.gamma(2, scale=0.5).cdf).pvalue > LEVEL


@pytest.mark.parametrize("t", [0.05, 10])
def test_survivors_of_an_extreme_drift_crowd_against_the_end(t):
    positions = IntervalLaw(0, 1, drift=-1e9).sample_position(t, 0.3, 1000, rng=8)
    assert stats.kstest(positions, stats.gamma(2, scale=1e-9).cdf).pvalue > LEVEL


def test_a_wrong_law_fails():
    law, wrong = IntervalLaw(drift=0.5, reflecting="upper"), IntervalLaw(drift=0.65, reflecting="upper")
    assert exit_p_value(law, 0.0, wrong.sample_exit(0.0, COUNT, rng=1)[0]) < LEVEL
    assert position_p_value(law, 1.0, 0.0, wrong.sample_position(1.0, 0.0, COUNT, rng=5)) < LEVEL


def test_seeds_repeat_and_generators_advance():
    law, rng = IntervalLaw(), np.random.default_rng(7)
    assert law.sample_exit(0.1, rng=7) == law.sample_exit(0.1, rng=rng) != law.sample_exit(0.1, rng=rng)
    assert law.sample_position(1, 0.1, rng=7) == law.sample_position(1, 0.1, rng=7)
