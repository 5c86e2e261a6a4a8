"""Layers and pulses of which the coefficients at the particle show nothing."""

import numpy as np
import pytest
from known import assert_agrees, assert_near, excess, simulate, solve
from scale_function import chance_of_upper, mean_time
from scipy.special import erfc

import hybrid
from domains import Ball, Box, Interval, Polytope
from hybrid import SDE

inf = np.inf
UNIT, LINE = Interval(-1, 1), Interval(-inf, inf)


def barrier(x, t):
    return 900 * (x + 0.2) * np.exp(-(((x + 0.2) / 0.05) ** 2))


def barrier_at_wall(x, t):
    return 120 * np.exp(-60 * (x + 1))


def dip(x, t):
    return 1 - 0.8 * np.exp(-(((x - 0.35) / 0.03) ** 2))


@pytest.mark.parametrize("drift", [barrier, barrier_at_wall])
def test_a_thin_barrier(make_sde, drift):
    truth, problem = chance_of_upper(drift, 1, -1, 0, 1), (make_sde(drift), UNIT, 0)
    assert_near(simulate(*problem, n=4000).sel(side="upper"), "exit_probability", truth)
    fixed = simulate(*problem, n=4000, method=hybrid.Euler(0.05))
    assert excess(fixed, "exit_probability", truth, side="upper") > 4


def test_probability_sees_a_thin_barrier_too():
    found = hybrid.probability(SDE(barrier_at_wall), UNIT, 0, side="lower", rtol=0.02, seed=0)
    assert_near(found, "value", 1 - chance_of_upper(barrier_at_wall, 1, -1, 0, 1))


def test_a_dip_in_the_noise_holds_particles(make_sde):
    run = simulate(make_sde(0, dip), Interval(0.1, 0.7), 0.5, n=2000)
    assert_near(run, "mean_time", mean_time(0, dip, 0.1, 0.5, 0.7))


def test_a_narrow_jet():
    def jet(x, t):
        return np.where(abs(x - 0.3) < 0.01, 40.0, 0.0)

    run = simulate(SDE(jet), UNIT, 0, n=4000).sel(side="upper")
    assert_near(run, "exit_probability", chance_of_upper(jet, 1, -1, 0, 1))


def test_an_oblique_layer():
    sde = SDE(lambda x, t: barrier(0.6 * x[0] + 0.8 * x[1], t) * np.array([0.6, 0.8]))
    strip = Polytope([[0.6, 0.8], [-0.6, -0.8]], [1, 1])
    run = simulate(sde, strip, (0, 0), n=4000)
    assert_near(run.isel(side=0), "exit_probability", chance_of_upper(barrier, 1, -1, 0, 1))


def test_a_mixed_cloud_stays_mixed_across_a_sharp_fall_in_diffusivity():
    def diffusivity(z):
        return 0.02 + 0.49 * (1 - np.tanh(z / 0.02))

    sde = SDE(lambda z, t: -24.5 / np.cosh(z / 0.02) ** 2, lambda z, t: np.sqrt(2 * diffusivity(z)))
    column = Interval(-1, 1, reflecting=["lower", "upper"])
    assert_near(solve(sde, column, column.uniform, 1, terminal=lambda z, t: z[0] < 0, n=4000), "u", 0.5)


@pytest.mark.parametrize(
    "pulse",
    [
        lambda x, t: np.where((t > 0.62) & (t < 0.6205), 1000.0, 0.0) + 0 * x,
        lambda x, t: 0.5 / (2e-4 * np.sqrt(np.pi)) * np.exp(-(((t - 0.62) / 2e-4) ** 2)) + 0 * x,
    ],
    ids=["square", "smooth"],
)
def test_a_brief_pulse_gives_its_whole_push(make_sde, pulse):
    run = solve(make_sde(pulse, 0.3), LINE, 0, 1, terminal=lambda x, t: x[0], n=4000)
    assert_near(run, "u", 0.5)


def test_a_thin_sink():
    """It acts as a point at which u' jumps by 2 u times its integral."""
    at, strength = -0.3, 2
    data = {"boundary": 1, "potential": lambda x, t: np.where(abs(x[0] - at) < 0.001, -strength / 0.002, 0.0)}
    there = 1 / (1 + strength * (1 - at**2))
    assert_agrees(solve(SDE(), UNIT, 0, n=4000, **data), "u", 1 - (1 - there) / (1 - at), bias=0.002)


def test_a_small_source_in_the_plane():
    """A source is felt through Green's function, which is -log(r) / π for the unit disc from its centre."""
    width, disc = 0.02, Ball([0, 0], 1)

    def source(x, t):
        return np.exp(-((x[0] - 0.5) ** 2 + x[1] ** 2) / width**2) / (np.pi * width**2)

    assert_near(solve(SDE(), disc, (0, 0), source=source), "u", np.log(2) / np.pi)


def test_a_small_sink_that_stays_in_python_slows_only_those_near_it():
    """Outside it u is like 1 - a / r, where a is the radius of the perfect sink that would do as much."""
    a, sink = 0.05 - np.tanh(2) / 40, lambda x, t: -800.0 * (np.linalg.norm(x, axis=0) < 0.05)
    run = solve(SDE(vectorized=True), Ball([0] * 3, 1), (0.1, 0, 0), boundary=1, potential=sink, n=2000)
    assert_near(run, "u", (1 - a / 0.1) / (1 - a))
    assert run.euler_steps < 2000 * 2000  # a tenth of those that short steps everywhere would take


def test_the_earliest_part_of_a_curve():
    """For dX = X dW, log X is Brownian motion with drift -1/2."""
    times, level = np.array([0.002, 0.02, 2]), np.log(1.1)
    run = simulate(SDE(0, lambda x, t: x), Box([0], [1.1]), 1, 2, times=times, n=200_000)
    above, below = ((level + sign * times / 2) / np.sqrt(2 * times) for sign in (1, -1))
    assert_near(run.isel(side=1), "exit_cdf", (erfc(above) + erfc(below) / 1.1) / 2)
