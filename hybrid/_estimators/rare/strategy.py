"""Choose how to estimate one probability: plainly if it is not small, and else by a guided population."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybrid._engine.particles import Particles
from hybrid._engine.plan import Plan
from hybrid._engine.walker import ALIVE, FOREVER, UNFINISHED
from hybrid._estimators.rare.estimate import FOR_ADAPTIVE, FOR_EULER, FOR_SMOOTH, RATIO, Level
from hybrid._estimators.rare.opening import opening_times
from hybrid._estimators.rare.search import ROUGHEST, Found, search_guide
from hybrid._methods.adaptive.method import adaptive_plan
from hybrid._methods.fixed_step.method import Euler
from hybrid._methods.planner import Planner
from hybrid._methods.scales import trial_batch
from hybrid._model.tracing.expression import TIME, coordinate
from hybrid._model.tracing.program import assemble
from hybrid._model.tracing.symbol import Symbol, expression_of
from hybrid._running.job import Control, Job

_COMMON = 0.05
_TRIAL, _TRIAL_STEPS, _CRAWLING_STEPS = 512, 20_000, 2_000_000
_FIRST_STEP = 3  # in default steps; extrapolation allows a longer one
_STRONGEST_TILT = 1.0  # in standard deviations of a step
_FIRST_REPLICAS = 8
_PATIENCE = 2_000_000  # particles; no search can aim at a reaction or a crossing that is rare in itself
_SMALLEST_REPLICA, _LARGEST_REPLICA = 1024, 16_384


@dataclass
class Strategy:
    planner: Planner
    target: int | None
    rtol: float
    expires: float
    is_common: bool = True
    found: Found | None = None

    def choose(self, rng: np.random.Generator) -> bool:
        """All that is decided here is fixed before the runs that count. False if the event was never seen."""
        problem, plan = self.planner.problem, self._plans(1, math.inf)[0][0]
        steps = _TRIAL_STEPS if problem.horizon == math.inf else plan.max_steps
        batch = self._trial(plan, steps)
        late = batch.t[(batch.side == UNFINISHED) & (batch.steps >= steps)]
        if late.size and self.planner.adapts and self.planner.pilot.only_crawls(late):
            batch = self._trial(plan, steps := _CRAWLING_STEPS)
        if self.planner.escapes:
            batch.side[batch.t >= FOREVER] = ALIVE
        share = np.mean(batch.side == self.outcome)
        self.is_common = share >= _COMMON and not (batch.steps[batch.side == UNFINISHED] >= steps).any()
        if self.target is None and problem.horizon == math.inf:  # no guide leads to a place beyond all others
            self.is_common = True
        if not self.is_common and problem.horizon > 0:
            if not self._has_tight_membrane():
                self.found = search_guide(self.planner, self.target, rng, self.expires)
            self.is_common = self.found is None and self.target is not None
        unseen_may_be = (self.target is None or problem.beyond_walls) and problem.horizon > 0
        return bool(share > 0 or self.found or unseen_may_be)

    def _has_tight_membrane(self) -> bool:
        """The chance of the event jumps there, and a guide that is smooth would skew the weights."""
        if not (sheets := self.planner.problem.membranes):
            return False
        pilot = self.planner.pilot
        return any(0 < 4 * sheet.permeability * pilot.length < pilot.noise.max() ** 2 for sheet in sheets)

    def _trial(self, plan: Plan, steps: int) -> Particles:
        limited = replace(plan, max_steps=min(steps, plan.max_steps), expires=self.expires)
        engine, batch = trial_batch(self.planner.problem, limited, _TRIAL)
        engine.advance(batch, self.planner.problem.horizon)
        return batch

    @property
    def outcome(self) -> int:
        return ALIVE if self.target is None else self.target

    def levels(self, refinement: int) -> list[Level]:
        problem, every = self.planner.problem, math.inf if self.is_common else self._stage()
        levels: list[Level] = []
        extrapolation = FOR_EULER
        if self.planner.adapts:
            extrapolation = FOR_ADAPTIVE if self.planner.checked_order(None) == 1 else FOR_SMOOTH
        for plan, attributes in self._plans(refinement, every):
            plan = replace(plan, expires=self.expires)
            job = Job(plan, problem.starts, problem.T, 4096, 0, np.empty(0), escapes=self.planner.escapes)
            if not self.is_common:
                job = replace(
                    job, n=_FIRST_REPLICAS * self._replica_size(), control=self._control(job, every)
                )
            levels.append(Level(job, attributes, self.outcome, extrapolation, coarse=bool(levels)))
            if self.is_common and problem.beyond_walls:
                levels[-1].patience = _PATIENCE
        return levels

    def _plans(self, refinement: int, every: float) -> list[tuple[Plan, dict[str, Any]]]:
        """At the fine step and, unless the walk is exact, at the coarse one."""
        if self.planner.is_exact(None):
            return [self.planner.plan(None)]
        span = min(every, self.planner.problem.horizon) or math.inf
        return (self._adaptive_plans if self.planner.adapts else self._euler_plans)(refinement, span)

    def _adaptive_plans(self, refinement: int, span: float) -> list[tuple[Plan, dict[str, Any]]]:
        """A stage cuts every step short, so even the coarse step must fit in one."""
        pilot, plans = self.planner.pilot, []
        step = pilot.tilted(tuple(map(expression_of, self._tilt()))) if self.found else None
        for fineness in (1 / refinement, RATIO / refinement):
            dt = None if self.is_common else fineness * span / max(round(span / pilot.dt), RATIO)
            plan, attributes = adaptive_plan(self.planner, fineness, dt, step)
            plans.append((replace(plan, dynamics=plan.dynamics._replace(tilts=bool(step))), attributes))
        return plans

    def _euler_plans(self, refinement: int, span: float) -> list[tuple[Plan, dict[str, Any]]]:
        """Both steps fit the stages exactly."""
        coarse, plans = RATIO * _FIRST_STEP * self.planner.scales.dt, []
        if span < math.inf:
            coarse = span / max(round(span / coarse), 1)
        for dt in (coarse / refinement / RATIO, coarse / refinement):
            plan, attributes = self.planner.plan(Euler(dt))
            if self.found:
                most = _STRONGEST_TILT / math.sqrt(dt)
                tilt = tuple(expression_of(np.clip(column, -most, most)) for column in self._tilt())
                model = replace(self.planner.problem.model, tilt=tilt)
                plan = replace(plan, dynamics=model.dynamics(plan.dynamics.program.frame))
            plans.append((plan, attributes))
        return plans

    def _tilt(self) -> list[Any]:
        """Doob's transform would add the drift noise @ noise.T @ grad log chance, and leave no variance."""
        assert self.found is not None
        gradient, noise = self.found.chance.log_gradient(*self._symbols()), self.planner.problem.model.noise
        return [sum(Symbol(s) * g for s, g in zip(column, gradient, strict=True)) for column in noise.T]

    def _symbols(self) -> tuple[list[Symbol], Symbol]:
        return [Symbol(coordinate(i)) for i in range(self.planner.problem.domain.dim)], Symbol(TIME)

    def _stage(self) -> float:
        if self.found and self.planner.is_exact(None):  # a stage is then one step, however long
            return self.found.duration * int(np.clip(ROUGHEST / max(self.found.roughness, 1e-9), 1, 4))
        if self.found:
            return self.found.duration
        horizon = self.planner.problem.horizon
        return horizon / math.ceil(horizon / self.planner.default_scales.pace / 2)

    def _replica_size(self) -> int:
        """Each stage adds to a replica's variance, and one that is too small has a skewed estimate."""
        horizon = self.planner.problem.horizon
        stages = horizon / self._stage() if horizon < math.inf else 100
        return int(np.clip(max(0.3 / self.rtol**2, 20 * stages), _SMALLEST_REPLICA, _LARGEST_REPLICA))

    def _control(self, job: Job, every: float) -> Control:
        guide = None
        if self.found:
            table = self.found.chance if job.plan.dynamics.tilts else self.found.worth
            guide = assemble([expression_of(table(*self._symbols()))], job.plan.dynamics.program.frame)
        fading = (math.inf, 0.0) if self.target is None else (0.0, 1.0)
        opening = opening_times(self.planner, every)
        return Control(_FIRST_REPLICAS, every, guide, *fading, self.target, opening)
