"""Survival and exit probabilities against time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from hybrid._errors import point
from hybrid.plot._drawing import MOST_CURVES, axes_for, curve, legend, require, side_colour, side_names

_FROM_SIMULATE = "expected a run of simulate"


def survival(run: Dataset, *, ax: Axes | None = None, log: bool | None = None, **style: Any) -> Axes:
    """The survival curve with its error band, one for each start.

    The scale is logarithmic if `log`, and by default if survival falls below 1 %. `style` goes to `ax.plot`.
    """
    require(run, "survival_curve", _FROM_SIMULATE)
    ax, time = axes_for(ax), run["time"].values
    values, errors = (
        run[name].transpose(..., "time").values.reshape(-1, len(time))
        for name in ("survival_curve", "survival_curve_se")
    )
    positive = values[values > 0]
    if log is None:
        log = ax.get_yscale() == "log" or bool((positive < 0.01).any())
    if log := log and positive.size > 0:
        values = np.where(values > 0, values, np.nan)  # zero only says that no particle was left
    lines = [curve(ax, time, value, error, **style) for value, error in zip(values, errors, strict=True)]
    if log:
        ax.set_yscale("log")
        _frame_lines(ax)
    ax.set(xlabel="t", ylabel="P(alive at t)")
    if "start" in run.dims and len(lines) <= MOST_CURVES:
        legend(ax, dict(zip(map(point, run["x0"].values), lines, strict=True)), "start")
    return ax


def _frame_lines(ax: Axes) -> None:
    """A band that nearly reaches zero would stretch a logarithmic axis over empty decades."""
    heights = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    ax.set_ylim(bottom=max(ax.get_ylim()[0], heights[heights > 0].min() / 3), auto=None)


def exit_times(run: Dataset, *, ax: Axes | None = None) -> Axes:
    """The probability of having left by each side, with error bands; of many sides, the ten likeliest."""
    require(run, "exit_cdf", _FROM_SIMULATE)
    if "start" in run.dims:
        raise ValueError(f"the run has {run.sizes['start']} starts; choose one, as in run.isel(start=0)")
    ax, time, names = axes_for(ax), run["time"].values, side_names(run)
    values, errors = (
        run[name].transpose(..., "time").values.reshape(len(names), len(time))
        for name in ("exit_cdf", "exit_cdf_se")
    )
    shares = values.max(axis=1)
    lines = {
        names[k]: curve(ax, time, values[k], errors[k], color=side_colour(k))
        for k in np.sort(np.argsort(-shares, kind="stable")[:MOST_CURVES])
        if shares[k] > 0
    }
    ax.set(xlabel="t", ylabel="P(left by this side before t)")
    legend(ax, lines, "side")
    return ax
