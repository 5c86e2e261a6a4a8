"""Population control: Deaconu and Lejay's Algorithm 3, in a form without bias.

At regular times each live particle is replaced by a random number of copies, whose weights are its own
divided by their expected number. That number follows weight times guide; no choice of it can bias.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from hybrid._engine.engine import Engine
from hybrid._engine.particles import Particles, join, select
from hybrid._errors import place
from hybrid._functions.program import Program
from hybrid._running.job import Control, Job
from hybrid._running.tally import Tally, combine, tally
from hybrid._steps.walker import ALIVE, UNFINISHED

#: The share of the population that ignores the guide, so that no part of the domain is starved.
_DEFENSIVE = 0.05
_TALLY_AT = 2**15


def run_replica(
    job: Job, control: Control, engine: Engine, live: Particles, rng: np.random.Generator
) -> Tally:
    size, log_scale, log_collected, steps = live.count, 0.0, -math.inf, 0.0
    tallies: list[Tally] = []
    waiting: list[tuple[Particles, float]] = []
    income = 0.0
    for stage in itertools.count(1):
        stop = job.horizon if stage * control.every > job.horizon * (1 - 1e-9) else stage * control.every
        steps -= live.steps.sum()
        engine.advance(live, stop)
        steps += live.steps.sum()
        if job.payoff:  # what a particle has earned is not its copies' too
            income += math.exp(log_scale) * live.income.sum()
            live.income[:] = 0
        live.side[(live.side == ALIVE) & (live.steps >= job.plan.max_steps) & (stop < job.horizon)] = (
            UNFINISHED
        )
        goes_on = (live.side == ALIVE) & (stop < job.horizon)
        ended, alive = select(live, np.flatnonzero(~goes_on)), np.flatnonzero(goes_on)
        waiting.append((ended, log_scale))
        if not alive.size:
            break
        if sum(part.count for part, _ in waiting) > _TALLY_AT:
            tallies, waiting = [combine([*tallies, _tally(job, waiting)])], []
        worth = live.weight * np.abs(live.discount) * _guide_values(control.guide, live)
        counted = ~goes_on if control.target is None else live.side == control.target
        if control.fade and (collected := worth[counted].sum()) > 0:
            log_collected = np.logaddexp(log_collected, log_scale + math.log(control.fade * collected))
        collected = math.exp(min(log_collected - log_scale, 700)) if stop >= control.fades_after else 0.0
        live = _resample(live, alive, _offspring(worth[alive], live.weight[alive], collected, size), rng)
        if not live.count:
            break
        log_scale += math.log(mean := live.weight.mean())
        live.weight[:] /= mean
    if any(part.count for part, _ in waiting):
        tallies.append(_tally(job, waiting))
    total = combine(tallies)
    total.sums[-1] += income
    total.steps[0] = steps
    return total


def _tally(job: Job, waiting: list[tuple[Particles, float]]) -> Tally:
    parts, log_scales = zip(*waiting, strict=True)
    return tally(job, join(parts), np.repeat(log_scales, [part.count for part in parts]))


def _guide_values(guide: Program | None, particles: Particles) -> np.ndarray | float:
    if guide is None:
        return 1.0
    with np.errstate(all="ignore"):
        values = guide(particles.x, particles.t)[0]
    on_wall = (particles.side != ALIVE) & (values < 0)  # where rounding may take a guide below zero
    if (bad := np.flatnonzero(~((values >= 0) & (values < math.inf) | on_wall))).size:
        where = place(particles.x[:, bad[0]] * guide.frame.units, guide.frame.t0 + particles.t[bad[0]])
        raise ValueError(
            f"guide returned {values[bad[0]]} at {where}; expected a finite number, not negative"
        )
    return values.clip(0)


def _offspring(worth: np.ndarray, weight: np.ndarray, collected: float, size: int) -> np.ndarray:
    """The population shrinks once the live particles are worth little beside what has been collected."""
    total = worth.sum()
    if not total > 0:
        return weight * (size / weight.sum())
    shares = (1 - _DEFENSIVE) / total * worth + _DEFENSIVE / weight.sum() * weight
    return shares * (size * total / (total + collected))


def _resample(
    live: Particles, alive: np.ndarray, offspring: np.ndarray, rng: np.random.Generator
) -> Particles:
    """Systematic resampling (Kitagawa, 1996)."""
    counts = np.diff(np.floor(np.cumsum(offspring) + rng.random()), prepend=0).astype(int)
    parents = np.repeat(np.arange(alive.size), counts)
    copies = select(live, alive[parents])
    copies.weight[:] /= offspring[parents]
    return copies
