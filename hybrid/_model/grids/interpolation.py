"""Multilinear interpolation on a grid, and its derivatives, for a block of points.

Along each axis a point has a cell, and a weight for each end of it: 1 - s and s, or for the derivative along
that axis ∓1 / width. The result is NaN where the grid has no value.
"""

from __future__ import annotations

import math

import numpy as np

from hybrid._model.grids.grid import AxisTable, Grid, GridTable
from hybrid._native.elementary import choose, larger, smaller
from hybrid._native.kernel import Kernel, helper, inline, wide_vectors
from hybrid._native.struct import Floats, Rows, aligned
from hybrid._native.task import Call

MOST_AXES = 4
_ON_A_NODE = 1e-9  # a corner of less weight may be NaN

Weights = tuple[Floats, Floats, int]  # of the two ends along an axis, and the stride between those


class GridTask(Call):
    """Its arguments are the point's coordinates, and its results the components."""

    grid: GridTable
    slopes: int  # a bit for each axis of the derivative
    place: Floats  # of the cell's first corner among the values
    below: Rows  # the weights
    above: Rows


def grid_task(slopes: frozenset[int], lanes: int) -> GridTask:
    """It has yet to be given its grid."""
    rows = aligned(2 * MOST_AXES + 1, lanes + 8)
    weights = {"below": rows[:MOST_AXES], "above": rows[MOST_AXES:-1]}
    bits = sum(1 << axis for axis in slopes)
    return GridTask(run=interpolate.entry(), slopes=bits, place=rows[-1], **weights)


def values_at(grid: Grid, points: np.ndarray) -> np.ndarray:
    """At points (axes, k), a row for each component."""
    task, values = grid_task(frozenset(), points.shape[1]), np.empty((grid.components, points.shape[1]))
    task.grid, task.count = grid.table, points.shape[1]
    task.arguments, task.results = np.ascontiguousarray(points, float), values
    interpolate(task)
    return values


@inline
def position_on(axis: AxisTable, x: float) -> float:
    """In cells from the first tick, and within the grid."""
    ticks, last = axis.ticks, axis.size - 1
    if axis.per_cell:
        return smaller(larger((x - ticks[0]) * axis.per_cell, 0.0), last)
    cell, span = 0, last
    while span > 1:
        half = span >> 1
        cell, span = choose(ticks[cell + half] <= x, cell + half, cell), span - half
    return cell + smaller(larger((x - ticks[cell]) / (ticks[cell + 1] - ticks[cell]), 0.0), 1.0)


@helper
def _locate(task: GridTask, number: int) -> int:
    """Returns how many points are beyond the grid along this axis."""
    wide_vectors()
    axis, x, count = task.grid.axes[number], task.arguments[number], task.count
    below, above, place, outside = task.below[number], task.above[number], task.place, 0
    first, per_cell, last, stride = axis.ticks[0], axis.per_cell, axis.size - 1.0, float(axis.stride)
    lowest, highest = axis.lowest, axis.highest
    for k in range(count):
        outside += not ((lowest <= x[k]) & (x[k] <= highest))
        above[k] = smaller(larger((x[k] - first) * per_cell, 0.0), last)
    if not per_cell:
        for k in range(count):
            above[k] = position_on(axis, x[k])
    if not task.slopes >> number & 1:
        for k in range(count):
            cell = smaller(np.floor(above[k]), last - 1)
            place[k], above[k], below[k] = place[k] + stride * cell, above[k] - cell, 1 - (above[k] - cell)
        return outside
    for k in range(count):
        cell = smaller(np.floor(above[k]), last - 1)
        per_width = per_cell if per_cell else 1 / (axis.ticks[int(cell) + 1] - axis.ticks[int(cell)])
        per_width = choose((lowest <= x[k]) & (x[k] <= highest), per_width, 0.0)
        place[k], above[k], below[k] = place[k] + stride * cell, per_width, -per_width
    return outside


@inline
def _weights(task: GridTask, from_last: int) -> Weights:
    axis = max(task.grid.dim - 1 - from_last, 0)
    return task.below[axis], task.above[axis], task.grid.axes[axis].stride


@inline
def _on_line(values: Floats, place: int, k: int, a: Weights) -> float:
    return a[0][k] * values[place] + a[1][k] * values[place + a[2]]


@inline
def _on_square(values: Floats, place: int, k: int, a: Weights, b: Weights) -> float:
    return a[0][k] * _on_line(values, place, k, b) + a[1][k] * _on_line(values, place + a[2], k, b)


@inline
def _on_cube(values: Floats, place: int, k: int, a: Weights, b: Weights, c: Weights) -> float:
    return a[0][k] * _on_square(values, place, k, b, c) + a[1][k] * _on_square(values, place + a[2], k, b, c)


@helper
def _blend(task: GridTask, values: Floats, component: int) -> None:
    dim, count, out, place = task.grid.dim, task.count, task.results[component], task.place
    a, b, c, d = _weights(task, 3), _weights(task, 2), _weights(task, 1), _weights(task, 0)
    if dim == 1:
        for k in range(count):
            out[k] = _on_line(values, int(place[k]) + component, k, d)
    elif dim == 2:
        for k in range(count):
            out[k] = _on_square(values, int(place[k]) + component, k, c, d)
    elif dim == 3:
        for k in range(count):
            out[k] = _on_cube(values, int(place[k]) + component, k, b, c, d)
    else:
        for k in range(count):
            first = int(place[k]) + component
            out[k] = a[0][k] * _on_cube(values, first, k, b, c, d) + a[1][k] * _on_cube(
                values, first + a[2], k, b, c, d
            )


@helper
def _without_idle_corners(task: GridTask, component: int, k: int) -> float:
    """A point on the edge of a cell needs only the values on that edge."""
    grid, total = task.grid, 0.0
    for corner in range(1 << grid.dim):
        place, weight, matters = int(task.place[k]) + component, 1.0, True
        for axis in range(grid.dim):
            is_above = corner >> axis & 1
            factor = task.above[axis][k] if is_above else task.below[axis][k]
            place, weight = place + is_above * grid.axes[axis].stride, weight * factor
            matters &= (factor > _ON_A_NODE) | (task.slopes >> axis & 1 == 1)
        if matters:
            total += weight * (grid.singles[place] if grid.is_single else grid.doubles[place])
    return total


@helper
def _count_nan(out: Floats, count: int) -> int:
    wide_vectors()
    found = 0
    for k in range(count):
        found += out[k] != out[k]
    return found


@inline
def _is_outside(task: GridTask, k: int) -> bool:
    outside = False
    for number in range(task.grid.dim):
        axis = task.grid.axes[number]
        outside |= not axis.lowest <= task.arguments[number][k] <= axis.highest
    return outside


@Kernel
def interpolate(task: GridTask) -> None:
    grid, count, place, outside = task.grid, task.count, task.place, 0
    for k in range(count):
        place[k] = 0.0
    for axis in range(grid.dim):
        outside += _locate(task, axis)
    fill = grid.fill * (task.slopes == 0)
    for component in range(grid.components):
        out = task.results[component]
        if grid.is_single:
            _blend(task, grid.singles, component)
        else:
            _blend(task, grid.doubles, component)
        if not (outside or _count_nan(out, count)):
            continue
        for k in range(count):
            if _is_outside(task, k) and not grid.extends:
                out[k] = fill
            elif math.isnan(out[k]):
                out[k] = _without_idle_corners(task, component, k)
