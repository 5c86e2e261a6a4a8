"""Where particles were at the start and at set times.

Each record points to the particle's one before, and its `origin` to the latest. Resampling hands `origin` on,
so a copy has the past of its ancestors.
"""

from __future__ import annotations

import numpy as np

from hybrid._engine.particles import Particles

#: The number of the snapshot that is the start.
START = -1


class SnapshotRecorder:
    def __init__(self, times: tuple[float, ...], first: Particles, with_start: bool) -> None:
        self.times, self.taken, self.size = times, 0, 0
        self._earlier: list[np.ndarray] = [np.empty(0, np.int64)]
        self._records: list[np.ndarray] = [np.empty((1 + first.dim, 0))]
        first.origin[:] = -1
        if with_start:
            self._take(START, first, np.arange(first.count))

    @property
    def due(self) -> tuple[float, ...]:
        return self.times[self.taken :]

    def take_next(self, batch: Particles, live: np.ndarray) -> None:
        time = self.times[self.taken]
        while self.due[:1] == (time,):  # rounding may have made two times one
            self._take(self.taken, batch, live)
            self.taken += 1

    def of(self, ended: Particles) -> np.ndarray:
        """Rows (particle, snapshot, *x), with a column for each record of these particles."""
        self._earlier, self._records = [np.concatenate(self._earlier)], [np.hstack(self._records)]
        particle, record, found = np.arange(ended.count), ended.origin, [np.empty((2, 0), np.int64)]
        while (known := np.flatnonzero(record >= 0)).size:
            particle, record = particle[known], record[known]
            found.append(np.array([particle, record]))
            record = self._earlier[0][record]
        particle, record = np.hstack(found)
        return np.vstack([particle, self._records[0].take(record, axis=1)])

    def _take(self, number: int, batch: Particles, live: np.ndarray) -> None:
        self._earlier.append(batch.origin[live])
        self._records.append(np.vstack([np.full(live.size, number), batch.x.take(live, axis=1)]))
        batch.origin[live] = np.arange(self.size, self.size + live.size)
        self.size += live.size
