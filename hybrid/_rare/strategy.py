"""Choose how to estimate one probability: plainly if it is not small, and else by a guided population."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hybrid._engine.plan import Plan
from hybrid._functions.expression import TIME, coordinate
from hybrid._functions.program import assemble
from hybrid._functions.symbol import Symbol, expression_of
from hybrid._methods import Euler, Method
from hybrid._rare.estimate import RATIO, Level
from hybrid._rare.guide import Guide
from hybrid._rare.opening import opening_times
from hybrid._rare.search import ROUGHEST, Found, search_guide
from hybrid._running.job import Control, Job
from hybrid._setup.planning import Planner
from hybrid._setup.scales import trial_batch
from hybrid._steps.walker import ALIVE, UNFINISHED

_COMMON = 0.05
_TRIAL, _TRIAL_STEPS = 512, 20_000
_FIRST_STEP = 3  # in default steps; extrapolation allows a longer one
_STRONGEST_TILT = 1.0  # in standard deviations of a step
_FIRST_REPLICAS = 8
_SMALLEST_REPLICA, _LARGEST_REPLICA = 1024, 16_384


@dataclass
class Strategy:
    planner: Planner
    target: int | None
    rtol: float
    expires: float
    plain: bool = True
    found: Found | None = None

    def choose(self, rng: np.random.Generator) -> bool:
        """All that is decided here is fixed before the runs that count. False if the event was never seen."""
        problem, plan = self.planner.problem, self.planner.plan(self._method(1, math.inf)[0])[0]
        steps = _TRIAL_STEPS if problem.horizon == math.inf else plan.max_steps
        engine, batch = trial_batch(
            problem, replace(plan, max_steps=min(steps, plan.max_steps), expires=self.expires), _TRIAL
        )
        engine.advance(batch, problem.horizon)
        share = np.mean(batch.side == self.outcome)
        self.plain = share >= _COMMON and not (batch.steps[batch.side == UNFINISHED] >= steps).any()
        if not self.plain and problem.horizon > 0:
            self.found = search_guide(self.planner, self.target, rng, self.expires)
            self.plain = self.found is None and self.target is not None
        return bool(share > 0 or self.found or (self.target is None and problem.horizon > 0))

    @property
    def outcome(self) -> int:
        return ALIVE if self.target is None else self.target

    def levels(self, refinement: int) -> list[Level]:
        problem, every = self.planner.problem, math.inf if self.plain else self._stage()
        levels: list[Level] = []
        for method in self._method(refinement, every):
            plan, attributes = self.planner.plan(method)
            plan = replace(plan, expires=self.expires)
            if self.found and method:
                plan = self._tilted(plan, self.found.chance)
            job = Job(plan, problem.starts, problem.T, 4096, 0, np.empty(0))
            if not self.plain:
                job = replace(
                    job, n=_FIRST_REPLICAS * self._replica_size(), control=self._control(job, every)
                )
            levels.append(Level(job, attributes, self.outcome, coarse=bool(levels)))
        return levels

    def _method(self, refinement: int, every: float) -> list[Method | None]:
        """At the fine step and at the coarse one; both fit the stages exactly."""
        if not self.planner.why_not_exact:
            return [None]
        span = min(every, self.planner.problem.horizon)
        coarse = RATIO * _FIRST_STEP * self.planner.scales.dt
        if 0 < span < math.inf:
            coarse = span / max(round(span / coarse), 1)
        return [Euler(coarse / refinement / RATIO), Euler(coarse / refinement)]

    def _tilted(self, plan: Plan, guide: Guide) -> Plan:
        """Doob's transform would add the drift noise @ noise.T @ grad log chance, and leave no variance."""
        model, most = self.planner.problem.model, _STRONGEST_TILT / math.sqrt(plan.stepping.dt)
        gradient = guide.log_gradient(*self._symbols())
        columns = (
            sum(Symbol(s) * g for s, g in zip(column, gradient, strict=True)) for column in model.noise.T
        )
        tilt = tuple(expression_of(np.clip(column, -most, most)) for column in columns)
        return replace(plan, dynamics=replace(model, tilt=tilt).dynamics(plan.dynamics.program.frame))

    def _symbols(self) -> tuple[list[Symbol], Symbol]:
        return [Symbol(coordinate(i)) for i in range(self.planner.problem.domain.dim)], Symbol(TIME)

    def _stage(self) -> float:
        if self.found and not self.planner.why_not_exact:  # a stage is then one step, however long
            return self.found.duration * int(np.clip(ROUGHEST / max(self.found.roughness, 1e-9), 1, 4))
        if self.found:
            return self.found.duration
        horizon = self.planner.problem.horizon
        return horizon / math.ceil(horizon / self.planner.scales.pace / 2)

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
