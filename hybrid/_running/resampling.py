"""One replica of a population: it runs in stages, and is resampled between them."""

from __future__ import annotations

import itertools
import math

import numpy as np

from hybrid._engine.engine import Engine
from hybrid._engine.generation import GUIDE_WIDTH, Generation, resample
from hybrid._engine.particles import Particles, first_few, new_particles
from hybrid._engine.recorder import SnapshotRecorder
from hybrid._engine.walker import ALIVE
from hybrid._errors import place
from hybrid._running.job import Control, Job
from hybrid._running.tally import Tally, combine, tally


def run_replica(
    job: Job,
    control: Control,
    engine: Engine,
    first: Particles,
    rng: np.random.Generator,
    recorder: SnapshotRecorder | None = None,
) -> Tally:
    generation, tallies = _generation(job, control, engine, first), list[Tally]()
    live, spare = (new_particles(first.dim, first.count + 1) for _ in range(2))
    live.x[:, :-1], live.origin[:-1] = first.x, first.origin
    live.count, breed, room = first.count, resample.bound(), _room_for_ended(first.count)
    for time in itertools.chain(control.opening, (k * control.every for k in itertools.count(1))):
        generation.last = time > job.horizon * (1 - 1e-9)
        stop = job.horizon if generation.last else time
        engine.advance(live, stop, recorder=recorder)
        if time == control.every:  # the guide at the start knew nothing of the losses in the opening
            generation.log_collected += generation.log_scale
        generation.fades, generation.uniform = time >= max(control.fades_after, control.every), rng.random()
        with np.errstate(all="ignore"):
            breed(generation, live, spare)
        engine.alarm.check()
        if generation.fault >= 0:
            raise _bad_guide(job, generation, live)
        live, spare = spare, live
        count = generation.ended.count
        if count > room or (count and not live.count):
            part = tally(
                job, first_few(generation.ended, count), generation.ended_log_scale[:count], recorder
            )
            tallies, generation.ended.count = [*tallies, part], 0
            tallies = [combine(tallies)] if len(tallies) > 50 else tallies
        if not live.count:
            break
    if not tallies:  # the whole population has faded away
        first.weight[:] = 0
        tallies = [tally(job, first_few(first, 1), np.zeros(1), recorder)]
    total = combine(tallies)
    total.sums[-1] += generation.income
    total.steps[0] = engine.steps
    return total


def _room_for_ended(size: int) -> int:
    """They are tallied in bulk, since a tally costs as much as thousands of steps."""
    return min(30 * size, 2**14)


def _generation(job: Job, control: Control, engine: Engine, first: Particles) -> Generation:
    size, start_worth = first.count, 1.0
    if control.guide and control.fade:
        with np.errstate(all="ignore"):
            start_worth = np.nan_to_num(control.guide(first.x[:, :16], first.t[:16]).mean())
    ended = new_particles(first.dim, _room_for_ended(size) + size + 1)
    ended.count = 0
    return Generation(
        size=size,
        guide=control.guide and engine.machine_for(control.guide, GUIDE_WIDTH),
        guided=control.guide is not None,
        worth=np.zeros(size + 1),
        fault=-1,
        fade=control.fade,
        target=ALIVE if control.target is None else control.target,
        # As if a little had been collected already, so that a population that never collects ends too.
        log_collected=math.log(1e-9 * size) + math.log(start_worth)
        if start_worth > 0 and control.guide
        else -math.inf,
        max_steps=job.plan.max_steps,
        ended=ended,
        ended_log_scale=np.zeros(_room_for_ended(size) + size + 1),
    )


def _bad_guide(job: Job, generation: Generation, live: Particles) -> ValueError:
    frame, k = job.plan.dynamics.program.frame, generation.fault
    where = place(live.x[:, k] * frame.units, frame.t0 + live.t[k])
    return ValueError(
        f"guide returned {generation.worth[k]} at {where}; expected a finite number, not negative"
    )
