"""T = inf, where some particles never leave."""

import numpy as np
import pytest
from known import assert_near, simulate, solve

import hybrid
from domains import Ball, Box, Interval
from hybrid import SDE

inf = np.inf


def share(growth):
    return SDE(lambda x, t: growth * x, lambda x, t: 0.4 * x)


CASES = {
    "ball in space": (SDE(), ~Ball([0, 0, 0], 1), (0, 3, 0), 1 / 3),
    "ball in five dimensions": (SDE(), ~Ball([0] * 5, 1), (1.5, 0, 0, 0, 0), 1.5**-3),
    "share that grows": (share(0.2), Interval(60, inf), 100, 0.6**1.5),
    "share that dwindles": (share(0), Interval(-inf, 250), 100, 0.4),
    "unstable point": (SDE(lambda x, t: x), Interval(-inf, 0), -0.5, 0.4795001),  # erfc(1/2)
    "constant drift": (SDE(0.5), Interval(0, inf), 1, np.exp(-1)),
}


@pytest.mark.parametrize("name", CASES)
def test_those_who_go_for_good_survive(name):
    *problem, truth = CASES[name]
    run = simulate(*problem, n=5000)
    assert_near(run, "exit_probability", truth)
    assert run.survival + run.exit_probability.sum() == pytest.approx(1)
    assert (run.unfinished, run.mean_time) == (0, inf)
    assert 0 <= run.survival_bias < run.survival_se


def test_solve_and_probability_count_them_too():
    problem = CASES["ball in space"][:3]
    assert_near(solve(*problem, boundary=3, n=5000), "u", 1)
    assert_near(hybrid.probability(*problem, rtol=0.02, seed=0), "value", 2 / 3)


def test_a_discounted_source_is_earned_by_them():
    """u'' / 2 + u' - 4 u + 4 = 0, with u(0) = 0."""
    run = solve(SDE(1), Interval(0, inf), 0.2, potential=-4, source=4, method=hybrid.Adaptive())
    assert_near(run, "u", 1 - np.exp(-0.8))


def test_an_endless_income_is_warned_of():
    with pytest.warns(hybrid.AccuracyWarning, match="u is probably infinite"):
        solve(*CASES["ball in space"][:3], source=1, n=1000)


def test_the_plane_has_no_escape():
    with pytest.warns(hybrid.AccuracyWarning, match="time is (probably )?infinite"):
        simulate(SDE(), ~Ball([0, 0], 1), (2, 0), n=1000)


def test_one_who_is_far_along_a_wall_has_not_gone():
    run = simulate(SDE(lambda x, t: np.array([x[0], 0])), Box([-inf, -1], [inf, 1]), (1, 0), n=5000)
    assert run.survival == 0
    assert_near(run, "mean_time", 1)
