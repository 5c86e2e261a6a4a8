"""A problem with the data of the Feynman-Kac formula, read and planned, for `solve` and `sensitivity`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hybrid._engine.plan import Plan
from hybrid._engine.walker import ALIVE
from hybrid._errors import choices, warn
from hybrid._estimators.goal import Goal
from hybrid._estimators.population import Population, control_attributes, read_population
from hybrid._methods.method import Method
from hybrid._methods.planner import Planner
from hybrid._methods.scales import trial_batch
from hybrid._model.tracing.expression import Expression
from hybrid._model.tracing.program import assemble
from hybrid._model.tracing.reading import Probes
from hybrid._problem.problem import Problem
from hybrid._questions.answer import identity_of
from hybrid._questions.recognition import cover_of, guides_of
from hybrid._running.identity import describe, digest, identify
from hybrid._running.job import Job, Payoff

_HEAVY_TAIL = 0.6  # the variance is infinite from 1/2 on; the rest allows for the noise of the trial


class Data(NamedTuple):
    boundary: Any = 0
    terminal: Any = 0
    potential: Any = 0
    source: Any = 0


class PosedProblem:
    def __init__(
        self, problem: Problem, given: Data, method: Method | None, max_steps: Any, breaks: Any, n: int | None
    ) -> None:
        self.problem, self.method, self.max_steps, terminal = problem, method, max_steps, given.terminal
        data, choice = _boundary_data(given.boundary, problem)
        if problem.horizon == math.inf and (callable(terminal) or problem.read(terminal, "terminal") != 0):
            raise ValueError(
                f"terminal is {terminal!r:.80} but T is inf; expected a finite T, or no terminal data"
            )
        potential, source = problem.read(given.potential, "potential"), problem.read(given.source, "source")
        problem.model = replace(problem.model, potential=potential, source=source)
        self.planner = Planner(problem, max_steps, breaks, n=n)
        self.plan, _ = self.planner.plan(method)
        self.planner.check_traces(self.plan)
        self.longest_life = self.planner.longest_life(self.plan)
        data["terminal"], self.choice = terminal, np.append(choice, len(data))
        self.ends = _trial_ends(problem, self.plan, self.choice, len(data))
        #: The boundary data, and then the terminal ones.
        self.terms = [problem.read(data[name], name, at) for name, at in zip(data, self.ends, strict=True)]
        self.names = tuple(data)

    def warn_of_doubts(self) -> None:
        _check_growth(self.problem, self.plan)
        if self.problem.model.source == 0.0 and all(term == 0.0 for term in self.terms):
            warn("u can only be 0, since boundary, terminal and source all are; give one of them")

    def job(self, n: int, seed: int, population: Population | None) -> Job:
        problem, planner, plan = self.problem, self.planner, self.plan
        control = read_population(population, planner, plan, n, self.longest_life)
        programs = tuple(assemble([term], plan.dynamics.program.frame) for term in self.terms)
        payoff = Payoff(programs, self.names, self.choice)
        return Job(
            plan, problem.starts, problem.T, n, seed, np.empty(0), control, payoff, escapes=planner.escapes
        )

    def identity(self, question: str, goal: Goal, job: Job, population: Population | None) -> dict[str, Any]:
        """What a checkpoint knows the call by."""
        method = self.method
        settings: dict[str, Any] = {"question": question, "max_steps": self.max_steps, "method": repr(method)}
        settings |= identity_of(goal, self.planner)
        settings |= {"cover": cover_of(method), "sides of the data": digest(self.choice)}
        settings["population"] = list(control_attributes(job.control).values())
        settings["boundary or terminal"] = _describe_data(self.problem, self.terms, self.ends)
        return identify(self.problem, settings, guides_of(self.problem, method, population))


def _boundary_data(boundary: Any, problem: Problem) -> tuple[dict[str, Any], np.ndarray]:
    """The data by name, and which of them each side gets."""
    domain = problem.domain
    if not isinstance(boundary, Mapping):
        is_wall = np.arange(len(domain.sides)) < len(problem.given_domain.sides)
        return {"boundary": boundary}, np.where(is_wall, 0, -1)
    choice, index = np.full(len(domain.sides), -1), {name: k for k, name in enumerate(domain.sides)}
    for k, name in enumerate(boundary):
        if name not in index:
            raise ValueError(f"boundary names the side {name!r}; {choices(name, domain.sides)}")
        if name in problem.given_domain.reflecting:
            raise ValueError(
                f"boundary names the side {name!r}, which reflects; expected absorbing sides only"
            )
        choice[index[name]] = k
    return {f"boundary[{name!r}]": value for name, value in boundary.items()}, choice


def _trial_ends(problem: Problem, plan: Plan, choice: np.ndarray, count: int) -> list[Probes]:
    """For each datum, points where it applies; it may make no sense elsewhere."""
    engine, batch = trial_batch(
        problem, replace(plan, max_steps=min(plan.max_steps, 5000)), 32 if problem.first_release else 96
    )
    engine.advance(batch, problem.horizon)
    x, t = batch.x * plan.dynamics.program.frame.units[:, None], np.minimum(problem.t0 + batch.t, problem.T)
    applies = [(batch.side >= ALIVE) & (choice[batch.side.clip(ALIVE)] == k) for k in range(count)]
    nowhere = problem.probes._replace(widely=False)
    return [nowhere._replace(x=x[:, mask], t=t[mask]) if mask.any() else nowhere for mask in applies]


def _check_growth(problem: Problem, plan: Plan) -> None:
    """A positive potential gives the discount a power tail. Hill's estimator measures it on trial paths."""
    potential = problem.model.potential
    if problem.horizon < math.inf or (isinstance(potential, float) and potential <= 0):
        return
    count = 400 if plan.slow else 1500
    engine, batch = trial_batch(problem, replace(plan, max_steps=min(plan.max_steps, 5000)), count)
    engine.advance(batch, math.inf)
    largest = np.sort(np.log(batch.discount.clip(1, 1e300)))[-count // 10 :]
    if np.mean(largest[1:] - largest[0]) > _HEAVY_TAIL:
        warn(
            "the potential outgrows absorption: above half the rate at which survival decays, the variance "
            "is infinite and u_se is too small, and above that rate no solution exists; use a finite T"
        )


def _describe_data(problem: Problem, terms: list[Expression], ends: list[Probes]) -> list[Any]:
    return [describe(problem, [term], at.x, at.t - problem.t0) for term, at in zip(terms, ends, strict=True)]
