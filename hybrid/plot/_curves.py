"""Survival and exit probabilities against time."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from xarray import Dataset

from hybrid._errors import point
from hybrid.plot._drawing import (
    MOST_CURVES,
    axes_for,
    curve,
    legend,
    one_start,
    require,
    side_colour,
    side_names,
)

_FROM_SIMULATE = "expected a run of simulate"


def survival(run: Dataset, *, ax: Axes | None = None, log: bool | None = None, **style: Any) -> Axes:
    """The survival curve with its error band, one for each start.

    Parameters
    ----------
    run : xarray.Dataset
        A result of `simulate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, new axes.
    log : bool, optional
        A logarithmic scale; by default if survival falls below 1 %.
    **style
        Passed to `ax.plot`.

    Returns
    -------
    matplotlib.axes.Axes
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
    if "watch" in run.attrs:
        style.setdefault("drawstyle", "steps-post")
    lines = [curve(ax, time, value, error, **style) for value, error in zip(values, errors, strict=True)]
    if log:
        ax.set_yscale("log")
        _frame_lines(ax)
    ax.set(xlabel="t", ylabel="P(alive at t)")
    _name_starts(ax, run, lines)
    return ax


def _frame_lines(ax: Axes) -> None:
    """A band that nearly reaches zero would stretch a logarithmic axis over empty decades."""
    heights = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in ax.lines])
    ax.set_ylim(bottom=max(ax.get_ylim()[0], heights[heights > 0].min() / 3), auto=None)


def exit_times(run: Dataset, *, ax: Axes | None = None) -> Axes:
    """The probability of having left by each side, with error bands; of many sides, the ten likeliest.

    Parameters
    ----------
    run : xarray.Dataset
        From one start.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, new axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require(run, "exit_cdf", _FROM_SIMULATE)
    one_start(run)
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


def exit_density(run: Dataset, *, ax: Axes | None = None, mirrored: bool | None = None) -> Axes:
    """The density of the exit time by side, with error bands; of many sides, the ten likeliest.

    Parameters
    ----------
    run : xarray.Dataset
        From one start.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, new axes.
    mirrored : bool, optional
        Draw the first of two sides downwards, as for the two choices of a decision. That is the default on a
        line with two sides that are reached.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require(run, "exit_density", f"{_FROM_SIMULATE}, without watch")
    one_start(run)
    time, names, shares = run["time"].values, side_names(run), np.atleast_1d(run["exit_probability"].values)
    values, errors = (
        run[name].transpose(..., "time").values.reshape(len(names), len(time))
        for name in ("exit_density", "exit_density_se")
    )
    shown = [k for k in np.sort(np.argsort(-shares, kind="stable")[:MOST_CURVES]) if shares[k] > 0]
    if mirrored is None:
        mirrored = len(shown) == 2 and run.sizes.get("axis") == 1
    if mirrored and len(shown) > 2:
        raise ValueError(
            f"mirrored needs two sides, and {len(shown)} were reached; choose with run.sel(side=...)"
        )
    ax, lines = axes_for(ax), {}
    for k in shown:
        sign = -1 if mirrored and k == shown[0] and len(shown) == 2 else 1
        lines[names[k]] = curve(ax, time, sign * values[k], errors[k], color=side_colour(k))
    if mirrored:
        ax.axhline(0, color="0.5", linewidth=0.8)
        ax.yaxis.set_major_formatter(lambda height, _: f"{abs(height):.3g}")
    ax.set(xlabel="t", ylabel="density of the exit time")
    legend(ax, lines, "side")
    return ax


def hazard(run: Dataset, *, ax: Axes | None = None, **style: Any) -> Axes:
    """The rate of exit among the living, with its error band; a curve for each start.

    Parameters
    ----------
    run : xarray.Dataset
        A result of `simulate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, new axes.
    **style
        Passed to `ax.plot`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require(run, "hazard", f"{_FROM_SIMULATE}, without watch")
    ax, time, alive = axes_for(ax), run["time"].values, run["survival_curve"] > 0
    values, errors = (
        run[name].where(alive).transpose(..., "time").values.reshape(-1, len(time))
        for name in ("hazard", "hazard_se")
    )
    lines = [curve(ax, time, value, error, **style) for value, error in zip(values, errors, strict=True)]
    ax.set(xlabel="t", ylabel="rate of exit among the living")
    ax.set_ylim(bottom=0, auto=None)
    _name_starts(ax, run, lines)
    return ax


def _name_starts(ax: Axes, run: Dataset, lines: list[Line2D]) -> None:
    if "start" in run.dims and len(lines) == run.sizes["start"] <= MOST_CURVES:
        legend(ax, dict(zip(map(point, run["x0"].values), lines, strict=True)), "start")
