"""Seeded runs, and their comparison with known answers."""

import warnings

import numpy as np

import hybrid
from domains import Box


def cube(dim):
    return Box([-1] * dim, [1] * dim)


def simulate(*problem, n=20_000, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no particle reached", hybrid.AccuracyWarning)
        return hybrid.simulate(*problem, n=n, seed=0, workers=1, **options)


def solve(*problem, n=20_000, **options):
    return hybrid.solve(*problem, n=n, seed=0, workers=1, **options)


def excess(run, name, truth, bias=0.0, **where):
    """The largest error in standard errors, once a relative `bias` is allowed for."""
    value, error = (run[variable].sel(where).values for variable in (name, f"{name}_se"))
    return np.max((np.abs(value - truth) - bias * np.abs(truth)) / error)


def assert_agrees(run, name, truth, bias=0.0, **where):
    assert excess(run, name, truth, bias, **where) < 4, f"{run[name].sel(where).values} is not {truth}"


def assert_near(run, name, truth):
    """Four standard errors: a right answer fails once in 16,000."""
    scores = (run[name].values - truth) / run[f"{name}_se"].values
    assert (np.abs(scores) < 4).all(), f"{name} is {run[name].values}, {scores} standard errors from {truth}"


def assert_mean(run, values, truth):
    assert_near(hybrid.expectation(run, values), "value", truth)


def assert_martingales(run, drift, noise):
    """By optional stopping, these hold in any domain whose sides all absorb."""
    time = run.exit_time.values - run.attrs["t0"]
    driver = np.linalg.solve(noise, (run.exit_position.values - run.x0.values - np.outer(time, drift)).T).T
    rows, columns = np.triu_indices(len(noise))
    assert_mean(run, driver, 0)
    assert_mean(run, driver[:, rows] * driver[:, columns] - np.outer(time, rows == columns), 0)
    assert_mean(run, driver**3 - 3 * driver * time[:, None], 0)


def assert_ends_in(domain, run):
    """Nobody is outside or unfinished, and all who have left are on a wall."""
    ends = run.exit_position.values
    assert domain.contains(ends).all()
    assert not run.unfinished
    assert not np.isin(run.exit_side, domain.reflecting).any()
    nudges = 1e-7 * np.vstack([np.eye(domain.dim), -np.eye(domain.dim)])
    assert not domain.contains(ends[~run.survived.values, None] + nudges).all(axis=1).any()
