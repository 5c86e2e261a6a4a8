"""An estimate as a function of the start."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from xarray import Dataset

from domains import Domain
from hybrid._errors import choices
from hybrid.plot._drawing import axes_for, check_domain, curve, dots, require
from hybrid.plot._stage import set_stage, shown_axes


def field(
    result: Dataset,
    domain: Domain | None = None,
    *,
    variable: str | None = None,
    ax: Axes | None = None,
    axes: tuple[int, int] | None = None,
) -> Axes:
    """A variable over the starts of a result.

    Starts along one axis give a curve with its error band. Others give colours over the domain, as cells if
    they lie on a grid and else as dots.

    Parameters
    ----------
    result : xarray.Dataset
        With several starts. Select a side first, if the variable has one.
    domain : domains.Domain, optional
        The run's domain, whose walls are drawn.
    variable : str, optional
        By default `u`, `value` or `survival`, whichever it has.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, new axes.
    axes : pair of int, optional
        By default the first two along which the starts vary.

    Returns
    -------
    matplotlib.axes.Axes
    """
    require(result, "x0", "run it from several starts")
    if "start" not in result.dims:
        raise ValueError("this result has one start; run it from several, with x0 of shape (k, d)")
    name = _variable(result, variable)
    starts, values = result["x0"].transpose("start", "axis").values, result[name].values
    dim = starts.shape[1]
    check_domain(domain, dim)
    varying = np.flatnonzero(np.ptp(starts, axis=0)).tolist() or [0]
    shown = varying[:2] if axes is None else shown_axes(axes, dim)
    ax = axes_for(ax)
    if len(shown) == 1:
        order = np.argsort(starts[:, shown[0]])
        errors = result[f"{name}_se"].values if f"{name}_se" in result else np.zeros(len(values))
        curve(ax, starts[order, shown[0]], values[order], errors[order], marker=".")
        ax.set(xlabel="start x" if dim == 1 else f"start x[{shown[0]}]", ylabel=name)
        return ax
    earlier = len(ax.patches)
    set_stage(ax, domain, starts[:, shown], shown, through=starts[0])
    colours = _cells(ax, starts[:, shown], values)
    if colours is None:
        colours = dots(ax, starts[:, shown], c=values, s=40)
    elif len(ax.patches) > earlier:
        colours.set_clip_path(ax.patches[earlier])  # the domain's shading
    ax.figure.colorbar(colours, ax=ax, label=name)
    return ax


def _variable(result: Dataset, variable: str | None) -> str:
    known = [str(name) for name, values in result.data_vars.items() if values.dims == ("start",)]
    if variable is None:
        variable = next((name for name in ("u", "value") if name in known), "survival")
        if variable == "survival" and result.attrs.get("T") == np.inf:
            variable = "mean_time"  # nobody survives for ever
    if variable in known:
        return variable
    if variable in result and result[variable].dims == ("start", "side"):
        raise ValueError(f"{variable} has a value for each side; choose one with result.sel(side=...)")
    raise ValueError(f"variable is {variable!r:.80}; {choices(variable, known)}")


def _cells(ax: Axes, points: np.ndarray, values: np.ndarray) -> Collection | None:
    """Draw the values as cells, if the points fill a fair part of a grid."""
    (across, column), (up, row) = (np.unique(line, return_inverse=True) for line in points.T)
    size = len(across) * len(up)
    if min(len(across), len(up)) < 2 or size > min(10 * len(values), len(values) ** 2 / 2):
        return None
    grid = np.full((len(up), len(across)), np.nan)
    grid[row, column] = values
    return ax.pcolormesh(across, up, grid, shading="nearest", zorder=0.5)
