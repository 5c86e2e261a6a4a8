"""Gridded data as a function f(x, t)."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from hybrid._model.grids.from_xarray import read_grid
from hybrid._model.grids.grid import Reading
from hybrid._model.grids.interpolation import values_at
from hybrid._model.tracing.expression import Node
from hybrid._model.tracing.symbol import Symbol, SymbolArray, expression_of, is_symbolic


class Field:
    """Data on a rectilinear grid as a function f(x, t), interpolated multilinearly in compiled code.

    It serves wherever a function does, alone or within one, as in `lambda x, t: np.sqrt(2 * K(x, t))`.
    Coordinates may be uneven or descending, and the dimensions may come in any order. The data are copied.

    Parameters
    ----------
    data : xarray.DataArray or xarray.Dataset
        A DataArray gives a number. A Dataset gives a vector of its variables, in their order.
    axes : sequence of str
        The coordinates that x[0], x[1] and x[2] stand for. None marks an axis that the data do not vary
        along.
    time : str, optional
        The coordinate that t stands for.
    fill : float or "nearest", optional
        The value off the grid and in place of NaN. Without it, a particle that needs one is an error.
    origin : str or datetime, optional
        For a time axis of dates: the date at which t = 0.
    unit : str or timedelta, optional
        For a time axis of dates or durations: the unit of t, such as "s", "h" or "D".

    Examples
    --------
    >>> depth = xr.DataArray([[0.0, 1.0], [2.0, 5.0]], coords={"x": [0, 1], "y": [0, 10]})
    >>> hybrid.Field(depth)([0.5, 5.0])
    np.float64(2.0)
    """

    def __init__(
        self,
        data: Any,
        axes: Sequence[Hashable | None] = ("x", "y"),
        time: Hashable | None = None,
        *,
        fill: float | str | None = None,
        origin: Any = None,
        unit: Any = None,
    ) -> None:
        self._axes = (axes,) if isinstance(axes, str) else tuple(axes)
        self._grid, self._is_vector = read_grid(data, self._axes, time, fill, origin, unit)
        self._has_time = time is not None

    def __call__(self, x: Any, t: Any = None) -> Any:
        """The value at one point x of shape (d,), or at points of shape (d, k)."""
        point = self._point(x, t)
        if is_symbolic(point):
            arguments = tuple(map(expression_of, point))
            readings = (Reading(self._grid, component) for component in range(self._grid.components))
            symbols = [Symbol(Node("field", arguments, reading)) for reading in readings]
            return np.array(symbols).view(SymbolArray) if self._is_vector else symbols[0]
        points = np.array(np.broadcast_arrays(*point), float)
        flat = points.reshape(len(points), -1)
        values = values_at(self._grid, flat)
        if (missing := np.isnan(values).any(axis=0)).any():
            raise ValueError(self._grid.why_missing(flat[:, missing.argmax()].tolist()))
        values = values.reshape(len(values), *points.shape[1:])
        return values if self._is_vector else values[0]

    def _point(self, x: Any, t: Any) -> list[Any]:
        """Its coordinates on the grid."""
        x = list(x) if isinstance(x, list | tuple) or np.ndim(x) else [x]
        if len(x) != len(self._axes):
            raise ValueError(
                f"{self._grid.name} has axes={self._axes!r:.80}, and is called with a point of {len(x)} "
                "coordinates; expected one name for each, or None for one that the data do not vary along"
            )
        if self._has_time and t is None:
            raise TypeError(f"{self._grid.name} varies in time; expected field(x, t)")
        point = [entry for entry, name in zip(x, self._axes, strict=True) if name is not None]
        return [*point, t] if self._has_time else point

    def __repr__(self) -> str:
        sizes = ", ".join(f"{axis.name}: {axis.ticks.size}" for axis in self._grid.axes)
        return f"<{self._grid.name.removeprefix('the ')} on ({sizes})>"
