"""The pilot: a few paths with a fixed seed, which measure the problem and settle the step's design.

Everything follows the problem's own scales, so a change of units changes no answer.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from hybrid._engine.engine import Engine, LaneEngine
from hybrid._engine.lanes import LaneStep
from hybrid._engine.particles import Particles, new_particles, select
from hybrid._engine.plan import Plan, Stepping
from hybrid._engine.walker import FOREVER, UNFINISHED
from hybrid._methods.adaptive import measures
from hybrid._methods.adaptive.boundary import read_boundary
from hybrid._methods.adaptive.killing import Killing
from hybrid._methods.adaptive.ladder import FARTHEST, Escape, climb
from hybrid._methods.adaptive.look_ahead import Bounds, may_be_rough
from hybrid._methods.adaptive.membranes import membranes_for, with_jumps_marked
from hybrid._methods.adaptive.pairing import Pairing
from hybrid._methods.adaptive.scan import scan
from hybrid._methods.adaptive.singularity import check_none_reacts, doubts_about, find_singularity
from hybrid._methods.adaptive.smoothness import is_smooth
from hybrid._methods.adaptive.step import Design, build_step
from hybrid._methods.adaptive.stiffness import DRIFT_RATE, NOISE_RATE, Stiffness
from hybrid._methods.scales import Scales, units_for
from hybrid._model.equation import Equation
from hybrid._model.tracing.expression import Expression, coordinate, is_opaque
from hybrid._model.tracing.program import Frame
from hybrid._problem.problem import KILLED, Problem
from hybrid._walls.wall import Walls

_STEPS_IN_A_LIFE = 12
_STEPS_ACROSS = 6  # deviations of a step in the domain's width
_GROWTH = 0.05
_SHORTEST = 1e-14  # in longest steps
#: If the mean step is a smaller share of the longest than the first of these, it is kept above the second.
_STUCK, _UNSTUCK = 3e-8, 1e-5


class Pilot:
    def __init__(self, problem: Problem, breaks: tuple[float, ...], small: bool = False) -> None:
        """A `small` run would not repay the search for a cheaper step."""
        self.small = small
        self.problem, self.breaks, model = problem, breaks, problem.model
        equation = Equation(list(model.drift), model.noise, model.potential - model.killing, model.source)
        self.equation = with_jumps_marked(problem, equation)
        self.frame = Frame(np.ones(problem.domain.dim), problem.t0)
        self.dynamics = model.dynamics(self.frame)
        self.slow_walls = is_opaque([*problem.geometry.levels, *problem.rates])
        self.slow_walls |= any(sheet.face.calls_python for sheet in problem.membranes)
        self.slow = bool(self.dynamics.program.calls) or self.slow_walls
        self.extent = problem.domain.bounds[1] - problem.domain.bounds[0]
        self.length = measures.length_of(problem)
        self.earliest = measures.earliest_time(problem, self.equation, self.length)
        #: Rows (*x, elapsed) of places that particles go to; and the sizes of the noise and the drift there.
        self.visited = measures.first_places(problem, self.earliest)
        self.noise, self.speed = measures.sizes(problem, self.equation, self.visited)
        self.dt = self.ceiling = self._first_guess()
        self.lifetime, self.rate, self.shortest = _STEPS_IN_A_LIFE * self.dt, 0.0, 0.0
        self.far, self.steps_in_a_life = FARTHEST, 1.0
        self._adopt(self._first_design())
        self.doubts = doubts_about(self.design.singularities)
        if problem.horizon > 0:
            self._settle()

    def plan(
        self,
        max_steps: int,
        fineness: float = 1.0,
        dt: float | None = None,
        first_time: float = math.inf,
        step: LaneStep | None = None,
        changes: Mapping[str, float] | None = None,
    ) -> Plan:
        """`dt` overrides the pilot's. `first_time` is the earliest at which results are wanted."""
        grows = dt is None and self.ceiling > 8 * self.dt
        longest = dt or self.dt * fineness
        settings = {
            "dt": longest,
            "ceiling": self.ceiling * fineness if grows else longest,
            "growth": _GROWTH * fineness,
            "fineness": fineness,
            "first step": self.earliest or first_time * fineness,
            "shortest": self.shortest * fineness or min(_SHORTEST * longest, self.earliest or math.inf),
            "t0": self.problem.t0,
            "earliest": self.earliest,
            "length": self.length,
            "lifetime": _STEPS_IN_A_LIFE * self.dt,
            "far": self.far,
            "never": FOREVER,
        }
        for axis, (noise, speed) in enumerate(zip(self.noise.tolist(), self.speed.tolist(), strict=True)):
            settings |= {f"noise {axis}": noise, f"speed {axis}": speed}
        step = step or self.step
        step = step._replace(settings={**step.settings, **settings, **(changes or {})})
        walls = Walls((), 0.0, True, self.slow_walls, self.problem.watch)
        return Plan(self.dynamics, walls, Stepping(step, longest), max_steps, breaks=self.breaks)

    def paired(self, plan: Plan, pairing: Pairing, centre: Pilot) -> Plan:
        """`plan` is that of the pilot `centre`, whose problem is near ours. Our steps keep time with its."""
        step = plan.stepping.build
        assert isinstance(step, LaneStep)
        design = replace(self.design, pairing=pairing, looks_ahead=centre.design.looks_ahead)
        stretch = (
            self.problem.horizon / centre.problem.horizon if 0 < self.problem.horizon < math.inf else 1.0
        )
        settings = {name: stretch * step.settings[name] for name in ("dt", "ceiling", "first step")}
        settings |= {name: step.settings[name] for name in ("fineness", "growth", "shortest")}
        own = self.plan(plan.max_steps, step=build_step(design), changes=settings)
        dynamics = own.dynamics._replace(integrates=True)  # the discount holds the share that walks on
        return replace(own, dynamics=dynamics, stepping=own.stepping._replace(dt=settings["dt"]), keyed=True)

    def tilted(self, tilt: tuple[Expression, ...]) -> LaneStep:
        """The step whose drivers have this drift, and whose weights make up for it."""
        return build_step(replace(self.design, tilt=tilt))

    @property
    def is_sharp(self) -> bool:
        """Whether the coefficients have detail that shortens some steps."""
        scanned = self.design.scan is not None and bool(self.design.scan.profiles)
        return scanned or (self.design.looks_ahead and may_be_rough(self.equation))

    @property
    def is_singular(self) -> bool:
        return any(self.design.singularities)

    @property
    def unreachable_sides(self) -> list[int]:
        """The sides that the process cannot reach, by Feller's test."""
        if not self.is_singular:
            return []
        x, reached = [coordinate(axis) for axis in range(self.equation.dim)], dict[int, bool]()
        for face, singularity in zip(self.design.boundary.faces, self.design.singularities, strict=True):
            side = (
                int(self.problem.evaluate([face.side(x, 0.0)], self.problem.probes.x)[0, 0])
                if not face.may_hide
                else -1
            )
            reached[side] = reached.get(side, False) or singularity is None or singularity.absorbs
        return [side for side, is_reached in reached.items() if not is_reached]

    @property
    def time_to_spread(self) -> float:
        """Over half the domain's width; inf if it has none."""
        return self._time_across() * (_STEPS_ACROSS / 2) ** 2

    def only_crawls(self, times: np.ndarray) -> bool:
        """Whether trial paths that ran out of steps at these times were slowed by detail, and not trapped."""
        return self.is_sharp and np.median(times) < 3 * self.time_to_spread < math.inf

    @cached_property
    def escape(self) -> Escape:
        if (
            np.isfinite(self.extent).all()
            and self.problem.model.has_full_constant_noise
            and not self.is_singular
        ):
            return Escape()  # none can go far or come to rest
        return climb(self.problem, lambda far, steps: self._engine(steps, far=far, never=0.0), self.slow)

    @cached_property
    def scales(self) -> Scales:
        noise, speed = self.noise, self.speed
        pace = min(self.lifetime / 8, 0.8 * self._time_across())
        if self.rate:
            pace = min(pace, max(0.125 / self.rate, pace / 20))
        units = units_for(self.problem, np.where(noise > 0, noise, speed * math.sqrt(self.dt)))
        deviation, noisy = float(np.max(noise / units)), (noise > 0) & (speed > 0)
        drift_time = float(deviation / np.max((speed / units)[noisy])) ** 2 if noisy.any() else math.inf
        times = drift_time, self.lifetime, self.dt, pace
        return Scales(units, deviation, float(np.max(speed / units)), *times, 0.0, self.visited[:-1])

    def _adopt(self, design: Design) -> None:
        self.design, self.step = design, build_step(design)

    def _first_design(self) -> Design:
        problem, equation = self.problem, self.equation
        moves = np.where(self.noise > 0, self.noise, self.speed * math.sqrt(self.dt))
        lengths = np.where(moves > 0, moves * math.sqrt(_STEPS_IN_A_LIFE * self.dt), self.length)
        start, units = problem.starts.points[0], units_for(problem, moves)
        boundary = read_boundary(problem.geometry, problem.model.pattern, start, lengths, units)
        singularities = [
            find_singularity(problem, equation, face, self.length, self.visited[-1].max())
            for face in boundary.faces
        ]
        check_none_reacts(problem, boundary.faces, singularities)
        unbounded, killing = not np.isfinite(self.extent).all(), None
        if problem.kills:
            side, has_potential = float(problem.sides.index(KILLED)), problem.model.potential != 0.0
            killing = Killing(problem.model.killing, side, has_potential)
        return Design(
            equation,
            boundary,
            singularities,
            Bounds(*(side.tolist() for side in problem.domain.bounds)),
            aligned=problem.geometry.aligned and equation.diagonal and not problem.membranes,
            looks_ahead=bool(equation.noise.axes) or Stiffness(equation).varies or may_be_rough(equation),
            scan=None,
            escape_from=self._escape_from() if unbounded or any(singularities) else None,
            reactivity=problem.reactivity,
            membranes=membranes_for(problem),
            killing=killing,
        )

    def _escape_from(self) -> list[Expression] | None:
        return self.problem.starts.points[0].tolist() if self.problem.horizon == math.inf else None

    def _time_across(self) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            times = (self.extent / _STEPS_ACROSS / self.noise) ** 2
        return float(np.min(times, where=times > 0, initial=math.inf))

    def _first_guess(self) -> float:
        # The distance to a wall is the last resort, since it may be in the units of another axis.
        bounded = min(self.extent.min(), self.problem.horizon) < math.inf
        lengths = self.extent / 2 if bounded else self.length
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.array([*(lengths / self.noise) ** 2, *lengths / self.speed, self.problem.horizon])
        time = np.min(times, where=times > 0, initial=math.inf)
        return float(time if time < math.inf else 1.0) / _STEPS_IN_A_LIFE

    def _engine(self, max_steps: int, **changes: float) -> Engine:
        engine = LaneEngine(self.plan(max_steps, changes=changes))
        engine.reseed(np.random.default_rng(0))
        return engine

    def _settle(self) -> None:
        problem = self.problem
        self._follow_rates()
        for _ in range(8):
            tried, batch = self.dt, self._fly()
            if tried / 3 < self.dt < 3 * tried:
                break
        duration = min(problem.horizon, 10 * self.lifetime)
        design = replace(self.design, scan=scan(problem, self.equation, self.visited, duration, self.dt))
        if design.scan and not design.scan.steady:
            self.ceiling = min(self.ceiling, 8 * self.dt)
        if design.looks_ahead and not self.small and self._is_smooth():
            design = replace(design, looks_ahead=False)
        all_ended = not (batch.side == UNFINISHED).any()
        if not all_ended:  # even in a bounded domain some may come to rest
            design = replace(design, escape_from=design.escape_from or self._escape_from())
        if any(value is not getattr(self.design, name) for name, value in vars(design).items()):
            self._adopt(design)
        if not all_ended:
            self._free_the_stuck(batch)
        if design.escape_from is not None and not all_ended:
            self.far = self.escape.far

    def _fly(self) -> Particles:
        """Run the paths, and take the step from what they show."""
        problem, (count, most) = self.problem, (48, 400) if self.slow else (256 if self.small else 768, 3000)
        batch = new_particles(problem.domain.dim, count)
        batch.x[:] = problem.starts.spread(count)
        trail = self._engine(most, far=1e4, never=0.0).advance(batch, problem.horizon, paths=32)
        unfinished = batch.side == UNFINISHED
        gone = unfinished & (batch.steps < most)
        t = batch.t[~gone] if not gone.all() else np.array([self.lifetime])
        if problem.horizon == math.inf and not np.isfinite(self.extent).all():
            t = np.minimum(t, measures.quantile(t, 0.8))  # the tail may be too heavy for a mean
        if t.any():
            self.lifetime = float(t @ t / t.sum())
        if np.mean(unfinished & ~gone) > 0.2:
            self.lifetime = min(problem.horizon, 10 * self.lifetime)
        self.steps_in_a_life = float(batch.steps.mean())
        self.visited = measures.places_on(trail, 10 * self.lifetime, self.earliest, self.visited)
        self.noise, self.speed = measures.sizes(problem, self.equation, self.visited)
        self.ceiling = min(self._time_across(), problem.horizon / _STEPS_IN_A_LIFE)
        self.dt = min(self.ceiling, self.lifetime / _STEPS_IN_A_LIFE)
        self._follow_rates()
        return batch

    def _follow_rates(self) -> None:
        """A particle follows those of a traced function itself; these serve the rest, and long loops."""
        equation, singular = self.equation, self.is_singular
        drift, noise = measures.rates(self.problem, equation, self.visited, self.noise, self.speed, self.dt)
        opaque = equation.rates.opaque or equation.noise.opaque
        share = 0.9 if opaque and not singular else 0.5
        self.rate = float(measures.quantile(drift, share))
        rate = max(
            self.rate / DRIFT_RATE, 0.0 if singular else float(measures.quantile(noise, share)) / NOISE_RATE
        )
        if rate > 0:
            self.dt = min(self.dt, 1 / rate)
            if opaque or equation.dim > 2:
                self.ceiling = min(
                    self.ceiling, 1 / rate if self.problem.horizon < math.inf or opaque else math.inf
                )

    def _is_smooth(self) -> bool:
        if self.slow or self.is_singular or self.ceiling > 8 * self.dt or self.earliest:
            return False
        return is_smooth(self.problem, self.equation, self.plan(1), self.dt)

    def _free_the_stuck(self, batch: Particles) -> None:
        """A point that draws particles in, such as a pole of the drift, would hold the clock still."""
        unfinished = np.flatnonzero((batch.side == UNFINISHED) & (batch.steps > 0))
        held = select(batch, unfinished[np.argsort(batch.t[unfinished] / batch.steps[unfinished])[:8]])
        if np.min(held.t / held.steps, initial=math.inf) > 100 * _STUCK * self.dt:
            return
        before, more = held.t.copy(), 2_000 if self.slow else 200_000
        held.steps[:] = 0
        self._engine(more).advance(held, self.problem.horizon)
        stuck = (held.steps >= more) & (held.t - before < _STUCK * self.dt * more)
        if stuck.any():
            self.shortest = _UNSTUCK * self.dt
            self.doubts.append(
                measures.describe_stuck(self.problem, held, int(stuck.argmax()), self.shortest)
            )
