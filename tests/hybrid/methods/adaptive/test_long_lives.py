"""Lives that are long against the drift's own time."""

import numpy as np
import pytest
from known import assert_agrees, assert_near, excess, simulate, solve
from scale_function import mean_time
from scipy.special import erf, erfc

import hybrid
from domains import Box, Interval
from hybrid import SDE

inf = np.inf
LINE, PLANE = Interval(-inf, inf), Box([-inf, -inf], [inf, inf])


def test_the_time_to_climb_out_of_a_well(make_sde):
    def drift(x, t):
        return -3 * x

    truth, problem = mean_time(drift, 1, -3, 0, 1.1, True), (make_sde(drift), Interval(-inf, 1.1), 0)
    assert_near(simulate(*problem, n=10_000), "mean_time", truth)
    assert excess(simulate(*problem, n=10_000, method=hybrid.Euler(0.05)), "mean_time", truth) > 4


def test_the_time_to_cross_between_two_wells():
    def drift(x, t):
        return 4 * (x - x**3)

    run = simulate(SDE(drift, 0.8), Interval(-inf, 0.8), -1)
    assert_near(run, "mean_time", mean_time(drift, 0.8, -2.2, -1, 0.8, True))


def test_a_stationary_tail(make_sde):
    run = solve(make_sde(lambda x, t: -2 * x), LINE, 0, 200, terminal=lambda x, t: x[0] > 0.7, n=4000)
    assert_near(run, "u", erfc(0.7 * np.sqrt(2)) / 2)


def test_a_stiff_drift_that_follows_a_slow_signal():
    sde = SDE(lambda x, t: 1000 * (np.sin(t) - x))
    run = solve(sde, LINE, 0, 1, terminal=lambda x, t: (x[0] - np.sin(1) + 1e-3 * np.cos(1)) ** 2, n=4000)
    assert_near(run, "u", 1 / 2000)


def test_an_oscillator_keeps_its_energy_for_three_hundred_periods():
    sde, T = SDE(lambda x, t: np.array([x[1], -4 * x[0]]), [0, 0.01]), 300 * np.pi
    energy = {"terminal": lambda x, t: 4 * x[0] ** 2 + x[1] ** 2, "n": 1000}
    assert_agrees(solve(sde, PLANE, (1, 0), T, **energy), "u", 4 + 1e-4 * T, bias=0.003)
    assert excess(solve(sde, PLANE, (1, 0), T, method=hybrid.Euler(0.01), **energy), "u", 4 + 1e-4 * T) > 4


def test_a_lightly_damped_oscillator_reaches_its_temperature():
    sde = SDE(lambda x, t: np.array([x[1], -x[0] - 0.05 * x[1]]), [0, np.sqrt(0.1)])
    assert_near(solve(sde, PLANE, (0, 0), 200, terminal=lambda x, t: x @ x, n=8000), "u", 2)


@pytest.mark.parametrize("period", [1, 0.1])
def test_steps_do_not_keep_in_time_with_a_periodic_drift(make_sde, period):
    sde = make_sde(lambda x, t: np.cos(2 * np.pi * t / period) + 0 * x, 0.1)
    assert_near(solve(sde, LINE, 3, 60 * period, terminal=lambda x, t: x[0], n=2000), "u", 3)


def test_a_fast_drift_beside_a_wall():
    """The answer is from Crank-Nicolson on two grids."""
    shaken = simulate(SDE(lambda x, t: 90 * np.cos(300 * t)), Interval(-inf, 1), 0, 0.5, n=100_000)
    assert_near(shaken, "survival", 0.7171)


def test_a_wall_that_shakes_with_the_drift_is_as_one_at_rest():
    sde = SDE(lambda x, t: 2 * np.cos(5 * t), 0.2)
    run = simulate(sde, Interval(-inf, lambda t: 1 + 0.4 * np.sin(5 * t)), 0, 40)
    assert_near(run, "survival", erf(1 / (0.2 * np.sqrt(80))))


def test_a_rare_exit_from_a_well_allows_for_the_sag_of_the_path():
    """A bridge that takes the mean path for straight is 1.4 % low, which is six standard errors here."""
    run = simulate(SDE(lambda x, t: -x), Interval(-np.inf, 2), 0, n=200_000, keep_particles=False)
    assert_near(run, "mean_time", 56.5943)
