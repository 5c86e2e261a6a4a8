"""From a start very near a wall, nearly all particles end at once. The first stages are then short ones."""

from __future__ import annotations

import math

import numpy as np

from hybrid._engine.engine import Engine
from hybrid._engine.particles import new_particles, select
from hybrid._engine.walker import ALIVE
from hybrid._methods.planner import Planner

_GROWTH = 4.0  # about half the particles survive each stage
_MOST_STAGES = 60
_SCOUTS = 512


def opening_times(planner: Planner, duration: float) -> tuple[float, ...]:
    """When the short stages end, all well within a usual one. There are none if the start has room."""
    clearance = planner.problem.clearance.max()
    reach = planner.default_scales.deviation * planner.default_scales.units.max() * math.sqrt(duration)
    if not 0 < clearance < reach / 10:
        return ()
    count = min(math.floor(2 * math.log(reach / clearance, _GROWTH)), _MOST_STAGES)
    return tuple(duration * _GROWTH**-k for k in range(count, 0, -1))


def get_clear(engine: Engine, x: np.ndarray, times: tuple[float, ...]) -> np.ndarray:
    """Places of particles from the points x that have survived those stages, or as many as any did."""
    if not times:
        return x
    units = engine.plan.dynamics.program.frame.units[:, None]
    survivors = new_particles(*x.shape)
    survivors.x[:] = x / units
    for stop in times:
        batch = select(survivors, engine.rng.integers(survivors.count, size=_SCOUTS))
        engine.advance(batch, stop)
        if not (alive := np.flatnonzero(batch.side == ALIVE)).size:
            break
        survivors = select(batch, alive)
    return survivors.x * units
