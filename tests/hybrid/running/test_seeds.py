import random

import numpy as np
import pytest
import xarray as xr

import domains
import hybrid

SQUARE = domains.Box([-1, -1], [1, 1])
SWIRL = hybrid.SDE(lambda x, t: np.array([-x[1], x[0]]))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"x0": SQUARE.uniform, "keep_paths": 3},
        {"x0": [[0, 0], [0.5, 0]], "method": hybrid.Hybrid(proposal=hybrid.Repulsive(0.5), n_max=2)},
        {"population": hybrid.Population(4)},
        {"sde": hybrid.SDE(lambda x, t: -x, vectorized=True), "n": 40_000, "method": hybrid.Euler(0.05)},
    ],
    ids=["plain", "sampler", "weights", "population", "vectorized"],
)
def test_one_and_two_workers_give_the_same_bits(options):
    call = {"sde": SWIRL, "domain": SQUARE, "x0": [0, 0], "T": 0.5, "n": 5000, "seed": 1} | options
    xr.testing.assert_identical(hybrid.simulate(**call, workers=1), hybrid.simulate(**call, workers=2))


def test_unseeded_calls_differ_and_can_be_repeated(drifting):
    first, second = drifting(n=1000), drifting(n=1000)
    assert first.seed != second.seed
    assert np.isin(first.exit_time, second.exit_time).mean() < 0.01  # single-precision normals can tie
    xr.testing.assert_identical(drifting(n=1000, seed=first.seed), first)


def test_chunks_starts_and_neighbouring_seeds_share_no_random_numbers():
    line = domains.Interval(-1, 1)
    runs = [hybrid.simulate(hybrid.SDE(), line, [0, 0], n=5000, seed=seed) for seed in (0, 1)]
    assert np.unique([run.exit_time for run in runs]).size == 20_000


def test_a_generator_is_a_seed_and_moves_on(drifting):
    rng = np.random.default_rng(0)
    first, second = drifting(n=100, seed=rng), drifting(n=100, seed=rng)
    assert first.seed != second.seed
    xr.testing.assert_identical(drifting(n=100, seed=np.random.default_rng(0)), first)


@pytest.mark.parametrize("seed", [None, 0])
def test_the_global_random_state_is_untouched(seed):
    def state():
        return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2:]  # noqa: NPY002

    before = state()
    hybrid.simulate(SWIRL, SQUARE, SQUARE.uniform, 0.5, n=2000, seed=seed, population=hybrid.Population(2))
    assert state() == before


def test_what_is_recorded_changes_no_estimate(drifting):
    call = {"T": 0.8, "n": 5000, "seed": 0, "method": hybrid.Hybrid()}
    streamed, full = drifting(**call, keep_particles=False), drifting(**call, keep_paths=5)
    xr.testing.assert_identical(streamed, full.drop_dims(["particle", "path"]))
