"""`solve` against closed forms and manufactured solutions."""

import numpy as np
import pytest
from known import assert_near, cube, solve

import hybrid
from domains import Box, Interval, Polygon

BROWNIAN, LINE = hybrid.SDE(), Interval(-1, 1)
METHODS = pytest.mark.parametrize("method", [None, hybrid.Hybrid(), hybrid.Euler()], ids=repr)


def test_constant_data_give_a_constant():
    run = solve(BROWNIAN, LINE, 0.2, 0.5, boundary=3, terminal=3, potential=-2, source=6, n=100)
    assert run.u == pytest.approx(3, rel=1e-12)


def test_boundary_data_by_side():
    assert_near(solve(BROWNIAN, LINE, 0.5, boundary={"upper": 4}), "u", 3)
    run = solve(BROWNIAN, LINE, 0.5, boundary={"lower": lambda x, t: np.log(-x[0]) + 8, "upper": 4})
    assert_near(run, "u", 5)


@METHODS
def test_boundary_and_terminal_data_see_the_clock(method):
    def u(x, t):
        return x[0] ** 2 - t

    assert_near(solve(BROWNIAN, LINE, 0.5, 3.7, t0=3, boundary=u, terminal=u, method=method), "u", -2.75)


@METHODS
def test_terminal_data_and_a_growing_potential(method):
    run = solve(
        BROWNIAN, LINE, 0, 0.5, terminal=lambda x, t: np.cos(np.pi * x / 2), potential=1, method=method
    )
    assert_near(run, "u", np.exp(0.5 * (1 - np.pi**2 / 8)))


def test_a_constant_source_is_discounted_from_t0():
    run = solve(BROWNIAN, LINE, 0, t0=1, potential=-1, source=1)
    assert_near(run, "u", 1 - 1 / np.cosh(np.sqrt(2)))


def test_a_varying_source_is_not_frozen_over_an_exact_step():
    """Frozen at the start, it would give 0."""
    assert_near(solve(BROWNIAN, LINE, 0, source=lambda x, t: x**2), "u", 1 / 6)


def test_nor_is_a_varying_potential():
    """Cameron and Martin's formula. Frozen, it would give 1."""
    run = solve(BROWNIAN, Interval(-np.inf, np.inf), 0, 1, terminal=1, potential=lambda x, t: -(x**2) / 2)
    assert_near(run, "u", 1 / np.sqrt(np.cosh(1)))


def test_a_potential_that_switches_off():
    room = Interval(0, 1, reflecting=["lower", "upper"])
    run = solve(BROWNIAN, room, 0.5, 2, source=1, potential=lambda x, t: np.where(t < 1, -1.0, 0.0))
    assert run.u == pytest.approx(1, rel=1e-12)


def u(x, t):
    return np.exp(-t) * (2 + np.sin(x[0])) * np.cos(x[1])


def potential(x, t):
    return x[0] - t


def manufactured(drift, noise):
    """Data for `u`, which has no derivative across x₂ = 0, given a diagonal noise."""

    def source(x, t):
        (b0, b1), (s0, s1), fade = drift(x, t), noise(x, t), np.exp(-t)
        along = (b0 * np.cos(x[0]) - s0**2 / 2 * np.sin(x[0])) * np.cos(x[1]) * fade
        across = -b1 * (2 + np.sin(x[0])) * np.sin(x[1]) * fade - s1**2 / 2 * u(x, t)
        return (1 - potential(x, t)) * u(x, t) - along - across

    return {"boundary": u, "terminal": u, "potential": potential, "source": source}


@pytest.mark.parametrize(
    "room",
    [
        Box([-1, 0], [1, 1], reflecting=["lower1"]),
        Polygon([(-1, 0), (1, 0), (1.3, 1), (0, 0.8), (-0.8, 1.2)], reflecting=["1"]),
    ],
    ids=["rectangles", "squares"],
)
def test_all_data_at_once_with_exact_steps(room):
    data = manufactured(lambda x, t: (0.5, -0.4), lambda x, t: (1, 0.7))
    run = solve(hybrid.SDE([0.5, -0.4], [1, 0.7]), room, (0.2, 0.3), 1, t0=0.25, n=10_000, **data)
    assert "Hybrid" not in run.attrs["method"]
    assert_near(run, "u", u((0.2, 0.3), 0.25))


def test_all_data_at_once_with_varying_coefficients():
    def drift(x, t):
        return np.array([-x[1], x[0] * t])

    def noise(x, t):
        return np.array([1 + 0.3 * np.sin(x[1]), 0.7 + 0.2 * x[0]])

    problem = hybrid.SDE(drift, noise), Box([-1, 0], [1, 1], reflecting=["lower1"]), (0.2, 0.3), 1
    assert_near(solve(*problem, **manufactured(drift, noise)), "u", u((0.2, 0.3), 0))
    run = solve(*problem, method=hybrid.Euler(0.1, bridge=False), **manufactured(drift, noise))
    with pytest.raises(AssertionError, match="standard errors"):
        assert_near(run, "u", u((0.2, 0.3), 0))


def test_several_starts():
    starts = np.array([-0.9, 0, 0.4])
    run = solve(BROWNIAN, LINE, starts, source=1)
    assert run.u.dims == ("start",)
    assert (run.x0.values[:, 0] == starts).all()
    assert_near(run, "u", 1 - starts**2)


def test_samplers_average_the_solution():
    assert_near(solve(BROWNIAN, LINE, LINE.uniform, source=1), "u", 2 / 3)
    assert_near(solve(BROWNIAN, LINE, lambda rng, n: rng.uniform(0, 0.5, (n, 1)), source=1), "u", 11 / 12)


def test_with_no_time_to_move():
    assert solve(BROWNIAN, LINE, 1, boundary=lambda x, t: 5 * x, source=1, n=10).u == 5
    assert solve(BROWNIAN, LINE, 0.5, 2, t0=2, terminal=lambda x, t: x * t, source=1, n=10).u == 1


def test_vectorized_data():
    def height(x, t):
        return np.interp(x[0], [-1, 1], [0, 2])

    run = solve(hybrid.SDE(vectorized=True), cube(2), (0.5, 0), boundary=height, n=5000)
    assert_near(run, "u", 1.5)


def test_a_population():
    run = solve(BROWNIAN, LINE, 0, 10, terminal=1, potential=-1, population=hybrid.Population(), n=5000)
    assert_near(run, "u", 4 / np.pi * np.exp(-10 * (1 + np.pi**2 / 8)))
