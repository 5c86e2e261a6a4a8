"""Builds the structs of one engine from a plan, and drives its loop."""

from __future__ import annotations

import abc
import bisect
import functools
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hybrid._engine.block import NEAR, Block, Coefficients, advance_block
from hybrid._engine.lanes import FAULT, LaneLoop, LaneStep, new_lane_loop, run_lanes
from hybrid._engine.loop import Loop, integrate_step, run_rounds
from hybrid._engine.particles import Particles, first_few, new_particles, put_back, select
from hybrid._engine.plan import Plan
from hybrid._engine.recorder import SnapshotRecorder
from hybrid._engine.tilt import tilt_block
from hybrid._engine.walker import ALIVE, new_walker
from hybrid._errors import place
from hybrid._model.grids.grid import Grid
from hybrid._model.routine import LoadedRoutine, Routine
from hybrid._model.tasks import Shared
from hybrid._model.tracing.machine import Machine
from hybrid._model.tracing.program import Program
from hybrid._native.kernel import Alarm, EntryPoint, clock, python_entry
from hybrid._native.random import Stream, new_stream, reseed
from hybrid._native.stopping import Cancelled, check_stop
from hybrid._native.struct import aligned
from hybrid._native.vectors import sparse
from hybrid._walls.wall import EngineShape, Screen

# Compiled lanes stay in cache, where rows of 2**k would evict each other; a call into Python needs many more
# to pay. All are multiples of FILL_UNIT.
_LANES, _ROUTINE_LANES, _SLOW_LANES = 352, 256, 4096
_PAST_A_BREAK = 1e-14  # of the clock's reading
_SECONDS_AWAY = 0.05
_SCALARS = ("variance", "speed", "potential", "source", "sampled_potential", "sampled_source")

#: Its `engine` is the thread's last engine.
local = threading.local()


class NotFinite(ValueError):
    """A coefficient is NaN or infinite where a particle has gone."""


class MissingValue(NotFinite):
    """A field has no value where a particle has gone."""


def _between(times: Sequence[float], first: float, last: float) -> set[float]:
    return set(times[bisect.bisect_left(times, first) : bisect.bisect_right(times, last)])


def engine_for(plan: Plan) -> Engine:
    if getattr(local, "engine", None) is None or local.engine.plan.key != plan.key:
        local.engine = new_engine(plan)
    local.engine.plan = plan  # it may expire at another time
    return local.engine


def new_engine(plan: Plan) -> Engine:
    return LaneEngine(plan) if isinstance(plan.stepping.build, LaneStep) else BlockEngine(plan)


class Engine(abc.ABC):
    loop: Any
    lanes: Particles
    stream: Stream
    run: Callable[..., None]

    def __init__(self, plan: Plan) -> None:
        self.plan, self.alarm = plan, Alarm()
        self._work = 1024.0  # steps of lanes between returns to Python, where a signal can be seen
        self._loaded: tuple[Program, Machine] | None = None

    def machine_for(self, program: Program, width: int) -> Machine:
        """The last one is kept, since every replica of a job asks for the same."""
        if self._loaded is None or self._loaded[0] is not program:
            self._loaded = program, program.load(width, self.alarm)
        return self._loaded[1]

    def reseed(self, rng: np.random.Generator) -> None:
        self.rng, self.loop.steps = rng, 0
        reseed(self.stream, rng)

    @property
    def steps(self) -> int:
        """Steps of all kinds, since the last seeding."""
        return self.loop.steps

    @property
    def squares(self) -> int:
        """Square and rectangle steps since the last seeding."""
        return 0

    def advance(
        self, batch: Particles, stop: float, paths: int = 0, recorder: SnapshotRecorder | None = None
    ) -> np.ndarray:
        """Move live particles until they end or reach the time `stop`. The recorder takes its snapshots.

        Returns rows (particle, t, *x) for every step of the first `paths` of them.
        """
        watch = self.plan.walls.watch
        if not batch.count or not (self.plan.breaks or watch or recorder):
            return self._advance(batch, stop, paths)
        earliest, frame = batch.t[: batch.count].min(), self.plan.dynamics.program.frame
        breaks = _between(self.plan.breaks, earliest, stop)
        watches = _between(watch.times if watch else (), earliest, stop)
        snapshots = _between(recorder.due if recorder else (), earliest, stop)
        live, trails = np.arange(batch.count), list[np.ndarray]()
        ends = sorted({*breaks, *watches, *snapshots, stop})
        for end, following in zip(ends, [*ends[1:], stop], strict=True):
            moving = live[batch.t[live] <= end]
            part = first_few(batch, batch.count) if moving.size == batch.count else select(batch, moving)
            trail = self._advance(part, end, int(np.count_nonzero(moving < paths)))
            if watch and end in watches:
                alive = np.flatnonzero(part.side == ALIVE)
                caught, sides = watch.caught(part.x[:, alive] * frame.units[:, None], end)
                part.side[alive[caught]] = sides
            if end < stop and end in breaks:  # so that the next step sees the coefficients that follow it
                past = end + _PAST_A_BREAK * (abs(frame.t0) + end) + 1e-300
                part.t[part.side == ALIVE] = min(past, following)
            if moving.size < batch.count:
                put_back(part, batch, moving)
            index = trail[:, 0].astype(int)
            trail[:, 0] = moving[index]
            if trails and trail.size:  # each path's first point ended its last stretch
                trail = np.delete(trail, np.unique(index, return_index=True)[1], axis=0)
            trails.append(trail)
            if not (live := live[batch.side[live] == ALIVE]).size:
                break
            if recorder and end in snapshots:
                recorder.take_next(batch, live)
        return np.concatenate(trails)

    def _advance(self, batch: Particles, stop: float, paths: int) -> np.ndarray:
        loop, trails = self.loop, [self.loop.trail[:0]]
        loop.batch, loop.waiting, loop.fault, loop.paths, self.lanes.count = batch, 0, -1, paths, 0
        self._set_stop(stop)
        while self.lanes.count or loop.waiting < batch.count:
            busy = min(self.lanes.count + batch.count - loop.waiting, loop.width)
            loop.rounds = rounds = min(max(int(self._work / busy), 1), 20_000)
            loop.trail_size, began = 0, time.perf_counter()
            with np.errstate(all="ignore"):
                self.run(loop)
            self.alarm.check()
            if loop.fault >= 0:
                raise self._fault()
            check_stop()
            if clock() > self.plan.expires:
                raise Cancelled
            if loop.trail_size:
                trails.append(loop.trail[: loop.trail_size].copy())
            if loop.rounds == 0:
                factor = _SECONDS_AWAY / (time.perf_counter() - began)
                self._work = rounds * max(self.lanes.count, 1) * min(factor, 4)
        return np.concatenate(trails)

    @abc.abstractmethod
    def _set_stop(self, stop: float) -> None: ...

    def _fault(self) -> ValueError:
        lane, dynamics = slice(self.loop.fault, self.loop.fault + 1), self.plan.dynamics
        x, t, frame = self.lanes.x[:, lane], self.lanes.t[lane], dynamics.program.frame
        where = place(x[:, 0] * frame.units, frame.t0 + t[0])
        if np.abs(x).max() < 1e100:
            for program in filter(None, [dynamics.program, dynamics.killing]):
                if reason := program.why_missing(x[:, 0], t[0]):
                    return MissingValue(reason)
            with np.errstate(all="ignore"):
                values = list(zip(dynamics.names, dynamics.program(x, t)[:, 0], strict=True))
            for name, value in reversed(values):
                if name and not np.isfinite(value):
                    return NotFinite(f"{name} returned {value} at {where}; expected finite numbers")
        return NotFinite(
            f"a particle ran off to {where}, where its drift or diffusion overflows; the solution explodes, "
            "or the step is too long for it: bound the domain, or use a shorter T or dt"
        )


@functools.lru_cache(maxsize=16)
def _idle_loops(routine: Routine, width: int) -> list[tuple[LoadedRoutine, LaneLoop]]:
    """The loops left by engines that are gone. Loading a routine takes longer than a small run does."""
    return []


class LaneEngine(Engine):
    """The engine for a step that is one routine: see lanes.py."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        step, width = plan.stepping.build, _SLOW_LANES if plan.slow else _ROUTINE_LANES
        assert isinstance(step, LaneStep)
        idle = _idle_loops(step.routine, width)
        try:
            loaded, self.loop = idle.pop()
        except IndexError:
            loaded = LoadedRoutine(step.routine, Shared(width, new_stream(width), self.alarm))
            self.loop = new_lane_loop(loaded, plan.dynamics.program.dim)
        weakref.finalize(self, idle.append, (loaded, self.loop))
        loaded.set(step.settings)
        self.stream, self.alarm, self.run = loaded.shared.stream, loaded.shared.alarm, run_lanes.bound()
        self.loop.max_steps, self.loop.integrates = plan.max_steps, plan.dynamics.integrates
        self.loop.attempts, self.lanes = 0, self.loop.lanes

    def _set_stop(self, stop: float) -> None:
        self.loop.stop[:] = stop

    def _fault(self) -> ValueError:
        lane, step = self.loop.fault, self.plan.stepping.build
        general, rate = super()._fault(), FAULT - 1 - int(self.loop.outcome[lane])
        if rate < 0 or isinstance(general, MissingValue):
            return general
        assert isinstance(step, LaneStep)
        where = place(self.lanes.x[:, lane], self.plan.dynamics.program.frame.t0 + self.lanes.t[lane])
        limit = "finite rate" if step.rates[rate] == "killing" else "rate"
        reads_fields = any(isinstance(setting, Grid) for setting in step.settings.values())
        return ValueError(
            f"{step.rates[rate]} is negative or no number near {where}; expected a {limit} of 0 or more"
            + (
                ". A Field has no value off its grid or beside NaN, unless it has fill="
                if reads_fields
                else ""
            )
        )


class BlockEngine(Engine):
    """The engine that takes Euler steps in a block, and other steps one at a time: see loop.py."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        dynamics, stepping = plan.dynamics, plan.stepping
        assert not isinstance(stepping.build, LaneStep)
        width = _SLOW_LANES if plan.slow else _LANES
        dim, drivers = dynamics.pattern.shape
        shape = EngineShape(width, dim, drivers, self.alarm)
        lanes = new_particles(dim, width)
        model = dynamics.program.load(width, self.alarm, [*lanes.x, lanes.t])
        walls = [build(shape) for build in plan.walls.builders]
        walker = new_walker(sparse(dynamics.pattern), walls, new_stream(width), plan.walls.tolerance)
        walker.stands_still, walker.drawn = plan.walls.stands_still, stepping.dt > 0
        self.lanes, self.stream, self.run = lanes, walker.stream, run_rounds.bound(shape.planar)
        self.loop = Loop(
            width=width,
            block=self._block(lanes, model.outputs, shape),
            model=model,
            step=stepping.build(shape),
            walker=walker,
            max_steps=plan.max_steps,
            integrate=integrate_step.entry() if dynamics.integrates else None,
            poisson_rate=dynamics.poisson_rate,
            before=aligned(width),
            listed=np.zeros(width + 1, np.int64),
            alarm=self.alarm.raised,
            trail=np.zeros((16 * width, dim + 2)),
            trail_capacity=16 * width,
        )

    def _block(self, lanes: Particles, outputs: list[np.ndarray], shape: EngineShape) -> Block:
        width, dim, stepping = shape.lanes, shape.dim, self.plan.stepping
        entries = dim + np.count_nonzero(self.plan.dynamics.pattern)
        scalars = dict(zip(_SCALARS, outputs[entries:], strict=False))
        rows = {
            "drift": outputs[:dim],
            "noise": outputs[dim:entries],
            "tilt": outputs[entries + len(_SCALARS) :],
        }
        bounds = {"distance": aligned(2, width), "safe_radius": aligned(width), "gap_product": aligned(width)}
        return Block(
            advance=self._block_step(),
            lanes=lanes,
            coefficients=Coefficients(**rows, **scalars),
            screen=Screen(x=lanes.x, t=lanes.t, end=aligned(dim, width), h=aligned(width), **bounds),
            dt=stepping.dt,
            zone=stepping.zone,
            bridge=stepping.bridge,
            tilt=tilt_block.entry() if self.plan.dynamics.tilts else None,
            log_ratio=aligned(width),
            normals=aligned(shape.drivers, width),
            uniform=aligned(width),
            root_h=aligned(width),
            state=aligned(width, dtype=np.int64),
        )

    def _block_step(self) -> EntryPoint | None:
        move = self.plan.stepping.move_block
        if move is None:
            return advance_block.entry() if self.plan.stepping.dt else None

        def advance() -> None:
            self.loop.block.state[:] = NEAR
            self.loop.walker.squares += move(self.loop.block, self.rng)

        return python_entry(self.alarm.guard(advance))

    def reseed(self, rng: np.random.Generator) -> None:
        super().reseed(rng)
        self.loop.walker.exits.left = self.loop.walker.squares = 0

    @property
    def squares(self) -> int:
        return self.loop.walker.squares

    def _set_stop(self, stop: float) -> None:
        self.loop.block.stop = stop
