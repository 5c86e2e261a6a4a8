"""The cell of each particle that has ended (see `Tally`), and its fine cell (see histogram.py)."""

from __future__ import annotations

import numpy as np

from hybrid._engine.walker import ALIVE
from hybrid._native.kernel import Kernel
from hybrid._native.struct import Floats, Ints, Struct

#: A time's bits, shifted by this, number 64 bins in each octave.
BIN_SHIFT = 46
NO_EXIT = -1


class Sorting(Struct):
    count: int
    t: Floats
    side: Ints
    outcomes: int
    times: Floats
    last_period: int
    per_time: float  # periods in a unit of time, were the times even
    cell: Ints
    t_bits: Ints
    fine_cell: Ints


@Kernel
def sort_into_cells(sorting: Sorting) -> None:
    """A search is slow, and on an even grid a guess is nearly always right."""
    times, last, outcomes = sorting.times, sorting.last_period, sorting.outcomes
    for k in range(sorting.count):
        t, side, period = sorting.t[k], sorting.side[k], last
        if side != ALIVE and last > 0:
            period = int(min(max((t - times[0]) * sorting.per_time + 1, 0.0), last))
            if (period > 0 and times[period - 1] >= t) or (period < last and times[period] < t):
                period, high = 0, last
                while period < high:
                    middle = (period + high) // 2
                    period, high = (middle + 1, high) if times[middle] < t else (period, middle)
        sorting.cell[k] = period * outcomes + (side if side >= 0 else side + outcomes)
        fine_bin = period + ((sorting.t_bits[k] - 1) >> BIN_SHIFT)
        sorting.fine_cell[k] = fine_bin * outcomes + side if side >= 0 and t > 0 else NO_EXIT


def cells_of(t: np.ndarray, side: np.ndarray, times: np.ndarray, outcomes: int) -> np.ndarray:
    """The cells and the fine cells, in two rows."""
    per_time = (times.size - 1) / (times[-1] - times[0]) if times.size > 1 else 0.0
    cells, times = np.empty((2, t.size), np.int64), np.ascontiguousarray(times, float)
    given = {"t": t, "t_bits": t.view(np.int64), "side": side, "times": times, "last_period": times.size}
    sort_into_cells(
        Sorting(
            count=t.size, **given, outcomes=outcomes, per_time=per_time, cell=cells[0], fine_cell=cells[1]
        )
    )
    return cells


def sums_by_cell(cell: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The cells that were reached; and their hits, weights and squared weights."""
    if cell.max(initial=0) > cell.size + 10_000:
        cells, index = np.unique(cell, return_inverse=True)
        return cells, [np.bincount(index, w) for w in (None, weight, weight * weight)]
    cells = np.flatnonzero(hits := np.bincount(cell))
    if (weight == 1).all():
        return cells, [hits[cells], 1.0 * hits[cells], 1.0 * hits[cells]]
    return cells, [hits[cells], *(np.bincount(cell, w)[cells] for w in (weight, weight * weight))]
