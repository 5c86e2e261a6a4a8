"""How far a particle must go before it counts as gone for good.

Particles climb a ladder of distances, each the square of the last, and are topped up at every rung. If a
share r comes back on the way to a rung, and that chance falls like a power of the distance or faster, then at
most r² would come back from the rung itself.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybrid._engine.engine import Engine
from hybrid._engine.particles import new_particles, select
from hybrid._engine.walker import ALIVE, UNFINISHED
from hybrid._problem.problem import Problem

#: In lengths of the problem.
FARTHEST = 1e32
_RUNGS = (1e1, 1e2, 1e4, 1e8, 1e16, FARTHEST)
_SAFE = 1e8  # nearer than this, a force that has yet to act could still turn them round
_FEW, _MANY = 0.01, 0.35


class Escape(NamedTuple):
    far: float = FARTHEST
    found: bool = False  # whether any particle was seen to go for good
    comeback: float = 0.0  # the share of those stopped as gone that would have come back
    still_earning: bool = False  # whether the source's integral was still growing for them


def climb(problem: Problem, engine_for: Callable[[float, int], Engine], slow: bool) -> Escape:
    """`engine_for(far, max_steps)` stops particles as unfinished at that distance."""
    count, most = (128, 3000) if slow else (512, 30_000)
    batch, rng = new_particles(problem.domain.dim, count), np.random.default_rng(0)
    batch.x[:] = problem.starts.spread(count)
    verified = Escape()
    for rung, far in enumerate(_RUNGS):
        earned = np.abs(batch.income).mean()
        engine_for(far, most).advance(batch, np.inf)
        arrived = np.flatnonzero((batch.side == UNFINISHED) & (batch.steps < most))
        if not arrived.size or np.mean(batch.steps >= most) > 0.05:
            return verified
        returned = max(float(np.mean(batch.side >= 0)), 1 / count)
        earning = bool(np.abs(batch.income[arrived]).mean() > 1.05 * earned)
        verified = Escape(far, True, returned**2, earning) if rung > 0 and returned < _FEW else Escape()
        if verified.found and far >= _SAFE:
            return verified
        batch = select(batch, rng.choice(arrived, count))
        batch.side[:], batch.steps[:] = ALIVE, 0
    return Escape(FARTHEST, returned < _MANY, returned**2 if returned < _MANY else 1.0, earning)
