"""Sweeps, and tidy tables of results."""

import known
import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import hybrid
from domains import Interval
from hybrid import SDE


def survival(t, half):
    odd = np.arange(1, 2000, 2)[:, None]
    terms = (-1.0) ** (odd // 2) / odd * np.exp(-((np.pi * odd / half) ** 2) * t / 8)
    return np.where(t > 0, 4 / np.pi * terms.sum(axis=0), 1)


def spread(half, T=np.inf):
    return known.simulate(SDE(), Interval(-half, half), 0, T)


def test_curves_of_unlike_lengths_share_one_time():
    swept = hybrid.sweep(spread, half=[0.3, 1, 3])
    assert swept.survival_curve.dims == ("half", "time")
    known.assert_near(swept, "mean_time", swept.half.values**2)
    for half in swept.half.values:
        assert np.abs(swept.survival_curve.sel(half=half) - survival(swept.time.values, half)).max() < 0.015
    assert swept.exit_cdf.notnull().all()


def test_a_curve_is_missing_only_after_its_own_end(tmp_path):
    swept = hybrid.sweep(spread, half=[1, 2], T=[0.5, 2])
    assert (swept.survival_curve.isnull() == (swept.time > swept["T"])).all()
    swept.to_netcdf(tmp_path / "sweep.nc")
    assert xr.load_dataset(tmp_path / "sweep.nc").identical(swept)


def test_runs_may_have_other_sides():
    lines = {"both": Interval(-1, 1), "one": Interval(-np.inf, 1)}
    swept = hybrid.sweep(lambda line: known.simulate(SDE(), line, 0, 1), line=lines)
    assert swept.side.values.tolist() == ["lower", "upper"]
    known.assert_agrees(swept, "exit_probability", 0.317311, line="one", side="upper")


@pytest.mark.parametrize(
    ("axes", "message"),
    [({"half": []}, "'half' is empty"), ({"halve": [1]}, "'halve' is no argument"), ({"half": 1}, "a list")],
)
def test_bad_axes_are_named(axes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hybrid.sweep(spread, **axes)


def test_a_failure_says_where_in_the_sweep_it_was():
    with pytest.raises(ValueError, match="at half=-1"):
        hybrid.sweep(spread, half=[1, -1])


def test_tables_have_a_row_for_each_thing():
    run = known.simulate(SDE(), Interval(-1, 1), [0, 0.5], 1, n=500, snapshots=[0.1, 0.2])
    assert len(hybrid.table(run, "particle")) == 1000
    assert len(hybrid.table(run, "particle", "snapshot")) == 2000
    assert hybrid.table(run, "side").exit_probability.tolist() == run.exit_probability.values.ravel().tolist()
    assert all(variable.attrs["long_name"] for variable in run.variables.values())


@pytest.mark.filterwarnings("ignore:no particle reached")
@pytest.mark.parametrize("changes_curves", [False, True])
def test_a_long_run_is_right_at_the_times_of_a_short_one(changes_curves):
    def run(T):
        found = known.simulate(SDE(), Interval(0, np.inf), 0.3, T, keep_particles=False)
        return found.assign(hazard=2 * found.hazard) if changes_curves else found

    long = hybrid.sweep(run, T=[0.5, 40]).sel(T=40).sel(time=slice(0.05, 0.5))
    known.assert_near(long, "survival_curve", special.erf(0.3 / np.sqrt(2 * long.time.values)))
    if not changes_curves:
        assert long.survival_curve_se.max() < 0.004
        density = stats.levy(scale=0.3**2).pdf(long.time.values)
        known.assert_agrees(long.sel(side="lower"), "exit_density", density, bias=0.01)


@pytest.mark.filterwarnings("ignore:.*(no particle reached|on the wall|on an absorbing)")
def test_curves_from_several_starts_count_exits_at_once():
    swept = hybrid.sweep(lambda T: known.simulate(SDE(), Interval(-1, 1), [[0], [1]], T), T=[0.3, 2])
    assert (swept.survival_curve.isel(start=1).sel(T=2) == 0).all()
    late = swept.isel(start=0).sel(T=2, time=slice(0.2, 2))
    known.assert_near(late, "survival_curve", survival(late.time.values, 1))
