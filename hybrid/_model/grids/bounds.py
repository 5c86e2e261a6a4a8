"""Bounds on gridded data over a box in each lane, from the tables of detail.py.

The box's width in blocks picks a level, and its lower corner one entry there. The entry's slopes times the
box's half-widths bound the change from the middle, and the box's width in cells picks the stride whose
roughness counts.
"""

from __future__ import annotations

import math

import numpy as np

from hybrid._model.grids.detail import FIRST_AXIS, FIRST_STRIDE, HIGH, KINK, MINUS_LOW, SLOPE, detail_of
from hybrid._model.grids.grid import Grid, GridTable
from hybrid._model.grids.interpolation import MOST_AXES, position_on
from hybrid._native.elementary import larger, smaller, to_bits
from hybrid._native.kernel import Kernel, inline
from hybrid._native.struct import Floats, Ints, Singles
from hybrid._native.task import Call

#: A box that spans so many cells has the first stride's roughness, and each doubling adds a stride.
_CELLS_FOR_A_STRIDE = 3.0
_HAIR = 1e-7  # of a cell: a box that only touches a node does not cross it


class BoundsTask(Call):
    """Its arguments are the lower and the upper end on each axis.

    Its results, for each component, are the least and the greatest value, the most that the value differs
    from that at the box's middle, and the roughness that comes from each axis.
    """

    grid: GridTable
    slopes: int
    table: Singles
    numbers: int  # in an entry, for each component
    strides: int
    level_starts: Ints
    level_sizes: Ints
    levels: int
    per_block: Floats
    first: Floats  # the box, in cells
    last: Floats


def results_for(axes: int) -> int:
    """The number of results for each component."""
    return 3 + axes


def bounds_task(slopes: frozenset[int]) -> BoundsTask:
    ends = {"first": np.zeros(MOST_AXES), "last": np.zeros(MOST_AXES)}
    return BoundsTask(run=bound_boxes.entry(), slopes=sum(1 << axis for axis in slopes), **ends)


def give_detail(task: BoundsTask, slopes: frozenset[int], grid: Grid) -> None:
    detail = detail_of(grid, slopes)
    task.grid, task.table, task.numbers, task.strides = (
        grid.table,
        detail.table,
        detail.table.shape[-1],
        detail.strides,
    )
    task.level_starts, task.level_sizes, task.levels = (
        detail.level_starts,
        detail.level_sizes,
        len(detail.level_sizes),
    )
    task.per_block = 1 / detail.block_cells


@inline
def _doublings(ratio: float) -> int:
    """The whole part of its logarithm to base 2."""
    return (to_bits(ratio) >> 52) - 1023


@inline
def _find_entry(task: BoundsTask, k: int) -> int:
    grid, widest, straddles = task.grid, 0.5, False
    for axis in range(grid.dim):
        task.first[axis] = position_on(grid.axes[axis], task.arguments[2 * axis][k])
        task.last[axis] = position_on(grid.axes[axis], task.arguments[2 * axis + 1][k])
        first, last = task.first[axis] * task.per_block[axis], task.last[axis] * task.per_block[axis]
        widest, straddles = larger(last - first, widest), straddles | (last > int(first) + 1)
    doublings, level, entry = 0, 0, 0
    if straddles:
        doublings = min(_doublings(widest) + 1, task.levels - 2)
        level = doublings + 1
    for axis in range(grid.dim):
        size = task.level_sizes[level * grid.dim + axis]
        entry = entry * size + min(int(task.first[axis] * task.per_block[axis]) >> doublings, size - 1)
    return task.level_starts[level] + entry


@inline
def _along_axis(task: BoundsTask, numbers: int, axis: int, length: float) -> tuple[float, float]:
    """The change from the middle, and the roughness."""
    cells, kink = task.last[axis] - task.first[axis], task.table[numbers + KINK]
    crosses = math.floor(task.first[axis] + _HAIR) < math.floor(task.last[axis] - _HAIR)
    change = 0.5 * length * task.table[numbers + SLOPE]
    if task.slopes >> axis & 1:
        change = crosses * (change + kink)
    else:
        kink *= smaller(0.5 * cells, 1.0)
    if cells < _CELLS_FOR_A_STRIDE:
        return change, crosses * kink
    return change, task.table[
        numbers + FIRST_STRIDE + min(_doublings(cells / _CELLS_FOR_A_STRIDE), task.strides - 1)
    ]


@Kernel
def bound_boxes(task: BoundsTask) -> None:
    grid, results = task.grid, task.results
    fill = grid.fill * (task.slopes == 0)
    for k in range(task.count):
        entry = _find_entry(task, k)
        for component in range(grid.components):
            numbers, row = (entry * grid.components + component) * task.numbers, component * (3 + grid.dim)
            low, high, change = (
                -float(task.table[numbers + MINUS_LOW]),
                float(task.table[numbers + HIGH]),
                0.0,
            )
            for axis in range(grid.dim):
                start, end = task.arguments[2 * axis][k], task.arguments[2 * axis + 1][k]
                own = numbers + FIRST_AXIS + axis * (FIRST_STRIDE + task.strides)
                along, rough = _along_axis(task, own, axis, end - start)
                lowest, highest = grid.axes[axis].lowest, grid.axes[axis].highest
                if fill == fill and (start < lowest or end > highest):  # the value jumps to the fill
                    low, high = smaller(low, fill), larger(high, fill)
                    along = rough = 0.0 if end < lowest or start > highest else high - low
                change += along
                results[row + 3 + axis][k] = rough
            results[row][k], results[row + 1][k], results[row + 2][k] = low, high, change
