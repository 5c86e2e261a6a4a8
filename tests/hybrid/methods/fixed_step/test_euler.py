import numpy as np
import pytest
import sdeint
from known import assert_agrees, excess
from scipy import stats

import domains
import hybrid
from hybrid._methods.planner import Planner
from hybrid._methods.scales import trial_batch
from hybrid._problem.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore:no particle reached")
PLANE = domains.Box([-np.inf] * 2, [np.inf] * 2)


def drift(x, t):
    return np.array([x[1] - x[0] ** 3, np.cos(t) - x[0]])


def wide_noise(x, t):
    return np.array([[1 + 0.3 * np.sin(x[1]), 0.2 * x[0], 0], [0.1 * t, 0.7, np.exp(-(x[0] ** 2))]])


def test_the_step_matches_sdeint_on_the_same_increments():
    dt, steps = 1 / 64, 50
    planner = Planner(Problem(hybrid.SDE(drift, wide_noise), PLANE, (0.3, -0.2), 1, 0), None)
    engine, particle = trial_batch(planner.problem, planner.plan(hybrid.Euler(dt))[0], 1)
    path, increments = [particle.x[:, 0].copy()], []
    for k in range(steps):
        engine.advance(particle, (k + 1) * dt)
        path.append(particle.x[:, 0].copy())
        increments.append(engine.loop.block.normals[:, 0] * np.sqrt(dt))
    expected = sdeint.itoEuler(drift, wide_noise, path[0], dt * np.arange(steps + 1), dW=np.array(increments))
    np.testing.assert_allclose(path, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("bridge", [True, False])
def test_only_the_bridge_gets_the_exit_time_right_at_a_long_step(bridge):
    method, line = hybrid.Euler(0.5, bridge), domains.Interval(-np.inf, 1)
    run = hybrid.simulate(hybrid.SDE(0.8), line, 0, n=20_000, method=method, seed=1)
    law = stats.invgauss(1 / 0.8)
    assert (stats.kstest(run.exit_time, law.cdf).pvalue > 1e-4) == bridge
    assert (run.exit_position == 1).all()


def test_the_exit_place_along_a_wall_is_normal_given_the_time():
    wall = domains.Box([-np.inf, -np.inf], [1, np.inf])
    run = hybrid.simulate(hybrid.SDE(), wall, (0, 0), 4, n=20_000, method=hybrid.Euler(1.0), seed=2)
    ended = run.isel(particle=~run.survived.values)
    assert stats.kstest(ended.exit_position[:, 1] / np.sqrt(ended.exit_time), "norm").pvalue > 1e-4
    assert_agrees(run, "survival", 1 - 2 * stats.norm.sf(0.5))


def test_a_mirror_with_drift_is_exact_at_a_long_step():
    half_line = domains.Interval(0, np.inf, reflecting=["lower"])
    run = hybrid.simulate(hybrid.SDE(-1.5), half_line, 0.2, 1, n=20_000, method=hybrid.Euler(0.5), seed=3)

    def cdf(y):
        return stats.norm.cdf(y - 0.2 + 1.5) - np.exp(-3 * y) * stats.norm.cdf(-y - 0.2 + 1.5)

    assert stats.kstest(run.exit_position[:, 0], cdf).pvalue > 1e-4


@pytest.mark.parametrize("inflow", [0.02, 0.1, 0.4])
def test_square_root_noise_at_a_mirror_has_the_noncentral_chi_square_law(inflow):
    sde = hybrid.SDE(inflow, lambda x, t: 0.6 * np.sqrt(x))
    half_line = domains.Interval(0, np.inf, reflecting=["lower"])
    scale = 0.36 / 4
    law = stats.ncx2(inflow / scale, 0.05 / scale, scale=scale)
    for bridge in (True, False):
        run = hybrid.simulate(sde, half_line, 0.05, 1, n=20_000, method=hybrid.Euler(0.02, bridge), seed=4)
        if bridge or inflow < 0.2:  # mirroring a plain Euler step fails where the wall is often reached
            assert (stats.kstest(run.exit_position[:, 0], law.cdf).pvalue > 1e-4) == bridge


def test_wright_fisher_fixes_with_its_starting_frequency():
    sde, p = hybrid.SDE(0, lambda x, t: np.sqrt(x * (1 - x))), 0.2
    run = hybrid.simulate(sde, domains.Interval(0, 1), p, n=30_000, seed=5)
    assert_agrees(run, "exit_probability", p, side="upper")
    assert_agrees(run, "mean_time", -2 * (p * np.log(p) + (1 - p) * np.log(1 - p)))


@pytest.mark.parametrize("vectorized", [False, True])
def test_ito_and_stratonovich_differ_as_they_should(vectorized):
    runs = {
        calculus: hybrid.simulate(
            hybrid.SDE(0, lambda x, t: x, calculus=calculus, vectorized=vectorized),
            domains.Interval(0.5, 2),
            1,
            n=3000,
            method=hybrid.Hybrid(dt=0.004),
            seed=6,
        )
        for calculus in ("ito", "stratonovich")
    }
    assert_agrees(runs["ito"], "exit_probability", 1 / 3, side="upper")
    assert_agrees(runs["stratonovich"], "exit_probability", 1 / 2, side="upper")
    assert excess(runs["ito"], "exit_probability", 1 / 2, side="upper") > 4


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_without_noise_the_first_wall_is_found_within_one_step(order):
    walls = domains.Polytope(
        np.eye(2)[order], np.array([1, 0.5])[order], names=np.array(["x", "y"])[order].tolist()
    )
    run = hybrid.simulate(hybrid.SDE([1, 1], 0), walls, (0, 0), n=3, method=hybrid.Hybrid(dt=2))
    assert (run.exit_side == "y").all()
    np.testing.assert_allclose(run.exit_time, 0.5)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_langevin_position_has_no_noise_of_its_own(unit):
    # The integral of Brownian motion, between mirrors too far away to matter.
    sde = hybrid.SDE(lambda x, t: np.array([unit * x[1], 0]), [[0], [1]])
    box = domains.Box([-9 * unit, -np.inf], [9 * unit, np.inf], reflecting=["lower0"])
    run = hybrid.simulate(sde, box, (0, 0), 1, n=20_000, seed=7)
    assert_agrees(hybrid.expectation(run, (run.exit_position[:, 0] / unit) ** 2), "value", 1 / 3, bias=0.01)
    assert run.attrs["euler_steps"] < 20_000 * 5000
