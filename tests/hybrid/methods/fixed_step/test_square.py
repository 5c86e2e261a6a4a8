"""One square that fills the domain, held against the series for the interval."""

import numpy as np
import pytest
from known import assert_agrees
from scipy import integrate, stats

import domains
import hybrid

pytestmark = pytest.mark.filterwarnings("ignore:no particle reached")
N = 200_000
ODD = np.arange(1, 400, 2)[:, None]
TIMES, PLACES = np.geomspace(0.005, 15, 1500), np.linspace(-1, 1, 401)


def modes(t):
    return np.exp(-((ODD * np.pi) ** 2) * t / 8)


def killed_density(drift):
    """Of one axis, at (TIMES, PLACES)."""
    series = modes(TIMES).T @ np.cos(ODD * np.pi * PLACES / 2)
    return series * np.exp(drift * PLACES - drift**2 * TIMES[:, None] / 2)


def upper_exit_density(drift):
    series = np.sum((-1.0) ** (ODD // 2) * ODD * np.pi / 4 * modes(TIMES), axis=0)
    return series * np.exp(drift - drift**2 * TIMES / 2)


def cdf_of(density, grid):
    cumulative = integrate.cumulative_trapezoid(density, grid, initial=0)
    return lambda values: np.interp(values, grid, cumulative / cumulative[-1])


def one_square(drift, **options):
    box = domains.Box([-1, -1], [1, 1])
    return hybrid.simulate(
        hybrid.SDE(drift), box, (0, 0), n=N, seed=1, **{"method": hybrid.Squares(L=1)} | options
    )


@pytest.mark.parametrize("drift", [(0, 0), (0.8, 0), (-2.5, 0), (0.7, -1.1)])
def test_exit_time_and_place(drift):
    run = one_square(drift)
    for axis, end in ((0, "upper"), (0, "lower"), (1, "upper")):
        across = upper_exit_density(drift[axis] * (1 if end == "upper" else -1))
        joint = across[:, None] * killed_density(drift[1 - axis])
        in_time, in_place = integrate.trapezoid(joint, PLACES), integrate.trapezoid(joint, TIMES, axis=0)
        assert_agrees(run, "exit_probability", integrate.trapezoid(in_time, TIMES), side=f"{end}{axis}")
        chosen = run.isel(particle=(run.exit_side == f"{end}{axis}").values)
        assert stats.kstest(chosen.exit_time, cdf_of(in_time, TIMES)).pvalue > 1e-4
        assert stats.kstest(chosen.exit_position[:, 1 - axis], cdf_of(in_place, PLACES)).pvalue > 1e-4
    assert (run.weight == 1).all()


def test_without_drift_it_is_one_step_and_the_test_can_tell_a_wrong_law():
    run = one_square((0, 0))
    assert run.attrs["square_steps"] == N
    along = run.exit_position[:, 1].values[run.exit_side == "upper0"]
    assert stats.kstest(along, stats.triang(0.5, -1, 2).cdf).pvalue < 1e-4


@pytest.mark.parametrize("drift", [0, 1.5])
@pytest.mark.parametrize("index", [500, 900])
def test_survivors_at_the_horizon(drift, index):
    run = one_square((drift, 0), T=TIMES[index])
    densities = [killed_density(mu)[index] for mu in (drift, 0)]
    assert_agrees(run, "survival", np.prod(integrate.trapezoid(densities, PLACES)))
    for axis, density in enumerate(densities):
        assert (
            stats.kstest(run.exit_position.values[run.survived, axis], cdf_of(density, PLACES)).pvalue > 1e-4
        )


def test_repulsion_has_the_stated_chances_and_weights():
    wall = domains.Box([-np.inf, -np.inf], [0.1, np.inf])
    method = hybrid.Hybrid(L=0.1, proposal=hybrid.Repulsive(0.7), n_max=1)
    run = hybrid.simulate(hybrid.SDE(), wall, (0, 0), 0.3, n=N, method=method, seed=2)
    assert set(run.weight.values.round(9)) == {round(0.25 / 0.7, 9), 2.5}
    assert stats.binomtest(int((run.weight < 1).sum()), N, 0.7).pvalue > 1e-4
    assert_agrees(run, "survival", 1 - 2 * stats.norm.sf(0.1 / np.sqrt(0.3)))


@pytest.mark.parametrize("proposal", [hybrid.Repulsive(0.5), hybrid.Guided(lambda x, t: 2 + x[0])])
def test_proposals_stay_unbiased_with_drift_and_skew_noise(proposal):
    sde, strip = hybrid.SDE([0.6, 1], [[1, 0.5], [0, 1]]), domains.Box([-1, -np.inf], [1, np.inf])
    run = hybrid.simulate(sde, strip, (0.2, 0), n=N, method=hybrid.Squares(0.3, proposal, n_max=6), seed=3)
    scale = np.exp(-2 * 0.6 / 1.25 * np.array([-1, 0.2, 1]))
    assert_agrees(run, "exit_probability", (scale[1] - scale[0]) / (scale[2] - scale[0]), side="upper0")
    assert run.weight_variance > 0.01
