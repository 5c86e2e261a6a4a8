"""Arguments that would run, and give a number that means something else."""

import datetime

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from known import simulate, solve

import domains
import hybrid
from hybrid import SDE

LINE, SQUARE = domains.Interval(-1, 1), domains.Box([-1, -1], [1, 1])
SIX_HOURS = np.timedelta64(6, "h")


@pytest.mark.parametrize(
    "value",
    [
        SIX_HOURS.astype("m8[ns]"),
        xr.DataArray(SIX_HOURS.astype("m8[ns]")),
        datetime.timedelta(hours=6),
        pd.Timedelta(hours=6),
        np.datetime64("2020-01-01T00:00:00.000000000"),
        datetime.date(2020, 1, 1),
    ],
    ids=lambda value: type(value).__name__,
)
@pytest.mark.parametrize("name", ["T", "t0", "times", "breaks"])
def test_dates_and_nanoseconds_are_refused_with_the_remedy(name, value):
    with pytest.raises(TypeError, match=rf"(?s){name} is .*np.timedelta64\(1, 's'\)"):
        simulate(SDE(), LINE, 0, **{name: [value] if name in ("times", "breaks") else value})


def test_other_units_are_dropped_with_a_warning():
    with pytest.warns(hybrid.AccuracyWarning, match="times has the unit hours, which is dropped"):
        run = simulate(SDE(0, 0.1), LINE, 0, 12, times=np.array([6, 12], "m8[h]"), n=10)
    assert run.time.values.tolist() == [6, 12]
    with pytest.warns(hybrid.AccuracyWarning, match="T has the unit minute"):
        assert simulate(SDE(), LINE, 0, pint.Quantity(2, "min"), n=10).attrs["T"] == 2
    with pytest.warns(UserWarning, match="upper has the unit micrometer"):
        assert domains.Box([0, 0], pint.Quantity([2, 3], "um")).bounds[1].tolist() == [2, 3]


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("drift", [lambda t, x: -x, lambda time, y: -y[0], lambda t, x: 1.0 * (t > 0.5)])
def test_time_first_is_refused(drift, vectorized):
    with pytest.raises(TypeError, match=r"drift takes \(t\w*, [xy]\).*the point first"):
        simulate(SDE(drift, vectorized=vectorized), LINE, 0, 1)


def test_time_first_is_harmless_in_a_constant():
    assert simulate(SDE(lambda t, x: 2.0, 0), LINE, 0, n=2).mean_time == pytest.approx(0.5)
    with pytest.raises(TypeError, match="the point first"):
        domains.LevelSet(lambda t, x: x @ x - 1, 2)


def test_columns_whose_headings_disagree_with_their_order():
    table = pd.DataFrame({"y": [0, 0, 1.0], "x": [0, 2, 0.0]})
    with pytest.warns(UserWarning, match=r"by position.*table\[\['x', 'y'\]\]"):
        assert domains.Polygon(table).vertices.tolist() == table.values.tolist()
    with pytest.warns(UserWarning, match="by position"):
        simulate(SDE(), SQUARE, table / 4, n=10)
    domains.Polygon(table[["x", "y"]])


def test_a_question_whose_answer_can_only_be_zero():
    half_mirrored = domains.Interval(-1, 1, reflecting=["lower"])
    for ask in (
        lambda: hybrid.probability(SDE(), LINE, 0).value,
        lambda: hybrid.probability(SDE(), half_mirrored, 0, 1, side="lower").value,
        lambda: solve(SDE(), LINE, 0, 1, potential=-1, n=10).u,
    ):
        with pytest.warns(hybrid.AccuracyWarning, match="can only be 0"):
            assert ask() == 0


def test_solve_says_where_particles_ended():
    run = solve(SDE(), LINE, 0.5, source=1)
    assert abs(run.simulated_exit.sel(side="upper") - 0.75) < 4 * np.sqrt(0.75 * 0.25 / run.attrs["n"])
    assert run.simulated_survival == 0


def test_a_side_that_cannot_be_reached_is_not_called_unseen():
    share = SDE(0, lambda x, t: 0.2 * x), domains.Interval(0, 110), 100, 1
    hybrid.simulate(*share, n=500, seed=0, method=hybrid.Hybrid())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(SDE(), LINE, 0, method=hybrid.Hybrid(0.0001)), r"is a length L.*Hybrid\(dt="),
        (lambda: simulate(SDE(), LINE, 0, dt=0.1), r"method=hybrid.Adaptive\(dt="),
        (lambda: simulate(SDE(np.negative), LINE, 0), r"such as lambda x, t: np.negative\(x\)"),
        (lambda: simulate(SDE(lambda x: -x), LINE, 0), r"drift takes \(x\); expected a function of \(x, t\)"),
        (lambda: simulate(SDE(), LINE, lambda n: np.zeros(n)), r"x0 takes \(n\); .*\(rng, n\)"),
        (lambda: simulate(SDE(lambda x, t: -x[:, 0], vectorized=True), SQUARE, (0, 0)), r"shape \(d, k\)"),
        (lambda: simulate(SDE(lambda x, t: -x.T, vectorized=True), SQUARE, (0, 0)), r"shape \(d, k\)"),
        (lambda: domains.Polygon("pond.csv"), r"use domains.read"),
        (lambda: hybrid.expectation(simulate(SDE(), LINE, 0, n=9), lambda run: 1), "values is a function"),
    ],
)
def test_messages_name_the_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("drift", [lambda x, y: -x * y, lambda x, k=2.0: -k * x])
def test_a_second_parameter_that_is_not_meant_for_the_time_is_warned_of(drift):
    with pytest.warns(hybrid.AccuracyWarning, match="gets the time"):
        simulate(SDE(drift), LINE, 0, 1, n=1000)
