"""A decision between bounds that close in, against the method of images.

python studies/decision.py [picture.png]
"""

from __future__ import annotations

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid
from scipy.stats import norm
from xarray import Dataset

import domains
import hybrid

DRIFT = 1.0
BOUNDS = domains.Interval(lambda t: t - 1, lambda t: 1 - t, names=["error", "correct"])
TIMES = np.linspace(0, 1, 4001)


def exact_densities() -> np.ndarray:
    """Of the response time, for each side: the flux of a sum of images, times Girsanov's factor."""
    t, k = TIMES[1:-1], np.arange(-200, 201)[:, None]
    gap = 1 - t - 2 * k
    flux = np.sum((-1.0) ** k * gap / (2 * t) * np.exp(2 * k**2 + norm.logpdf(gap, scale=np.sqrt(t))), axis=0)
    tilts = np.exp(np.array([[-1], [1]]) * DRIFT * (1 - t) - DRIFT**2 * t / 2)
    return np.pad(flux * tilts, [(0, 0), (1, 1)])


def draw(run: Dataset, densities: np.ndarray, path: str) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    hybrid.plot.paths(run, BOUNDS, ax=left)
    for side, density in zip(BOUNDS.sides, densities, strict=True):
        heights = np.diff(run.exit_cdf.sel(side=side)) / np.diff(run.time)
        right.stairs(heights, run.time, linewidth=2, label=side)
        (exact,) = right.plot(TIMES, density, color="black", linewidth=0.8)
    exact.set_label("exact")
    right.set(xlabel="response time", ylabel="density")
    right.legend()
    left.set(ylabel="evidence")
    figure.savefig(path, dpi=90)


def main() -> None:
    times = np.linspace(0, 1, 41)
    run = hybrid.simulate(hybrid.SDE(DRIFT), BOUNDS, 0, n=400_000, times=times, keep_paths=12, seed=0)
    densities = exact_densities()
    cdf = cumulative_trapezoid(densities, TIMES, initial=0)
    checks = {
        "P(correct)": (run.exit_side == "correct", cdf[1, -1]),
        "P(correct by t = 0.25)": ((run.exit_side == "correct") & (run.exit_time <= 0.25), cdf[1, 1000]),
        "mean response time": (run.exit_time, np.trapezoid(TIMES * densities.sum(axis=0), TIMES)),
    }
    print(f"{'':24}{'estimate':>10}{'se':>10}{'exact':>10}")
    for name, (values, exact) in checks.items():
        mean = hybrid.expectation(run, values)
        print(f"{name:24}{mean.value:10.5f}{mean.value_se:10.5f}{exact:10.5f}")
    for path in sys.argv[1:]:
        draw(run, densities, path)


if __name__ == "__main__":
    main()
