"""One run for each point of a grid of arguments, joined along those dimensions."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

import numpy as np
import xarray as xr

from hybrid._errors import choices, instance
from hybrid._questions.curves import Offer, on_one_time, taking_offers
from hybrid._running.progress import Bar

MOST_RUNS = 100_000
_MOST_KEPT = 2000  # runs whose fine histograms are held until the end
_OF_PARTICLES = ("particle", "path", "step")


def sweep(run: Callable[..., Any], /, **axes: Any) -> xr.Dataset:
    """Call `run` for every combination of some values, and gather the results in one Dataset.

    Parameters
    ----------
    run : callable
        ``run(**values)`` returns the Dataset of `simulate`, `solve`, `probability` or `sensitivity`, or any
        other Dataset.
    **axes
        For each argument of `run`, a list of values, or a dict {label: value}. ``progress=True`` or ``False``
        is no axis: it shows or hides the bar.

    Returns
    -------
    xarray.Dataset
        It has a dimension for each axis. Curves share one `time`, and are NaN only after a run's own finite
        T. Attributes that differ between runs, such as `seed`, become coordinates. Particles and paths are
        left out; average over them within `run`.

    Examples
    --------
    >>> def decide(drift):
    ...     return hybrid.simulate(hybrid.SDE(drift), domains.Interval(-1, 1), 0, n=1000, seed=0)
    >>> hybrid.sweep(decide, drift=[0, 1, 2]).survival_curve.dims
    ('drift', 'time')
    """
    instance("run", run, Callable, "a function that takes the axes by name")
    bar = Bar(axes.pop("progress") if isinstance(axes.get("progress"), bool) else None)
    _check_names(run, axes)
    read = {name: _read_axis(name, given) for name, given in axes.items()}
    if (count := math.prod(len(values) for _, values in read.values())) > MOST_RUNS:
        raise ValueError(f"the axes make {count:,} runs; the limit is {MOST_RUNS:,}")
    results: list[xr.Dataset] = []
    offers: list[list[Offer]] = []
    with bar.around_others("runs"):
        for values in itertools.product(*(values for _, values in read.values())):
            bar.show(len(results), count)
            with taking_offers() as own:
                results.append(_one_run(run, dict(zip(axes, values, strict=True))))
            offers.append(own if count <= _MOST_KEPT else [])
        bar.show(count, count)
    return _gathered(on_one_time(results, offers), {name: labels for name, (labels, _) in read.items()})


def _check_names(run: Callable[..., Any], axes: dict[str, Any]) -> None:
    if not axes:
        raise TypeError("sweep has no axis; expected at least one, as in sweep(run, drift=[0, 1, 2])")
    taken = inspect.signature(run).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in taken.values()):
        for name in sorted(axes.keys() - taken.keys()):
            raise ValueError(f"the axis {name!r} is no argument of run; {choices(name, taken)}")


def _read_axis(name: str, given: Any) -> tuple[np.ndarray, list[Any]]:
    """Its labels and its values."""
    if isinstance(given, xr.DataArray):
        given = given.values
    if isinstance(given, str | Set) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        raise TypeError(f"the axis {name!r} is {given!r:.80}; expected a list of values")
    labels = list(itertools.islice(given, MOST_RUNS + 1))
    values = list(given.values()) if isinstance(given, Mapping) else labels
    if not values:
        raise ValueError(f"the axis {name!r} is empty; expected at least one value")
    if not all(isinstance(label, int | float | np.number | np.bool_) for label in labels):
        labels = [getattr(label, "__name__", None) or str(label) for label in labels]
        if len(set(labels)) < len(labels):  # as of several lambdas
            labels = [f"{k}: {label}" for k, label in enumerate(labels)]
    return np.array(labels), values


def _one_run(run: Callable[..., Any], values: dict[str, Any]) -> xr.Dataset:
    try:
        result = run(**values)
    except Exception as error:
        error.add_note("in the sweep, at " + ", ".join(f"{name}={x!r:.80}" for name, x in values.items()))
        raise
    if isinstance(result, int | float | np.number):
        result = xr.DataArray(result)
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    instance("the result of run", result, xr.Dataset, "a Dataset, such as simulate returns")
    for name in values:
        if name in result.dims or name in result.data_vars:
            raise ValueError(
                f"the axis {name!r} has the name of a part of the results; call it something else"
            )
    return result.drop_dims(_OF_PARTICLES, errors="ignore").drop_vars(list(values), errors="ignore")


def _gathered(results: list[xr.Dataset], labels: dict[str, np.ndarray]) -> xr.Dataset:
    shape, attributes = [len(each) for each in labels.values()], [result.attrs for result in results]
    if "side" in results[0].dims:  # an outer join would sort them
        sides = list(dict.fromkeys(side for result in results for side in result["side"].values.tolist()))
        results = [result.reindex(side=sides) for result in results]
    options: dict[str, Any] = {"data_vars": "all", "coords": "different", "compat": "equals", "join": "outer"}
    for name, size in zip(reversed(labels), reversed(shape), strict=True):
        results = [xr.concat(results[k : k + size], name, **options) for k in range(0, len(results), size)]
    gathered = results[0].assign_coords({name: (name, x, {"long_name": name}) for name, x in labels.items()})
    gathered.attrs = {}
    for name in dict.fromkeys(name for each in attributes for name in each if name not in labels):
        found = [each.get(name, math.nan) for each in attributes]
        if all(np.array_equal(value, found[0]) for value in found):
            gathered.attrs[name] = found[0]
        elif name not in gathered.variables and not any(map(np.ndim, found)):
            gathered.coords[name] = list(labels), np.reshape(found, shape), {"long_name": name}
    return gathered
