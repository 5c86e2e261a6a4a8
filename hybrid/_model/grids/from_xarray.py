"""From an xarray DataArray or Dataset to a grid, or to an error that says what is amiss."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from hybrid._errors import warn
from hybrid._model.grids.grid import NEAREST, Axis, Grid

MOST_VALUES = 10**9
#: Names of components or of axes, in their usual order.
_USUAL_ORDERS = ("uvw", "xyz", ("east", "north"), ("lon", "lat"))


def read_grid(
    data: Any, axes: tuple[Hashable | None, ...], time: Hashable | None, fill: Any, origin: Any, unit: Any
) -> tuple[Grid, bool]:
    """The grid, and whether it holds a vector."""
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise TypeError(
            f"data is a {type(data).__name__}; expected an xarray DataArray or Dataset, as in "
            "xr.DataArray(values, coords={'x': xs, 'y': ys})"
        )
    if isinstance(fill, Real) and np.isfinite(float(fill)):
        fill = float(fill)
    elif not (fill is None or (isinstance(fill, str) and fill == NEAREST)):
        raise ValueError(f"fill is {fill!r:.80}; expected a finite number, {NEAREST!r} or None")
    in_space = [name for name in axes if name is not None]
    names = in_space if time is None else [*in_space, time]
    if not names or len(in_space) > 3 or len(set(names)) < len(names):
        raise ValueError(
            f"axes is {axes!r:.80} and time {time!r:.40}; expected up to three names in space, all different"
        )
    coordinates = [_coordinate(data, name) for name in names]
    dims = [each.dims[0] for each in coordinates]
    if len(set(dims)) < len(dims):
        raise ValueError(
            f"{names!r:.80} lie along one dimension, as scattered points do; regrid the data first"
        )
    ticks = [each.values for each in coordinates]
    if time is not None:
        ticks[-1] = _as_numbers(time, ticks[-1], origin, unit)
    elif origin is not None or unit is not None:
        raise ValueError("origin and unit are for a time axis; name it with time=")
    variables = list(data.data_vars.values()) if isinstance(data, xr.Dataset) else [data]
    _check_order([str(each.name) for each in variables], list(map(str, in_space)))
    found, directions = zip(*map(_axis, names, ticks), strict=True)
    values = _values(variables, dims, [data.sizes[dim] for dim in dims], directions)
    if fill is not None:
        _fill_in(values, fill, [axis.ticks for axis in found], time is not None)
    label = ", ".join(f"{each.name!s:.40}" for each in variables[:4] if each.name is not None)
    return Grid(f"the Field({label})", found, values, fill), isinstance(data, xr.Dataset)


def _coordinate(data: Any, name: Hashable) -> xr.DataArray:
    if name not in data.coords:
        lacks = "has no coordinate values" if name in data.dims else "is not among the coordinates"
        raise ValueError(
            f"{name!r:.40} {lacks}; the dimensions are {tuple(data.dims)!r:.120} and the coordinates "
            f"{tuple(data.coords)!r:.120}. Name those that x[0], x[1], ... stand for in axes="
        )
    if data.coords[name].ndim != 1 or data.coords[name].size < 2:
        raise ValueError(
            f"the coordinate {name!r:.40} has shape {data.coords[name].shape}; expected two or more values "
            "along one dimension. Regrid curvilinear data first, and leave out an axis of a single value"
        )
    return data.coords[name]


def _as_numbers(name: Hashable, times: np.ndarray, origin: Any, unit: Any) -> np.ndarray:
    import pandas as pd

    is_date = times.dtype.kind == "M" or hasattr(times[0], "timetuple")
    if not (is_date or times.dtype.kind == "m"):
        if origin is not None or unit is not None:
            raise ValueError(
                f"origin and unit are for dates, and {name!r:.40} holds numbers; rescale them yourself"
            )
        return times
    if unit is None or (origin is None) == is_date:
        needed = f"origin={str(times[0])[:19]!r}, unit='s'" if is_date else "unit='s', with no origin"
        raise ValueError(
            f"{name!r:.40} holds {'dates' if is_date else 'durations'}; say what t is, as in {needed}"
        )
    try:
        if isinstance(unit, Real) and not isinstance(unit, np.timedelta64):
            raise TypeError
        length = pd.Timedelta(f"1 {unit}" if isinstance(unit, str) and unit[:1].isalpha() else unit)
        # pandas reads "M" as a minute, and a bare number as nanoseconds.
        if not length > pd.Timedelta(0) or re.fullmatch(r"[\d. ]*M?", str(unit)):
            raise ValueError
    except (TypeError, ValueError):
        raise ValueError(
            f"unit is {unit!r:.40}; expected a length of time, such as 's', 'min', 'h' or 'D'"
        ) from None
    if is_date:
        try:
            if isinstance(origin, Real):
                raise TypeError
            if times.dtype.kind == "M":
                times = times - pd.Timestamp(origin).to_datetime64()
            else:  # a calendar of cftime's
                parts = (
                    pd.Timestamp(origin) if isinstance(origin, str | np.datetime64) else origin
                ).timetuple()[:6]
                fields = ("year", "month", "day", "hour", "minute", "second")
                start = times[0].replace(**dict(zip(fields, parts, strict=True)), microsecond=0)
                return np.array(
                    [(each - start) / datetime.timedelta(seconds=length.total_seconds()) for each in times]
                )
        except (AttributeError, TypeError, ValueError):
            raise ValueError(
                f"origin is {origin!r:.40}; expected a date, such as '2024-06-01T12:00'"
            ) from None
    return times / length.to_timedelta64()


def _axis(name: Hashable, given: np.ndarray) -> tuple[Axis, slice]:
    """The axis, and the slice that puts it in increasing order."""
    if given.dtype.kind not in "iuf":
        raise ValueError(
            f"the coordinate {name!r:.40} holds {given.dtype}; expected numbers. Dates go in time="
        )
    direction = slice(None, None, 1 if given[-1] > given[0] else -1)
    ticks = np.array(given[direction], float)
    if not (in_order := np.diff(ticks) > 0).all() or not np.isfinite(ticks).all():
        k = int(np.argmin(in_order & np.isfinite(ticks[1:])))
        raise ValueError(
            f"the coordinate {name!r:.40} has {ticks[k]:.8g} beside {ticks[k + 1]:.8g}; expected finite "
            "numbers that only rise or only fall. Try data.sortby(...), and drop repeats"
        )
    rounding = (
        2 * float(np.finfo(given.dtype if given.dtype.kind == "f" else float).eps) * np.abs(ticks).max()
    )
    return Axis(str(name), ticks, rounding + 1e-9 * (ticks[-1] - ticks[0])), direction


def _values(
    variables: list[xr.DataArray], dims: list[Hashable], sizes: list[int], directions: tuple[slice, ...]
) -> np.ndarray:
    count = len(variables) * int(np.prod(sizes, dtype=object))
    if not 0 < count <= MOST_VALUES:
        raise ValueError(
            f"the data have {count:,} values; the limit is {MOST_VALUES:,}. Select a part of them"
        )
    is_single = all(each.dtype == np.float32 for each in variables)
    values = np.empty((*sizes, len(variables)), np.float32 if is_single else float)
    for component, variable in enumerate(variables):
        name = "the data" if variable.name is None else f"the variable {variable.name!r:.40}"
        others = {dim: size for dim, size in variable.sizes.items() if dim not in dims}
        if variable.dtype.kind not in "biuf" or len(others) == variable.ndim:
            raise ValueError(
                f"{name} holds no numbers on the grid; select the components, as in data[['u', 'v']]"
            )
        if any(size != 1 for size in others.values()):
            raise ValueError(
                f"{name} also varies along {others!r:.120}; name that in axes= or time=, or select one value "
                "with .sel(...). The components of a vector are the variables of a Dataset"
            )
        for marker in ("_FillValue", "missing_value", "scale_factor", "add_offset"):
            if not np.isnan(np.asarray(variable.attrs.get(marker, np.nan), float)).all():
                raise ValueError(f"{name} still has the attribute {marker}; apply it with xr.decode_cf(data)")
        spread = variable.variable.squeeze(list(others)).set_dims(dict(zip(dims, sizes, strict=True)))
        values[..., component] = spread.transpose(*dims).values[directions]
    if np.isinf([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]).any():
        raise ValueError("the data hold inf; expected finite numbers, or NaN where there is no value")
    return values


def _fill_in(values: np.ndarray, fill: float | str, ticks: list[np.ndarray], has_time: bool) -> None:
    """In place. The nearest value is sought at the same time, and by the cells' mean widths."""
    from scipy.ndimage import distance_transform_edt

    if fill != NEAREST:
        np.copyto(values, fill, where=np.isnan(values))
        return
    layers = np.moveaxis(values, -2, 0) if has_time and len(ticks) > 1 else [values]
    for layer in layers:
        for component in np.moveaxis(layer, -1, 0):
            if (missing := np.isnan(component)).any() and not missing.all():
                widths = [np.diff(each).mean() for each in ticks[: component.ndim]]
                nearest = distance_transform_edt(missing, widths, return_distances=False, return_indices=True)
                component[...] = component[tuple(nearest)]


def _check_order(components: list[str], axes: list[str]) -> None:
    """A file may list v before u."""
    if len(components) == len(axes) and _is_usual(components) is False and _is_usual(axes) is not False:
        warn(
            f"the Dataset's variables are {components!r:.120}, and are taken in that order for the axes "
            f"{axes!r:.120}; to choose another, select them as in data[['u', 'v']]"
        )


def _is_usual(names: list[str]) -> bool | None:
    """None if the names tell no order."""
    for order in _USUAL_ORDERS:
        ranks = [
            [
                k
                for k, word in enumerate(order)
                if word in name.lower() and not all(word in each.lower() for each in names)
            ]
            for name in names
        ]
        if all(len(rank) == 1 for rank in ranks):
            return ranks == sorted(ranks)
    return None
