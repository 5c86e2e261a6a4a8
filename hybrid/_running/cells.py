"""The cell of each particle that has ended: see `Tally`."""

from __future__ import annotations

import numpy as np

from hybrid._engine.walker import ALIVE
from hybrid._native.kernel import Kernel
from hybrid._native.struct import Floats, Ints, Struct


class Sorting(Struct):
    count: int
    t: Floats
    side: Ints
    outcomes: int
    times: Floats
    last_period: int
    per_time: float  # periods in a unit of time, were the times even
    cell: Ints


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


def cells_of(t: np.ndarray, side: np.ndarray, times: np.ndarray, outcomes: int) -> np.ndarray:
    per_time = (times.size - 1) / (times[-1] - times[0]) if times.size > 1 else 0.0
    cell, times = np.empty(t.size, np.int64), np.ascontiguousarray(times, float)
    given = {"t": t, "side": side, "outcomes": outcomes, "times": times, "last_period": times.size}
    sort_into_cells(Sorting(count=t.size, **given, per_time=per_time, cell=cell))
    return cell
