"""If steps from all over the domain and the time pass the look ahead, the run can leave it out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hybrid._engine.engine import LaneEngine, NotFinite
from hybrid._engine.lanes import LaneStep
from hybrid._engine.particles import new_particles
from hybrid._engine.plan import Plan
from hybrid._methods.adaptive import measures
from hybrid._model.equation import Equation
from hybrid._model.grids.detail import worst_over_time
from hybrid._model.grids.grid import Grid
from hybrid._model.tracing.expression import TIME, in_order
from hybrid._problem.problem import Problem

_POINTS, _COVERINGS = 4096, 30  # each place must be within the reach of so many of the steps


def is_smooth(problem: Problem, equation: Equation, plan: Plan, dt: float) -> bool:
    """`plan` looks ahead, and stops each particle after one step."""
    if equation.rates.needs_scan or equation.noise.needs_scan or equation.dim > 3 or problem.geometry.levels:
        return False
    duration, share_of_time = 0.0, 1.0
    if grids := _grids_in_time(equation):
        # Their tables can tell the worst over all times, so the steps need only cover the space.
        duration = min(problem.horizon, *(grid.axes[-1].ticks[-1] - problem.t0 for grid in grids))
        plan = _with_worst_over_time(plan, grids)
    elif plan.breaks:
        return False
    elif equation.dim in equation.rates.axes | equation.noise.axes:
        duration, share_of_time = problem.horizon, dt / problem.horizon
    rng, (lower, upper) = np.random.default_rng(0), problem.domain.bounds
    if not (np.isfinite(upper - lower).all() and 0 <= duration < math.inf):
        return False
    x = rng.uniform(lower, upper, (_POINTS, equation.dim))
    x = x[problem.domain.contains(x)].T
    places = np.vstack([x, rng.uniform(0, duration, x.shape[1])])
    least = measures.noises(problem, equation, places).min(axis=1, initial=math.inf)
    covered = np.prod(np.minimum(3 * least * math.sqrt(dt) / (upper - lower), 1))
    if not covered * share_of_time * _POINTS > _COVERINGS:
        return False
    batch = new_particles(*x.shape)
    batch.x[:], batch.t[:] = x, places[-1]
    engine = LaneEngine(replace(plan, breaks=()))
    engine.reseed(rng)
    try:
        engine.advance(batch, problem.horizon)
    except NotFinite:  # it may be where no particle goes
        return False
    return engine.loop.attempts == engine.steps


def _grids_in_time(equation: Equation) -> set[Grid]:
    """The grids that are read at the time t; empty if time also enters in another way."""
    users = [node for node in in_order(equation.terms) if TIME in node.arguments]
    if TIME in equation.terms or any(node.op != "field" or TIME in node.arguments[:-1] for node in users):
        return set()
    return {node.detail.grid for node in users}


def _with_worst_over_time(plan: Plan, grids: set[Grid]) -> Plan:
    step = plan.stepping.build
    assert isinstance(step, LaneStep)
    twins = {
        name: worst_over_time(each)
        for name, each in step.settings.items()
        if isinstance(each, Grid) and each in grids
    }
    return replace(
        plan, stepping=plan.stepping._replace(build=step._replace(settings={**step.settings, **twins}))
    )
