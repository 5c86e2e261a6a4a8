"""Coefficients that vanish or blow up at a wall, or at the first instant."""

import numpy as np
import pytest
from known import assert_agrees, assert_ends_in, assert_near, excess, simulate, solve
from scipy.special import gammaincc

import hybrid
from domains import Interval
from hybrid import SDE

inf = np.inf
HALF_LINE, LINE = Interval(0, inf), Interval(-inf, inf)


@pytest.mark.parametrize("beta", [0.25, 0.5, 0.75, 0.92])
def test_a_noise_like_a_power_of_the_distance(beta):
    order, T = 1 / (2 - 2 * beta), 1 / (1 - beta)
    run = simulate(SDE(0, lambda x, t: x**beta), HALF_LINE, 0.5, T, n=8000)
    assert_near(run, "exit_probability", gammaincc(order, 2 * order**2 * 0.5 ** (1 / order) / T))
    assert_ends_in(HALF_LINE, run)


@pytest.mark.parametrize("c", [-0.4, 0.3])
def test_a_drift_like_the_inverse_distance(c):
    problem, truth = (SDE(lambda x, t: c / x), HALF_LINE, 0.5, 1), gammaincc(0.5 - c, 0.125)
    assert_near(simulate(*problem), "exit_probability", truth)
    assert excess(simulate(*problem, method=hybrid.Euler(0.02)), "exit_probability", truth) > 4


@pytest.mark.parametrize(
    "sde",
    [
        SDE(lambda x, t: 0.5 / x),
        SDE(lambda x, t: 0.5 - x, lambda x, t: np.sqrt(x)),
        SDE(0, lambda x, t: 2 * x),
    ],
    ids=["Bessel", "square root", "geometric"],
)
def test_a_wall_that_cannot_be_reached_is_never_hit(sde):
    run = hybrid.simulate(sde, HALF_LINE, 0.1, 1, n=5000, seed=0)
    assert run.survival == 1
    with pytest.warns(hybrid.AccuracyWarning, match="can only be 0"):
        assert hybrid.probability(sde, HALF_LINE, 0.1, 1, side="lower").value == 0


@pytest.mark.parametrize(("wall", "shift"), [(1e-7, 0), (1e-13, 0), (0, 1e-13)])
def test_a_wall_that_is_only_near_a_singular_point_is_reached(wall, shift):
    """log(X + shift) is Brownian motion with drift -2."""
    run = simulate(SDE(0, lambda x, t: 2 * (x + shift)), Interval(wall, 1000), 1, n=2000)
    assert_agrees(run, "mean_time", -np.log(wall + shift) / 2, bias=0.003)


def test_a_power_that_floats_cannot_follow_is_warned_of():
    with pytest.warns(hybrid.AccuracyWarning, match="floats cannot follow.*shift that wall to 0"):
        simulate(SDE(0, lambda x, t: (x - 1) ** 0.95), Interval(1, inf), 2, 30, n=100)


def test_a_small_target_behind_a_repulsion():
    run = simulate(SDE(lambda x, t: 0.5 / x), Interval(1e-4, 1), 0.4)
    assert_near(run.sel(side="lower"), "exit_probability", np.log(0.4) / np.log(1e-4))


@pytest.mark.parametrize(
    ("drift", "moved"),
    [
        (lambda x, t: t**-0.5 + 0 * x, 2),
        (lambda x, t: np.log(t) + 0 * x, -1),
        (lambda x, t: t / t + 0 * x, 1),
    ],
    ids=["root", "log", "0/0"],
)
def test_a_drift_that_is_not_finite_at_the_first_instant(make_sde, drift, moved):
    run = solve(make_sde(drift, 0.1), LINE, 0, 1, terminal=lambda x, t: x[0], n=2000)
    assert_agrees(run, "u", moved, bias=0.001)


def test_a_drift_that_cannot_be_integrated_is_refused():
    with pytest.raises(ValueError, match="too fast to be integrated"):
        simulate(SDE(lambda x, t: 1 / t), LINE, 0, 1)
