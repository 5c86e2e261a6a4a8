"""One picture of any result."""

from __future__ import annotations

import importlib

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from domains import Domain
from hybrid._errors import instance
from hybrid.plot._curves import exit_times, survival
from hybrid.plot._drawing import legend, mark_starts
from hybrid.plot._field import field
from hybrid.plot._particles import exits, paths


def summary(
    result: Dataset, domain: Domain, *, figure: Figure | None = None, particles: Dataset | None = None
) -> Figure:
    """The picture that `hybrid run --plot` saves.

    For `simulate` it is the domain with exit points and any kept paths, beside the survival curve. For
    `solve` and `probability` it is the field, or from one start the domain with the estimate.

    Parameters
    ----------
    result : xarray.Dataset
        A result of any question.
    domain : domains.Domain
        The run's domain, whose walls are drawn.
    figure : matplotlib.figure.Figure, optional
        Where to draw; by default, a new figure.
    particles : xarray.Dataset, optional
        A small run of `simulate`, to show beside an estimate that holds no particles.

    Returns
    -------
    matplotlib.figure.Figure
    """
    instance("result", result, Dataset, "the Dataset that a run returned")
    instance("domain", domain, Domain, "the run's domain")
    instance("figure", figure, Figure | None, "an empty Matplotlib figure, or None for a new one")
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(10, 4.8), layout="compressed")
        if "inline" in plt.get_backend():
            _show_only_once(figure)
    if "survival_curve" in result:
        left, right = figure.subplots(1, 2)
        _particles(result, domain, left)
        survival(result, ax=right)
        name = "survival" if result["survival"].any() else "mean_time"
        if "start" not in result.dims and _bias(result, name):
            right.set_title(_described(result, name), fontsize="medium")
    elif result.sizes.get("start", 1) > 1:
        field(result, domain, ax=figure.subplots())
    else:
        _estimate(result, domain, figure, particles)
    return figure


def _show_only_once(figure: Figure) -> None:
    """A notebook shows a cell's value, and then every figure that is open."""

    def display() -> None:
        import matplotlib.pyplot as plt

        del vars(figure)["_ipython_display_"]
        plt.close(figure)
        importlib.import_module("IPython.display").display(figure)

    vars(figure)["_ipython_display_"] = display


def _particles(run: Dataset, domain: Domain, ax: Axes) -> None:
    if "exit_position" in run:
        exits(run, domain, ax=ax)
        if "path_position" in run:
            paths(run, ax=ax)
    elif "path_position" in run:
        paths(run, domain, ax=ax)
    elif domain.dim == 1 and "start" not in run.dims:
        exit_times(run, ax=ax)
    else:
        _bare_domain(run, domain, ax)


def _estimate(result: Dataset, domain: Domain, figure: Figure, particles: Dataset | None) -> None:
    name = "u" if "u" in result else "value"
    if name not in result:
        raise ValueError("result has no survival_curve, u or value; expected the Dataset that a run returned")
    estimate = _described(result, name)
    if name == "value" and "side" in result.attrs:
        event = f"exit by {result.attrs['side']}" if result.attrs["side"] else "survival"
        estimate = estimate.replace("value", f"P({event})", 1)
    if particles is None:
        _bare_domain(result, domain, ax := figure.subplots())
    else:
        ax, right = figure.subplots(1, 2, width_ratios=[3, 2])
        _particles(particles, domain, ax)
        exit_times(particles, ax=right)
        right.set_title(f"{particles.attrs['n']:,} plain particles", fontsize="medium")
    title = "\n".join(filter(None, [estimate, ax.get_title()]))
    ax.set_title(title, fontsize="medium", parse_math=False, usetex=False)


def _described(result: Dataset, name: str) -> str:
    value, error = result[name].item(), result[f"{name}_se"].item()
    text = f"{name.replace('_', ' ')} = {value:.5g}, standard error {error:.2g}"
    return text + (f", bias {_bias(result, name):.2g}" if _bias(result, name) else "")


def _bias(result: Dataset, name: str) -> float:
    """0 if it is unknown, as it is in runs that release 0.1 saved."""
    return float(np.nan_to_num(result[f"{name}_bias"].item())) if f"{name}_bias" in result else 0.0


def _bare_domain(result: Dataset, domain: Domain, ax: Axes) -> None:
    domain.plot(ax, t=result.attrs.get("t0", 0))
    if "x0" in result.variables:
        starts = result["x0"].values.reshape(-1, domain.dim)
        up = starts[:, 1] if domain.dim > 1 else np.full(len(starts), np.mean(ax.get_ylim()))
        legend(ax, {"start": mark_starts(ax, starts[:, 0], up)}, below=True)
