import five_sided
import numpy as np
import pytest
from known import assert_agrees

import domains
import hybrid

pytestmark = pytest.mark.filterwarnings("ignore:no particle reached")
BROWNIAN, LINE, DECAY = hybrid.SDE(), domains.Interval(-1, 1), np.pi**2 / 8


def survival(t):
    return 4 / np.pi * (np.exp(-DECAY * t) - np.exp(-9 * DECAY * t) / 3)


@pytest.mark.parametrize("guide", [None, lambda x, t: np.exp(3 * x[0])])
def test_a_population_of_three_is_unbiased_even_with_a_poor_guide(guide):
    population = hybrid.Population(replicas=600, every=0.4, guide=guide)
    run = hybrid.simulate(
        BROWNIAN, LINE, 0, 2, n=1800, population=population, seed=1, times=[1, 2], workers=1
    )
    assert_agrees(run, "survival_curve", survival(run.time.values))
    assert_agrees(run, "exit_probability", (1 - survival(2)) / 2)
    # The algorithm as printed forgets the population's total weight, and this many replicas tell.
    assert abs(run.simulated_survival - survival(2)) > 4 * run.survival_se


def test_one_run_gives_the_curve_the_rate_and_the_law_of_the_survivors():
    run = hybrid.simulate(BROWNIAN, LINE, 0, 10, n=32_000, population=hybrid.Population(), seed=2)
    assert_agrees(run, "survival_curve", survival(np.array([1, 5, 10.0])), time=[1, 5, 10])
    assert_agrees(run, "decay_rate", DECAY)
    assert_agrees(run, "mean_time", 1)
    centred = (run.exit_position[:, 0] ** 2 - (1 - 8 / np.pi**2)) * run.survived
    assert_agrees(hybrid.expectation(run, centred), "value", 0)


def test_survival_far_below_the_smallest_float_keeps_its_logarithm():
    population = hybrid.Population(replicas=8, every=0.5)
    with pytest.warns(hybrid.AccuracyWarning, match="log_survival_curve"):
        run = hybrid.simulate(
            BROWNIAN, LINE, 0, 640, n=12_000, population=population, keep_particles=False, seed=3
        )
    assert run.survival == 0
    assert (
        abs(run.log_survival_curve[-1] - (np.log(4 / np.pi) - 640 * DECAY))
        < 4 * run.log_survival_curve_se[-1]
    )


def test_with_repulsion_on_the_five_sided_problem():
    method = hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.4))
    run = hybrid.simulate(
        *five_sided.PROBLEM, 2, n=24_000, method=method, population=hybrid.Population(), seed=4
    )
    assert_agrees(run, "survival", five_sided.SURVIVAL[2], bias=0.015)
    assert run.survival_se < 0.1 * run.survival


def test_an_automatic_guide_serves_a_population_and_a_proposal():
    corridor, problem = domains.Box([0, 0], [4, 1]), {"x0": (0.5, 0.5), "n": 16_000, "seed": 5}
    truth = 4 / np.pi * np.sinh(np.pi / 2) / np.sinh(4 * np.pi)
    guide = hybrid.find_guide(BROWNIAN, corridor, (0.5, 0.5), side="upper0")
    runs = [hybrid.simulate(BROWNIAN, corridor, population=hybrid.Population(guide=guide), **problem)]
    runs.append(
        hybrid.simulate(BROWNIAN, corridor, method=hybrid.Squares(0.3, hybrid.Guided(guide)), **problem)
    )
    for run in runs:
        assert_agrees(run, "exit_probability", truth, side="upper0")
        assert run.exit_probability_se.sel(side="upper0") < 0.1 * truth


def test_solve_with_a_population_banks_the_source():
    run = hybrid.solve(
        BROWNIAN, LINE, 0, potential=-1, source=1, n=20_000, population=hybrid.Population(), seed=6
    )
    assert_agrees(run, "u", 1 - 1 / np.cosh(np.sqrt(2)))


def test_a_negative_guide_is_refused_with_the_place():
    with pytest.raises(ValueError, match=r"guide returned -0\.\d+ at x=\[-0\.\d+\], t=0\.1;"):
        hybrid.simulate(BROWNIAN, LINE, 0, 1, n=100, population=hybrid.Population(2, 0.1, lambda x, t: x[0]))
