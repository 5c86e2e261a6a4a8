"""`solve`: the Feynman-Kac formula (the paper's Algorithm 2, with its errata)."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from domains import Domain
from hybrid._errors import warn
from hybrid._estimators.goal import read_goal
from hybrid._estimators.population import Population
from hybrid._methods.method import Method
from hybrid._model.sde import SDE
from hybrid._model.tracing.expression import Expression
from hybrid._problem.problem import Problem
from hybrid._questions.answer import answer, first_n
from hybrid._questions.dataset import Variables, dataset, simulated_shares, weight_variables, with_error
from hybrid._questions.entry import question
from hybrid._questions.posed import Data, PosedProblem
from hybrid._running.checkpoint import is_from_first_release
from hybrid._running.job import Job
from hybrid._running.memory import check_memory
from hybrid._running.runner import Runner
from hybrid._running.totals import Estimate, Totals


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
    watch: ArrayLike | None = None,
    breaks: ArrayLike | None = None,
    population: Population | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    max_steps: float | None = None,
) -> xr.Dataset:
    """u(x0, t0), where u_t + Lu + potential u + source = 0 and L is the generator of the SDE.

    Each datum is a number or a function f(x, t). On a reflecting side n . D grad u = 0, and on a reactive one
    n . D grad u + kappa (u - boundary) = 0.

    Parameters
    ----------
    sde, domain, x0
        As for `simulate`.
    T : float
        The time of the terminal data. With inf, this is the elliptic problem.
    boundary : number, function or dict
        u on the absorbing sides. In a dict by side name, sides that are left out get 0. Killed particles earn
        nothing, unless it names "killed".
    terminal : number or function
        u at time T.
    potential : number or function
        Negative for decay or discounting.
    source : number or function
        What a particle earns in a unit of time.
    n, rtol, atol, max_seconds
        As for `simulate`, of u. Without `atol`, a u that is below a tenth of one particle's standard
        deviation is held to `rtol` of that tenth.
    method, seed, t0, watch, breaks, population, workers, executor, checkpoint, progress, max_steps
        As for `simulate`.

    Returns
    -------
    xarray.Dataset
        `u`, `u_se` and `u_bias`, and the share of the particles that ended on each side.

    Examples
    --------
    >>> rod = hybrid.solve(hybrid.SDE(), domains.Interval(0, 1), 0.3, boundary={"upper": 10}, seed=0)
    >>> print(f"{rod.u:.1f}")
    3.0
    """
    goal = read_goal(n, rtol, atol, max_seconds)
    n = first_n(goal, population)
    with Runner(seed, workers, executor, progress) as runner:
        problem = Problem(sde, domain, x0, T, t0, is_from_first_release(checkpoint), watch)
        posed = PosedProblem(
            problem, Data(boundary, terminal, potential, source), method, max_steps, breaks, goal.n
        )
        posed.warn_of_doubts()
        job = posed.job(n, runner.seed, population)
        check_memory(job)
        if checkpoint is not None:
            runner.resume(checkpoint, posed.identity("solve", goal, job, population))
            job = replace(job, seed=runner.seed)
        by_start, attrs = answer(
            runner, posed.planner, method, job, goal, solution_estimates, solution_variables
        )
    result = dataset(problem, by_start, {"side": np.array(problem.sides, str)}, attrs)
    check_spread(result, posed.terms, problem)
    return result


def solution_estimates(totals: Totals) -> dict[str, tuple[Estimate, Any]]:
    return {"u": (totals.average("payoff"), True)}


def solution_variables(job: Job, totals: Totals) -> Variables:
    return with_error("u", totals.average("payoff")) | simulated_shares(totals) | weight_variables(totals)


def check_spread(result: xr.Dataset, terms: list[Expression], problem: Problem) -> None:
    if not np.isfinite(result["u"]).all():
        warn("u is not finite: the potential is so large that the solution overflows, or that there is none")
    elif (
        problem.clearance.all()
        and (any(term != 0 for term in terms) or (problem.horizon > 0 and problem.model.source != 0))
        and ((result["u_se"] == 0) & (result["u"] == 0)).any()
    ):
        warn(
            "u is 0 ± 0 because no particle reached a place where the data are not zero, which does not "
            "say that u is zero; raise n, or use population=hybrid.Population(guide=...)"
        )
