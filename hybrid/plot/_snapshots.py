"""The cloud of particles at each snapshot."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure
from xarray import Dataset

from domains import Domain
from hybrid._errors import instance, whole_number
from hybrid.plot import _drawing as drawing
from hybrid.plot._stage import set_stage, shown_axes

_MOST_PANELS, _COLUMNS = 12, 4


def snapshots(
    run: Dataset,
    domain: Domain | None = None,
    *,
    figure: Figure | None = None,
    axes: tuple[int, int] | None = None,
    most: int = 2000,
) -> Figure:
    """The live particles at each snapshot, or at twelve of them. On a line the panels are densities.

    Parameters
    ----------
    run : xarray.Dataset
        Made with `snapshots`.
    domain : domains.Domain, optional
        The run's domain, whose walls are drawn.
    figure : matplotlib.figure.Figure, optional
        Where to draw; by default, a new figure.
    axes : pair of int, optional
        Beyond two dimensions, the two to project on.
    most : int
        How many dots a panel has. They are drawn in proportion to the weights.

    Returns
    -------
    matplotlib.figure.Figure
    """
    drawing.require(run, "position", "run simulate with snapshots=[...]")
    drawing.one_start(run)
    drawing.check_domain(domain, run.sizes["axis"])
    instance("figure", figure, Figure | None, "an empty Matplotlib figure, or None for a new one")
    shown, most = shown_axes(axes, run.sizes["axis"]), whole_number("most", most, 1)
    times = np.atleast_1d(run["snapshot"].values)
    position = run["position"].values.reshape(run.sizes["particle"], times.size, -1)
    chosen = np.linspace(0, times.size - 1, min(times.size, _MOST_PANELS)).round().astype(int)
    columns = min(chosen.size, _COLUMNS)
    rows = math.ceil(chosen.size / columns)
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(1 + 2.8 * columns, 0.4 + 3 * rows), layout="constrained")
    weight, clouds = run["weight"].values / run.attrs["n"], position[:, chosen][..., shown]
    seen = clouds[np.isfinite(clouds[..., 0])]
    for panel, time in enumerate(times[chosen]):
        ax, alive = figure.add_subplot(rows, columns, panel + 1), np.isfinite(clouds[:, panel, 0])
        cloud, weights = clouds[alive, panel], weight[alive]
        if len(shown) == 1:
            edges = np.histogram_bin_edges(seen, 60)
            ax.stairs(np.histogram(cloud[:, 0], edges, weights=weights)[0] / np.diff(edges), edges, fill=True)
            ax.set(xlabel="x", ylabel="density")
        else:
            set_stage(ax, domain, seen, shown, t=time)
            drawing.dots(ax, _drawn(cloud, weights, most), s=4, color="0.2", alpha=0.5, gid="cloud")
        if domain is None and len(shown) == 2:
            ax.update_datalim(seen)
        ax.set_title(f"t = {time:.4g}: {100 * weights.sum():.3g} % alive", fontsize="medium")
    return figure


def _drawn(cloud: np.ndarray, weights: np.ndarray, most: int) -> np.ndarray:
    if not weights.sum() > 0:
        return cloud[:0]
    count = min(most, len(cloud))
    return cloud[np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) / count * weights.sum())]
