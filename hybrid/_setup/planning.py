"""Choose the method and its defaults, and make the engine's plan."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hybrid._engine.plan import Plan, Stepping
from hybrid._errors import instance, whole
from hybrid._functions.expression import is_constant
from hybrid._functions.program import Frame, assemble
from hybrid._importance.choice import weighted_step
from hybrid._methods import Euler, Hybrid, Method, Rectangles, Squares
from hybrid._proposals import Guided, Repulsive
from hybrid._setup import stepping
from hybrid._setup.cover import NoCover, find_cover
from hybrid._setup.model import Model
from hybrid._setup.problem import Problem
from hybrid._setup.scales import Scales, find_scales, trial_batch, units_for
from hybrid._steps.walker import UNFINISHED

MAX_STEPS = 10_000_000
_TRIAL_STEPS = 1_000_000
_CORNER = 1e-3  # of the domain's size; see LargestSquareStep


class Planner:
    def __init__(self, problem: Problem, max_steps: int | None) -> None:
        self.problem, self.limited = problem, max_steps is not None
        self.max_steps = MAX_STEPS if max_steps is None else whole("max_steps", max_steps, 1)

    @cached_property
    def scales(self) -> Scales:
        return find_scales(self.problem)

    @cached_property
    def why_not_exact(self) -> str:
        """Empty if there is an exact walk."""
        if not self.problem.model.constant:
            return "a constant drift and diffusion"
        if not self.problem.geometry.flat:
            return "flat walls that stand still"
        return "" if self.problem.model.has_full_constant_noise else "noise in every direction"

    def plan(self, method: Method | None) -> tuple[Plan, dict[str, Any]]:
        """The plan, and the method's settings as used."""
        instance("method", method, Method | None, "None, Hybrid(), Euler(), Squares() or Rectangles()")
        if isinstance(method, Rectangles) and self.why_not_exact:
            raise ValueError(
                f"method is Rectangles, which needs {self.why_not_exact}; use Hybrid() or Squares()"
            )
        if isinstance(method, Rectangles) or (method is None and not self.why_not_exact):
            return self._exact(method)
        return self._stepwise(method or Hybrid())

    def _stepwise(self, method: Hybrid | Euler | Squares) -> tuple[Plan, dict[str, Any]]:
        scales, problem = self.scales, self.problem
        frame = Frame(scales.units, problem.t0)
        L, dt = getattr(method, "L", None), getattr(method, "dt", None)
        if L and scales.deviation:
            half = L / 2 ** round(math.log2(scales.deviation))  # so that dt = L² for noise of order one
            dt = dt or half**2
        else:
            dt = dt or scales.dt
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
        else:
            if unfinished.sum() > 1:
                raise ValueError(
                    f"T is inf, but {unfinished.sum()} of {count} trial particles were still alive after "
                    f"{most:,} steps, at t={self.problem.t0 + batch.t.max():.3g}, so the run might never "
                    "end; expected a finite T, or max_steps=N to stop each particle after N steps"
                )
        times = batch.t if unfinished.all() else batch.t[~unfinished]
        return float(min(1.5 * times.max(), 10 * np.quantile(times, 0.9)))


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
