"""A fine histogram of exit times by side, whose size does not grow with n and which needs no scale.

Its edges are those of 64 bins in each octave of time, together with the job's own times. A bin's number is
that of the edges below it, and a fine cell is bin * outcomes + side. A histogram has the rows fine cell,
hits, weights and squared weights, and a column for each cell that was reached.
"""

from __future__ import annotations

import numpy as np

from hybrid._running.cells import BIN_SHIFT, NO_EXIT, sums_by_cell

_LAST_BIN = (0x7FE << 52) >> BIN_SHIFT  # beyond it, times are not finite


def histogram(fine_cell: np.ndarray, weight: np.ndarray) -> np.ndarray:
    if fine_cell.min() == NO_EXIT:
        left = fine_cell != NO_EXIT
        fine_cell, weight = fine_cell[left], weight[left]
    if not fine_cell.size:
        return np.empty((4, 0))
    first = fine_cell.min()
    cells, sums = sums_by_cell(fine_cell - first, weight)
    return np.array([cells + first, *sums], float)


def pooled(histograms: list[np.ndarray]) -> np.ndarray:
    cell, *rows = np.hstack(histograms)
    if not cell.size:
        return np.empty((4, 0))
    cells, index = cell.min() + np.arange(min(np.ptp(cell), cell.size) + 1), (cell - cell.min()).astype(int)
    if np.ptp(cell) > cell.size:
        cells, index = np.unique(cell, return_inverse=True)
    table = np.array([cells, *(np.bincount(index, row) for row in rows)])
    return table[:, table[1] > 0]


def bin_edges(bins: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All edges from the first of these bins to the last, and each bin's place between them."""
    first = max(int(bins.min()) - times.size, 0)
    octave_edges = (np.arange(first, min(int(bins.max()) + 2, _LAST_BIN)) << BIN_SHIFT).view(float)
    edges = np.sort(np.concatenate([octave_edges, times]))
    lower = edges[bins - first]
    edges = np.unique(edges[bins.min() - first : bins.max() - first + 2])
    return edges, np.searchsorted(edges, lower)
