"""The mean time to escape from a reflecting disc through a window, against its closed form.

python studies/narrow_escape.py [picture.png]
"""

from __future__ import annotations

import sys

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from xarray import Dataset

import domains
import hybrid

SDE = hybrid.SDE(diffusion=np.sqrt(2))  # a diffusion constant of 1
HALF_ANGLES = (0.8, 0.4, 0.2, 0.1, 0.05, 0.025)


def cell(half_angle: float) -> domains.Domain:
    patches = {"window": ([1, 0], half_angle)}
    return domains.Ball([0, 0], 1, patches=patches, names={"sphere": "membrane"}, reflecting=["membrane"])


def exact_time(half_angle: ArrayLike) -> np.ndarray:
    return 1 / 4 - np.log(np.sin(np.divide(half_angle, 2)))


def draw(runs: list[Dataset], path: str) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    hybrid.plot.paths(runs[2], cell(HALF_ANGLES[2]), ax=left)
    fine = np.geomspace(0.02, 1, 100)
    right.plot(fine, exact_time(fine), color="black", linewidth=1, label="exact")
    right.plot(HALF_ANGLES, [run.mean_time for run in runs], "o", label="simulate")
    right.set(xscale="log", xlabel="half-angle of the window", ylabel="mean escape time")
    right.legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    runs = []
    print(f"{'half-angle':>10}{'mean time':>11}{'se':>9}{'exact':>9}")
    for seed, half_angle in enumerate(HALF_ANGLES):
        runs.append(run := hybrid.simulate(SDE, cell(half_angle), [0, 0], n=50_000, keep_paths=1, seed=seed))
        print(f"{half_angle:10}{run.mean_time:11.3f}{run.mean_time_se:9.3f}{exact_time(half_angle):9.3f}")
    for path in sys.argv[1:]:
        draw(runs, path)


if __name__ == "__main__":
    main()
