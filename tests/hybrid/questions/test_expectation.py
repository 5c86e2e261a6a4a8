import numpy as np
import pytest
import xarray as xr

import domains
import hybrid


@pytest.fixture(scope="module")
def run():
    return hybrid.simulate(hybrid.SDE(), domains.Box([-1, -1], [1, 1]), [0.5, 0.25], n=5000, seed=0)


def test_harmonic_functions_keep_their_values(run):
    x, y = run.exit_position.values.T
    for values, truth in [(run.exit_position, [0.5, 0.25]), (np.c_[x * y, x**2 - y**2], [0.125, 0.1875])]:
        mean = hybrid.expectation(run, values)
        assert (abs(mean.value - truth) < 4 * mean.value_se).all()


def test_the_error_is_that_of_a_weighted_mean():
    run = xr.Dataset({"weight": ("particle", [0.5, 1.5, 1, 0])}, attrs={"n": 4})
    mean = hybrid.expectation(run, [2, 2, 8, np.nan])
    assert mean.value == 3
    assert mean.value_se == pytest.approx(np.std([1, 3, 8, 0], ddof=1) / 2)


def test_the_error_of_tiny_values_does_not_underflow(run):
    tiny, plain = (hybrid.expectation(run, run.exit_time * scale).value_se for scale in (1e-200, 1))
    assert tiny * 1e200 == pytest.approx(plain.item())


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (lambda run: (run.exit_time, run), TypeError, "run is"),
        (lambda run: (run.drop_dims("particle"), 1), ValueError, "keep_particles=True"),
        (lambda run: (run.isel(particle=[0, 1]), [1, 1]), ValueError, "2 of its 5,000.*mask"),
        (lambda run: (run, np.ones(3)), ValueError, r"shape \(3,\); expected \(5000,\)"),
        (lambda run: (run, run.survival_curve), ValueError, "expected particle: 5000"),
        (lambda run: (run, run.exit_side), TypeError, "expected numbers"),
        (lambda run: (run, run.exit_time.where(run.survived)), ValueError, "NaN"),
        (lambda run: (run, run.exit_time * np.inf), ValueError, "inf"),
    ],
)
def test_mistakes(run, arguments, error, message):
    with pytest.raises(error, match=message):
        hybrid.expectation(*arguments(run))
