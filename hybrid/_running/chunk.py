"""The work on one chunk, wherever it runs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hybrid._engine.engine import Engine, engine_for
from hybrid._engine.particles import Particles, new_particles, select
from hybrid._engine.recorder import SnapshotRecorder
from hybrid._running.job import Chunk, Job
from hybrid._running.resampling import run_replica
from hybrid._running.slopes import paired_slopes, unpaired_slopes
from hybrid._running.tally import Tally, payoffs, tally


def run_chunk(job: Job, chunk: Chunk) -> Tally:
    engine, batch, rng = _begin(job, chunk)
    paths, recorder = min(max(job.keep_paths - chunk.first, 0), chunk.size), None
    if job.keep_particles and (job.snapshots or job.starts.sampler):
        recorder = SnapshotRecorder(job.snapshots, batch, with_start=job.starts.sampler is not None)
    if job.control:
        result = run_replica(job, job.control, engine, batch, rng, recorder)
        result.steps[1] = engine.squares
        if paths:  # resampling would cut them up, so they are of extra particles
            result.trail = engine.advance(_starting(job, chunk, rng, paths), job.horizon, paths)
    else:
        trail = engine.advance(batch, job.horizon, paths, recorder)
        result = tally(job, batch, recorder=recorder)
        result.trail, result.steps[:] = trail, (batch.steps.sum(), engine.squares)
    result.trail[:, 0] += chunk.first
    if job.bumps:
        _add_slopes(result, job, chunk, batch)
    return result


def trial_payoffs(job: Job, count: int) -> np.ndarray:
    """The payoffs of a few particles from the first start, with no population."""
    engine, batch, _ = _begin(job, Chunk(0, 0, 0, count))
    engine.advance(batch, job.horizon)
    return payoffs(job, batch)


def _begin(job: Job, chunk: Chunk) -> tuple[Engine, Particles, np.random.Generator]:
    rng, engine = job.rng(chunk), engine_for(job.plan)
    engine.reseed(rng)
    batch = _starting(job, chunk, rng, chunk.size)
    if job.plan.keyed:
        batch.uses[:] = np.random.default_rng([job.seed, job.stage, *chunk]).integers(2**52, size=chunk.size)
    return engine, batch, rng


def _starting(job: Job, chunk: Chunk, rng: np.random.Generator, count: int) -> Particles:
    batch = new_particles(job.starts.domain.dim, count)
    batch.x[:] = job.starts.draw(chunk.start, rng, count) / job.plan.dynamics.program.frame.units[:, None]
    return batch


def _add_slopes(result: Tally, job: Job, chunk: Chunk, ended: Particles) -> None:
    def run_bumped(bumped: Job, which: np.ndarray) -> np.ndarray:
        """The payoffs of some of the chunk's particles; or under population control, the replica's mean."""
        bumped = replace(bumped, seed=job.seed, stage=job.stage)
        engine, batch, rng = _begin(bumped, chunk)
        if bumped.control:
            replica = run_replica(bumped, bumped.control, engine, batch, rng)
            result.steps += replica.steps[0], engine.squares
            return replica.sums[-1:] / chunk.size
        engine.advance(batch := select(batch, which), bumped.horizon)
        result.steps += int(batch.steps.sum()), engine.squares
        return payoffs(bumped, batch)

    if job.bumps[0].paired:
        central = payoffs(job, ended)
        samples = np.array([paired_slopes(bump, central, run_bumped) for bump in job.bumps])
    else:
        samples = np.array([unpaired_slopes(bump, chunk.size, run_bumped) for bump in job.bumps])
    if count := samples.shape[1]:
        result.slopes = np.array(
            [np.full(len(samples), count), samples.sum(axis=1), count * samples.var(axis=1)]
        )
