"""A result as a DataFrame, with one row for each entry of the chosen dimensions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from hybrid._errors import choices, instance

if TYPE_CHECKING:
    from pandas import DataFrame

#: Any other dimension is that of the starts or of a sweep, and is in every table.
_OWN = ("particle", "snapshot", "side", "time", "parameter", "path", "step")


def table(result: xr.Dataset, *by: str) -> DataFrame:
    """A tidy DataFrame of a result, with a row for each particle, side or time.

    Parameters
    ----------
    result : xarray.Dataset
        A run, or a sweep.
    *by : str
        The dimensions of the rows, such as ``"particle"``, ``"side"`` or ``"time", "side"``. The columns are
        the variables that have just those, with a column for each axis of a position. Without any, they are
        the single numbers. Several starts, and the axes of a sweep, add rows.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> run = hybrid.simulate(hybrid.SDE(), domains.Interval(-1, 1), 0, n=100, seed=0)
    >>> list(hybrid.table(run, "particle"))
    ['particle', 'exit_side', 'exit_time', 'exit_position_0', 'survived', 'weight']
    """
    instance("result", result, xr.Dataset, "the Dataset that a run returned")
    known = [name for name in _OWN if name in result.dims]
    if "particle" in by and "particle" not in known:
        raise ValueError("the result has no dimension 'particle'; only simulate with keep_particles=True has")
    for name in by:
        if name not in known:
            raise ValueError(f"the result has no dimension {name!r:.80}; {choices(name, known)}")
    columns: dict[str, xr.DataArray] = {}
    for label, variable in result.data_vars.items():
        if set(variable.dims) & set(_OWN) != set(by):
            continue
        variable = variable.reset_coords(drop=True)
        if "axis" in variable.dims:
            columns |= {f"{label}_{k}": variable.isel(axis=k) for k in range(variable.sizes["axis"])}
        else:
            columns[str(label)] = variable
    if not columns:
        raise ValueError(f"no variable has just the dimensions {', '.join(by)}; name another one too")
    rows = xr.Dataset(columns)
    if not rows.dims:
        return rows.expand_dims("row").to_dataframe().reset_index(drop=True)
    return rows.to_dataframe([*(dim for dim in rows.dims if dim not in by), *by]).reset_index()
