"""`hybrid run --sweep`: its axes, and its results as a table and a picture."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from hybrid._cli.table import aligned, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

#: By name, each value's label and its text for `--set`.
Axes = dict[str, dict[Any, str]]
MOST_RUNS = 10_000
_MOST_SIDES, _MOST_CURVES = 6, 10


def read_axes(sweeps: Iterable[str]) -> Axes:
    axes: Axes = {}
    for sweep in sweeps:
        name, _, listed = (part.strip() for part in sweep.partition("="))
        values = [value.strip() for value in _split(listed)]
        if not name or not all(values):
            raise ValueError(f"--sweep {sweep:.80}: expected name=a,b,c, with no value left empty")
        try:
            labels: list[Any] = [int(x) if re.fullmatch(r"-?\d{1,18}", x) else float(x) for x in values]
        except ValueError:
            labels = values
        if name in axes or len(set(labels)) < len(labels):
            raise ValueError(f"--sweep {sweep:.80}: expected each name and each value once")
        axes[name] = dict(zip(labels, values, strict=True))
    if (count := math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise ValueError(f"--sweep makes {count:,} runs; the limit is {MOST_RUNS:,}")
    return axes


def settings_of(axes: Axes) -> Iterator[list[str]]:
    """The settings of each run, in the order of `hybrid.sweep`."""
    for values in itertools.product(*(axis.values() for axis in axes.values())):
        yield [f"{name}={value}" for name, value in zip(axes, values, strict=True)]


def _split(listed: str) -> list[str]:
    """At the commas outside brackets, so that a value may be a point."""
    values, depth = [""], 0
    for character in listed:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return values


def _estimates(result: Dataset) -> dict[str, list[DataArray]]:
    """By heading: the value and its standard error."""
    names = [name for name in ("u", "value", "survival", "mean_time") if name in result]
    if "survival" in names and not result["survival"].any():
        names.remove("survival")
    found = {name.replace("_", " "): [result[name], result[f"{name}_se"]] for name in names}
    if "exit_probability" in result:
        shares = result["exit_probability"].max(result["survival"].dims).values
        for k in np.sort(np.argsort(-shares, kind="stable")[:_MOST_SIDES]):
            own = result.isel(side=k)
            if shares[k] > 0:
                found[f"exit by {own['side'].item()}"] = [own["exit_probability"], own["exit_probability_se"]]
    return found


def sweep_table(title: str, result: Dataset) -> str:
    estimates = _estimates(result)
    layout = next(iter(estimates.values()))[0]
    rows = [[*map(str, layout.dims), *estimates]]
    for index in np.ndindex(layout.shape):
        pairs = [(value[index].item(), error[index].item()) for value, error in estimates.values()]
        cells = [" ± ".join(with_error(*pair)) for pair in pairs]
        rows.append([*_labels(layout[index], layout.dims), *cells])
    return "\n".join([*aligned([[line] for line in title.splitlines()]), "", *aligned(rows)]).lstrip("\n")


def _labels(entry: DataArray, dims: Iterable[Any]) -> list[str]:
    return [str(entry[dim].item()) for dim in dims]


def sweep_picture(result: Dataset, figure: Figure) -> None:
    """Each estimate against the first axis, with a curve for each value of the others."""
    from hybrid.plot._drawing import legend

    estimates = dict(itertools.islice(_estimates(result).items(), 6))
    rows = math.ceil(len(estimates) / 3)
    for panel, (name, (value, error)) in enumerate(estimates.items(), 1):
        ax, (first, *others) = figure.add_subplot(rows, min(len(estimates), 3), panel), value.dims
        labels, lines = value[first].values, {}
        across = labels if labels.dtype.kind in "if" else np.arange(labels.size)
        for index in itertools.islice(np.ndindex(value.shape[1:]), _MOST_CURVES):
            own, own_error = (x.isel(dict(zip(others, index, strict=True))) for x in (value, error))
            lines[", ".join(_labels(own, others))] = ax.errorbar(across, own, 2 * own_error, marker="o")[0]
        if across is not labels:
            ax.set_xticks(across, labels, parse_math=False)
        if (value > 0).all() and value.max() > 100 * value.min():
            ax.set_yscale("log")
        ax.set_xlabel(str(first), parse_math=False)
        ax.set_ylabel(name, parse_math=False)
        if others:
            legend(ax, lines, ", ".join(map(str, others)))
