"""Numbers that cannot mean what the user thinks, beside their harmless neighbours, which get no warning."""

import numpy as np
import pytest
from known import assert_near, simulate, solve

import hybrid
from domains import Box, Interval, LevelSet
from hybrid import SDE

inf = np.inf


def warns(cause):
    return pytest.warns(hybrid.AccuracyWarning, match=cause)


@pytest.mark.parametrize("method", [None, hybrid.Adaptive()])
def test_an_infinite_mean(method):
    with warns("mean_time is probably infinite.*use a finite T"):
        simulate(SDE(), Interval(-inf, 2), 0, method=method)
    assert_near(simulate(SDE(0.5), Interval(-inf, 2), 0, method=method), "mean_time", 4)


def test_a_mean_carried_by_a_few():
    problem, data = (SDE(0, lambda x, t: 2 * x), Interval(-inf, inf), 1), {"terminal": lambda x, t: x[0]}
    with warns("u is carried by a few particles.*raise n"):
        solve(*problem, 6, n=1000, **data)
    assert_near(solve(*problem, 0.2, **data), "u", 1)


def test_a_stratonovich_noise_that_jumps():
    def noise(x, t):
        return np.where(x < 0.2, 2.0, 1.0)

    with warns(r"noise jumps at x=\[0.2.*Stratonovich.*divided_by"):
        simulate(SDE(0, noise, calculus="stratonovich"), Interval(-1, 1), 0, n=200)
    kinked = SDE(0, lambda x, t: 1 + abs(x), calculus="stratonovich")
    run = simulate(kinked, Interval(-1, 3), 0, n=4000)
    assert_near(run.sel(side="upper"), "exit_probability", 1 / 3)


def test_a_mirror_on_a_coordinate_without_noise():
    sde = SDE(lambda x, t: np.array([x[1], 0]), [0, 1])
    with warns("no noise crosses the reflecting side 'upper0'.*bounce"):
        simulate(sde, Box([-inf, -inf], [0.1, inf], reflecting=["upper0"]), (0, 0), 1, n=500)
    capped = Box([-inf, 0], [inf, inf], reflecting=["lower1"])
    assert_near(solve(sde, capped, (0, 0), 1, terminal=lambda x, t: x[0]), "u", np.sqrt(8 / np.pi) / 3)


@pytest.mark.parametrize(
    "level",
    [lambda x, t: np.where(x @ x < 1, -1.0, 1.0), lambda x, t: (x @ x - 1) ** 3],
    ids=["step", "flat"],
)
def test_a_level_set_without_a_slope(level):
    with warns("no usable gradient.*signed distance"):
        simulate(SDE(), LevelSet(level, 2), (0, 0), 0.5, n=200)
