import numpy as np
import pytest
import xarray as xr
from known import assert_agrees, excess, simulate, solve
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr

import hybrid
from domains import Ball, Box, Interval
from hybrid import SDE, Field


def axis(name, ticks):
    return xr.DataArray(np.asarray(ticks, float), coords={name: ticks})


X, Y = (axis(name, np.linspace(-1, 1, 101)) for name in "xy")
SPIRAL = xr.Dataset({"u": -X - 2 * Y, "v": 2 * X - Y})
LINE, DISC = Interval(-1, 1), Ball([0, 0], 1)


@pytest.mark.parametrize("method", [None, hybrid.Hybrid(dt=2e-3)], ids=["default", "Hybrid"])
def test_a_spiral(method):
    field = Field(SPIRAL.expand_dims(time=np.arange(24)).astype(np.float32), time="time")
    assert_agrees(simulate(SDE(field), DISC, (0.5, 0), method=method), "mean_time", 0.525683)


def test_ficks_law_takes_the_gradient_of_the_data():
    """The mean time is the integral of x / D from the start to 1. Itô's calculus gives another."""
    x, data = np.linspace(0.5, 1, 10_001), xr.DataArray([0.2, 0.6, 0.3], coords={"x": [0, 0.6, 1]})
    diffusivity, truth = Field(data, "x"), np.trapezoid(x / data.interp(x=x).values, x)
    for calculus in ("fick", "ito"):
        sde = SDE(0, lambda x, t: np.sqrt(2 * diffusivity(x, t)), calculus=calculus)
        run = simulate(sde, Interval(0, 1, reflecting="lower"), 0.5, n=5000)
        assert (excess(run, "mean_time", truth) < 4) == (calculus == "fick")


def test_a_drift_that_changes_in_time():
    drift = Field((1 - 2 * axis("t", [0, 0.3, 1])) * (1 + X), "x", "t")
    assert_agrees(simulate(SDE(drift), LINE, 0, 1), "exit_probability", 0.418048, side="upper")


def test_a_barrier_in_one_row_of_cells_is_seen():
    """By the scale function. A fixed step of the usual length jumps over it."""
    x, fine = axis("x", np.linspace(-1, 1, 201)), np.linspace(-1, 1, 200_001)
    drift = -60.0 * (abs(x - 0.3) < 1e-6)
    scale = cumulative_trapezoid(
        np.exp(-2 * cumulative_trapezoid(drift.interp(x=fine), fine, initial=0)), fine
    )
    sde, truth = SDE(Field(drift, "x")), scale[99_999] / scale[-1]
    assert_agrees(simulate(sde, LINE, 0, n=5000), "exit_probability", truth, side="upper")
    assert (
        excess(simulate(sde, LINE, 0, method=hybrid.Euler(0.02)), "exit_probability", truth, side="upper") > 6
    )


def test_a_pulse_in_one_time_slice_is_seen():
    t = axis("t", np.linspace(0, 1, 1001))
    run = simulate(SDE(Field(1000.0 * (t == t[613]), (None,), "t")), Interval(-np.inf, 0.5), 0, 1, watch=[1])
    assert_agrees(run, "survival", ndtr(0.5 - 1))


def test_killing_source_and_terminal_value():
    """u = x + 2 y solves the problem, and multilinear data hold it exactly."""
    u, rate = Field(X + 2 * Y), Field(2 + 0 * X + 0 * Y)
    run = solve(
        SDE(killing=rate),
        Box([-1, -1], 1),
        (0.3, 0.2),
        0.5,
        source=Field(2 * X + 4 * Y),
        terminal=u,
        boundary={
            side: 0 if side == "killed" else u for side in ("lower0", "upper0", "lower1", "upper1", "killed")
        },
    )
    assert_agrees(run, "u", 0.7)


def test_a_source_in_one_node_is_found_or_else_doubted():
    """Its mass is 1, so u is Green's function."""
    spot = 4e4 * (axis("x", np.linspace(0, 1, 201)) == 0.75) * (axis("y", np.linspace(0, 1, 201)) == 0.25)
    k = np.pi * np.arange(1, 2000)
    terms = np.sin(0.5 * k) * np.sin(0.75 * k) * np.exp(-0.25 * k) * np.expm1(-0.5 * k) * np.expm1(-k)
    problem, truth = (SDE(), Box([0, 0], 1), (0.5, 0.5)), 2 * np.sum(terms / (k * -np.expm1(-2 * k)))
    run = solve(*problem, source=Field(spot), n=10_000)
    assert_agrees(run, "u", truth)
    assert run.u_se < 0.15 * truth
    for radius, message in ((2e-3, "carried by a few"), (1e-7, "0 ± 0")):
        with pytest.warns(hybrid.AccuracyWarning, match=message):
            solve(*problem, source=lambda x, t, r=radius: 1.0 * (np.hypot(x[0] - 0.75, x[1] - 0.25) < r))


LAND = Field((1 + 0 * X).where(X < 0.5).rename("K"), "x")


@pytest.mark.parametrize(
    ("sde", "options"),
    [
        (SDE(LAND), {}),
        (SDE(LAND), {"method": hybrid.Euler(0.01)}),
        (SDE(killing=LAND), {}),
        (SDE(lambda x, t: 1.0 if LAND(x, t) > 0 else 0.0), {}),
        (SDE(), {"T": 0.1, "terminal": LAND}),
    ],
    ids=["drift", "Euler", "killing", "compared", "terminal"],
)
def test_a_particle_on_land_is_an_error(sde, options):
    with pytest.raises(ValueError, match=r"Field\(K\) is needed at x=0\.[4-9].*NaN.*fill="):
        solve(sde, LINE, 0, n=1000, **options)


def test_data_that_end_too_soon():
    data = 0 * X + 0 * axis("time", [0, 0.99])
    with pytest.raises(ValueError, match=r"time runs from 0 to 0\.99"):
        simulate(SDE(Field(data, "x", "time")), LINE, 0, 1, n=100)
    with pytest.warns(hybrid.AccuracyWarning, match=r"fill=0\.0 stands in for the rest"):
        simulate(SDE(Field(data, "x", "time", fill=0)), LINE, 0, 1, n=100)


def test_a_checkpoint_knows_a_field_by_all_its_data(tmp_path):
    def run(data):
        return simulate(SDE(Field(data, "x")), LINE, 0, 1, n=100, checkpoint=tmp_path / "run")

    assert run(X).survival == run(X).survival
    with pytest.raises(ValueError, match="drift"):
        run(X + 1e-13 * (X == -1))
