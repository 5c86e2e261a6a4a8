"""What `simulate` and `solve` share: one job, run until it is accurate enough, and its doubts voiced."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hybrid._engine.walker import ALIVE
from hybrid._errors import warn
from hybrid._estimators.checked import FIRST_BATCH, Checker, Scheme
from hybrid._estimators.goal import Goal
from hybrid._estimators.population import Population, control_attributes
from hybrid._estimators.sample import Estimates, Sample
from hybrid._methods.adaptive.method import Adaptive
from hybrid._methods.method import Method
from hybrid._methods.planner import Planner
from hybrid._model.tracing.expression import is_constant
from hybrid._questions.dataset import Variables
from hybrid._questions.health import Health
from hybrid._questions.meaning import doubts_about
from hybrid._running.job import Job
from hybrid._running.runner import Runner
from hybrid._running.totals import Totals

_FIRST_REPLICAS, _FIRST_REPLICA_SIZE = 32, 1024


def first_n(goal: Goal, population: Any) -> int:
    if goal.n is not None:
        return goal.n
    if isinstance(population, Population):
        return (population.replicas or _FIRST_REPLICAS) * _FIRST_REPLICA_SIZE
    return FIRST_BATCH


def identity_of(goal: Goal, planner: Planner) -> dict[str, Any]:
    """What a checkpoint knows the call by. A resumed run may be given more time."""
    if planner.first_release and planner.given_breaks:
        raise ValueError(
            "checkpoint holds a run that began without breaks; leave them out, or give a new path"
        )
    return {"n": goal.n, "rtol": goal.rtol, "atol": goal.atol, "breaks": planner.given_breaks}


def answer(
    runner: Runner,
    planner: Planner,
    method: Method | None,
    job: Job,
    goal: Goal,
    estimates: Estimates,
    variables: Callable[[Job, Totals], Variables],
) -> tuple[list[Variables], dict[str, Any]]:
    """The variables for each start, and the run's attributes."""
    for doubt in doubts_about(planner.problem, job.plan):
        warn(doubt)
    sample, bias, doubts = Checker(runner, _scheme(planner, method, job), goal, estimates).run()
    job, health, by_start = sample.job, Health(sample.job), []
    for start, totals in enumerate(sample.totals):
        health.check_particles(start, totals)
        health.check_tails(start, totals, not is_constant([planner.problem.model.source]))
        if job.payoff is None:
            health.check_events(start, totals, planner.unreachable_sides)
        own = {name: values[start] for name, values in bias.items()}
        if job.escapes and totals.hits[ALIVE]:
            health.check_escape(start, totals, planner.pilot.escape)
            own = _with_comebacks(own, totals, planner.pilot.escape.comeback)
        found = variables(job, totals)
        by_start.append(found | {f"{name}_bias": (found[name][0], values) for name, values in own.items()})
    health.emit_warnings()
    for doubt in [*planner.doubts(method), *doubts]:
        warn(doubt)
    steps = sample.steps
    counts = {"euler_steps": int(steps[0] - steps[1]), "square_steps": int(steps[1])}
    settings = {"n": job.n, "seed": job.seed, **goal.attributes(), **control_attributes(job.control)}
    return by_start, sample.attributes | settings | counts


def _scheme(planner: Planner, method: Method | None, job: Job) -> Scheme:
    def sample(method: Method | None, fineness: float) -> Sample:
        plan, attributes = planner.plan(method, fineness)
        return Sample(job.with_plan(plan), attributes)

    def reference(fineness: float) -> Sample:
        plan, attributes = planner.plan(Adaptive(), fineness)
        return Sample(job.with_plan(plan).without_records(), attributes)

    return Scheme(
        lambda fineness: sample(method, fineness),
        planner.checked_order(method),
        planner.is_exact(method),
        reference if planner.needs_reference(method) else None,
    )


def _with_comebacks(bias: dict[str, np.ndarray], totals: Totals, comeback: float) -> dict[str, np.ndarray]:
    """The bias, plus the particles that were stopped as gone but would have come back."""
    neglected = comeback * totals.share(ALIVE).value
    added = {"survival": neglected, "exit_probability": neglected}
    if "u" in bias:
        added["u"] = neglected * totals.tail("payoff").sizes[0]
    return {name: values + added.get(name, 0.0) for name, values in bias.items()}
