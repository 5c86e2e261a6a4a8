"""Find a guide: explore a chain, solve it for the chance of the event, and adjust it until it serves."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybrid._engine.engine import new_engine
from hybrid._engine.plan import Plan
from hybrid._estimators.rare.chain import Chain
from hybrid._estimators.rare.chances import roughness, solve_chain
from hybrid._estimators.rare.features import Feature, choose_features, main_features, step_sizes
from hybrid._estimators.rare.guide import Guide, tabulate
from hybrid._estimators.rare.opening import get_clear, opening_times
from hybrid._methods.adaptive.method import adaptive_plan
from hybrid._methods.fixed_step.method import Euler
from hybrid._methods.planner import Planner
from hybrid._model.tracing.expression import TIME, in_order, is_opaque
from hybrid._problem.problem import Problem

_CELL = 0.5  # in standard deviations of a stage
_LEAST_STAGES, _MOST_STAGES = 12, 400
ROUGHEST = 0.7  # the logarithm of the factor by which a stage may raise the second moment
_ATTEMPTS = 4
_COARSENESS = 4.0


class Found(NamedTuple):
    chance: Guide  # of the event
    worth: Guide  # the root mean square of that chance a stage later, by which a population is best shared
    duration: float  # of a stage
    roughness: float


def search_guide(
    planner: Planner, target: int | None, rng: np.random.Generator, expires: float = math.inf
) -> Found | None:
    """None if the explorers never saw the event, or if there is nothing to tabulate a guide in."""
    problem, scales = planner.problem, planner.default_scales
    grids, steady = _grids(problem, target), _is_steady(problem, scales.lifetime)
    best, found, duration, attempts = None, None, _first_duration(planner, target), _ATTEMPTS
    while grids and attempts:  # `best` is the last guide that did not come from a grid given up as crowded
        features, cell = grids[0]
        if problem.horizon < math.inf:
            stages = math.ceil(problem.horizon / duration * (1 - 1e-9))
            duration = problem.horizon / (stages if steady else min(stages, _MOST_STAGES))
        sizes = step_sizes(problem, features, duration, scales.points)
        chain = Chain(features, cell * np.where(sizes > 0, sizes, 1.0), duration, steady)
        engine = new_engine(replace(_exploring_plan(planner, duration), expires=expires))
        engine.reseed(rng)
        starts = problem.starts.spread(max(len(problem.starts.points), 1))
        chain.explore(problem, engine, get_clear(engine, starts, opening_times(planner, duration)), target)
        if chain.crowded and best:
            break
        found = _read_off(chain, problem, target) or found
        # A guide falls steeply where exploration stopped, and would starve the paths that go there.
        if chain.crowded and len(grids) > 1:
            del grids[0]
            continue
        best, duration, attempts = found, duration / 3, attempts - 1
        if (best and best.roughness < ROUGHEST) or (not chain.complete and (best or not steady)):
            break
    return found


def _exploring_plan(planner: Planner, duration: float) -> Plan:
    """A guide needs no accuracy, so its steps are long."""
    if planner.adapts:
        return adaptive_plan(planner, _COARSENESS, duration / 2)[0]
    return planner.plan(Euler(duration / 4) if planner.why_not_exact else None)[0]


def _grids(problem: Problem, target: int | None) -> list[tuple[list[Feature], float]]:
    """Features and cell sizes, from the most detailed to the cheapest."""
    features, main = choose_features(problem, target), main_features(problem, target)
    grids = [(features, _CELL)] if features else []
    if len(features) > 1 and np.isfinite(problem.domain.bounds).all():
        grids.append((features, 2 * _CELL))
    grids += [(main[:count], _CELL) for count in range(min(len(main), len(features) - 1), 0, -1)]
    return grids + [(last, 3 * _CELL) for last, _ in grids[-1:]]


def _first_duration(planner: Planner, target: int | None) -> float:
    problem, scales = planner.problem, planner.default_scales
    duration = min(2 * scales.pace, problem.horizon / _LEAST_STAGES)
    if scales.drift_time == math.inf:
        return duration
    crossing = min(scales.lifetime, problem.clearance.max() / scales.speed or math.inf)
    return min(duration, max((0.3 if target is None else 0.12) * scales.drift_time, crossing / 300))


def _read_off(chain: Chain, problem: Problem, target: int | None) -> Found | None:
    transitions = chain.transitions()
    chances, worths = solve_chain(transitions, target, problem.horizon / chain.duration)
    if not (chances[0][chain.first_cells] > 0).any():
        return None
    guides = tabulate(chain, chances, problem.t0), tabulate(chain, worths, problem.t0)
    return Found(*guides, chain.duration, roughness(chain, transitions, chances, worths))


def _is_steady(problem: Problem, lifetime: float) -> bool:
    if problem.watch:
        return False
    model = problem.model
    # The walls first: the probes must stay inside.
    for terms in (problem.geometry.levels, [*model.drift, *model.noise.flat, *problem.rates]):
        if TIME in in_order(terms):
            return False
        if is_opaque(terms):
            times = min(problem.horizon, 10 * lifetime) * np.array([0.0, 0.13, 0.57, 1.0])
            values = [problem.evaluate(terms, problem.probes.x, t) for t in times]
            if any(not np.array_equal(values[0], later) for later in values[1:]):
                return False
    return True
