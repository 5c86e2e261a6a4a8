"""Where drifters in a bay strand, with the current from an xarray Dataset; against finite differences.

python studies/drifters.py [picture.png]

The bay and its current are invented. Lengths are in metres and times in seconds.
"""

from __future__ import annotations

import sys

import numpy as np
import shapely
import xarray as xr
from matplotlib.figure import Figure
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import spsolve

import domains
import hybrid

DIFFUSIVITY = 25.0
RELEASE = (7000.0, 3000.0)
COAST = [(10e3, 6e3), (8.1e3, 7.3e3), (5.9e3, 6.6e3), (3.8e3, 7.6e3), (1.2e3, 6.3e3), (110, 3.9e3)]
COAST += [(1.4e3, 1.3e3), (4.1e3, 130), (6.2e3, 1.1e3), (8.3e3, 410), (10e3, 1.7e3)]
ISLANDS = {
    "long island": [(2.9e3, 3.1e3), (3.7e3, 2.7e3), (4.5e3, 3.9e3), (4.3e3, 5.1e3), (3.5e3, 4.5e3)],
    "islet": [(6.5e3, 4.6e3), (7.2e3, 4.5e3), (6.9e3, 5.1e3)],
}
SHORES = {"coast": COAST, "open sea": [COAST[-1], COAST[0]]}
SHORES |= {name: [*ring, ring[0]] for name, ring in ISLANDS.items()}
WATER = shapely.Polygon(COAST, ISLANDS.values())


def ocean_model() -> xr.Dataset:
    """A gyre on a 250 m grid, with NaN on land as model output has."""
    x, y = (xr.DataArray(np.arange(0, size + 1, 250.0), dims=dim) for size, dim in ((10e3, "x"), (8e3, "y")))
    stream = (350 * np.sin(np.pi * x / 11e3) * np.sin(np.pi * y / 8e3)).assign_coords(x=x, y=y)
    wet = xr.apply_ufunc(lambda x, y: shapely.contains_xy(WATER, x, y), x, y)
    return xr.Dataset({"u": stream.differentiate("y"), "v": -stream.differentiate("x")}).where(wet)


def interpolator(model: xr.Dataset) -> RegularGridInterpolator:
    velocity = model[["u", "v"]].fillna(0).to_dataarray().transpose("x", "y", "variable")
    return RegularGridInterpolator((model.x.values, model.y.values), velocity.values)


def finite_differences(current: RegularGridInterpolator, spacing: float) -> np.ndarray:
    """The share of each shore and the mean time, from the backward equation.

    Where an arm of the five-point stencil meets a shore it is cut short there (Shortley and Weller).
    """
    grid = np.moveaxis(np.mgrid[0 : 10e3 + 1 : spacing, 0 : 8e3 + 1 : spacing], 0, -1)
    cells = np.argwhere(shapely.contains_xy(WATER.buffer(-1e-3), grid[..., 0], grid[..., 1]))
    points, rows, number = cells * spacing, np.arange(len(cells)), np.full(grid.shape[:2], -1)
    number[*cells.T] = rows
    matrix = sparse.csc_array((rows.size, rows.size))
    right = np.tile([0.0] * len(SHORES) + [1.0], (rows.size, 1))
    for unit, speed in zip(np.eye(2, dtype=int), current(points).T, strict=True):
        arms = {sign: _arms(points, sign * spacing * unit) for sign in (-1, 1)}
        for sign, (length, shore) in arms.items():
            other, wet = arms[-sign][0], shore < 0
            rate = (2 * DIFFUSIVITY + sign * speed * other) / (length * (length + other))
            neighbours = rows[wet], number[*(cells[wet] + sign * unit).T]
            matrix += sparse.diags_array(rate) - sparse.csc_array((rate[wet], neighbours), matrix.shape)
            right[~wet, shore[~wet]] += rate[~wet]
    return spsolve(matrix.tocsc(), right)[number[*np.rint(np.divide(RELEASE, spacing)).astype(int)]]


def _arms(points: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each point can go along the step, and the shore that stops it, or -1."""
    lines = shapely.linestrings(np.stack([points, points + 1.001 * step], axis=1))
    length, shore = np.full(len(points), np.hypot(*step)), np.full(len(points), -1)
    for k, line in enumerate(map(shapely.LineString, SHORES.values())):
        shapely.prepare(line)
        cut = np.flatnonzero(shapely.intersects(line, lines))
        length[cut] = shapely.distance(shapely.points(points[cut]), shapely.intersection(lines[cut], line))
        shore[cut] = k
    return length, shore


def draw(run: xr.Dataset, bay: domains.Domain, model: xr.Dataset, path: str) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(5, 4))
    hybrid.plot.exits(run, bay, ax=left, most=600)
    hybrid.plot.paths(run, ax=left)
    arrows = model.isel(x=slice(1, None, 3), y=slice(1, None, 3)).transpose("y", "x")
    left.quiver(arrows.x, arrows.y, arrows.u, arrows.v, color="0.6", zorder=1)
    left.ticklabel_format(style="plain")
    left.set(xlabel="east (m)", ylabel="north (m)")
    hybrid.plot.exit_times(run.assign_coords(time=run.time / 3600), ax=right)
    right.set(xlabel="hours since the release", ylabel="share that has arrived", ylim=(0, 0.9))
    figure.savefig(path, dpi=90)


def main() -> None:
    names = [name for name, line in SHORES.items() for _ in line[1:]]
    bay, model = domains.Polygon(COAST, holes=list(ISLANDS.values()), names=names), ocean_model()
    current = interpolator(model)
    sde = hybrid.SDE(hybrid.Field(model, fill=0), np.sqrt(2 * DIFFUSIVITY))
    run = hybrid.simulate(sde, bay, RELEASE, n=1_000_000, times=np.arange(73) * 3600, keep_paths=1, seed=0)
    columns = [
        np.append(run.exit_probability, run.mean_time),
        np.append(run.exit_probability_se, run.mean_time_se),
        *(finite_differences(current, spacing) for spacing in (25, 12.5)),
    ]
    print(f"{'':16}{'estimate':>10}{'se':>10}{'grid 25':>10}{'grid 12.5':>10}")
    labels = [*(f"{name} %" for name in SHORES), "mean time, h"]
    for label, row in zip(
        labels, np.transpose(columns * np.array([100] * len(SHORES) + [1 / 3600])), strict=True
    ):
        print(f"{label:16}" + "".join(f"{value:10.3f}" for value in row))
    for path in sys.argv[1:]:
        draw(run, bay, model, path)


if __name__ == "__main__":
    main()
