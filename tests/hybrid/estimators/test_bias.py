"""The check of a step that was left to the package."""

import numpy as np
import pytest
from known import assert_agrees, assert_near, simulate, solve
from scale_function import chance_of_upper, mean_time

import hybrid
from domains import Interval
from hybrid import SDE
from hybrid._methods.adaptive import pilot

UNIT = Interval(-1, 1)
DRIFT, NOISE = (lambda x, t: -x), (lambda x, t: 1 + x / 2)
PROBLEM, TIME = (SDE(DRIFT, NOISE), UNIT, 0), mean_time(DRIFT, NOISE, -1, 0, 1)
ESTIMATES = ["survival", "exit_probability", "mean_time", "survival_curve", "exit_cdf"]


@pytest.mark.parametrize("method", [None, hybrid.Adaptive(), hybrid.Hybrid(), hybrid.Euler()], ids=repr)
def test_a_step_of_our_choice_has_a_small_bias(method):
    run = simulate(*PROBLEM, 2, method=method)
    for name in ESTIMATES:
        assert run[f"{name}_bias"].dims == run[name].dims
        assert (run[f"{name}_bias"] >= 0).all()
    assert 0 < run.mean_time_bias < max(run.mean_time_se, 0.003 * run.mean_time)
    assert run.survival == run.survived.mean()


@pytest.mark.parametrize("method", [hybrid.Adaptive(0.1), hybrid.Hybrid(L=0.1), hybrid.Euler(0.1)], ids=repr)
def test_the_bias_of_the_callers_step_is_unknown(method):
    run = simulate(*PROBLEM, 2, method=method, n=1000)
    assert all(run[f"{name}_bias"].isnull().all() for name in ESTIMATES)
    assert solve(*PROBLEM, source=1, method=method, n=1000).u_bias.isnull()


def test_an_exact_walk_has_none():
    run = simulate(SDE(1), UNIT, 0, 1, n=1000)
    assert all((run[f"{name}_bias"] == 0).all() for name in ESTIMATES)
    assert solve(SDE(1), UNIT, 0, source=1, n=1000).u_bias == 0


def test_a_default_run_keeps_its_attributes():
    run = simulate(*PROBLEM, n=1000)
    assert run.attrs["method"].startswith("Adaptive(dt=")
    assert (run.L, run.bridge, run.square_steps) == (0, 1, 0)
    assert run.dt > 0
    assert run.euler_steps > run.attrs["n"]


def test_a_first_guess_that_is_too_long_is_shortened(monkeypatch):
    careful = simulate(*PROBLEM, n=100).dt
    for name, value in {"_STEPS_IN_A_LIFE": 2, "_STEPS_ACROSS": 2, "DRIFT_RATE": 5, "NOISE_RATE": 5}.items():
        monkeypatch.setattr(pilot, name, value)
    guessed = simulate(*PROBLEM, n=100).dt
    run = simulate(*PROBLEM, n=400_000, keep_particles=False)
    assert guessed > 4 * careful
    assert run.dt < guessed
    assert_agrees(run, "mean_time", TIME, bias=0.003)


def test_a_fixed_step_is_shortened_for_a_long_life():
    run = simulate(SDE(lambda x, t: -x), Interval(-np.inf, 2), 0, method=hybrid.Hybrid(), n=10_000)
    assert_near(run, "mean_time", 56.5943)


def test_two_fixed_steps_that_miss_the_same_pulse_are_found_out():
    sde = SDE(lambda x, t: 0.5e5 / np.sqrt(np.pi) * np.exp(-(((t - 0.61234567) / 1e-5) ** 2)), 0.3)
    with pytest.warns(hybrid.AccuracyWarning, match="fixed step misses something.*leave method out"):
        run = solve(sde, Interval(-5, 5), 0, 1, terminal=lambda x, t: x[0], method=hybrid.Euler(), n=500)
    assert abs(run.u - 0.5) < 2 * np.hypot(run.u_se, run.u_bias)


def test_a_method_is_not_blamed_for_the_bias_of_its_reference(monkeypatch):
    monkeypatch.setattr(pilot, "_STEPS_IN_A_LIFE", 0.5)
    monkeypatch.setattr(pilot, "_STEPS_ACROSS", 1)

    def quartic(x, t):
        return x[0] ** 4

    data = {"boundary": quartic, "source": lambda x, t: -6 * x[0] ** 2}
    run = solve(SDE(), UNIT, 0.5, method=hybrid.Euler(), n=200_000, **data)
    assert abs(run.u - 0.5**4) < 4 * np.hypot(run.u_se, run.u_bias)
    assert run.u_bias < 2 * run.u_se


def test_error_bars_cover_the_truth():
    truth, covered = chance_of_upper(DRIFT, NOISE, -1, 0, 1), 0
    for seed in range(40):
        run = hybrid.solve(*PROBLEM, boundary={"upper": 1}, n=2000, seed=seed, workers=1)
        covered += abs(run.u - truth) < 2 * np.hypot(run.u_se, run.u_bias)
    assert covered >= 33  # 38 are expected, and fewer than 33 once in a thousand
