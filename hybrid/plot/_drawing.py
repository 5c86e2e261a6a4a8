"""What the pictures share: axes, colours, bands, legends, and the checks on what is drawn."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from xarray import Dataset

from domains import Domain
from domains.parts.colours import SIDE_COLOURS
from hybrid._errors import instance

MOST_CURVES = 10  # as many as there are colours
SURVIVOR_COLOUR = "0.45"
_BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, 0),
    "borderaxespad": 3.8,  # in letters, which clears the axis's label however flat the axes are
    "ncols": 4,
    "frameon": False,
    "fontsize": "small",
    "handletextpad": 0.2,
    "columnspacing": 1.0,
}


def axes_for(ax: Axes | None) -> Axes:
    instance("ax", ax, Axes | None, "Matplotlib axes, or None for a new figure")
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def require(run: Dataset, variable: str, remedy: str) -> None:
    instance("run", run, Dataset, "the Dataset that a run returned")
    if variable not in run.variables:
        raise ValueError(f"this result has no {variable}; {remedy}")


def one_start(run: Dataset) -> None:
    if "start" in run.dims:
        raise ValueError(f"the run has {run.sizes['start']} starts; choose one, as in run.isel(start=0)")


def check_domain(domain: Domain | None, dim: int) -> None:
    instance("domain", domain, Domain | None, "the run's domain, or None")
    if domain is not None and domain.dim != dim:
        raise ValueError(f"domain is {domain.dim}-D and the result is {dim}-D; expected the run's domain")


def side_names(run: Dataset) -> list[str]:
    return np.atleast_1d(run["side"].values).tolist()


def side_colour(index: int) -> str:
    return SIDE_COLOURS[index % len(SIDE_COLOURS)]


def curve(ax: Axes, x: np.ndarray, value: np.ndarray, error: np.ndarray, **style: Any) -> Line2D:
    if len(x) == 1:
        style.setdefault("marker", "o")
    (line,) = ax.plot(x, value, **style)
    step: Any = "post" if line.get_drawstyle() == "steps-post" else None
    ax.fill_between(
        x, value - 2 * error, value + 2 * error, step=step, color=line.get_color(), alpha=0.25, lw=0
    )
    return line


def legend(ax: Axes, entries: Mapping[str, Line2D], title: str | None = None, below: bool = False) -> None:
    """Names come out as they are. Matplotlib would read "$a$" as mathematics and leave "_a" out."""
    if entries:
        layout = _BELOW if below else {}
        box = ax.legend(list(entries.values()), ["name"] * len(entries), title=title, **layout)
        for text, name in zip(box.get_texts(), entries, strict=True):
            text.set(text=name, parse_math=False, usetex=False)


def dots(ax: Axes, points: np.ndarray, **style: Any) -> Collection:
    return ax.scatter(points[:, 0], points[:, 1], linewidths=0, zorder=3, **style)


def mark_starts(ax: Axes, across: np.ndarray, up: np.ndarray) -> Line2D:
    style: dict[str, Any] = {"color": "black", "markeredgecolor": "white", "markersize": 13}
    return ax.plot(across, up, "*", zorder=5, gid="start", **style)[0]


def dot_for_legend(colour: str, size: float = 6) -> Line2D:
    return Line2D([], [], marker="o", linestyle="", color=colour, markersize=size)
