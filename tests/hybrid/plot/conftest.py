import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def made_up_run(domain, x0, n=300, T=1.0, steps=50):
    """A Dataset laid out as simulate's. The walk is crude, and the sides are dealt out in turn."""
    time = np.linspace(0, T, steps + 1)
    moves = np.random.default_rng(0).normal(scale=np.sqrt(T / steps), size=(n, steps, domain.dim))
    path = np.add(x0, np.pad(moves.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)]))
    alive = np.logical_and.accumulate(domain.contains(path, np.broadcast_to(time, path.shape[:2])), axis=1)
    last, sides = alive.sum(axis=1) - 1, np.array(domain.sides)
    side = np.where(alive[:, -1], "", sides[np.arange(n) % len(sides)])
    curve, cdf = alive.mean(axis=0), (~alive[..., None] & (side[:, None, None] == sides)).mean(axis=0)
    variables = {
        "survival": curve[-1],
        "survival_curve": ("time", curve),
        "survival_curve_se": ("time", np.sqrt(curve * (1 - curve) / n)),
        "exit_probability": ("side", cdf[-1]),
        "exit_cdf": (("time", "side"), cdf),
        "exit_cdf_se": (("time", "side"), np.sqrt(cdf * (1 - cdf) / n)),
        "exit_side": ("particle", side),
        "exit_time": ("particle", time[last]),
        "exit_position": (("particle", "axis"), path[np.arange(n), last]),
        "path_time": (("path", "step"), np.where(alive, time, np.nan)[:4]),
        "path_position": (("path", "step", "axis"), np.where(alive[..., None], path, np.nan)[:4]),
    }
    return xr.Dataset(variables, {"time": time, "side": sides, "x0": ("axis", x0)}, {"T": T, "t0": 0.0})


@pytest.fixture
def make_run():
    return made_up_run
