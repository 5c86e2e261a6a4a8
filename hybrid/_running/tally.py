"""What a chunk reports: sums over its particles, and the particles themselves if they are wanted."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from hybrid._engine.particles import Particles
from hybrid._engine.recorder import SnapshotRecorder
from hybrid._engine.walker import ALIVE, FOREVER, UNFINISHED
from hybrid._errors import place
from hybrid._running.cells import cells_of, sums_by_cell
from hybrid._running.histogram import histogram, pooled
from hybrid._running.job import Job
from hybrid._running.tail import largest

#: The averages that every run takes; each is of weight times the quantity.
AVERAGES = ("weight", "time", "payoff")


@dataclass
class Tally:
    """An outcome is a side, then UNFINISHED and ALIVE, so that a particle's `side` indexes it from the end.

    A cell is period * outcomes + outcome, where the period counts the job's times before the particle's end.
    Only cells that were reached are listed.
    """

    cells: np.ndarray
    hits: np.ndarray
    weights: np.ndarray
    squared_weights: np.ndarray
    sums: np.ndarray  # of the AVERAGES
    deviations: np.ndarray  # their sums of squares about the chunk's means
    log_weights: np.ndarray  # for each period; it holds where `weights` underflow
    steps: np.ndarray  # of all kinds, and across squares or rectangles
    ends: np.ndarray  # rows t, side, weight, *x; a column for each particle that is kept
    trail: np.ndarray  # see Engine.advance
    #: The largest times and payoffs, in two rows; none from populations, or from release 0.1.
    largest: np.ndarray = field(default_factory=lambda: np.empty((2, 0)))
    exit_times: np.ndarray = field(default_factory=lambda: np.empty((4, 0)))  # see histogram.py
    snapshots: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # see SnapshotRecorder.of
    #: For each parameter, in three rows: the number of samples of the slope, their sum, and their deviations.
    slopes: np.ndarray = field(default_factory=lambda: np.empty((3, 0)))


def tally(
    job: Job, ended: Particles, log_scale: np.ndarray | None = None, recorder: SnapshotRecorder | None = None
) -> Tally:
    """`log_scale`, if given, is the logarithm of a further factor in each particle's weight and income."""
    outcomes, periods = job.sides + 2, job.times.size + 1
    finite_t = ended.t
    if job.escapes and (gone := (ended.side == UNFINISHED) & (ended.t >= FOREVER)).any():
        finite_t = np.where(gone, 0.0, ended.t)
        ended.side[gone], ended.t[gone] = ALIVE, np.inf
    cell, fine_cell = cells_of(finite_t, ended.side, job.times, outcomes)
    scale = 1.0 if log_scale is None else np.exp(log_scale)
    weight = ended.weight if log_scale is None else ended.weight * scale
    cells, sums = sums_by_cell(cell, weight)
    payoff = np.zeros(1)
    if job.payoff:
        payoff = weight * ended.discount * _earnings(job, ended) + scale * ended.income
    averaged = weight, weight * finite_t, payoff
    ends = np.vstack([ended.t, ended.side, weight, ended.x]) if job.keep_particles else np.empty((0, 0))
    result = Tally(
        cells,
        hits=sums[0],
        weights=sums[1],
        squared_weights=sums[2],
        sums=np.array([values.sum() for values in averaged]),
        deviations=np.array([_deviations(values) for values in averaged]),
        log_weights=np.empty(0)
        if log_scale is None
        else _log_sums(cell // outcomes, periods, ended.weight, log_scale),
        steps=np.zeros(2, np.int64),
        ends=ends,
        trail=np.empty((0, ended.dim + 2)),
        largest=_largest(job, finite_t, payoff) if log_scale is None else np.empty((2, 0)),
    )
    if job.counts_exit_times:
        result.exit_times = histogram(fine_cell, weight)
    if recorder:
        result.snapshots = recorder.of(ended)
    return result


def payoffs(job: Job, ended: Particles) -> np.ndarray:
    return ended.weight * ended.discount * _earnings(job, ended) + ended.income


def _deviations(values: np.ndarray) -> float:
    centred = values - values.mean()
    return np.square(centred, out=centred).sum()


def _largest(job: Job, times: np.ndarray, payoff: np.ndarray) -> np.ndarray:
    if job.horizon < np.inf and not job.payoff:
        return np.empty((2, 0))
    return np.array([largest(times if job.horizon == np.inf else times[:0]), largest(payoff)])


def combine(tallies: list[Tally]) -> Tally:
    """The parts of one replica, whose `deviations` nobody needs."""
    joined = {name: [getattr(part, name) for part in tallies] for name in vars(tallies[0])}
    cells, index = np.unique(np.concatenate(joined["cells"]), return_inverse=True)
    by_cell = {
        name: np.bincount(index, np.concatenate(joined[name]))
        for name in ("hits", "weights", "squared_weights")
    }
    return Tally(
        cells,
        **by_cell,
        **{name: np.sum(joined[name], axis=0) for name in ("sums", "deviations", "steps")},
        log_weights=np.logaddexp.reduce(joined["log_weights"]),
        ends=np.hstack(joined["ends"]),
        trail=np.vstack(joined["trail"]),
        exit_times=pooled(joined["exit_times"]),
        snapshots=_joined_snapshots(tallies),
    )


def _joined_snapshots(tallies: list[Tally]) -> np.ndarray:
    parts, before = [], 0
    for part in tallies:
        parts.append(part.snapshots.copy())
        parts[-1][:1] += before
        before += part.ends.shape[1]
    return np.hstack(parts)


def _log_sums(period: np.ndarray, periods: int, weight: np.ndarray, log_scale: np.ndarray) -> np.ndarray:
    largest = np.full(periods, -np.inf)
    np.maximum.at(largest, period, log_scale)
    with np.errstate(divide="ignore"):
        return largest + np.log(np.bincount(period, weight * np.exp(log_scale - largest[period]), periods))


def _earnings(job: Job, ended: Particles) -> np.ndarray:
    assert job.payoff is not None
    choice = np.where(ended.side == UNFINISHED, -1, job.payoff.choice[ended.side.clip(ALIVE)])
    earnings = np.zeros(ended.count)
    for k, (program, name) in enumerate(zip(job.payoff.programs, job.payoff.names, strict=True)):
        if (chosen := np.flatnonzero(choice == k)).size:
            with np.errstate(all="ignore"):
                earnings[chosen] = program(ended.x[:, chosen], ended.t[chosen])[0]
            if (bad := chosen[~np.isfinite(earnings[chosen])]).size:
                where = place(ended.x[:, bad[0]] * program.frame.units, program.frame.t0 + ended.t[bad[0]])
                if reason := program.why_missing(ended.x[:, bad[0]], ended.t[bad[0]]):
                    raise ValueError(f"in {name}, {reason}")
                raise ValueError(f"{name} returned {earnings[bad[0]]} at {where}; expected a finite number")
    return earnings
