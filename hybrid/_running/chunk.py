"""The work on one chunk, wherever it runs."""

from __future__ import annotations

import numpy as np

from hybrid._engine.engine import engine_for
from hybrid._engine.particles import Particles, new_particles
from hybrid._running.job import Chunk, Job
from hybrid._running.resampling import run_replica
from hybrid._running.tally import Tally, tally


def run_chunk(job: Job, chunk: Chunk) -> Tally:
    rng, engine = job.rng(chunk), engine_for(job.plan)
    engine.reseed(rng)
    batch = _starting(job, chunk, rng, chunk.size)
    paths = min(max(job.keep_paths - chunk.first, 0), chunk.size)
    if job.control:
        result = run_replica(job, job.control, engine, batch, rng)
        result.steps[1] = engine.squares
        if paths:  # resampling would cut them up, so they are of extra particles
            result.trail = engine.advance(_starting(job, chunk, rng, paths), job.horizon, paths)
    else:
        trail = engine.advance(batch, job.horizon, paths)
        result = tally(job, batch)
        result.trail, result.steps[:] = trail, (batch.steps.sum(), engine.squares)
    result.trail[:, 0] += chunk.first
    return result


def _starting(job: Job, chunk: Chunk, rng: np.random.Generator, count: int) -> Particles:
    batch = new_particles(job.starts.domain.dim, count)
    batch.x[:] = job.starts.draw(chunk.start, rng, count) / job.plan.dynamics.program.frame.units[:, None]
    return batch
