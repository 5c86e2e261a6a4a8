"""Gridded fields: beside Parcels, and beside the formulas that they tabulate."""

import importlib.util

import numpy as np
import xarray as xr

import domains
import hybrid

from .timing import error_of, take_turns

DISC, START, MEAN_TIME, N = domains.Ball([0, 0], 1), (0.5, 0), 0.525683, 10_000
TICKS, TIMES = np.linspace(-1.25, 1.25, 200), np.arange(24.0)
X, Y = xr.DataArray(TICKS, coords={"x": TICKS}), xr.DataArray(TICKS, coords={"y": TICKS})
SPIRAL = xr.Dataset({"u": -X - 2 * Y, "v": 2 * X - Y})
_SLOWDOWN = 1000  # Parcels' seconds in our unit of time


def _mean_time(sde, n, seed):
    return hybrid.simulate(sde, DISC, START, n=n, seed=seed, workers=1).mean_time


def parcels_mean_time(dt, n, seed):
    import parcels
    from parcels._datasets.structured.generated import simple_UV_dataset

    data = simple_UV_dataset(TIMES.size, 1, TICKS.size, TICKS.size, mesh="flat")
    data["lon"].data = data["lat"].data = TICKS
    data = data.assign_coords(time=("time", (TIMES * _SLOWDOWN).astype("m8[s]"), {"axis": "T"}))
    for name in "UV":
        data[name].data[:] = SPIRAL[name.lower()].transpose("y", "x").values / _SLOWDOWN
    rng, lived = np.random.default_rng(seed), []

    def diffuse(particles, fieldset):
        spread = np.sqrt(particles.dt / _SLOWDOWN)
        particles.dx += spread * rng.standard_normal(len(particles.x))
        particles.dy += spread * rng.standard_normal(len(particles.x))

    def absorb(particles, fieldset):
        lived.append(len(particles.x) * dt)
        beyond = np.hypot(particles.x + particles.dx, particles.y + particles.dy) >= 1
        particles.state = np.where(beyond, parcels.StatusCode.Delete, particles.state)

    fields = parcels.FieldSet.from_sgrid_conventions(data, mesh="flat")
    cloud = parcels.ParticleSet(
        fields, x=np.full(n, START[0]), y=np.full(n, START[1]), t=np.zeros(n, "m8[s]")
    )
    kernels = [parcels.kernels.AdvectionEE, diffuse, absorb]
    cloud.execute(kernels, dt=dt * _SLOWDOWN, runtime=5.0 * _SLOWDOWN, verbose_progress=False)
    return sum(lived) / n


def beside_parcels():
    """10,000 particles in a spiral on 200 × 200 points and 24 times, on one thread"""
    data = SPIRAL.expand_dims(time=TIMES)
    field = hybrid.Field(data, time="time")
    calls = {
        "hybrid": lambda seed: _mean_time(hybrid.SDE(field), N, seed),
        "hybrid, with a new Field": lambda seed: _mean_time(
            hybrid.SDE(hybrid.Field(data, time="time")), N, seed
        ),
    }
    if importlib.util.find_spec("parcels") is None:
        print("(parcels is not installed: pip install -e '.[bench]')")
    else:
        calls["Parcels, dt=0.001"] = lambda seed: parcels_mean_time(1e-3, N, seed)
    timings = take_turns(calls)
    for name, timing in timings.items():
        ratio = timing.seconds / timings["hybrid"].seconds
        print(f"{name:26}{timing.seconds:8.3f} s{error_of(timing, MEAN_TIME):>18}{ratio:8.1f} ×")


def beside_formulas():
    """a whole run of 100,000 particles, in which the Field is made too"""

    def fick(diffusivity):
        return hybrid.SDE(0, lambda x, t: np.sqrt(2 * diffusivity(x, t)), calculus="fick")

    pairs = {
        "a spiral": (
            lambda: hybrid.SDE(lambda x, t: np.array([-x[0] - 2 * x[1], 2 * x[0] - x[1]])),
            lambda: hybrid.SDE(hybrid.Field(SPIRAL)),
        ),
        "a diffusivity": (
            lambda: fick(lambda x, t: 0.5 + 0.2 * np.sin(x[0] + x[1])),
            lambda: fick(hybrid.Field(0.5 + 0.2 * np.sin(X + Y))),
        ),
    }
    for name, pair in pairs.items():
        formula, field = take_turns(
            {make: lambda seed, m=make: _mean_time(m(), 100_000, seed) for make in pair}
        ).values()
        print(f"{name:16}formula{formula.seconds:7.3f} s; Field{field.seconds / formula.seconds:6.1f} ×")
