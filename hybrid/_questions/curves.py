"""The curves of several runs, on one grid of times.

A run's own grid may be far too coarse for the times of a shorter run. So `simulate` offers to read its curves
off its fine histogram. Other curves are interpolated, and their standard errors grow by the doubt in that.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

_MOST_TIMES, _MOST_OFFERS = 2000, 4
#: What each curve comes to at T.
_LIMITS = {"survival_curve": "survival", "exit_cdf": "exit_probability"}
_AT_THE_START = {"survival_curve": 1.0}  # the others are 0


class Offer(NamedTuple):
    curves: dict[Any, xr.Variable]  # as the run gave them
    at: Callable[[np.ndarray], xr.Dataset]


_offers: ContextVar[list[Offer] | None] = ContextVar("offers", default=None)


@contextlib.contextmanager
def taking_offers() -> Iterator[list[Offer]]:
    """Collect the offers of the runs that are made in this context."""
    offers: list[Offer] = []
    token = _offers.set(offers)
    try:
        yield offers
    finally:
        _offers.reset(token)


def offer_curves(run: xr.Dataset, at: Callable[[np.ndarray], xr.Dataset]) -> None:
    if (offers := _offers.get()) is not None:
        curves = {name: each.copy() for name, each in run.variables.items() if "time" in each.dims}
        offers[:] = [*offers[1 - _MOST_OFFERS :], Offer(curves, at)]


def on_one_time(runs: list[xr.Dataset], offers: list[list[Offer]]) -> list[xr.Dataset]:
    grids = [run["time"].values for run in runs if "time" in run.dims]
    if all(np.array_equal(grid, grids[0]) for grid in grids):
        return runs
    times = np.unique(np.concatenate(grids))
    times = times[np.append(np.diff(times) > 1e-12 * np.abs(times[1:]), True)]
    if times.size > _MOST_TIMES:
        ends = [grid[-1] for grid in grids][:_MOST_TIMES]
        times = np.union1d(times[np.linspace(0, times.size - 1, _MOST_TIMES).astype(int)], ends)
    pairs = zip(runs, offers, strict=True)
    return [_resampled(run, times, own) if "time" in run.dims else run for run, own in pairs]


def _resampled(run: xr.Dataset, times: np.ndarray, offers: list[Offer]) -> xr.Dataset:
    resampled = run.drop_dims("time").assign_coords(time=("time", times, run["time"].attrs))
    T = float(run.attrs.get("T", run["time"][-1]))
    within = times.clip(None, T)
    offered = _offered(run, within, offers)
    for name, curve in run.data_vars.items():
        if "time" not in curve.dims:
            continue
        if name in offered:
            values = offered[name].transpose(..., "time").values
        else:
            values = _curve_at(run, str(name), within)
            stem = str(name).removesuffix("_se")
            if str(name).endswith("_se") and stem in run:
                values = np.hypot(values, _doubt_at(run, stem, within))
        values = np.where(times <= T + 1e-12 * abs(T), values, np.nan)
        moved = xr.Variable(curve.transpose(..., "time").dims, values, curve.attrs)
        resampled[name] = moved.transpose(*curve.dims)
    return resampled


def _offered(run: xr.Dataset, times: np.ndarray, offers: list[Offer]) -> xr.Dataset:
    """Only if the user's function has left the curves as they were."""
    for curves, at in offers:
        own = [name for name in curves if name in run.variables]
        if len(own) > 1 and all(run.variables[name].equals(curves[name]) for name in own):
            return at(times)
    return xr.Dataset()


def _doubt_at(run: xr.Dataset, name: str, times: np.ndarray) -> np.ndarray:
    """How far the interpolation may be off, with time as the last axis."""
    values, own = run[name].transpose(..., "time").values, run["time"].values
    after = np.searchsorted(own, times).clip(0, own.size - 1)
    before = (after - 1).clip(0)
    with np.errstate(all="ignore"):
        change = values[..., after] - values[..., before]
        if "watch" in run.attrs:
            watches = np.atleast_1d(run.attrs["watch"])
            passed = np.searchsorted(watches, times, "right") > np.searchsorted(watches, own[before], "right")
            doubt = passed * change
        else:
            share = (times - own[before]) / (own[after] - own[before])
            doubt = values[..., before] + share * change - _curve_at(run, name, times)
    return np.where(np.isfinite(doubt) & (times < own[after]), doubt, 0.0)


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
