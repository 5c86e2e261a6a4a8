"""Constant coefficients in intervals and boxes, against closed forms and series."""

import numpy as np
import pytest
from known import assert_near, cube, simulate, solve

import hybrid
from domains import Box, Interval

BROWNIAN = hybrid.SDE()
REFLECTED = Interval(0, 1, reflecting=["lower"])
ROOM = Box([0, 0], [1, 1], reflecting=["lower0", "lower1", "upper1"])

CASES = {
    "drift": (hybrid.SDE(1), Interval(-1, 1), 0, np.inf, "mean_time", np.tanh(1)),
    "drift, survival": (hybrid.SDE(1), Interval(-1, 1), 0, 0.8, "survival", 0.349231),
    "strong drift": (hybrid.SDE(1e4), Interval(-1, 1), 0, np.inf, "mean_time", 1e-4),
    "tiny drift": (hybrid.SDE(1e-200), Interval(-1, 1), 0, np.inf, "mean_time", 1),
    "mirror": (BROWNIAN, REFLECTED, 0, np.inf, "mean_time", 1),
    "mirror, survival": (BROWNIAN, REFLECTED, 0, 1, "survival", 0.370777),
    "drift into a mirror": (hybrid.SDE(-1), REFLECTED, 0, np.inf, "mean_time", (np.exp(2) - 3) / 2),
    "three mirrors": (BROWNIAN, ROOM, ROOM.uniform, np.inf, "mean_time", 2 / 3),
    "cube": (BROWNIAN, cube(3), [0] * 3, 1, "mean_time", 0.435930),
    "cube, survival": (BROWNIAN, cube(3), [0] * 3, 1, "survival", 0.0509730),
    "ten dimensions": (BROWNIAN, cube(10), [0] * 10, np.inf, "mean_time", 0.240132),
    "heated plate": (hybrid.SDE(0, np.sqrt(2)), cube(2), [0, 0], 0.424011387, "survival", 0.2),
    "microns": (hybrid.SDE(0, np.sqrt(4e-9)), Interval(-1e-6, 1e-6), 0, np.inf, "mean_time", 2.5e-4),
    "half-line": (BROWNIAN, Interval(0, np.inf), 1, 1, "survival", 0.682689),
}


@pytest.mark.parametrize("case", CASES)
def test_the_default_is_an_exact_walk(case):
    *problem, name, truth = CASES[case]
    run = simulate(*problem, n=100_000)
    assert run.attrs["method"].startswith("Rectangles")
    assert (run.weight == 1).all()
    assert_near(run, name, truth)


@pytest.mark.parametrize("case", ["drift", "mirror, survival", "three mirrors", "cube", "microns"])
def test_the_hybrid_scheme_agrees(case):
    *problem, name, truth = CASES[case]
    assert_near(simulate(*problem, method=hybrid.Hybrid()), name, truth)


def test_crude_euler_fails_the_same_check():
    *problem, name, truth = CASES["drift"]
    with pytest.raises(AssertionError, match="standard errors"):
        assert_near(simulate(*problem, method=hybrid.Euler(0.01, bridge=False)), name, truth)


def test_sides():
    run = simulate(hybrid.SDE(1), Interval(-1, 1), 0, n=100_000)
    assert_near(run.sel(side="upper"), "exit_probability", 1 / (1 + np.exp(-2)))
    assert_near(simulate(*CASES["heated plate"][:4], n=100_000), "exit_probability", 0.2)


def test_the_biharmonic_problem():
    starts = np.array([(0.3, 0.5), (0.7, 0.8), (0.9, 0.9)])
    u, v = (lambda x, t: (x[0] ** 4 + x[1] ** 4) / 12), (lambda x, t: (x[0] ** 2 + x[1] ** 2) / 2)
    assert_near(solve(BROWNIAN, cube(2), starts, boundary=v, source=-1), "u", v(starts.T, 0))
    run = solve(BROWNIAN, cube(2), starts, boundary=u, source=lambda x, t: -v(x, t))
    assert_near(run, "u", u(starts.T, 0))


def test_a_discounted_lifetime():
    assert_near(solve(BROWNIAN, Interval(-1, 1), 0, potential=-1, source=1), "u", 1 - 1 / np.cosh(np.sqrt(2)))
