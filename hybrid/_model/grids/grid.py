"""Values on a rectilinear grid, and the leaves of expressions that read them."""

from __future__ import annotations

import hashlib
import uuid
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hybrid._native.struct import Floats, Singles, Struct

NEAREST = "nearest"


class Axis(NamedTuple):
    name: str
    ticks: np.ndarray  # increasing
    tolerance: float  # a point this far beyond an end is on it


class AxisTable(Struct):
    ticks: Floats
    size: int
    stride: int
    per_cell: float  # 0 if the ticks are uneven
    lowest: float
    highest: float


class GridTable(Struct):
    axes: list[AxisTable]
    dim: int
    components: int
    doubles: Floats  # the values are in one of these two
    singles: Singles
    is_single: bool
    fill: float  # beyond the grid; NaN for none
    extends: bool  # whether the values on its edge go on instead


class Grid:
    """`values` has an axis for each of `axes`, and a last one for the components. It never changes."""

    def __init__(self, name: str, axes: Sequence[Axis], values: np.ndarray, fill: float | str | None) -> None:
        self.name, self.axes, self.values, self.fill = name, tuple(axes), values, fill
        self.key = uuid.uuid4().hex
        # What detail.py has worked out: by the axis, and by the axes of the derivative.
        self.sharp_ticks: dict[int, np.ndarray] = {}
        self.details: dict[frozenset[int], Any] = {}
        self.original: Grid | None = None  # see worst_over_time

    @property
    def components(self) -> int:
        return self.values.shape[-1]

    @cached_property
    def digest(self) -> str:
        hashed = hashlib.sha256(repr((self.values.shape, self.fill)).encode())
        for array in (*(axis.ticks for axis in self.axes), self.values):
            hashed.update(array.data)
        return hashed.hexdigest()

    @cached_property
    def table(self) -> GridTable:
        """Kernels only read it, so all threads share it."""
        axes = []
        for (_, ticks, tolerance), stride in zip(self.axes, self.values.strides, strict=False):
            is_even = np.abs(ticks - np.linspace(ticks[0], ticks[-1], ticks.size)).max() <= min(
                tolerance, 1e-4 * (ticks[1] - ticks[0])
            )
            axes.append(
                AxisTable(
                    ticks=ticks,
                    size=ticks.size,
                    stride=stride // self.values.itemsize,
                    per_cell=(ticks.size - 1) / (ticks[-1] - ticks[0]) if is_even else 0.0,
                    lowest=ticks[0] - tolerance,
                    highest=ticks[-1] + tolerance,
                )
            )
        is_single = self.values.dtype == np.float32
        return GridTable(
            axes=axes,
            dim=len(axes),
            components=self.components,
            **{"singles" if is_single else "doubles": self.values},
            is_single=is_single,
            fill=self.fill if isinstance(self.fill, float) else np.nan,
            extends=self.fill == NEAREST,
        )

    def why_missing(self, point: Sequence[float]) -> str:
        """The message for a point at which the grid has no value."""
        where = ", ".join(f"{axis.name}={x:.8g}" for axis, x in zip(self.axes, point, strict=True))
        remedy = f"give the Field fill=0, another number or {NEAREST!r}"
        for (name, ticks, tolerance), x in zip(self.axes, point, strict=True):
            if not ticks[0] - tolerance <= x <= ticks[-1] + tolerance:
                return (
                    f"{self.name} is needed at {where}, which is off its grid: {name} runs from "
                    f"{ticks[0]:.8g} to {ticks[-1]:.8g}. Keep the domain and the time within the grid, "
                    f"or {remedy}"
                )
        return (
            f"{self.name} is needed at {where}, in a cell that has NaN at a corner, as beside land. Keep the "
            f"domain clear of such cells, or {remedy}"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "table"}


class NamedGrid(NamedTuple):
    """It stands for a grid that is given with the settings, so that other data reuse the routine."""

    name: str
    components: int


class Reading(NamedTuple):
    """The detail of a "field" node, whose arguments are a point of the grid."""

    grid: Grid | NamedGrid
    component: int
    slopes: frozenset[int] = frozenset()  # the axes along which it is differentiated
