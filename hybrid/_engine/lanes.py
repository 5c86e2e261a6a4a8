"""The engine of `Adaptive`: all lanes take a step together, and those that end are refilled.

A lane is one slot of the arrays that hold the particles under way. In each round the step's routine
(_model/routine.py) updates all lanes. A particle that has ended is copied back to its batch, and the next
waiting one takes its lane, so the vector loops stay full however unequal the lifetimes are.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hybrid._engine.particles import Particles, copy_particle
from hybrid._engine.walker import ALIVE, FOREVER, UNFINISHED
from hybrid._model.routine import LoadedRoutine, Routine
from hybrid._model.tasks import Tasks, run_tasks
from hybrid._native.kernel import Kernel, inline
from hybrid._native.struct import Floats, Ints, Struct

#: The outcome of a lane whose coefficients or whose next place are not finite. Lower ones are
#: those of `LaneStep.rates`, in order, where one is negative or NaN.
FAULT = -3
_PARTICLE = ("t", "weight", "uses", "steps", "discount", "income", "next_poisson_time")
_LANE = ("outcome", "trial", "stop")


def state_names(dim: int) -> list[str]:
    """What a routine may read and write. `outcome` is a side, and `trial` is infinite for a new particle."""
    return [*(f"x{axis}" for axis in range(dim)), *_PARTICLE, *_LANE]


class LaneStep(NamedTuple):
    routine: Routine
    settings: Mapping[str, Any]  # numbers and tables
    rates: tuple[str, ...] = ()  # their names


class LaneLoop(Struct):
    batch: Particles
    waiting: int  # the next particle of the batch
    width: int
    lanes: Particles
    outcome: Floats
    trial: Floats
    stop: Floats
    step: Tasks
    max_steps: float
    integrates: bool
    ended: Ints
    attempts: int  # of all lanes; a lane that finds its step too long stays where it is
    steps: int
    rounds: int  # left before the loop returns to Python
    alarm: Ints
    fault: int  # a lane, or -1
    paths: int  # the first particles of the batch leave a trail
    marked: Floats  # each lane's steps when it last did
    trail: Floats  # rows of (particle, t, x)
    trail_size: int
    trail_capacity: int


def new_lane_loop(step: LoadedRoutine, dim: int) -> LaneLoop:
    rows, shared = step.rows, step.shared
    named, width = dict(zip(state_names(dim), rows, strict=False)), shared.lanes
    whole_numbers = {name: np.zeros(width, np.int64) for name in ("side", "origin")}
    lanes = Particles(dim=dim, x=rows[:dim], **{name: named[name] for name in _PARTICLE}, **whole_numbers)
    return LaneLoop(
        width=width,
        lanes=lanes,
        **{name: named[name] for name in _LANE},
        step=step.tasks,
        ended=np.zeros(width + 1, np.int64),
        alarm=shared.alarm.raised,
        marked=np.zeros(width),
        trail=np.zeros((16 * width, dim + 2)),
        trail_capacity=16 * width,
    )


@inline
def _mark(loop: LaneLoop, k: int) -> None:
    lanes = loop.lanes
    if lanes.origin[k] < loop.paths and loop.marked[k] != lanes.steps[k]:
        row = loop.trail_size * (lanes.dim + 2)
        loop.trail[row], loop.trail[row + 1] = lanes.origin[k], lanes.t[k]
        for i in range(lanes.dim):
            loop.trail[row + 2 + i] = lanes.x[i][k]
        loop.trail_size += 1
        loop.marked[k] = lanes.steps[k]


@inline
def _load(loop: LaneLoop, k: int) -> None:
    lanes = loop.lanes
    copy_particle(loop.batch, loop.waiting, lanes, k, loop.integrates)
    lanes.origin[k], loop.trial[k], loop.marked[k] = loop.waiting, np.inf, -1.0
    loop.waiting += 1
    loop.steps -= int(lanes.steps[k])
    _mark(loop, k)


@inline
def _retire(loop: LaneLoop, k: int) -> None:
    lanes, side = loop.lanes, int(loop.outcome[k])
    lanes.side[k] = UNFINISHED if side == ALIVE and lanes.t[k] < loop.stop[0] else side
    loop.steps += int(lanes.steps[k])
    copy_particle(lanes, k, loop.batch, lanes.origin[k], loop.integrates)
    if loop.waiting < loop.batch.count:
        _load(loop, k)
        return
    lanes.count = last = lanes.count - 1
    copy_particle(lanes, last, lanes, k, loop.integrates)
    lanes.origin[k], loop.trial[k], loop.marked[k] = lanes.origin[last], loop.trial[last], loop.marked[last]


@inline
def _round(loop: LaneLoop) -> None:
    lanes, outcome, ended, size = loop.lanes, loop.outcome, loop.ended, 0
    count, stop, most = lanes.count, min(loop.stop[0], FOREVER), loop.max_steps
    run_tasks(loop.step, count)
    for k in range(count):
        ended[size] = k
        size += (outcome[k] != ALIVE) | (lanes.t[k] >= stop) | (lanes.steps[k] >= most)
    if loop.paths:
        for k in range(count):
            _mark(loop, k)
    for n in range(size - 1, -1, -1):  # downwards, since the last lane may move into one that has ended
        if outcome[ended[n]] <= FAULT:
            loop.fault = ended[n]
            return
        _retire(loop, ended[n])


@Kernel
def run_lanes(loop: LaneLoop) -> None:
    lanes = loop.lanes
    while lanes.count < loop.width and loop.waiting < loop.batch.count:
        _load(loop, lanes.count)
        lanes.count += 1
    while lanes.count and loop.rounds and loop.fault < 0 and not loop.alarm[0]:
        if loop.paths and loop.trail_size + 2 * loop.width > loop.trail_capacity:
            return
        loop.rounds -= 1
        loop.attempts += lanes.count
        _round(loop)
