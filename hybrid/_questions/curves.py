"""The curves of several runs, on one grid of times."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

_MOST_TIMES = 2000
#: What each curve comes to at T.
_LIMITS = {"survival_curve": "survival", "exit_cdf": "exit_probability"}
_AT_THE_START = {"survival_curve": 1.0}  # the others are 0


def on_one_time(runs: list[xr.Dataset]) -> list[xr.Dataset]:
    grids = [run["time"].values for run in runs if "time" in run.dims]
    if all(np.array_equal(grid, grids[0]) for grid in grids):
        return runs
    times = np.unique(np.concatenate(grids))
    times = times[np.append(np.diff(times) > 1e-12 * np.abs(times[1:]), True)]
    if times.size > _MOST_TIMES:
        ends = [grid[-1] for grid in grids][:_MOST_TIMES]
        times = np.union1d(times[np.linspace(0, times.size - 1, _MOST_TIMES).astype(int)], ends)
    return [_resampled(run, times) if "time" in run.dims else run for run in runs]


def _resampled(run: xr.Dataset, times: np.ndarray) -> xr.Dataset:
    resampled = run.drop_dims("time").assign_coords(time=("time", times, run["time"].attrs))
    T = float(run.attrs.get("T", run["time"][-1]))
    for name, curve in run.data_vars.items():
        if "time" in curve.dims:
            values = _curve_at(run, str(name), times.clip(None, T))
            values = np.where(times <= T + 1e-12 * abs(T), values, np.nan)
            moved = xr.Variable(curve.transpose(..., "time").dims, values, curve.attrs)
            resampled[name] = moved.transpose(*curve.dims)
    return resampled


def _curve_at(run: xr.Dataset, name: str, times: np.ndarray) -> np.ndarray:
    """With time as the last axis."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    curve, own = run[name].transpose(..., "time"), run["time"].values
    values, t0 = curve.values, float(run.attrs.get("t0", own[0]))
    if t0 < own[0] < math.inf:
        own, values = np.append(t0, own), np.insert(values, 0, _AT_THE_START.get(name, 0.0), axis=-1)
    own, values = own[own < math.inf], values[..., own < math.inf]
    within = times.clip(own[0], own[-1])
    if "watch" in run.attrs or own.size == 1:  # nothing changes between watches
        found = values[..., np.searchsorted(own, within * (1 + 1e-12 * np.sign(within)), "right") - 1]
    elif np.isfinite(values).all():
        found = PchipInterpolator(own, values, axis=-1)(within).clip(np.min(values), np.max(values))
    else:
        with np.errstate(invalid="ignore"):
            found = make_interp_spline(own, values, k=1, axis=-1, check_finite=False)(within)
    return _continued(run, name, found, times - within)


def _continued(run: xr.Dataset, name: str, held: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    """After the run's last time, a curve goes to its limit at the pace of the last hazard."""
    stem, layout = name.removesuffix("_se").removesuffix("_bias"), run[name].isel(time=0, drop=True)
    if "hazard" not in run or stem == "hazard":
        return held
    rate = run["hazard"].isel(time=-1, drop=True).fillna(0).broadcast_like(layout).transpose(*layout.dims)
    rate, beyond = np.maximum(rate.values[..., None], 1e-100), beyond.clip(0, 1e100)
    if stem == "exit_density":
        return held * np.exp(-rate * beyond)
    if name == "log_survival_curve":
        return held - rate * beyond
    if stem not in _LIMITS or (limit := name.replace(stem, _LIMITS[stem])) not in run:
        return held
    left = min(float(run.attrs.get("T", math.inf) - run["time"][-1]), 1e100)
    share = np.expm1(-rate * beyond) / np.expm1(-rate * max(left, 1e-100))
    return held + share * (run[limit].transpose(*layout.dims).values[..., None] - held)
