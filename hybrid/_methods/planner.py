"""Choose the method and its defaults, and make the engine's plan."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hybrid._engine.lanes import LaneStep
from hybrid._engine.plan import Plan
from hybrid._engine.walker import FOREVER, UNFINISHED
from hybrid._errors import instance, whole_number
from hybrid._methods.adaptive.measures import code_size
from hybrid._methods.adaptive.method import Adaptive
from hybrid._methods.adaptive.pilot import Pilot
from hybrid._methods.exact.method import ExactWalk
from hybrid._methods.fixed_step.method import Hybrid
from hybrid._methods.fixed_step.pilot import find_scales
from hybrid._methods.method import Method, Planned
from hybrid._methods.scales import Scales, trial_batch
from hybrid._model.breaks import MOST_BREAKS, find_breaks, read_breaks
from hybrid._model.tracing.expression import field_nodes, is_constant
from hybrid._problem.problem import Problem

MAX_STEPS = 10_000_000
_SMALL = 5000  # particles
_TRIAL_STEPS = 1_000_000
_LARGEST_STEP = 80_000  # operations, roughly; beyond, the default is Hybrid()
#: An exact walk is given up if it takes this many steps, and this many times as many as `Adaptive`.
_MANY_SQUARES, _COSTLIER = 200, 3


class Planner:
    def __init__(
        self,
        problem: Problem,
        max_steps: float | None,
        breaks: Any = None,
        first_time: float | None = math.inf,
        n: int | None = None,
    ) -> None:
        """`first_time` is the earliest, since t0, at which results are wanted. `n` may be unknown."""
        self.small = n is not None and n * problem.starts.count < _SMALL
        self.problem, self.limited = problem, max_steps is not None
        self.max_steps = MAX_STEPS if max_steps is None else whole_number("max_steps", max_steps, 1)
        self.first_time, self.first_release = first_time, problem.first_release
        self.given_breaks = read_breaks(breaks, problem.t0, problem.T)
        model = problem.model
        terms = [*model.drift, *model.noise.flat, model.potential, model.source, *problem.geometry.levels]
        terms += problem.rates
        found = [] if self.first_release else find_breaks(terms, problem.t0, problem.T)[:MOST_BREAKS]
        self.breaks = tuple(time - problem.t0 for time in sorted({*self.given_breaks, *found}))
        self._plans: dict[tuple[Any, float], Planned] = {}

    @cached_property
    def scales(self) -> Scales:
        """The problem's scales, as the methods with a fixed step need them."""
        return find_scales(self.problem)

    @cached_property
    def pilot(self) -> Pilot:
        return Pilot(self.problem, self.breaks, self.small)

    def scales_of(self, plan: Plan) -> Scales:
        return self.pilot.scales if isinstance(plan.stepping.build, LaneStep) else self.scales

    @property
    def default_scales(self) -> Scales:
        return self.pilot.scales if self.adapts else self.scales

    @property
    def adapts(self) -> bool:
        """Whether the default method is `Adaptive`."""
        return isinstance(self._default, Adaptive)

    @property
    def escapes(self) -> bool:
        """Whether particles that have gone for good count as survivors."""
        return self.problem.horizon == math.inf and not self.first_release

    @cached_property
    def why_not_exact(self) -> str:
        """Empty if there is an exact walk."""
        if self.problem.beyond_walls:
            return f"a problem without {self.problem.beyond_walls}"
        if not self.problem.model.constant:
            return "a constant drift and diffusion"
        if not self.problem.geometry.flat:
            return "flat walls that stand still"
        return "" if self.problem.model.has_full_constant_noise else "noise in every direction"

    @cached_property
    def suits_adaptive(self) -> bool:
        """Its code is written out for each axis and face, which takes too long in hundreds of dimensions."""
        return code_size(self.problem) < _LARGEST_STEP

    def choose(self, method: Method | None) -> Method:
        expected = "None, Adaptive(), Hybrid(), Euler(), Squares() or Rectangles()"
        instance("method", method, Method | None, expected)
        if method is not None and not isinstance(method, Adaptive) and self.problem.beyond_walls:
            raise ValueError(
                f"{type(method).__name__} cannot treat {self.problem.beyond_walls}; leave method out, or use "
                "hybrid.Adaptive()"
            )
        return self._default if method is None else method

    def is_exact(self, method: Method | None) -> bool:
        return self.choose(method)._is_exact

    def checked_order(self, method: Method | None) -> float | None:
        return None if self.first_release else self.choose(method)._checked_order(self)

    def needs_reference(self, method: Method | None) -> bool:
        """Whether its check should include a run of `Adaptive`."""
        return self.suits_adaptive and not self.choose(method)._looks_ahead

    def unreachable_sides(self) -> list[int]:
        varies = not self.problem.model.constant
        return self.pilot.unreachable_sides if varies and self.suits_adaptive else []

    def doubts(self, method: Method | None) -> list[str]:
        return self.choose(method)._doubts(self)

    def plan(self, method: Method | None, fineness: float = 1.0) -> Planned:
        """The plan, and the method's settings as used. `fineness` scales a step of our choice."""
        chosen = self.choose(method)
        if (chosen, fineness) not in self._plans:
            plan, attributes = chosen._plan(self, fineness)
            self._plans[chosen, fineness] = replace(plan, breaks=self.breaks), attributes
        return self._plans[chosen, fineness]

    @cached_property
    def _default(self) -> Method:
        if self.problem.beyond_walls:
            return Adaptive()
        if self.first_release or not self.suits_adaptive:
            return Hybrid() if self.why_not_exact else ExactWalk()
        if self.why_not_exact:
            return Adaptive()
        # An exact walk samples these at random times, and would miss a narrow peak.
        model = self.problem.model
        if (not is_constant([model.potential]) or field_nodes([model.source])) and self.pilot.is_sharp:
            return Adaptive()
        return Adaptive() if self._exact_walk_is_costly() else ExactWalk()

    def _exact_walk_is_costly(self) -> bool:
        """Squares shrink towards every mirror that they cannot be folded across."""
        if not self.problem.domain.reflecting or self.problem.geometry.aligned:
            return False
        plan, attributes = self.plan(ExactWalk())
        if "rectangles" in attributes:
            return False
        engine, batch = trial_batch(self.problem, replace(plan, max_steps=3000, breaks=()), 32)
        engine.advance(batch, self.problem.horizon)
        steps = batch.steps.mean()
        return bool(steps > _MANY_SQUARES and steps > _COSTLIER * self.pilot.steps_in_a_life)

    def poisson_rate(self) -> float:
        """Often enough that the factors 1 + potential / rate stay near 1, and several times in a life."""
        model = self.problem.model
        if is_constant([model.potential, model.source]):
            return 0.0
        return max(8 / self.scales.lifetime, 4 * self.scales.largest_potential)

    def check_traces(self, plan: Plan) -> None:
        """At states that particles visit."""
        problem = self.problem
        if not problem.audit.traced:
            return
        if isinstance(plan.stepping.build, LaneStep):
            x, elapsed = self.pilot.visited[:-1], self.pilot.visited[-1]
        else:
            engine, batch = trial_batch(problem, replace(plan, max_steps=min(plan.max_steps, 2000)), 16)
            trail = engine.advance(batch, problem.horizon, paths=16)
            x, elapsed = (trail[:, 2:] * plan.dynamics.program.frame.units).T, trail[:, 1]
        problem.audit.check_visited(x, np.minimum(problem.t0 + elapsed, problem.T))

    def longest_life(self, plan: Plan) -> float:
        """A time by which nearly all particles have ended. Refuses a problem in which many never do."""
        if self.problem.horizon < math.inf:
            return self.problem.horizon
        most = _TRIAL_STEPS // (20 if plan.slow else 1)
        for count, steps in ((64 if plan.slow else 256, 5000), (8, most)):
            trial = replace(plan, max_steps=min(steps, self.max_steps))
            engine, batch = trial_batch(self.problem, trial, count)
            engine.advance(batch, math.inf)
            unfinished = batch.side == UNFINISHED
            if unfinished.mean() < 0.02 or self.limited or (batch.steps[unfinished] < steps).all():
                break
            if isinstance(plan.stepping.build, LaneStep) and self.pilot.only_crawls(batch.t[unfinished]):
                return 10 * max(self.pilot.lifetime, self.pilot.time_to_spread)
        else:
            if unfinished.sum() > 1:
                self._check_step_is_not_tiny(plan, float(batch.t.max()))
                raise ValueError(
                    f"T is inf, but {unfinished.sum()} of {count} trial particles were still alive after "
                    f"{most:,} steps, at t={self.problem.t0 + batch.t.max():.3g}, so the run might never "
                    "end; expected a finite T, or max_steps=N to stop each particle after N steps"
                )
        if self.escapes and (batch.t >= FOREVER).all():
            return self.pilot.lifetime
        times = batch.t if unfinished.all() else batch.t[~unfinished]
        return float(min(1.5 * times.max(), 10 * np.quantile(times, 0.9)))

    def _check_step_is_not_tiny(self, plan: Plan, reached: float) -> None:
        dt = plan.stepping.dt
        if (
            dt
            and self.default_scales.deviation
            and dt < 0.01 * self.default_scales.dt
            and reached < 10 * self.default_scales.lifetime
        ):
            raise ValueError(
                f"the method's step is dt={dt:.3g}, so short that trial particles got only to t="
                f"{self.problem.t0 + reached:.3g}. The first argument of Hybrid and Squares is a length L, "
                "and dt is about its square; for a time step write Hybrid(dt=...), or else set max_steps"
            )
