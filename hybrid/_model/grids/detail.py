"""Tables that bound gridded data over any box: their range, slopes and roughness, as in _model/ranges.py.

The roughness along an axis, at a stride of 2**j cells, is how far a node lies from the cubic through its four
neighbours at that stride. Within a cell or two it is the kink at a node or, for a slope, its jump. Each is
kept as a maximum over blocks of cells. Level 0 has the blocks themselves. At level m + 1, entry i covers
those from i 2**m up to (i + 2) 2**m, so one entry covers any box that is narrow enough.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid._model.grids.grid import Grid

#: An entry holds the greatest value and that of its negative; and then for each axis, the steepest slope, the
#: largest kink or jump, and the roughness at each stride so far.
HIGH, MINUS_LOW, FIRST_AXIS = 0, 1, 2
SLOPE, KINK, FIRST_STRIDE = 0, 1, 2
_BLOCKS = {1: 4096, 2: 64, 3: 24, 4: 12}  # along each axis, by the number of axes
_SHARP = 0.02  # of the range of the values
_SLAB = 2**17  # numbers that are worked on at once


class Detail(NamedTuple):
    table: np.ndarray  # (entries of all levels, components, numbers)
    level_starts: np.ndarray
    level_sizes: np.ndarray  # (levels, axes)
    block_cells: np.ndarray
    strides: int


def detail_of(grid: Grid, slopes: frozenset[int]) -> Detail:
    """The detail of the values, or of their derivative along these axes."""
    if grid.original:
        return _pooled_over_time(detail_of(grid.original, slopes))
    if slopes not in grid.details:
        grid.details[slopes] = _pyramid(grid, slopes)
    return grid.details[slopes]


def worst_over_time(grid: Grid) -> Grid:
    """The same values, with slopes and roughness that hold all along the last axis."""
    twin = copy.copy(grid)
    twin.original = grid
    return twin


def _pooled_over_time(detail: Detail) -> Detail:
    levels = []
    for level, sizes in zip(
        np.split(detail.table, detail.level_starts[1:-1]), detail.level_sizes, strict=True
    ):
        by_time = level.reshape(-1, sizes[-1], *level.shape[1:]).copy()
        by_time[..., FIRST_AXIS:] = by_time[..., FIRST_AXIS:].max(axis=1, keepdims=True)
        levels.append(by_time.reshape(level.shape))
    return detail._replace(table=np.concatenate(levels))


def sharp_ticks(grid: Grid, axis: int) -> np.ndarray:
    """The ticks at which the data have a marked kink anywhere, and the axis's two ends."""
    if axis not in grid.sharp_ticks:
        values, (_, ticks, tolerance) = np.moveaxis(grid.values, axis, 0), grid.axes[axis]
        spread = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
        kinks = (misfit(values[k : k + 3], ticks[k : k + 3], 1) for k in range(len(ticks) - 2))
        is_sharp = [np.fmax.reduce(kink, axis=None) > _SHARP * spread for kink in kinks]
        grid.sharp_ticks[axis] = np.array([ticks[0], *ticks[1:-1][is_sharp], ticks[-1] + 2 * tolerance])
    return grid.sharp_ticks[axis]


def _pyramid(grid: Grid, slopes: frozenset[int]) -> Detail:
    cells, dim = np.array(grid.values.shape[:-1]) - 1, len(grid.axes)
    block_cells, strides = -(-cells // _BLOCKS[dim]), max(int(math.log2(cells.max() / 4)) + 1, 1)
    each_axis = FIRST_STRIDE + strides
    blocks = np.full(
        (*-(-cells // block_cells), grid.components, FIRST_AXIS + dim * each_axis), np.nan, np.float32
    )
    for axis in range(dim):
        for slab in _slabs(grid, axis, block_cells):
            _Slab(grid, slopes, slab, block_cells, blocks).measure(
                axis, FIRST_AXIS + axis * each_axis, strides
            )
        rough = blocks[..., FIRST_AXIS + axis * each_axis + KINK : FIRST_AXIS + (axis + 1) * each_axis]
        np.fmax.accumulate(rough, axis=-1, out=rough)
    blocks[..., FIRST_AXIS:] = np.nan_to_num(blocks[..., FIRST_AXIS:])
    levels = [blocks]
    while True:
        levels.append(_with_next(blocks, dim))
        if max(blocks.shape[:dim]) == 1:
            break
        blocks = levels[-1][(slice(None, None, 2),) * dim]
    sizes = np.array([level.shape[:dim] for level in levels])
    table = np.concatenate([level.reshape(-1, *level.shape[dim:]) for level in levels])
    return Detail(table, np.append(0, sizes.prod(axis=1).cumsum()), sizes, block_cells, strides)


def _with_next(blocks: np.ndarray, dim: int) -> np.ndarray:
    for axis in range(dim):
        blocks = np.fmax(blocks, blocks.take(np.arange(1, blocks.shape[axis] + 1), axis, mode="clip"))
    return blocks


def _slabs(grid: Grid, axis: int, block_cells: np.ndarray) -> Iterator[list[slice]]:
    """Ranges of blocks that are whole along the axis, and few enough along another to need little memory."""
    counts = -(-(np.array(grid.values.shape[:-1]) - 1) // block_cells)
    whole = [slice(0, count) for count in counts]
    if len(counts) == 1:
        yield whole
        return
    other = max((k for k in range(len(counts)) if k != axis), key=counts.__getitem__)
    pieces = min(1 + grid.values.size // _SLAB, counts[other])
    for first, last in itertools.pairwise(counts[other] * np.arange(pieces + 1) // pieces):
        yield [*whole[:other], slice(first, last), *whole[other + 1 :]]


class _Slab:
    def __init__(
        self,
        grid: Grid,
        slopes: frozenset[int],
        slab: list[slice],
        block_cells: np.ndarray,
        blocks: np.ndarray,
    ) -> None:
        nodes = [
            slice(each.start * size, each.stop * size + 1)
            for each, size in zip(slab, block_cells, strict=True)
        ]
        self.values, self.blocks, self.block_cells = grid.values[*nodes], blocks[*slab], block_cells
        self.ticks = [axis.ticks[each] for axis, each in zip(grid.axes, nodes, strict=True)]
        self.slopes = slopes
        for axis in slopes:  # whose values then belong to cells, not to nodes
            self.values = _slopes(self.values, self.ticks[axis], axis)
            self.ticks[axis] = (self.ticks[axis][1:] + self.ticks[axis][:-1]) / 2

    def measure(self, axis: int, first: int, strides: int) -> None:
        # All the work is on whole rows, which is several times faster if they are contiguous.
        values, count = np.ascontiguousarray(np.moveaxis(self.values, axis, 0)), len(self.ticks[axis])
        if axis == 0:
            self._note(HIGH, values, axis, np.arange(count), np.arange(count))
            self._note(MINUS_LOW, -values, axis, np.arange(count), np.arange(count))
        if count < 2:
            return
        cells = np.arange(count - 1)
        self._note(
            first + SLOPE, np.abs(_slopes(values, self.ticks[axis], 0)), axis, cells + 0.5, cells + 0.5
        )
        if axis in self.slopes:
            self._note(first + KINK, np.abs(np.diff(values, axis=0)), axis, cells, cells + 1)
        elif count > 2:
            self._note(first + KINK, misfit(values, self.ticks[axis], 1), axis, cells[1:], cells[1:])
        for j in range(strides):
            nodes = np.arange(0, count, 2**j)
            if nodes.size >= 5:
                low, high = nodes[1:-3].copy(), nodes[3:-1].copy()
                low[0], high[-1] = 0, count - 1
                self._note(
                    first + FIRST_STRIDE + j,
                    misfit(values[:: 2**j], self.ticks[axis][nodes], 2),
                    axis,
                    low,
                    high,
                )

    def _note(self, number: int, values: np.ndarray, axis: int, low: np.ndarray, high: np.ndarray) -> None:
        """Row k of the values, which have `axis` first, holds from the place low[k] to high[k] along it."""
        others = [each for each in range(len(self.block_cells)) if each != axis]
        for position, each in enumerate([axis, *others]):
            size, count = self.block_cells[each], values.shape[position]
            places = (low, high) if each == axis else (np.arange(count),) * 2
            starts = np.arange(self.blocks.shape[each]) * size
            ends = starts + size - (each in self.slopes)
            first = np.searchsorted(places[1], starts).clip(0, count - 1)
            last = np.maximum(np.searchsorted(places[0], ends, "right") - 1, first)
            greatest = values.take(first, position)
            for offset in range(1, int((last - first).max()) + 1):
                np.fmax(greatest, values.take(np.minimum(first + offset, last), position), out=greatest)
            values = greatest
        self.blocks[..., number] = np.moveaxis(values, 0, axis)


def _slopes(values: np.ndarray, ticks: np.ndarray, axis: int) -> np.ndarray:
    widths = np.diff(ticks).reshape(-1, *[1] * (values.ndim - 1 - axis))
    return np.diff(values, axis=axis) / widths.astype(values.dtype)


def misfit(values: np.ndarray, ticks: np.ndarray, reach: int) -> np.ndarray:
    """How far each row lies from the polynomial through so many neighbours on either side."""
    count, offsets = len(ticks) - 2 * reach, [k for k in range(2 * reach + 1) if k != reach]
    middle, found = ticks[reach : reach + count], values[reach : reach + count].copy()
    for k in offsets:
        own = ticks[k : k + count]
        weights = np.prod(
            [(middle - ticks[j : j + count]) / (own - ticks[j : j + count]) for j in offsets if j != k], 0
        )
        found -= weights.reshape(-1, *[1] * (values.ndim - 1)).astype(values.dtype) * values[k : k + count]
    return np.abs(found, out=found)
