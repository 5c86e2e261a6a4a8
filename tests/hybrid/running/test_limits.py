import math
import tracemalloc
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scipy.stats import norm

import domains
import hybrid


def peak_memory(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_streaming_needs_no_more_memory_for_more_particles(drifting):
    def peak(n):
        return peak_memory(lambda: drifting(n=n, keep_particles=False, workers=1, seed=0))

    peak(1000)
    assert peak(2**21) < 1.1 * peak(2**19)


@pytest.mark.parametrize(("x0", "population"), [(0, None), ([0, 0.5], hybrid.Population(16, every=0.5))])
def test_a_run_is_refused_if_less_is_free_than_it_takes(monkeypatch, x0, population):
    def run():
        hybrid.simulate(hybrid.SDE(), domains.Interval(-1, 1), x0, 1, n=5e5, population=population, seed=0)

    free = SimpleNamespace(available=peak_memory(run))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: free)
    with pytest.raises(ValueError, match=r"n is 500,000: .* GiB .*; use keep_particles=False"):
        run()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 1e14}, "keep_particles=False"),
        ({"n": 1e14, "keep_particles": False, "population": hybrid.Population(2)}, "more replicas"),
        ({"n": 1e16, "keep_particles": False}, r"the limit is 1e\+15"),
        ({"keep_paths": 10_000, "T": 1, "method": hybrid.Euler(1e-7)}, "a smaller keep_paths"),
        ({"keep_paths": 10_001}, "the limit is 10,000"),
    ],
)
def test_what_is_too_large_is_refused(drifting, options, message):
    with pytest.raises(ValueError, match=message):
        drifting(**options)


def test_too_many_dimensions_or_drivers():
    with pytest.raises(ValueError, match="the limit is 1,000"):
        domains.Box(np.zeros(1001), np.ones(1001))
    with pytest.raises(ValueError, match="the limit is 1,000"):
        hybrid.simulate(hybrid.SDE(0, np.ones((1, 1001))), domains.Interval(-1, 1), 0)


@pytest.mark.parametrize("population", [None, hybrid.Population(32, every=0.5)])
def test_particles_at_the_step_limit_are_not_survivors(population):
    call = {"n": 20_000, "method": hybrid.Euler(0.125), "max_steps": 8, "population": population, "seed": 0}
    with pytest.warns(hybrid.AccuracyWarning, match="the limit of 8 steps.*raise max_steps"):
        run = hybrid.simulate(hybrid.SDE(), domains.Interval(0, np.inf), 1, T=5, **call)
    stopped = (run.exit_side == "") & ~run.survived
    assert run.survival == run.survived.sum() == 0
    assert run.unfinished == stopped.sum() > 0
    assert (run.exit_time[stopped] <= 1).all()
    assert (run.exit_position[stopped] > 0).all()
    share = hybrid.expectation(run, stopped)
    assert abs(share.value - (1 - 2 * norm.cdf(-1))) < 4 * share.value_se


def test_particles_that_run_away_survive():
    run = hybrid.simulate(hybrid.SDE(1), domains.Interval(0, np.inf), 1, n=5000, seed=0)
    assert abs(run.exit_probability[0] - math.exp(-2)) < 4 * run.exit_probability_se[0]
    assert run.survived.sum() + (run.exit_side == "lower").sum() == 5000
    assert (run.unfinished, run.mean_time, run.square_steps > 0) == (0, np.inf, True)
