"""Averages over a run's particles, with its weights and with errors that respect its replicas."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from hybrid._errors import instance
from hybrid._questions.names import long_name


def expectation(run: xr.Dataset, values: Any) -> xr.Dataset:
    """The mean of a quantity that each particle of a run has, with the run's weights; and its standard error.

    Parameters
    ----------
    run : xarray.Dataset
        From `simulate`, with its particles.
    values : xarray.DataArray or array
        With the dimension `particle`, or with the axes of `run.weight` first.

    Returns
    -------
    xarray.Dataset
        `value` and `value_se`, which keep any other dimensions.

    Examples
    --------
    The mean time of those that leave by one side:

    >>> run = hybrid.simulate(hybrid.SDE(), domains.Interval(-1, 1), 0, n=1000, seed=0)
    >>> up = run.exit_side == "upper"
    >>> given_up = hybrid.expectation(run, run.exit_time * up).value / hybrid.expectation(run, up).value
    """
    instance("run", run, xr.Dataset, "the Dataset that `simulate` returned")
    if "weight" not in run or "particle" not in run.dims:
        raise ValueError("run holds no particles; expected the result of simulate(..., keep_particles=True)")
    weight, n = run["weight"], int(run.attrs["n"])
    if "replica" not in run and run.sizes["particle"] != n:
        raise ValueError(
            f"run holds {run.sizes['particle']:,} of its {n:,} particles; expected all of them "
            "(to average over some, multiply the values by a mask)"
        )
    terms = (weight * _read_values(values, weight)).where(weight != 0, 0.0)
    if not np.isfinite(terms).all():
        raise ValueError(
            "values holds NaN or inf; expected a number for every particle (fillna(0) leaves some out)"
        )
    dim = "particle"
    if "replica" in run:
        count, dim = int(run.attrs["replicas"]), "replicas"
        sizes = xr.DataArray(np.diff(n * np.arange(count + 1) // count), dims=dim)
        sums = xr.apply_ufunc(
            partial(np.bincount, minlength=count),
            run["replica"].clip(0),  # padding has weight 0
            terms,
            input_core_dims=[["particle"]] * 2,
            output_core_dims=[[dim]],
            vectorize=True,
        )
        terms = sums / sizes
    unit = abs(terms).max(dim).clip(1e-300)  # the squares of a rare event's weights could underflow
    error = unit * (terms / unit).std(dim, skipna=False) / np.sqrt(terms.sizes[dim] - 1 or np.nan)
    result = xr.Dataset({"value": terms.mean(dim, skipna=False), "value_se": error}, attrs=run.attrs)
    for name in ("value", "value_se"):
        result[name].attrs = {"long_name": long_name(name)}
    return result


def _read_values(values: Any, weight: xr.DataArray) -> xr.DataArray:
    if callable(values):
        raise TypeError(
            "values is a function; expected its values, one for each particle, as in "
            "expectation(run, run.exit_time ** 2)"
        )
    if not isinstance(values, xr.DataArray):
        array = np.asarray(values)
        if array.shape[: weight.ndim] != weight.shape:
            raise ValueError(
                f"values has shape {array.shape}; expected {weight.shape}, one for each particle"
            )
        values = xr.DataArray(
            array, dims=[*weight.dims, *(f"dim_{k}" for k in range(weight.ndim, array.ndim))]
        )
    if values.dtype.kind not in "biuf":
        raise TypeError(f"values holds {values.dtype}; expected numbers or truth values")
    if values.sizes.get("particle") != weight.sizes["particle"]:
        raise ValueError(
            f"values has sizes {dict(values.sizes)}; expected particle: {weight.sizes['particle']}"
        )
    return values
