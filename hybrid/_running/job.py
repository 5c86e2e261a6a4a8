"""A job: n particles from each start, cut into chunks whose random numbers depend on the seed alone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hybrid._engine.lanes import LaneStep
from hybrid._engine.plan import Plan
from hybrid._model.tracing.program import Program
from hybrid._problem.starts import Starts


class Chunk(NamedTuple):
    """Under population control, each chunk is one replica."""

    start: int
    number: int
    first: int  # particle
    size: int


class Control(NamedTuple):
    """How a population is resampled. See resampling.py."""

    replicas: int
    every: float
    guide: Program | None
    fades_after: float  # from this time on the population may shrink
    fade: float  # by this weight of what has ended, against what is alive
    target: int | None = None  # the side whose exits count as ended; None for all
    opening: tuple[float, ...] = ()  # earlier resamplings, before the first regular one


class Payoff(NamedTuple):
    """What a particle earns at its end: programs[choice[side]]; the last choice is for survivors."""

    programs: tuple[Program, ...]
    names: tuple[str, ...]
    choice: np.ndarray


class Bump(NamedTuple):
    """The job with one parameter changed in two ways, most often up and down by the same amount."""

    jobs: tuple[Job, Job]
    changes: tuple[float, float]
    paired: bool  # whether each particle draws the same numbers in all of them


@dataclass(frozen=True, eq=False)
class Job:
    plan: Plan
    starts: Starts
    T: float
    n: int
    seed: int
    times: np.ndarray  # since t0
    control: Control | None = None
    payoff: Payoff | None = None
    keep_particles: bool = False
    keep_paths: int = 0
    stage: int = 0  # of a call that runs several jobs with one seed
    escapes: bool = False  # whether particles that have gone for good count as survivors
    snapshots: tuple[float, ...] = ()  # since t0
    counts_exit_times: bool = False  # finely, for their density
    bumps: tuple[Bump, ...] = ()  # one for each parameter whose slope is wanted

    def with_plan(self, plan: Plan) -> Job:
        """Its functions follow the plan's units."""
        frame, control, payoff = plan.dynamics.program.frame, self.control, self.payoff
        if control and control.guide:
            control = control._replace(guide=control.guide.in_frame(frame))
        if payoff:
            payoff = payoff._replace(programs=tuple(program.in_frame(frame) for program in payoff.programs))
        return replace(self, plan=plan, control=control, payoff=payoff)

    def without_records(self) -> Job:
        """The job with nothing kept of single particles, for a run that only serves as a check."""
        return replace(self, keep_particles=False, keep_paths=0, snapshots=(), counts_exit_times=False)

    @property
    def horizon(self) -> float:
        return self.T - self.starts.t0

    @property
    def sides(self) -> int:
        return len(self.starts.domain.sides)

    @property
    def chunks_per_start(self) -> int:
        if self.control:
            return self.control.replicas
        # Small enough to share out and to fit in memory; large enough to hide the last, nearly empty rounds.
        # The checkpoints of release 0.1, which had no lane steps, depend on its sizes.
        largest = 2**16 if isinstance(self.plan.stepping.build, LaneStep) else 2**15
        size = 2**15 if self.plan.slow else min(max(self.n * self.starts.count // 16, 2**10), largest)
        return math.ceil(self.n / min(size, 2**21 // self.starts.domain.dim))

    def chunks(self) -> Iterator[Chunk]:
        count = self.chunks_per_start
        for start in range(self.starts.count):
            for number in range(count):
                first, last = (self.n * k // count for k in (number, number + 1))
                yield Chunk(start, number, first, last - first)

    def rng(self, chunk: Chunk) -> np.random.Generator:
        key = self.stage, chunk.start, chunk.number
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
