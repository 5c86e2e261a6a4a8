"""The particles of a run, in the arrays that its Dataset will hold.

Each chunk's are copied in as it arrives, so its own memory is used again while it is still in the cache.
"""

from __future__ import annotations

import numpy as np

from hybrid._engine.recorder import START
from hybrid._running.job import Job
from hybrid._running.tally import Tally


class Kept:
    def __init__(self, job: Job) -> None:
        self.units = job.plan.dynamics.program.frame.units
        self.counts: list[int] = []  # of each chunk
        self.size = 0
        dim = self.units.size
        self._arrays: dict[str, np.ndarray] = {
            "elapsed": np.empty(0),
            "side": np.empty(0, np.int32),
            "weight": np.empty(0),
            "end": np.empty((0, dim)),
            "snapshots": np.empty((0, len(job.snapshots), dim)),
            "start": np.empty((0, dim if job.starts.sampler else 0)),
        }

    def __getitem__(self, name: str) -> np.ndarray:
        """Positions are in the user's units."""
        return self._arrays[name][: self.size]

    def make_room(self, more: int, spare: int = 0) -> None:
        if self.size + more <= len(self._arrays["side"]):
            return
        for name, old in self._arrays.items():
            self._arrays[name] = np.empty((self.size + more + spare, *old.shape[1:]), old.dtype)
            self._arrays[name][: self.size] = old[: self.size]

    def add(self, tally: Tally) -> None:
        first, count = self.size, tally.ends.shape[1]
        self.make_room(count, spare=self.size // 2)  # a population ends an unknown number
        self.size += count
        self.counts.append(count)
        for row, name in enumerate(("elapsed", "side", "weight")):
            self[name][first:] = tally.ends[row]
        for axis, unit in enumerate(self.units):
            np.multiply(tally.ends[3 + axis], unit, out=self["end"][first:, axis])
        _place_records(tally.snapshots, self.units, self["start"][first:], self["snapshots"][first:])


def _place_records(records: np.ndarray, units: np.ndarray, start: np.ndarray, snapshots: np.ndarray) -> None:
    """The records are those of `SnapshotRecorder.of`."""
    start[:], snapshots[:] = np.nan, np.nan
    if not records.size:
        return
    (particle, snapshot), x = records[:2].astype(np.int64), records[2:] * units[:, None]
    if start.size:
        at_start = snapshot == START
        start[particle[at_start]] = x[:, at_start].T
        particle, snapshot, x = particle[~at_start], snapshot[~at_start], x[:, ~at_start]
    first = (particle * snapshots.shape[1] + snapshot) * units.size
    for axis, row in enumerate(x):
        snapshots.reshape(-1)[first + axis] = row
