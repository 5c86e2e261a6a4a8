import numpy as np
import pytest
import xarray as xr
from five_sided import MEAN_TIME, PROBLEM
from known import assert_near

import hybrid
from domains import Box, Interval
from hybrid import SDE

UNIT = Interval(-1, 1)


def error_of(run, name):
    return np.hypot(run[f"{name}_se"], run[f"{name}_bias"])


def test_rtol_is_reached_and_not_overshot():
    run = hybrid.solve(*PROBLEM, source=1, rtol=3e-3, seed=0)
    assert 1.5e-3 < error_of(run, "u") / run.u <= 3e-3
    assert abs(run.u - MEAN_TIME) < 4 * error_of(run, "u")
    assert run.rtol == 3e-3


def test_atol_governs_each_estimate_from_each_start():
    run = hybrid.simulate(SDE(lambda x, t: -x), UNIT, [0, 0.9], 1, atol=0.004, seed=0)
    assert all((error_of(run, name) <= 0.004).all() for name in ("survival", "exit_probability", "mean_time"))
    assert run.sizes["particle"] == run.attrs["n"]
    np.testing.assert_allclose(run.survived.mean("particle"), run.survival)


def test_a_rare_side_or_a_zero_solution_does_not_make_a_run_endless():
    with pytest.warns(hybrid.AccuracyWarning, match="no particle reached"):
        run = hybrid.simulate(SDE(), Box([-20, -1], [20, 1]), (0, 0), rtol=0.02, seed=0)
    zero = hybrid.solve(SDE(), UNIT, 0, boundary=lambda x, t: x[0], rtol=0.05, seed=0)
    assert max(run.attrs["n"], zero.attrs["n"]) < 100_000
    assert_near(zero, "u", 0)


def test_a_population_grows_by_replicas():
    options = {"population": hybrid.Population(), "keep_particles": False, "seed": 0}
    run = hybrid.simulate(SDE(), UNIT, 0, 8, rtol=0.006, atol=0, **options)
    assert run.survival_se <= 0.006 * run.survival
    assert_near(run, "survival", 4 / np.pi * np.exp(-(np.pi**2)))


def test_running_out_of_time_returns_what_there_is():
    with pytest.warns(hybrid.AccuracyWarning, match="max_seconds ran out.*times the tolerance"):
        run = hybrid.solve(*PROBLEM, source=1, rtol=1e-6, max_seconds=0.2, seed=0)
    assert abs(run.u - MEAN_TIME) < 4 * error_of(run, "u")
    assert hybrid.solve(*PROBLEM, source=1, max_seconds=0.1).u_se > 0


def test_a_tolerance_that_no_run_could_reach_is_said_to_be_so():
    with pytest.warns(hybrid.AccuracyWarning, match="out of reach"):
        hybrid.solve(*PROBLEM, source=1, rtol=1e-9, seed=0)


def test_the_bits_do_not_depend_on_threads_or_on_a_resume(tmp_path):
    call = {"T": 0.3, "rtol": 0.02, "seed": 3}
    plain, path = hybrid.simulate(*PROBLEM, workers=1, **call), tmp_path / "run"
    with pytest.warns(hybrid.AccuracyWarning, match="max_seconds"):
        hybrid.simulate(*PROBLEM, checkpoint=path, max_seconds=1e-6, **call)
    xr.testing.assert_identical(hybrid.simulate(*PROBLEM, workers=3, checkpoint=path, **call), plain)


def test_the_progress_bar_names_each_stage(capsys):
    hybrid.solve(*PROBLEM, source=1, rtol=0.01, seed=0, progress=True)
    assert "checking the step" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 10, "rtol": 0.1}, "both n and rtol"),
        ({"n": 10, "max_seconds": 1}, "both n and max_seconds"),
        ({"rtol": 1.5}, "rtol is 1.5"),
        ({"rtol": np.nan}, "rtol is nan"),
        ({"atol": -1}, "atol is -1"),
        ({"rtol": 0}, "no run can reach"),
        ({"max_seconds": 0}, "max_seconds is 0"),
        ({"breaks": [np.nan]}, "breaks is"),
    ],
)
def test_bad_goals_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        hybrid.simulate(SDE(), UNIT, 0, **options)
