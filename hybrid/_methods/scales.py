"""A problem's own scales, which every method's defaults follow, so that units change no answer."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hybrid._engine.engine import Engine, new_engine
from hybrid._engine.particles import Particles, new_particles
from hybrid._engine.plan import Plan
from hybrid._problem.problem import Problem


class Scales(NamedTuple):
    units: np.ndarray
    deviation: float  # of the noise per root of time, along the axis where it is largest
    speed: float
    drift_time: float  # after which the drift outruns the noise, on the axes that have noise
    lifetime: float  # as seen from a random moment of a life; at most the horizon
    dt: float
    pace: float  # a time in which the law of the live particles changes a little
    largest_potential: float
    points: np.ndarray  # (d, k): places that particles go to

    def length(self, dt: float) -> float:
        """How far a step of this duration goes."""
        return self.deviation * math.sqrt(dt) + self.speed * dt


def units_for(problem: Problem, sizes: np.ndarray) -> np.ndarray:
    """Units in which steps of these sizes are about equal on all axes."""
    if not problem.geometry.stretchable or not sizes.any():
        return np.ones(sizes.size)
    ratios = np.where(sizes > 0, sizes / sizes.max(), 1.0)
    return 2.0 ** np.round(np.log2(ratios)) if ratios.min() < 0.25 else np.ones(sizes.size)


def trial_batch(problem: Problem, plan: Plan, count: int) -> tuple[Engine, Particles]:
    engine, batch = new_engine(plan), new_particles(problem.domain.dim, count)
    engine.reseed(np.random.default_rng(0))
    batch.x[:] = problem.starts.spread(count) / plan.dynamics.program.frame.units[:, None]
    return engine, batch
