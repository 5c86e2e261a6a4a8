"""`solve`: the Feynman-Kac formula (the paper's Algorithm 2, with its errata)."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from domains import Domain
from hybrid._engine.plan import Plan
from hybrid._engine.walker import ALIVE
from hybrid._errors import choices, warn
from hybrid._estimators.goal import read_goal
from hybrid._estimators.population import Population, control_attributes, read_population
from hybrid._methods.method import Method
from hybrid._methods.planner import Planner
from hybrid._methods.scales import trial_batch
from hybrid._model.sde import SDE
from hybrid._model.tracing.expression import Expression
from hybrid._model.tracing.program import assemble
from hybrid._model.tracing.reading import Probes
from hybrid._problem.problem import Problem
from hybrid._questions.answer import answer, first_n, identity_of
from hybrid._questions.dataset import Variables, dataset, simulated_shares, weight_variables, with_error
from hybrid._questions.entry import question
from hybrid._questions.recognition import cover_of, guides_of
from hybrid._running.checkpoint import is_from_first_release
from hybrid._running.identity import describe, digest, identify
from hybrid._running.job import Job, Payoff
from hybrid._running.memory import check_memory
from hybrid._running.runner import Runner
from hybrid._running.totals import Estimate, Totals

_HEAVY_TAIL = 0.6  # the variance is infinite from 1/2 on; the rest allows for the noise of the trial


@question
def solve(
    sde: SDE,
    domain: Domain,
    x0: Any,
    T: float = math.inf,
    *,
    boundary: Any = 0,
    terminal: Any = 0,
    potential: Any = 0,
    source: Any = 0,
    n: float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    max_seconds: float | None = None,
    method: Method | None = None,
    seed: int | np.random.Generator | None = None,
    t0: float = 0,
    breaks: ArrayLike | None = None,
    population: Population | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    max_steps: float | None = None,
) -> xr.Dataset:
    """u(x0, t0), where u_t + Lu + potential u + source = 0 and L is the generator of the SDE.

    u equals `boundary` on the absorbing sides and `terminal` at time T, and has no co-normal derivative on
    the reflecting sides. With T = inf this is the elliptic problem. Each datum is a number or a function
    f(x, t); `boundary` may also be a dict of those by side name, in which sides left out get 0.

    Returns a Dataset with `u`, `u_se` and `u_bias`, and the share of the particles that ended on each side.
    The other arguments are those of `simulate`. Without
    `atol`, a u that is below a tenth of one particle's standard deviation is held to `rtol` of that tenth.
    """
    goal = read_goal(n, rtol, atol, max_seconds)
    n = first_n(goal, population)
    with Runner(seed, workers, executor, progress) as runner:
        problem = Problem(sde, domain, x0, T, t0, is_from_first_release(checkpoint))
        data, choice = _boundary_data(boundary, domain)
        if problem.horizon == math.inf and (callable(terminal) or problem.read(terminal, "terminal") != 0):
            raise ValueError(
                f"terminal is {terminal!r:.80} but T is inf; expected a finite T, or no terminal data"
            )
        integrands: dict[str, Any] = {
            "potential": problem.read(potential, "potential"),
            "source": problem.read(source, "source"),
        }
        problem.model = replace(problem.model, **integrands)
        planner = Planner(problem, max_steps, breaks, n=goal.n)
        plan, _ = planner.plan(method)
        planner.check_traces(plan)
        control = read_population(population, planner, plan, n, planner.longest_life(plan))
        _check_growth(problem, plan)
        data["terminal"], choice = terminal, np.append(choice, len(data))
        ends = _trial_ends(problem, plan, choice, len(data))
        terms = [problem.read(data[name], name, probes) for name, probes in zip(data, ends, strict=True)]
        if problem.model.source == 0.0 and all(term == 0.0 for term in terms):
            warn("u can only be 0, since boundary, terminal and source all are; give one of them")
        programs = tuple(assemble([term], plan.dynamics.program.frame) for term in terms)
        payoff = Payoff(programs, tuple(data), choice)
        job = Job(
            plan,
            problem.starts,
            problem.T,
            n,
            runner.seed,
            np.empty(0),
            control,
            payoff,
            escapes=planner.escapes,
        )
        check_memory(job)
        if checkpoint is not None:
            settings: dict[str, Any] = {"question": "solve", "max_steps": max_steps, "method": repr(method)}
            settings |= identity_of(goal, planner)
            settings |= {"cover": cover_of(method), "sides of the data": digest(choice)}
            settings["population"] = list(control_attributes(control).values())
            settings["boundary or terminal"] = _describe_data(problem, terms, ends)
            runner.resume(checkpoint, identify(problem, settings, guides_of(problem, method, population)))
            job = replace(job, seed=runner.seed)
        by_start, attrs = answer(runner, planner, method, job, goal, _estimates, _variables)
    result = dataset(problem, by_start, {"side": np.array(domain.sides, str)}, attrs)
    _check_spread(result, terms, problem)
    return result


def _estimates(totals: Totals) -> dict[str, tuple[Estimate, Any]]:
    return {"u": (totals.average("payoff"), True)}


def _variables(job: Job, totals: Totals) -> Variables:
    return with_error("u", totals.average("payoff")) | simulated_shares(totals) | weight_variables(totals)


def _boundary_data(boundary: Any, domain: Domain) -> tuple[dict[str, Any], np.ndarray]:
    """The data by name, and which of them each side gets."""
    if not isinstance(boundary, Mapping):
        return {"boundary": boundary}, np.zeros(len(domain.sides), int)
    choice, index = np.full(len(domain.sides), -1), {name: k for k, name in enumerate(domain.sides)}
    for k, name in enumerate(boundary):
        if name not in index:
            raise ValueError(f"boundary names the side {name!r}; {choices(name, domain.sides)}")
        if name in domain.reflecting:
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


def _check_spread(result: xr.Dataset, terms: list[Expression], problem: Problem) -> None:
    if not np.isfinite(result["u"]).all():
        warn("u is not finite: the potential is so large that the solution overflows, or that there is none")
    elif (
        problem.clearance.all()
        and any(term != 0 for term in terms)
        and ((result["u_se"] == 0) & (result["u"] == 0)).any()
    ):
        warn(
            "u is 0 ± 0 because no particle reached a place where the data are not zero, which does not "
            "say that u is zero; raise n, or use population=hybrid.Population(guide=...)"
        )
