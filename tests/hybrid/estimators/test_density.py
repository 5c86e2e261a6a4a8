"""The density of the exit time, and the hazard, against series."""

import known
import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.stats import expon, uniform

import hybrid
from domains import Interval, Polygon
from hybrid import SDE

LINE = Interval(-1, 1)
ODD = np.arange(1, 400, 2)[:, None]
RATES = (np.pi * ODD) ** 2 / 8


def density(t, drift):
    """By side, from the middle of (-1, 1)."""
    plain = np.sum((-1.0) ** (ODD // 2) * np.pi * ODD / 4 * np.exp(-RATES * t), axis=0)
    return (plain * np.exp(-(drift**2) * t / 2))[:, None] * np.exp([-drift, drift])


def worst_error(run, truth):
    """Where the density is above a tenth of its peak, in 4 standard errors + 1 %."""
    allowed = 4 * run.exit_density_se.values + 0.01 * truth
    return np.max(
        np.abs(run.exit_density.values - truth) / allowed, where=truth > truth.max(0) / 10, initial=0
    )


@pytest.mark.parametrize(
    "options",
    [
        {"keep_particles": False},
        {"method": hybrid.Adaptive()},
        {"method": hybrid.Hybrid(L=0.08, proposal=hybrid.Repulsive(0.6), n_max=3)},
        {"population": hybrid.Population()},
    ],
    ids=str,
)
def test_the_density_is_that_of_the_series(options):
    times = np.linspace(0.01, 3, 150)
    run = known.simulate(SDE(1), LINE, 0, 3, n=100_000, times=times, **options)
    assert worst_error(run, density(times, 1)) < 1
    assert worst_error(run, density(times, 1.25)) > 1


def test_each_side_has_its_own_mass():
    angles = 2 * np.pi * np.arange(30) / 30
    room = Polygon(np.column_stack([np.cos(angles), np.sin(angles)]))
    run = known.simulate(SDE(), room, (0.5, 0), 1, times=np.linspace(0, 1, 1001))
    assert (run.exit_density >= 0).all()
    assert simpson(run.exit_density, x=run.time, axis=0) == pytest.approx(run.exit_probability, rel=0.01)


def test_a_uniform_start_has_a_pole_at_the_start():
    times = np.geomspace(1e-3, 2, 30)
    run = known.simulate(SDE(), LINE, LINE.uniform, n=200_000, times=times)
    truth = np.exp(-RATES * times).sum(axis=0)[:, None] / 2
    assert (np.abs(run.exit_density - truth) < 4 * run.exit_density_se + 0.01 * truth).all()


def test_the_hazard_of_a_population_reaches_the_lowest_rate():
    run = known.simulate(SDE(), LINE, 0, 20, population=hybrid.Population(), times=[5, 10, 19])
    known.assert_agrees(run, "hazard", RATES[0], bias=0.01)


@pytest.mark.filterwarnings("ignore::hybrid.AccuracyWarning")
@pytest.mark.parametrize(
    ("sde", "T", "n"),
    [(SDE(), 1, 1), (SDE(), 1, 7), (SDE(), 0, 100), (SDE(1, 0), 2, 100), (SDE(), 1e-3, 100)],
)
def test_too_little_to_fit_gives_no_nonsense(sde, T, n):
    run = known.simulate(sde, LINE, 0, T, n=n)
    assert np.isfinite(run.exit_density).all()
    assert (run.exit_density >= 0).all()


@pytest.mark.filterwarnings("ignore::hybrid.AccuracyWarning")
def test_weights_whose_squares_underflow_leave_the_density_finite():
    elbow = Polygon([(0, 0), (4, 0), (4, 2.5), (3, 2.5), (3, 1), (0, 1)])
    sides = [[0.05, 0.1, 0.05, 0.8], [0.15, 0.15, 0.1, 0.6]]
    proposal = hybrid.Proposal(sides, lambda step: expon(scale=np.sqrt(step.width / 2)), uniform())
    method = hybrid.Rectangles([((0, 0), (4, 1)), ((3, 0), (4, 2.5))], proposal)
    run = hybrid.simulate(SDE(), elbow, (0.5, 0.5), n=100_000, method=method, seed=0)
    assert np.isfinite(run.exit_density).all()
