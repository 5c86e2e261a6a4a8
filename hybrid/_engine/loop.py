"""The engine of the exact walks and the fixed steps. In each round every lane takes one step.

Lanes that no wall can affect take an Euler step together (block.py). Each of the others is copied into the
walker, and takes the method's own step. Lanes whose particles have ended are refilled.

For `solve`, a step of length h with potential c and source f adds weight × discount × f (exp(ch) − 1) / c to
the income, and multiplies the discount by exp(ch): Algorithm 2 of Deaconu and Lejay (2010), corrected.
"""

from __future__ import annotations

import math

from hybrid._engine.block import ARRIVED, AT_RISK, MOVED, NEAR, Block
from hybrid._engine.particles import Particles, copy_particle
from hybrid._engine.walker import ALIVE, FOREVER, UNFINISHED, Step, Walker
from hybrid._model.tracing.machine import Machine, evaluate
from hybrid._native.elementary import exp
from hybrid._native.kernel import Entry, Kernel, PlanarKernel, helper, inline, invoke, wide_vectors
from hybrid._native.random import exponential
from hybrid._native.struct import Floats, Ints, Struct
from hybrid._native.vectors import is_planar


class Loop(Struct):
    batch: Particles
    waiting: int  # the next particle of the batch
    width: int
    block: Block
    model: Machine
    step: Step
    walker: Walker
    max_steps: float
    integrate: Entry  # (loop); left out if there is neither a potential nor a source
    poisson_rate: float
    before: Floats  # each lane's time when the round began
    listed: Ints  # the lanes that need more than the block's step
    steps: int
    rounds: int  # left before the loop returns to Python
    alarm: Ints
    fault: int  # a lane whose coefficients are not finite, or -1
    paths: int  # the first particles of the batch leave a trail
    trail: Floats  # rows of (particle, t, x)
    trail_size: int
    trail_capacity: int


@inline
def _mark(loop: Loop, k: int) -> None:
    lanes = loop.block.lanes
    if lanes.origin[k] < loop.paths:
        row = loop.trail_size * (lanes.dim + 2)
        loop.trail[row], loop.trail[row + 1] = lanes.origin[k], lanes.t[k]
        for i in range(lanes.dim):
            loop.trail[row + 2 + i] = lanes.x[i][k]
        loop.trail_size += 1


@inline
def _load(loop: Loop, k: int) -> bool:
    """Put the next waiting particle, if there is one, in lane k."""
    lanes = loop.block.lanes
    if loop.waiting == loop.batch.count:
        return False
    copy_particle(loop.batch, loop.waiting, lanes, k, loop.integrate != 0)
    lanes.origin[k] = loop.waiting
    loop.waiting += 1
    if loop.poisson_rate > 0 and lanes.next_poisson_time[k] == 0:
        lanes.next_poisson_time[k] = exponential(loop.walker.stream) / loop.poisson_rate
    _mark(loop, k)
    return True


@inline
def _retire(loop: Loop, k: int) -> None:
    lanes, integrates = loop.block.lanes, loop.integrate != 0
    copy_particle(lanes, k, loop.batch, lanes.origin[k], integrates)
    if not _load(loop, k):
        lanes.count -= 1
        copy_particle(lanes, lanes.count, lanes, k, integrates)
        lanes.origin[k] = lanes.origin[lanes.count]


@helper
def _list_lanes(loop: Loop) -> int:
    wide_vectors()
    lanes, state, listed, most, size = loop.block.lanes, loop.block.state, loop.listed, loop.max_steps, 0
    for k in range(lanes.count):
        lanes.steps[k] += 1
        state[k] += (state[k] == MOVED) & (lanes.steps[k] >= most)
    for k in range(lanes.count):
        listed[size] = k
        size += state[k] != MOVED
    return size


@inline
def _step_alone(loop: Loop, k: int) -> None:
    block, walker = loop.block, loop.walker
    lanes, values = block.lanes, block.coefficients
    for i in range(walker.dim):
        walker.x[i], walker.drift[i] = lanes.x[i][k], values.drift[i][k]
    entries = 4 if is_planar(walker.noise) else walker.noise.count  # a constant lets the loop unroll
    for entry in range(entries):
        walker.noise.value[entry] = values.noise[entry][k]
    walker.variance, walker.speed = values.variance[k], values.speed[k]
    walker.deviation = math.sqrt(walker.variance)
    if not walker.variance + walker.speed < math.inf:
        loop.fault = k
        return
    walker.t, walker.weight, walker.uses, walker.side = lanes.t[k], lanes.weight[k], lanes.uses[k], ALIVE
    walker.deadline = min(block.stop, lanes.next_poisson_time[k]) if loop.poisson_rate > 0 else block.stop
    walker.bound, walker.uniform = block.state[k] == AT_RISK, block.uniform[k]
    for j in range(walker.drivers):
        walker.normals[j] = block.normals[j][k]
    invoke(loop.step.take, loop.step, walker)
    for i in range(walker.dim):
        lanes.x[i][k] = walker.x[i]
    lanes.t[k], lanes.side[k] = walker.t, walker.side
    lanes.weight[k], lanes.uses[k] = walker.weight, walker.uses


@inline
def _round(loop: Loop) -> None:
    block, lanes = loop.block, loop.block.lanes
    evaluate(loop.model, lanes.count)
    if loop.integrate:
        for k in range(lanes.count):
            loop.before[k] = lanes.t[k]
    if block.advance:
        invoke(block.advance, block, loop.walker)
    else:
        for k in range(lanes.count):
            block.state[k] = NEAR
    size = _list_lanes(loop)
    for n in range(size):
        if block.state[loop.listed[n]] != ARRIVED:
            _step_alone(loop, loop.listed[n])
    if loop.fault >= 0:
        return
    if loop.integrate:
        invoke(loop.integrate, loop)
    if loop.paths:
        for k in range(lanes.count):
            _mark(loop, k)
    for n in range(size - 1, -1, -1):  # downwards, since the last lane may move into one that has ended
        k = loop.listed[n]
        if lanes.side[k] == ALIVE and lanes.t[k] < block.stop:
            if lanes.steps[k] < loop.max_steps and lanes.t[k] < FOREVER:
                continue
            lanes.side[k] = UNFINISHED
        _retire(loop, k)


@PlanarKernel
def run_rounds(loop: Loop) -> None:
    lanes = loop.block.lanes
    while lanes.count < loop.width and _load(loop, lanes.count):
        lanes.count += 1
    while lanes.count and loop.rounds and loop.fault < 0 and not loop.alarm[0]:
        if loop.paths and loop.trail_size + 2 * loop.width > loop.trail_capacity:
            return
        loop.rounds -= 1
        loop.steps += lanes.count
        _round(loop)


@helper
def _integrate_frozen(loop: Loop) -> None:
    wide_vectors()
    lanes, values, before = loop.block.lanes, loop.block.coefficients, loop.before
    t, weight, discount, income = lanes.t, lanes.weight, lanes.discount, lanes.income
    potential, source = values.potential, values.source
    for k in range(lanes.count):
        duration = t[k] - before[k]
        z = potential[k] * duration
        growth = exp(z)
        mean_growth = 1 + z * (1 / 2 + z * (1 / 6 + z / 24)) if abs(z) < 1e-3 else (growth - 1) / z
        before[k] = weight[k] * discount[k] * source[k] * duration * mean_growth
        discount[k] *= growth
    for k in range(lanes.count):
        income[k] += before[k]


@Kernel
def integrate_step(loop: Loop) -> None:
    """The Feynman-Kac integrals. What varies over a long step is sampled at Poisson times."""
    _integrate_frozen(loop)
    lanes, values, rate, evaluated = loop.block.lanes, loop.block.coefficients, loop.poisson_rate, False
    if rate == 0:
        return
    for k in range(lanes.count):
        if lanes.t[k] >= lanes.next_poisson_time[k] and lanes.side[k] == ALIVE:
            if not evaluated:
                evaluate(loop.model, lanes.count)
                evaluated = True
            lanes.income[k] += lanes.weight[k] * lanes.discount[k] * values.sampled_source[k] / rate
            lanes.discount[k] *= 1 + values.sampled_potential[k] / rate
            lanes.next_poisson_time[k] += exponential(loop.walker.stream) / rate
