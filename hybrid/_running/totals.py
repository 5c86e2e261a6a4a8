"""Running totals over the chunks of one start, and the estimates that follow from them."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from hybrid._engine.walker import ALIVE, UNFINISHED
from hybrid._running.histogram import bin_edges, pooled
from hybrid._running.job import Chunk, Job
from hybrid._running.kept import Kept
from hybrid._running.tail import KEPT, Tail, largest
from hybrid._running.tally import AVERAGES, Tally

_MOST_UNPOOLED = 32


class Estimate(NamedTuple):
    value: np.ndarray
    error: np.ndarray


class _Moments:
    """Mean and spread of grouped samples (Chan, Golub and LeVeque, 1979), scaled against underflow."""

    def __init__(self) -> None:
        self.count = 0
        self.total = self.deviations = self.unit = np.zeros(())

    def add(self, count: int, total: np.ndarray, deviations: np.ndarray | float = 0.0) -> None:
        unit = np.maximum(self.unit, np.maximum(np.abs(total / count), np.sqrt(deviations))).clip(1e-300)
        shift = (total / count - self.total / max(self.count, 1)) / unit
        between = shift**2 * (self.count * count / (self.count + count))
        self.deviations = self.deviations * (self.unit / unit) ** 2 + deviations / unit / unit + between
        self.count, self.total, self.unit = self.count + count, self.total + total, unit

    def estimate(self) -> Estimate:
        pairs = self.count * (self.count - 1) or math.nan
        return Estimate(self.total / self.count, self.unit * np.sqrt(self.deviations / pairs))


class Totals:
    """The independent samples are the particles or, under population control, the replicas."""

    def __init__(self, job: Job) -> None:
        self.replicated, self.n = job.control is not None, 0
        shape = job.times.size + 1, job.sides + 2
        self.weights, self.squared_weights = np.zeros(shape), np.zeros(shape)
        self.escapes, self.hits_by_cell, self._largest = job.escapes, np.zeros(shape), np.zeros((2, KEPT))
        self.hits, self.steps = np.zeros(shape[1]), np.zeros(2, np.int64)
        self._averages, self._shares, self._alive = _Moments(), _Moments(), _Moments()
        self._log_alive: list[np.ndarray] = []
        self.kept = Kept(job) if job.keep_particles else None
        self.trails: list[np.ndarray] = []
        self._exit_times, self._slopes = [np.empty((4, 0))], _Moments()

    def add(self, chunk: Chunk, tally: Tally) -> None:
        self.n += chunk.size
        self.weights.flat[tally.cells] += tally.weights
        self.squared_weights.flat[tally.cells] += tally.squared_weights
        np.add.at(self.hits, tally.cells % self.hits.size, tally.hits)
        self.hits_by_cell.flat[tally.cells] += tally.hits
        if tally.largest.size:
            self._largest = np.array([largest(row) for row in np.hstack([self._largest, tally.largest])])
        self.steps += tally.steps
        if self.kept:
            self.kept.add(tally)
        if tally.exit_times.size:
            self._exit_times.append(tally.exit_times)
        if len(self._exit_times) > _MOST_UNPOOLED:
            self._exit_times = [self.exit_times()]
        if tally.slopes.size:
            self._slopes.add(int(tally.slopes[0, 0]), *tally.slopes[1:])
        if tally.trail.size:
            self.trails.append(tally.trail)
        if not self.replicated:
            self._averages.add(chunk.size, tally.sums, tally.deviations)
            return
        weights = np.zeros(self.weights.shape)
        weights.flat[tally.cells] = tally.weights / chunk.size
        self._averages.add(1, tally.sums / chunk.size)
        self._shares.add(1, weights.cumsum(axis=0))
        self._alive.add(1, _alive(weights))
        self._log_alive.append(np.logaddexp.accumulate(tally.log_weights[:0:-1])[::-1] - math.log(chunk.size))

    def average(self, name: str) -> Estimate:
        return Estimate(*(values[AVERAGES.index(name)] for values in self._averages.estimate()))

    def gradient(self) -> Estimate:
        return self._slopes.estimate()

    def exit_times(self) -> np.ndarray:
        """See histogram.py."""
        return pooled(self._exit_times)

    def mean_time(self) -> Estimate:
        if self.escapes and self.hits[ALIVE]:
            return Estimate(np.array(math.inf), np.array(math.nan))
        return self.average("time")

    def tail(self, name: str) -> Tail:
        """The largest values of "time" or "payoff"."""
        sizes = np.sort(self._largest[AVERAGES.index(name) - 1])[::-1]
        return Tail(sizes, self.n, abs(float(self.average(name).value)) * self.n)

    def reached(self) -> tuple[np.ndarray, np.ndarray]:
        """How many particles are behind each entry of the survival curve, and of the exits' distributions."""
        return _alive(self.hits_by_cell), self.hits_by_cell.cumsum(axis=0)[:-1, :UNFINISHED]

    def shares(self) -> Estimate:
        """The share of each outcome: a row for each of the job's times, and a last row for the horizon."""
        if self.replicated:
            return self._shares.estimate()
        return self._of_events(self.weights.cumsum(axis=0), self.squared_weights.cumsum(axis=0))

    def survival_curve(self) -> Estimate:
        if self.replicated:
            return self._alive.estimate()
        return self._of_events(_alive(self.weights), _alive(self.squared_weights))

    def curves_at(self, wanted: np.ndarray, own_times: np.ndarray) -> tuple[Estimate, Estimate]:
        """The survival, and the exits by side, at any times; from the fine histogram."""
        cells, _, *sums = self.exit_times()
        in_all = np.array([self.weights.sum(axis=0), self.squared_weights.sum(axis=0)])
        later = np.zeros((2, wanted.size, self.hits.size))  # counted back, since exits at t0 are in no bin
        later[..., UNFINISHED:] = in_all[:, None, UNFINISHED:]
        if cells.size:
            bins, side = np.divmod(cells.astype(np.int64), self.hits.size)
            edges, place = bin_edges(bins, own_times)
            for k, own in itertools.product(range(2), np.unique(side)):
                by_bin = np.bincount(place[side == own], sums[k][side == own], edges.size)
                later[k, :, own] = np.interp(wanted, edges, by_bin[::-1].cumsum()[::-1])
        exited = (in_all[:, None] - later).clip(0)
        return self._of_events(*later.sum(axis=2)), self._of_events(*exited[..., :UNFINISHED])

    def log_survival_curves(self) -> np.ndarray:
        """One row for each replica."""
        return np.array(self._log_alive)

    def share(self, outcome: int = ALIVE) -> Estimate:
        return Estimate(*(values[-1, outcome] for values in self.shares()))

    def effective_size(self, outcome: int | slice = slice(None)) -> np.ndarray:
        total, squared = self.weights[:, outcome].sum(), self.squared_weights[:, outcome].sum()
        return total**2 / squared if squared > 0 else self.hits[outcome].sum()

    @property
    def unfinished(self) -> int:
        return int(self.hits[UNFINISHED])

    def _of_events(self, total: np.ndarray, squared: np.ndarray) -> Estimate:
        mean = total / self.n
        return Estimate(mean, np.sqrt((squared / self.n - mean**2).clip(0) / (self.n - 1 or math.nan)))


def _alive(by_cell: np.ndarray) -> np.ndarray:
    """Summed from the far end, so that a small survival is not the difference of large numbers."""
    return by_cell.sum(axis=1)[:0:-1].cumsum()[::-1]
