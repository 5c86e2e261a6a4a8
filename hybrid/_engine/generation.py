"""One resampling of a population: Deaconu and Lejay's Algorithm 3, in a form without bias.

Each live particle is replaced by a random number of copies, whose weights are its own divided by their
expected number. That number follows weight times guide; no choice of it can bias an estimate.
"""

from __future__ import annotations

import math

from hybrid._engine.particles import Particles, copy_particle
from hybrid._engine.walker import ALIVE, UNFINISHED
from hybrid._model.tracing.machine import Machine, evaluate
from hybrid._native.kernel import Kernel, helper
from hybrid._native.struct import Floats, Struct

GUIDE_WIDTH = 512
#: The share of the population that ignores the guide, so that no part of the domain is starved.
_DEFENSIVE = 0.05


class Generation(Struct):
    size: int  # of a full population
    log_scale: float  # weights are kept near 1, and this is the rest of them
    guide: Machine
    guided: bool
    worth: Floats  # of each particle
    fault: int  # a particle at which the guide is not valid, or -1
    # The population shrinks once the live particles are worth little beside what has been collected.
    fades: bool
    fade: float
    target: int  # the side whose exits are collected; ALIVE for any
    log_collected: float
    last: bool  # whether the horizon has come
    max_steps: float
    uniform: float
    ended: Particles  # grows until Python empties it
    ended_log_scale: Floats
    income: float  # what particles have earned is banked, since it is not their copies' too


@helper
def _appraise(generation: Generation, parents: Particles) -> None:
    guide, worth = generation.guide, generation.worth
    for k in range(parents.count):
        worth[k] = parents.weight[k] * abs(parents.discount[k])
    if not generation.guided:
        return
    for first in range(0, parents.count, GUIDE_WIDTH):
        count = min(GUIDE_WIDTH, parents.count - first)
        for i in range(parents.dim + 1):
            given, register = parents.x[i] if i < parents.dim else parents.t, guide.registers[i]
            for k in range(count):
                register[k] = given[first + k]
        evaluate(guide, count)
        for k in range(count):
            value = guide.outputs[0][k]
            if 0 <= value < math.inf:
                worth[first + k] *= value
            elif parents.side[first + k] == ALIVE:
                generation.fault, worth[first + k] = first + k, value
            else:  # on a wall, where rounding may take a guide below zero
                worth[first + k] = 0.0


@helper
def _set_aside(generation: Generation, parents: Particles) -> tuple[float, float]:
    """Take out the particles that have ended. Returns the total worth and weight of the rest."""
    ended, total_worth, total_weight, collected, income = generation.ended, 0.0, 0.0, 0.0, 0.0
    for k in range(parents.count):
        income += parents.income[k]
        parents.income[k] = 0.0
        if parents.side[k] == ALIVE and not generation.last:
            if parents.steps[k] < generation.max_steps:
                total_worth += generation.worth[k]
                total_weight += parents.weight[k]
                continue
            parents.side[k] = UNFINISHED
        if generation.target == ALIVE:
            collected += generation.worth[k]
        elif generation.target == parents.side[k]:
            collected += parents.weight[k]
        copy_particle(parents, k, ended, ended.count, True)
        ended.origin[ended.count] = parents.origin[k]
        generation.ended_log_scale[ended.count] = generation.log_scale
        ended.count += 1
        generation.worth[k] = parents.weight[k] = 0.0
    generation.income += math.exp(generation.log_scale) * income
    if collected * generation.fade > 0:
        new, old = generation.log_scale + math.log(collected * generation.fade), generation.log_collected
        generation.log_collected = max(new, old) + math.log1p(math.exp(-abs(new - old)))
    return total_worth, total_weight


@Kernel
def resample(generation: Generation, parents: Particles, children: Particles) -> None:
    """Systematic resampling (Kitagawa, 1996)."""
    children.count = 0
    if not generation.last:
        _appraise(generation, parents)
    if generation.fault >= 0:
        return
    worth, weight = _set_aside(generation, parents)
    if not weight > 0:
        return
    size, by_worth = float(generation.size), 1 - _DEFENSIVE if 1e-290 < worth < math.inf else 0.0
    if generation.fades:
        collected = math.exp(min(generation.log_collected - generation.log_scale, 700.0))
        size *= max(worth / (worth + collected), 0.0 if by_worth else 0.5) if collected > 0 else 1.0
    per_worth, per_weight = size * by_worth / worth if by_worth else 0.0, size * (1 - by_worth) / weight
    unit, due, born = weight / generation.size, generation.uniform, 0
    for k in range(parents.count):
        expected = per_worth * generation.worth[k] + per_weight * parents.weight[k]
        due += expected
        while due >= 1 and born <= generation.size:
            copy_particle(parents, k, children, born, True)
            children.origin[born] = parents.origin[k]
            children.weight[born] /= expected * unit
            born, due = born + 1, due - 1
    children.count = born
    generation.log_scale += math.log(unit)
