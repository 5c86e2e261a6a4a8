"""Choose the method and its defaults, and make the engine's plan."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hybrid._engine.lanes import LaneStep
from hybrid._engine.plan import Plan, Stepping
from hybrid._errors import instance, whole
from hybrid._functions.expression import is_constant
from hybrid._functions.program import Frame, assemble
from hybrid._importance.choice import weighted_step
from hybrid._methods import Adaptive, Euler, Hybrid, Method, Rectangles, Squares
from hybrid._methods.adaptive.measures import code_size
from hybrid._methods.adaptive.pilot import Pilot
from hybrid._model.breaks import MOST_BREAKS, find_breaks, read_breaks
from hybrid._proposals import Guided, Repulsive
from hybrid._setup import stepping
from hybrid._setup.cover import NoCover, find_cover
from hybrid._setup.model import Model
from hybrid._setup.problem import Problem
from hybrid._setup.scales import Scales, find_scales, trial_batch, units_for
from hybrid._steps.walker import FOREVER, UNFINISHED

MAX_STEPS = 10_000_000
_SMALL = 5000  # particles
_TRIAL_STEPS = 1_000_000
_LARGEST_STEP = 80_000  # operations, roughly; beyond, the default is Hybrid()
_ORDER_IF_SMOOTH = 1.5  # the least at an absorbing wall
#: An exact walk is given up if it takes this many steps, and this many times as many as `Adaptive`.
_MANY_SQUARES, _DEARER = 200, 3
_CORNER = 1e-3  # of the domain's size; see LargestSquareStep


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
        self.max_steps = MAX_STEPS if max_steps is None else whole("max_steps", max_steps, 1)
        self.first_time, self.first_release = first_time, problem.first_release
        self.given_breaks = read_breaks(breaks, problem.t0, problem.T)
        model = problem.model
        terms = [*model.drift, *model.noise.flat, model.potential, model.source, *problem.geometry.levels]
        found = [] if self.first_release else find_breaks(terms, problem.t0, problem.T)[:MOST_BREAKS]
        self.breaks = tuple(time - problem.t0 for time in sorted({*self.given_breaks, *found}))
        self._plans: dict[tuple[Any, float], tuple[Plan, dict[str, Any]]] = {}

    @cached_property
    def scales(self) -> Scales:
        """For the methods with a fixed step."""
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
        if not self.problem.model.constant:
            return "a constant drift and diffusion"
        if not self.problem.geometry.flat:
            return "flat walls that stand still"
        return "" if self.problem.model.has_full_constant_noise else "noise in every direction"

    @cached_property
    def suits_adaptive(self) -> bool:
        """Its code is written out for each axis and face, which takes too long in hundreds of dimensions."""
        return code_size(self.problem) < _LARGEST_STEP

    def choose(self, method: Method | None) -> Method | None:
        """None stays so only if an exact walk is to be taken."""
        expected = "None, Adaptive(), Hybrid(), Euler(), Squares() or Rectangles()"
        instance("method", method, Method | None, expected)
        return self._default if method is None else method

    def is_exact(self, method: Method | None) -> bool:
        return isinstance(self.choose(method), Rectangles | None)

    def checked_order(self, method: Method | None) -> float | None:
        """The order that the check of the bias counts on; None if the step is not ours to choose."""
        chosen = self.choose(method)
        if (
            self.is_exact(method)
            or self.first_release
            or getattr(chosen, "dt", None)
            or getattr(chosen, "L", None)
        ):
            return None
        if isinstance(chosen, Adaptive):
            rough = self.problem.domain.reflecting or self.pilot.is_sharp or self.pilot.is_singular
            return 1.0 if rough else _ORDER_IF_SMOOTH
        return 1.0 if getattr(chosen, "bridge", True) else 0.5

    def unreachable_sides(self) -> list[int]:
        varies = not self.problem.model.constant
        return self.pilot.unreachable_sides if varies and self.suits_adaptive else []

    def doubts(self, method: Method | None) -> list[str]:
        return self.pilot.doubts if isinstance(self.choose(method), Adaptive) else []

    def plan(self, method: Method | None, fineness: float = 1.0) -> tuple[Plan, dict[str, Any]]:
        """The plan, and the method's settings as used. `fineness` scales a step of our choice."""
        chosen = self.choose(method)
        if (chosen, fineness) not in self._plans:
            plan, attributes = self._plan(chosen, fineness)
            self._plans[chosen, fineness] = replace(plan, breaks=self.breaks), attributes
        return self._plans[chosen, fineness]

    def _plan(self, method: Method | None, fineness: float) -> tuple[Plan, dict[str, Any]]:
        if isinstance(method, Rectangles) and self.why_not_exact:
            raise ValueError(
                f"method is Rectangles, which needs {self.why_not_exact}; use Hybrid() or Squares()"
            )
        if method is None or isinstance(method, Rectangles):
            return self._exact(method)
        if not isinstance(method, Adaptive):
            return self._stepwise(method, fineness)
        if method.dt:  # its other rules follow, so that the bias vanishes with the step
            fineness = min(method.dt / self.pilot.dt, 1.0)
        return self.adaptive_plan(fineness, method.dt)

    def adaptive_plan(
        self, fineness: float, dt: float | None, step: LaneStep | None = None
    ) -> tuple[Plan, dict[str, Any]]:
        first_time = self.pilot.dt / 2 if self.first_time is None else self.first_time
        plan = self.pilot.plan(self.max_steps, fineness, dt, first_time, step)
        return plan, _attributes("Adaptive", {"dt": plan.stepping.dt}) | {"L": 0.0, "bridge": 1}

    @cached_property
    def _default(self) -> Method | None:
        if self.first_release or not self.suits_adaptive:
            return Hybrid() if self.why_not_exact else None
        if self.why_not_exact:
            return Adaptive()
        # An exact walk samples the potential at random times, and would miss a narrow peak.
        if not is_constant([self.problem.model.potential]) and self.pilot.is_sharp:
            return Adaptive()
        return Adaptive() if self._exact_walk_is_dear() else None

    def _exact_walk_is_dear(self) -> bool:
        """Squares shrink towards every mirror that they cannot be folded across."""
        if not self.problem.domain.reflecting or self.problem.geometry.aligned:
            return False
        plan, attributes = self._plans[None, 1.0] = self._exact(None)
        self._plans[None, 1.0] = replace(plan, breaks=self.breaks), attributes
        if "rectangles" in attributes:
            return False
        engine, batch = trial_batch(self.problem, replace(plan, max_steps=3000), 32)
        engine.advance(batch, self.problem.horizon)
        steps = batch.steps.mean()
        return bool(steps > _MANY_SQUARES and steps > _DEARER * self.pilot.steps_in_a_life)

    def _stepwise(self, method: Hybrid | Euler | Squares, fineness: float) -> tuple[Plan, dict[str, Any]]:
        scales, problem = self.scales, self.problem
        frame = Frame(scales.units, problem.t0)
        L, dt = getattr(method, "L", None), getattr(method, "dt", None)
        if L and scales.deviation:
            half = L / 2 ** round(math.log2(scales.deviation))  # so that dt = L² for noise of order one
            dt = dt or half**2
        else:
            dt = dt or scales.dt * fineness
            half = math.sqrt(dt)
            L = L or scales.deviation * half
        model, ring_rate = problem.model.with_few_drivers(), 0.0
        if isinstance(method, Euler):
            model, steps = problem.model, stepping.euler_stepping(dt, method.bridge)
        elif isinstance(method, Hybrid):
            steps = self._with_squares(method, model, frame, (dt, half, 2 * L, method.bridge))
        else:
            half = L / scales.deviation if scales.deviation else half
            steps = self._with_squares(method, model, frame, (half**2, half, 2 * L, True, True))
            ring_rate = self._ring_rate() if dt > 4 * scales.dt else 0.0
        walls = problem.walls(frame, scales.length(min(dt, scales.dt)) or 1.0, min(dt, scales.dt))
        used = {"L": L, "dt": dt}
        settings = {name: used.get(name, given) for name, given in vars(method).items()}
        plan = Plan(model.dynamics(frame, ring_rate), walls, steps, self.max_steps)
        return plan, _attributes(type(method).__name__, settings)

    def _with_squares(
        self, method: Hybrid | Squares, model: Model, frame: Frame, sizes: tuple[Any, ...]
    ) -> Stepping:
        proposal, slow = method.proposal, False
        n_max = 0 if proposal is None else math.inf if method.n_max is None else method.n_max
        law: Any = stepping.true_law if proposal is None else stepping.triangular
        if isinstance(proposal, Repulsive):
            law = partial(stepping.repulsive, proposal.p)
        elif isinstance(proposal, Guided):
            guide = assemble([self.problem.read(proposal.guide, "guide")], frame)
            law, slow = partial(stepping.guided, guide), bool(guide.calls)
        square = stepping.squares(self._aligned(model), law, n_max)
        return stepping.hybrid_stepping(square, *sizes)._replace(slow=slow)

    def _aligned(self, model: Model) -> bool:
        return self.problem.geometry.aligned and bool((model.pattern.sum(axis=1) <= 1).all())

    def _exact(self, method: Rectangles | None) -> tuple[Plan, dict[str, Any]]:
        problem, model = self.problem, self.problem.model.with_few_drivers()
        deviations = np.linalg.norm(model.noise.astype(float), axis=1)
        frame = Frame(units_for(problem, deviations), problem.t0)
        extent = (problem.domain.bounds[1] - problem.domain.bounds[0]) / frame.units
        size = min(extent.min(), deviations.max() * math.sqrt(problem.horizon) or math.inf)
        size = size if size < math.inf else problem.clearance.max() or 1.0
        steps = stepping.largest_square_stepping(stepping.squares(self._aligned(model)), _CORNER * size)
        name, settings = "LargestSquares", {}
        with contextlib.suppress(*([] if method else [NoCover])):
            cover = find_cover(problem, frame.units, size, method and method.cover)
            steps, name = stepping.rectangle_stepping(cover, steps), "Rectangles"
            settings = {"rectangles": len(cover.bounds), "proposal": method and method.proposal}
            if method and method.proposal:
                move = weighted_step(method.proposal, problem, cover, frame, self._ring_rate() > 0)
                steps = steps._replace(move_block=move, slow=True)
        walls = problem.walls(frame, 0.1 * size, 1.0)
        plan = Plan(model.dynamics(frame, self._ring_rate()), walls, steps, self.max_steps)
        return plan, _attributes(name, settings)

    def _ring_rate(self) -> float:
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


def _attributes(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """netCDF takes only numbers and text."""
    given = {key: value for key, value in settings.items() if value is not None}
    words = (
        f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}" for key, value in given.items()
    )
    plain = {
        key: 1 * value if isinstance(value, int | float | np.bool_) else repr(value)
        for key, value in given.items()
    }
    return {"method": f"{name}({', '.join(words)})"} | plain
