"""Where single particles went, and where they ended."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from xarray import Dataset

from domains import Domain
from hybrid._errors import whole_number
from hybrid.plot import _drawing as drawing
from hybrid.plot._stage import on_page, set_stage, shown_axes

# Muted, so that they are not taken for the colours of sides.
_PATH_COLOURS = to_rgba_array(["#222222", "#3b5b92", "#8a5a44", "#4f7d6b", "#7a5c8e", "#888888"])


def paths(
    run: Dataset, domain: Domain | None = None, *, ax: Axes | None = None, axes: tuple[int, int] | None = None
) -> Axes:
    """Sample paths, each with a dot at its end. On a line they are drawn against time.

    Parameters
    ----------
    run : xarray.Dataset
        Made with `keep_paths`.
    domain : domains.Domain, optional
        The run's domain, whose walls are drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, new axes.
    axes : pair of int, optional
        Beyond two dimensions, the two to project on.

    Returns
    -------
    matplotlib.axes.Axes
    """
    drawing.require(run, "path_position", "run simulate with keep_paths=10, say")
    dim, steps = run.sizes["axis"], run.sizes["step"]
    drawing.check_domain(domain, dim)
    shown, ax = shown_axes(axes, dim), drawing.axes_for(ax)
    times = run["path_time"].transpose(..., "step").values.reshape(-1, steps)
    points = run["path_position"].transpose(..., "step", "axis").values.reshape(-1, steps, dim)
    lines = [line[np.isfinite(line).all(axis=1)] for line in on_page(times, points, shown)]
    lines = [line for line in lines if len(line)]
    set_stage(ax, domain, np.concatenate([np.empty((0, 2)), *lines]), shown)
    if lines:
        colours = _PATH_COLOURS[np.arange(len(lines)) % len(_PATH_COLOURS)]
        ax.add_collection(LineCollection(lines, colors=colours, linewidths=0.7, gid="paths"))
        drawing.dots(ax, np.array([line[-1] for line in lines]), s=24, c=colours)
        drawing.mark_starts(ax, *np.unique([line[0] for line in lines], axis=0).T)
    return ax


def exits(
    run: Dataset,
    domain: Domain | None = None,
    *,
    ax: Axes | None = None,
    axes: tuple[int, int] | None = None,
    most: int = 2000,
) -> Axes:
    """Where particles ended, in the colours of their sides; survivors are grey.

    They are shown as simulated, whatever their weights. On a line they are drawn against time.

    Parameters
    ----------
    run : xarray.Dataset
        With its particles.
    domain : domains.Domain, optional
        The run's domain, whose walls are drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, new axes.
    axes : pair of int, optional
        Beyond two dimensions, the two to project on.
    most : int
        How many are drawn.

    Returns
    -------
    matplotlib.axes.Axes
    """
    drawing.require(run, "exit_position", "run simulate with keep_particles=True")
    dim, count = run.sizes["axis"], run.sizes["particle"]
    drawing.check_domain(domain, dim)
    shown, each = shown_axes(axes, dim), max(1, whole_number("most", most, 1) // run.sizes.get("start", 1))
    ax = drawing.axes_for(ax)
    sample = run.isel(particle=np.linspace(0, count - 1, min(each, count)).astype(int))
    points = sample["exit_position"].transpose(..., "axis").values.reshape(-1, dim)
    ends = on_page(sample["exit_time"].values.ravel(), points, shown)
    names = drawing.side_names(run)
    index = {name: k for k, name in enumerate(names)}
    sides = np.array([index.get(name, -1) for name in sample["exit_side"].values.ravel()], dtype=int)

    starts = run["x0"].values.reshape(-1, dim) if "x0" in run.variables else np.empty((0, dim))
    starts = on_page(np.full(len(starts), run.attrs.get("t0", 0.0)), starts, shown)
    left, survived = sides >= 0, sample["survived"].values.ravel()
    set_stage(ax, domain, np.vstack([ends[left | survived], starts]), shown)
    palette = to_rgba_array([drawing.side_colour(k) for k in range(10)])
    alive = drawing.dots(ax, ends[survived], s=7, color=drawing.SURVIVOR_COLOUR, alpha=0.6, gid="survivors")
    alive.set_clip_on(dim > 1)  # on a line they lie on the frame, at T
    drawing.dots(ax, ends[left], s=22, c=palette[sides[left] % 10], alpha=0.3, gid="exits")
    keys = {}
    if domain is None or dim != 2:  # otherwise the walls bear the names
        keys = _side_keys(names, sides[left])
    if "killed" in index and (sides == index["killed"]).any():
        keys["killed"] = drawing.dot_for_legend(drawing.side_colour(index["killed"]))
    if survived.any():
        keys["alive at T"] = drawing.dot_for_legend(drawing.SURVIVOR_COLOUR, 3)
    if 0 < len(starts) <= drawing.MOST_CURVES:
        keys["start"] = drawing.mark_starts(ax, *starts.T)
    drawing.legend(ax, keys, below=True)
    return ax


def _side_keys(names: list[str], sides: np.ndarray) -> dict[str, Line2D]:
    hit, counts = np.unique(sides, return_counts=True)
    commonest = np.sort(hit[np.argsort(-counts, kind="stable")[: drawing.MOST_CURVES]])
    return {names[k]: drawing.dot_for_legend(drawing.side_colour(k)) for k in commonest}
