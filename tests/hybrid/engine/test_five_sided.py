import five_sided
import pytest
from known import assert_agrees, excess

import hybrid


def run(method, n=400_000):
    return hybrid.simulate(*five_sided.PROBLEM, 1, n=n, method=method, seed=0, times=[0.25, 0.5, 1])


@pytest.mark.parametrize("method", [hybrid.Hybrid(L=0.05), hybrid.Euler(0.0025), None])
def test_sides_and_survival(method):
    result = run(method)
    assert_agrees(result, "exit_probability", five_sided.SIDES_BY_1, bias=0.003)
    assert_agrees(result, "survival_curve", [five_sided.SURVIVAL[t] for t in (0.25, 0.5, 1)], bias=0.005)
    assert (result.weight == 1).all()


def test_the_crude_scheme_overstates_survival():
    result = run(hybrid.Euler(0.0025, bridge=False))
    assert excess(result, "survival", five_sided.SURVIVAL[1], bias=0.015) > 10
    assert_agrees(result, "survival", 0.00316, bias=0.02)


def test_the_step_follows_from_the_zone():
    assert run(hybrid.Hybrid(L=0.05), n=20_000).attrs["dt"] == pytest.approx(0.0025)


def test_mild_repulsion_is_unbiased():
    result = run(hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.7), n_max=5))
    assert_agrees(result, "exit_probability", five_sided.SIDES_BY_1)
    assert_agrees(result, "survival", five_sided.SURVIVAL[1])
    assert abs(result.weight_mean - 1) < 4 * (result.weight_variance / 400_000) ** 0.5
    assert 8 < result.weight_variance < 10  # the paper has 9.3
    assert result.simulated_survival > 2 * result.survival


def test_no_weighted_steps_leave_weights_of_one():
    assert (run(hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.7), n_max=0), 20_000).weight == 1).all()


def test_strong_repulsion_warns():
    with pytest.warns(hybrid.AccuracyWarning, match="weights are unstable"):
        run(hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.91), n_max=100), 100_000)
