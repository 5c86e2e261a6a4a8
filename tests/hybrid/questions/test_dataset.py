import math

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import domains
import hybrid

LINE, HALF_LINE = domains.Interval(-1, 1), domains.Interval(0, np.inf)
BROWNIAN, DRIFTING = hybrid.SDE(), hybrid.SDE(1)
KINDS = {
    "plain": {},
    "weights": {"method": hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.6), n_max=3)},
    "population": {"population": hybrid.Population(32, every=0.2)},
}


def assert_near(result, name, truth, errors=4):
    np.testing.assert_array_less(abs(result[name] - truth), errors * result[f"{name}_se"])


def survival_on_the_line(t):
    k = 2 * np.arange(50)[:, None] + 1
    return (4 / np.pi * np.sin(k * np.pi / 2) / k * np.exp(-((k * np.pi) ** 2) * np.asarray(t) / 8)).sum(
        axis=0
    )


@pytest.fixture(scope="module", params=KINDS)
def run(request):
    return hybrid.simulate(DRIFTING, LINE, 0, 0.8, n=20_001, seed=0, **KINDS[request.param])


def test_the_layout(run):
    estimates = {
        "survival": (),
        "exit_probability": ("side",),
        "mean_time": (),
        "survival_curve": ("time",),
        "exit_cdf": ("time", "side"),
    }
    expected = dict.fromkeys(
        ["simulated_survival", "weight_mean", "weight_variance", "ess", "unfinished"], ()
    )
    expected |= dict.fromkeys(["exit_side", "exit_time", "survived", "weight"], ("particle",))
    expected |= {"simulated_exit": ("side",), "exit_position": ("particle", "axis")}
    expected |= {f"{name}_bias": dims for name, dims in estimates.items()}
    estimates |= {"exit_density": ("time", "side"), "hazard": ("time",)}
    if "replicas" in run.attrs:
        estimates |= {"log_survival_curve": ("time",), "decay_rate": ()}
        expected["replica"] = ("particle",)
    expected |= {name + end: dims for name, dims in estimates.items() for end in ("", "_se")}
    assert {name: values.dims for name, values in run.data_vars.items()} == expected
    assert run.side.values.tolist() == ["lower", "upper"]
    given = {"n": 20_001, "T": 0.8, "t0": 0, "seed": 0, "format_version": 1, "version": hybrid.__version__}
    assert given.items() <= run.attrs.items()
    assert run.euler_steps + run.square_steps >= run.n


def test_the_estimates(run):
    assert_near(run, "survival", 0.349231)
    # By Girsanov's theorem the side does not depend on the time.
    assert_near(run, "exit_probability", (1 - 0.349231) * np.array([0.119203, 0.880797]))
    np.testing.assert_allclose(run.survival_curve + run.exit_cdf.sum("side"), run.weight_mean)
    np.testing.assert_allclose(run.exit_cdf.sel(time=0.8), run.exit_probability)


def test_the_particles(run):
    np.testing.assert_array_equal(run.survived, run.exit_side == "")
    np.testing.assert_array_equal(run.survived, run.exit_time == 0.8)
    for side, wall in [("lower", -1), ("upper", 1)]:
        assert (run.exit_position[run.exit_side == side] == wall).all()
    assert (abs(run.exit_position[run.survived]) < 1).all()
    assert run.simulated_survival == run.survived.mean()
    np.testing.assert_allclose(run.simulated_exit, (run.exit_side == run.side).mean("particle"))
    np.testing.assert_allclose(run.weight_variance, (run.weight * run.weight.size / run.n).var(), rtol=1e-4)
    np.testing.assert_allclose(run.ess, run.weight.sum() ** 2 / (run.weight**2).sum())


def test_expectation_agrees_with_the_streamed_sums(run):
    left_by = (run.exit_time <= run.time[::20]) & (run.exit_side == run.side)
    for name, values in [("survival", run.survived), ("mean_time", run.exit_time), ("exit_cdf", left_by)]:
        mean = hybrid.expectation(run, values)
        streamed = run.isel(time=slice(None, None, 20))
        np.testing.assert_allclose(mean.value, streamed[name], rtol=1e-9)
        np.testing.assert_allclose(mean.value_se, streamed[f"{name}_se"], rtol=1e-6)


def test_a_run_comes_back_from_netcdf(run, tmp_path):
    run.to_netcdf(tmp_path / "run.nc")
    loaded = xr.load_dataset(tmp_path / "run.nc")
    xr.testing.assert_identical(loaded, run)
    xr.testing.assert_identical(*(hybrid.expectation(each, each.survived) for each in (loaded, run)))


def test_odd_names_and_a_long_seed_come_back_from_netcdf(tmp_path):
    names = ["côte nord / 東岸 ", "$5 [net]", "nan", "1"]
    square = domains.Box([-1, -1], [1, 1], names=names)
    run = hybrid.simulate(BROWNIAN, square, [[0, 0], [0, 0.1]], n=200, seed=2**100, keep_paths=1)
    run.to_netcdf(tmp_path / "run.nc")
    loaded = xr.load_dataset(tmp_path / "run.nc")
    xr.testing.assert_identical(loaded, run)
    assert (loaded.side.values.tolist(), int(loaded.seed)) == (names, 2**100)


def test_without_a_proposal_the_errors_are_binomial():
    run = hybrid.simulate(BROWNIAN, LINE, 0, 1, n=5000, seed=0)
    assert (run.weight == 1).all()
    assert (run.weight_mean, run.weight_variance, run.ess) == (1, 0, 5000)
    np.testing.assert_allclose(run.survival_se, np.sqrt(run.survival * (1 - run.survival) / 4999))


@pytest.mark.parametrize("t0", [0, -3, 1e6])
def test_times_are_on_the_users_clock(t0):
    elapsed = np.array([0.1, 0.15, 1, 3])
    run = hybrid.simulate(BROWNIAN, LINE, 0, t0=t0, times=t0 + elapsed, n=20_000, seed=0)
    np.testing.assert_array_equal(run.time, t0 + elapsed)
    assert_near(run, "survival_curve", survival_on_the_line(elapsed))
    assert_near(run, "mean_time", 1)
    np.testing.assert_allclose(run.exit_time.mean() - t0, run.mean_time)


def test_functions_see_the_users_clock():
    sde = hybrid.SDE(lambda x, t: t)
    run = hybrid.simulate(sde, domains.Interval(-np.inf, np.inf), 0, T=3, t0=2, n=2000, seed=0)
    assert_near(hybrid.expectation(run, run.exit_position), "value", 2.5)


def test_with_no_horizon_the_default_times_cover_nearly_all_exits():
    run = hybrid.simulate(BROWNIAN, LINE, 0, n=1000, seed=0)
    assert 1e-12 < survival_on_the_line(run.time.values[-1]) < 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_time_nothing_moves(kind):
    run = hybrid.simulate(DRIFTING, LINE, 0.25, T=2, t0=2, n=64, **KINDS[kind])
    assert (run.survival, run.survival_se, run.mean_time) == (1, 0, 0)
    assert (run.exit_position == 0.25).all()
    assert run.time.values.tolist() == np.unique(run.exit_time).tolist() == [2]


def test_one_particle_has_no_standard_error():
    run = hybrid.simulate(BROWNIAN, HALF_LINE, 1, n=1, seed=0)
    assert run.mean_time == run.exit_time[0]
    assert np.isnan(
        [run.mean_time_se, run.survival_se, hybrid.expectation(run, run.exit_time).value_se]
    ).all()


@pytest.mark.parametrize("kind", ["plain", "population"])
def test_several_starts(kind):
    x0 = np.array([0.1, 2, 1])
    run = hybrid.simulate(BROWNIAN, HALF_LINE, x0, 1, n=8000, seed=0, **KINDS[kind])
    np.testing.assert_array_equal(run.x0, x0[:, None])
    assert all(values.dims[0] == "start" for values in run.data_vars.values())
    assert_near(run, "survival", 2 * norm.cdf(x0) - 1)
    assert_near(hybrid.expectation(run, run.exit_position[..., 0]), "value", x0)
    assert_near(hybrid.expectation(one := run.isel(start=1), one.exit_position), "value", 2)
    np.testing.assert_allclose(hybrid.expectation(run, run.survived).value_se, run.survival_se)


def test_padding_counts_for_nothing(tmp_path):
    run = hybrid.simulate(BROWNIAN, HALF_LINE, [0.1, 2], 1, n=3200, seed=0, **KINDS["population"])
    padding = run.replica == -1
    assert padding.any()
    np.testing.assert_array_equal(padding, run.exit_time.isnull())
    assert not run.weight.values[padding].any()
    assert not run.survived.values[padding].any()
    np.testing.assert_allclose(hybrid.expectation(run, np.ones(run.weight.shape)).value, run.weight_mean)
    run.to_netcdf(tmp_path / "run.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "run.nc"), run)


def test_a_sampler():
    run = hybrid.simulate(BROWNIAN, LINE, lambda rng, n: rng.uniform(-1, 1, (n, 1)), n=20_000, seed=0)
    assert "start" not in run.dims
    assert_near(run, "mean_time", 2 / 3)


def test_the_decay_of_a_population():
    times = [1, 5, 10]
    run = hybrid.simulate(BROWNIAN, LINE, 0, 10, n=8000, times=times, seed=0, **KINDS["population"])
    assert_near(run, "log_survival_curve", np.log(survival_on_the_line(times)))
    assert_near(run, "decay_rate", math.pi**2 / 8)


def test_paths_are_those_of_the_first_particles():
    box, dt = domains.Box([-1, -100], [1, 100]), 0.01
    call = {"T": 6, "t0": 5, "n": 2100, "keep_paths": 1100, "method": hybrid.Euler(dt), "seed": 0}
    run = hybrid.simulate(hybrid.SDE(0, [1, 100]), box, [0.5, 20], **call)
    last = run.path_time.count("step") - 1
    assert (run.path_position[:, 0] == [0.5, 20]).all()
    assert (run.path_time[:, 0] == 5).all()
    np.testing.assert_array_equal(run.path_position.isel(step=last), run.exit_position[:1100])
    np.testing.assert_array_equal(run.path_time.isel(step=last), run.exit_time[:1100])
    assert 0 <= run.path_time.diff("step").min() <= run.path_time.diff("step").max() < 1.01 * dt
