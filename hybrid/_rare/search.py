"""Find a guide: explore a chain, solve it for the chance of the event, and refine it if it is too coarse."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse.linalg

from hybrid._engine.engine import Engine
from hybrid._functions.expression import TIME, in_order, is_opaque
from hybrid._methods import Euler
from hybrid._rare.chain import Chain, Transitions
from hybrid._rare.features import choose_features, step_sizes
from hybrid._rare.guide import Guide, tabulate
from hybrid._setup.planning import Planner
from hybrid._setup.problem import Problem

_CELL = 0.5  # in standard deviations of a stage
_LEAST_STAGES, _MOST_STAGES = 12, 400
ROUGHEST = 0.7  # the logarithm of the factor by which a stage may raise the second moment
_ATTEMPTS = 4
#: Particles at each visit, by the number of features; fewer if every stage needs its own.
_PER_CELL = {True: (600, 60, 20), False: (100, 24, 10)}


class Found(NamedTuple):
    chance: Guide  # of the event
    worth: Guide  # the root mean square of that chance a stage later, by which a population is best shared
    duration: float  # of a stage
    roughness: float


def search_guide(
    planner: Planner, target: int | None, rng: np.random.Generator, expires: float = math.inf
) -> Found | None:
    """None if the explorers never saw the event, or if there is nothing to tabulate a guide in."""
    problem, scales = planner.problem, planner.scales
    features, steady = choose_features(problem, target), _is_steady(problem, scales.lifetime)
    duration = min(2 * scales.pace, problem.horizon / _LEAST_STAGES)
    if scales.speed > 0 and scales.deviation > 0:
        crossing = min(scales.lifetime, problem.clearance.max() / scales.speed or math.inf)
        duration = min(
            duration,
            max((0.3 if target is None else 0.12) * (scales.deviation / scales.speed) ** 2, crossing / 300),
        )
    found = None
    for _ in range(_ATTEMPTS if features else 0):
        if problem.horizon < math.inf:
            stages = math.ceil(problem.horizon / duration * (1 - 1e-9))
            duration = problem.horizon / (stages if steady else min(stages, _MOST_STAGES))
        sizes = step_sizes(problem, features, duration, scales.points)
        chain = Chain(features, _CELL * np.where(sizes > 0, sizes, 1.0), duration, steady)
        plan, _ = planner.plan(Euler(duration / 4) if planner.why_not_exact else None)
        engine = Engine(replace(plan, expires=expires))
        engine.reseed(rng)
        chain.explore(problem, engine, target, _PER_CELL[steady][len(features) - 1])
        transitions = chain.transitions()
        chances, worths = _solve(transitions, target, problem.horizon / duration)
        if (chances[0][chain.first_cells] > 0).any():
            roughness = _roughness(chain, transitions, chances, worths)
            found = Found(
                tabulate(chain, chances, problem.t0), tabulate(chain, worths, problem.t0), duration, roughness
            )
            if roughness < ROUGHEST:
                break
        if not chain.complete and (found or not steady):
            break
        duration /= 3
    return found


def _is_steady(problem: Problem, lifetime: float) -> bool:
    model = problem.model
    # The walls first: the probes must stay inside.
    for terms in (problem.geometry.levels, [*model.drift, *model.noise.flat]):
        if TIME in in_order(terms):
            return False
        if is_opaque(terms):
            times = min(problem.horizon, 10 * lifetime) * np.array([0.0, 0.13, 0.57, 1.0])
            values = [problem.evaluate(terms, problem.probes.x, t) for t in times]
            if any(not np.array_equal(values[0], later) for later in values[1:]):
                return False
    return True


def _solve(
    stages: list[Transitions], target: int | None, count: float
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The chance and the worth of every cell at the start of each stage; the last holds from then on.

    For survival each stage has its own scale, since only ratios matter and the chance could underflow.
    """
    last = stages[-1]
    if count > 20 * _MOST_STAGES and target is not None:
        identity = scipy.sparse.eye_array(last.hit.size)
        chance = scipy.sparse.linalg.spsolve((identity * (1 + 1e-9) - last.matrix).tocsc(), last.hit).clip(0)
        count = len(stages)
    else:
        chance = np.full(last.hit.size, float(target is None))
    chances: list[np.ndarray] = []
    worths = []
    for stage in reversed(range(round(min(count, 20 * _MOST_STAGES)))):
        matrix, hit, known = stages[min(stage, len(stages) - 1)]
        if target is None and chance.any():
            chance = chance / chance.max()
        worths.append(np.where(known, np.sqrt(matrix @ chance**2 + hit), np.nan))
        chance = matrix @ chance + hit
        if (
            len(stages) == 1
            and chances
            and np.allclose(chance, np.nan_to_num(chances[-1]), 1e-3, 0)
            and stage
        ):
            # Nothing changes any more, and the earlier stages can share this one's values.
            repeats = min(stage, 1) if count > 20 * _MOST_STAGES else stage
            return [chances[-1]] * (repeats + 1) + chances[::-1], [worths[-1]] * repeats + worths[::-1]
        chances.append(np.where(known, chance, np.nan))
    return chances[::-1], worths[::-1]


def _roughness(
    chain: Chain, stages: list[Transitions], chances: list[np.ndarray], worths: list[np.ndarray]
) -> float:
    """How unevenly a stage treats the paths that lead to the event, at its worst over some stages."""
    density, found = np.bincount(chain.first_cells, minlength=chain.keys.size) * 1.0, []
    to_come = 1.0  # the share of the event
    for stage in range(min(_MOST_STAGES, len(chances)) if len(chances) > 1 else 30):
        chance, worth = (np.nan_to_num(values[min(stage, len(values) - 1)]) for values in (chances, worths))
        if not density @ chance > 0:
            break
        found.append(2 * math.log(density @ worth / (density @ chance)))
        matrix, hit, _ = stages[min(stage, len(stages) - 1)]
        to_come *= 1 - density @ hit / (density @ chance)
        if to_come < 0.1:
            break
        density = density @ matrix
        density /= density.max() or 1.0
    return float(np.quantile(found, 0.7))
