"""Particles that vanish inside the domain."""

import finite_volumes
import known
import numpy as np
import pytest
from scipy.special import i0

import hybrid
from domains import Ball, Box, Interval
from hybrid import SDE

inf = np.inf
UNIT, LINE = Interval(-1, 1), Interval(-inf, inf)


def test_a_rate_that_varies():
    run = known.simulate(SDE(killing=lambda x, t: x @ x), Ball([0, 0], 1), (0, 0), n=200_000)
    assert run.side.values.tolist() == ["sphere", "killed"]
    known.assert_agrees(run, "exit_probability", np.array([1, i0(0.5**0.5) - 1]) / i0(0.5**0.5), 0.005)
    assert (np.hypot(*run.exit_position[run.exit_side == "killed"].values.T) < 1).all()


@pytest.mark.parametrize("rate", [1e-4, 2, 1e6])
def test_times_and_places_in_free_space(rate):
    run = known.simulate(SDE(killing=rate), LINE, 0, n=100_000)
    known.assert_near(run, "mean_time", 1 / rate)
    known.assert_mean(run, abs(run.exit_position), (2 * rate) ** -0.5)  # Laplace's law


def test_a_rate_that_changes_in_time():
    sde = SDE(killing=lambda x, t: np.where(t < 0.3, 0, 4 * t))
    run = known.simulate(sde, Interval(0, 1, reflecting=["lower", "upper"]), 0, 1, times=[0.35, 0.6, 1])
    known.assert_near(run, "survival_curve", np.exp(-2 * (run.time.values**2 - 0.09)))


def test_a_sink_in_a_closed_room():
    def sink(x, t=0):
        return np.where((x[0] > 0.7) & (x[1] > 0.8), 40, 0)

    room = Box([0, 0], [1, 1], names="wall", reflecting="wall")
    truth = finite_volumes.mean_time((0.2, 0.3), lambda x: 0.5, lambda x: 0, killing=sink)
    run = known.simulate(SDE(killing=sink), room, (0.2, 0.3), n=10_000)
    known.assert_agrees(run, "mean_time", truth, 0.005)


def test_some_escape_a_rate_that_is_only_near():
    """In space, from the centre of a ball where the rate is k, the chance is 1 / cosh √(2k)."""
    sde = SDE(killing=lambda x, t: np.where(x @ x < 1, 0.5, 0))
    run = known.simulate(sde, Box([-inf] * 3, [inf] * 3), (0, 0, 0), n=10_000)
    known.assert_agrees(run, "survival", 1 / np.cosh(1), 0.005)


@pytest.mark.parametrize("potential", [0, -0.7])
def test_what_the_killed_earn(potential):
    rate, sde = 1.5 - potential, SDE(killing=1.5)
    at_wall = 1 / np.cosh(np.sqrt(2 * rate))
    known.assert_agrees(
        known.solve(sde, UNIT, 0, boundary=1, potential=potential, n=100_000), "u", at_wall, 0.005
    )
    found = known.solve(sde, UNIT, 0, boundary={"killed": 2}, potential=potential, source=1, n=100_000)
    known.assert_agrees(found, "u", (1 + 2 * 1.5) / rate * (1 - at_wall), 0.005)


@pytest.mark.parametrize(("boundary", "sign"), [(1, 1), ({"killed": 1}, -1)])
def test_the_slope_in_the_rate(boundary, sign):
    def problem(rate):
        return {"sde": SDE(killing=rate), "domain": UNIT, "x0": 0, "boundary": boundary}

    found = hybrid.sensitivity(problem, {"rate": 0.5}, n=100_000, seed=0)
    known.assert_agrees(found, "gradient", -sign * np.tanh(1) / np.cosh(1), 0.02)


def test_a_rare_escape_from_killing():
    found = hybrid.probability(SDE(killing=50), UNIT, 0, side="upper", rtol=0.05, seed=0)
    assert abs(found.value - 0.5 / np.cosh(10)) < 4 * np.hypot(found.value_se, found.value_bias)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("killing is -1; expected one rate", lambda: SDE(killing=-1)),
        ("killing", lambda: SDE(killing=np.nan)),
        (
            "killing is negative or no number near",
            lambda: known.simulate(SDE(killing=lambda x, t: x), UNIT, 0.5),
        ),
        ("a side named 'killed'", lambda: known.simulate(SDE(killing=1), Interval(-1, 1, names="killed"), 0)),
        (
            "Rectangles cannot treat killing",
            lambda: known.simulate(SDE(killing=1), UNIT, 0, method=hybrid.Rectangles()),
        ),
    ],
)
def test_refusal(message, call):
    with pytest.raises(ValueError, match=message):
        call()
