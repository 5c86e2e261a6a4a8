"""Snapshots, the places of the starts, and walls that act only at set times."""

from concurrent.futures import ThreadPoolExecutor

import known
import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import hybrid
from domains import Ball, Box, Interval, Polygon
from hybrid import SDE

inf = np.inf
METHODS = [None, hybrid.Adaptive(), hybrid.Hybrid(dt=0.004), hybrid.Euler(0.004), hybrid.Squares(0.1)]
TIMES = np.array([0, 0.013, 0.3, 0.31, 1])


def first_mode(x):
    """Its mean over the living decays at the rate π²/8 on (-1, 1)."""
    return np.cos(np.pi * x / 2).fillna(0).squeeze("axis")


def test_a_free_cloud_spreads_with_the_time():
    run = known.simulate(SDE(), Interval(-inf, inf), 0, 1, snapshots=TIMES[1:])
    known.assert_mean(run, run.position.squeeze("axis") ** 2, TIMES[1:])
    known.assert_mean(run, run.position[:, 1, 0] * run.position[:, 3, 0], TIMES[2])


@pytest.mark.parametrize(
    "options",
    [{"method": method} for method in METHODS]
    + [{"method": hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.6), n_max=3)}]
    + [{"population": hybrid.Population(every=0.2)}],
    ids=str,
)
def test_snapshots_hold_the_living(options):
    run = known.simulate(SDE(), Interval(-1, 1), 0, 1, snapshots=TIMES, **options)
    assert run.position.dims == ("particle", "snapshot", "axis")
    known.assert_mean(run, first_mode(run.position)[:, 1:], np.exp(-(np.pi**2) / 8 * TIMES[1:]))
    alive = (run.exit_time > run.snapshot) | run.survived
    assert (run.position.notnull().all("axis") == alive).all()
    assert np.array_equal(run.position[run.survived, -1], run.exit_position[run.survived])


def test_the_time_spent_near_the_centre_of_a_disc():
    times = np.arange(0.005, 4, 0.01)
    run = known.simulate(SDE(), Ball([0, 0], 1), (0, 0), n=5000, snapshots=times)
    near = (run.position**2).sum("axis", skipna=False) < 0.25
    known.assert_mean(run, 0.01 * near.sum("snapshot"), 1 / 8 + np.log(2) / 4)


@pytest.mark.parametrize("population", [None, hybrid.Population(every=0.1)])
def test_each_particle_keeps_its_own_start(population):
    line = Interval(-1, 1)
    run = known.simulate(SDE(), line, line.uniform, population=population)
    start = run.start_position.squeeze("axis")
    known.assert_mean(run, start * (run.exit_side == "upper"), 1 / 6)


def test_snapshots_survive_a_checkpoint_and_an_executor(tmp_path):
    line = Interval(-1, 1)
    problem, options = (SDE(lambda x, t: -x), line, line.uniform, 1), {"snapshots": TIMES, "watch": [0.5, 1]}
    plain = known.simulate(*problem, **options)
    for _ in range(2):
        assert known.simulate(*problem, checkpoint=tmp_path / "run", **options).identical(plain)
    with ThreadPoolExecutor(2) as executor:
        assert hybrid.simulate(*problem, n=20_000, seed=0, executor=executor, **options).identical(plain)
    with pytest.raises(ValueError, match="snapshots"):
        known.simulate(*problem, checkpoint=tmp_path / "run", **options | {"snapshots": [0.5]})


def below_at(times, level):
    return multivariate_normal(cov=np.minimum.outer(times, times), seed=0).cdf(np.full(len(times), level))


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_watched_wall_takes_only_those_beyond_it(method):
    times = np.array([0.2, 0.5, 1])
    run = known.simulate(SDE(), Interval(-inf, 0.5), 0, 1, watch=times, method=method)
    known.assert_near(run, "survival", below_at(times, 0.5))
    assert known.excess(run, "survival", 2 * norm.cdf(0.5) - 1) > 20  # as if it were always watched
    gone = ~run.survived
    assert set(run.exit_time[gone].values) == set(times)
    assert (run.exit_position[gone] > 0.5).all()
    assert "hazard" not in run


def test_mirrors_act_between_watches():
    strip = Box([0, -inf], [1, inf], reflecting=["lower0"])
    run = known.simulate(SDE(), strip, (0, 0), 1, watch=[1])
    known.assert_near(run, "survival", 2 * norm.cdf(1) - 1)


def test_a_rare_event_under_watch():
    found = hybrid.probability(SDE(), Interval(-inf, 4.5), 0, 1, side="upper", watch=[1], rtol=0.05, seed=0)
    known.assert_near(found, "value", norm.sf(4.5))


def test_a_population_under_watch():
    times, population = np.array([0.25, 0.5, 0.75, 1]), hybrid.Population(every=0.1)
    run = known.simulate(SDE(), Interval(-inf, 0.1), 0, 1, watch=times, population=population)
    known.assert_near(run, "survival", below_at(times, 0.1))


def test_an_option_that_is_watched_monthly():
    share, watch = SDE(lambda x, t: 0.05 * x, lambda x, t: 0.25 * x), np.arange(1, 7) / 12
    data = {"terminal": lambda x, t: np.maximum(x - 100, 0), "potential": -0.05}
    price = known.solve(share, Interval(95, inf), 100, 0.5, watch=watch, n=200_000, **data)
    known.assert_near(price, "u", 6.869)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snapshots": [0.5, 0.2]}, "snapshots is .* 0.2 follows 0.5"),
        ({"snapshots": [0.5, 2]}, "snapshots is .* 2 is not within"),
        ({"snapshots": []}, "snapshots is"),
        ({"snapshots": [0.5], "keep_particles": False}, "keep_particles is False"),
        ({"watch": [0.5, 0.5]}, "watch is .* follows"),
        ({"watch": [-1]}, "watch is .* not within"),
        ({"watch": [1], "T": inf}, "give a T"),
    ],
)
def test_bad_times_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        hybrid.simulate(SDE(), Interval(-1, 1), 0, **{"T": 1} | options)


def test_a_watch_is_refused_where_a_particle_could_get_behind_a_mirror():
    dart = Polygon([(0, 0), (2, 0), (1, 1), (2, 2), (0, 2)], reflecting=["2"])
    with pytest.raises(ValueError, match="behind a mirror"):
        hybrid.simulate(SDE(), dart, (0.5, 1), 1, watch=[1])


def test_the_search_for_a_rare_survival_sees_the_watch_at_the_horizon():
    found = hybrid.probability(SDE(-5), Interval(0, inf), 0.5, 1, watch=[1], rtol=0.05, seed=0)
    known.assert_near(found, "value", norm.cdf(-4.5))
