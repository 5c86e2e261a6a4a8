"""What `simulate` and `solve` settle before they run: the population, and whether memory will do."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from hybrid._engine.plan import Plan
from hybrid._errors import instance
from hybrid._functions.expression import Expression
from hybrid._functions.program import assemble
from hybrid._population import Population
from hybrid._proposals import Guided
from hybrid._running.identity import digest
from hybrid._running.job import Control, Job
from hybrid._running.resources import free_memory
from hybrid._setup.planning import Planner
from hybrid._setup.problem import Problem

_REPLICAS, _LARGEST_REPLICA = 32, 2**15
_FADE = 1e-3
_MOST_PARTICLES = 10**15  # counts are exact in floating point


def read_population(
    population: Population | None, planner: Planner, plan: Plan, n: int, last: float
) -> Control | None:
    """With no horizon, the population is kept up until the time `last`."""
    instance("population", population, Population | None, "None or hybrid.Population()")
    if population is None:
        return None
    replicas = population.replicas or max(min(_REPLICAS, n // 2), 2, math.ceil(n / _LARGEST_REPLICA))
    if replicas > n:
        raise ValueError(f"n is {n}; expected at least one particle for each of the {replicas} replicas")
    problem, guide = planner.problem, None
    if population.guide is not None:
        guide = assemble([problem.read(population.guide, "guide")], plan.dynamics.program.frame)
    every = population.every or pace_of(planner, plan)
    if problem.horizon < math.inf:
        return Control(replicas, every, guide, math.inf, 0.0)
    return Control(replicas, every, guide, 0.0, 1.0) if guide else Control(replicas, every, None, last, _FADE)


def pace_of(planner: Planner, plan: Plan) -> float:
    dt, pace = plan.stepping.dt, planner.scales_of(plan).pace
    return dt * max(round(pace / dt), 1) if dt else pace


def guides_of(problem: Problem, method: Any, population: Population | None) -> list[Expression]:
    proposal = getattr(method, "proposal", None)
    guides = [proposal.guide if isinstance(proposal, Guided) else None, population and population.guide]
    return [problem.read(guide, "guide") for guide in guides if guide is not None]


def cover_of(method: Any) -> str:
    cover = getattr(method, "cover", None)
    return "" if cover is None else digest(cover)


def control_attributes(control: Control | None) -> dict[str, Any]:
    return {"replicas": control.replicas, "every": control.every} if control else {}


def check_memory(job: Job, lifetimes: float = 1.0, path_steps: float = 0.0, n: int | None = None) -> None:
    """For the job, or for `n` particles in its place. A population ends about n in each lifetime."""
    replica = job.n / job.control.replicas if job.control else 0.0
    job = replace(job, n=n or job.n)
    domain, starts = job.starts.domain, job.starts.count
    if job.n > _MOST_PARTICLES:
        raise ValueError(f"n is {job.n:.3g}; the limit is {_MOST_PARTICLES:.0e}")
    per_particle = 2.2 * 8 * (domain.dim + 3) + 4 * max(map(len, domain.sides), default=1) * 2 + 16
    needs = [
        (
            job.keep_particles * per_particle * job.n * starts * lifetimes,
            "the particles' records",
            "keep_particles=False",
        ),
        (
            8.0 * (job.times.size + 1) * (job.sides + 2) * (4 * starts + 10),
            "exit_cdf",
            "fewer times, or pool sides",
        ),
        (32.0 * (domain.dim + 1) * path_steps * job.keep_paths * starts, "the paths", "a smaller keep_paths"),
        (300.0 * domain.dim * replica, "one replica", "more replicas"),
    ]
    for size, what, remedy in needs:
        if size and size > 2**24 and size > (free := free_memory()):
            raise ValueError(
                f"n is {job.n:,}: {what} would need {size / 2**30:,.2f} GiB of memory, and "
                f"{free / 2**30:,.2f} GiB are free; use {remedy}"
            )
