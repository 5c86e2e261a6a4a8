"""Derivatives of u by central differences, on runs that share their random numbers."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hybrid._errors import choices, instance, real, warn
from hybrid._estimators.checked import Checker, Scheme
from hybrid._estimators.goal import Goal, read_goal
from hybrid._estimators.sample import Sample
from hybrid._methods.adaptive.method import Adaptive
from hybrid._native.kernel import clock
from hybrid._problem.problem import Problem
from hybrid._questions.answer import answer, first_n
from hybrid._questions.bumps import LEAST_N, Bumps
from hybrid._questions.dataset import Variables, dataset, with_error
from hybrid._questions.entry import question
from hybrid._questions.posed import Data, PosedProblem
from hybrid._questions.solve import check_spread, solution_estimates, solution_variables, solve
from hybrid._running.memory import check_memory
from hybrid._running.runner import Runner

_OF_SOLVE = inspect.signature(solve).parameters
_MOST_PARAMETERS = 100
_AFTER_U = 10_000  # a stage that its runs do not reach


@question
def sensitivity(
    problem: Callable[..., Mapping[str, Any]], at: Mapping[str, float], **options: Any
) -> xr.Dataset:
    """The solution of `solve`, and its derivatives by the start, the model's parameters or a wall's place.

    Parameters
    ----------
    problem : callable
        ``problem(**at)`` returns a dict of the arguments of `solve`.
    at : dict
        The parameters, by name, and the values at which to differentiate.
    **options
        Further arguments of `solve`, such as `n`, `rtol` and `seed`. A tolerance governs the gradient too.

    Returns
    -------
    xarray.Dataset
        `u`, and `gradient` along `parameter`, each with its `_se` and `_bias`.

    Notes
    -----
    The derivatives are central differences. With the default method the runs are paired, particle by
    particle, and k parameters cost at most about 2k + 2 runs of `solve`. Other methods and populations
    take independent runs, and have far larger errors.

    Examples
    --------
    >>> def passage(drift, x0):
    ...     return dict(sde=hybrid.SDE(drift), domain=domains.Interval(-1, 1), x0=x0, source=1)
    >>> slopes = hybrid.sensitivity(passage, {"drift": 1, "x0": 0}, n=10_000, seed=0)
    >>> by_start = slopes.gradient.sel(parameter="x0")
    """
    values = _read_parameters(problem, at)
    call = _arguments(problem, values, options)
    goal = read_goal(call["n"], call["rtol"], call["atol"], call["max_seconds"])
    if (n := first_n(goal, call["population"])) < LEAST_N:
        raise ValueError(f"n is {n}; expected at least {LEAST_N} for a gradient")

    def pose(arguments: dict[str, Any]) -> PosedProblem:
        stated = Problem(**{name: arguments[name] for name in ("sde", "domain", "x0", "T", "t0", "watch")})
        data, method = Data(*(arguments[name] for name in Data._fields)), call["method"]
        if method is None and call["population"] is None:  # an exact walk cannot be paired
            method = Adaptive()
        return PosedProblem(stated, data, method, arguments["max_steps"], arguments["breaks"], None)

    def pose_quietly(changed: dict[str, float]) -> PosedProblem:
        with warnings.catch_warnings(action="ignore"):  # they have been given for the centre
            return pose(_arguments(problem, changed, options))

    with Runner(call["seed"], call["workers"], call["executor"], call["progress"]) as runner:
        centre = pose(call)
        centre.warn_of_doubts()
        job, planner = centre.job(n, runner.seed, call["population"]), centre.planner
        check_memory(job)
        bumps = Bumps(pose_quietly, values, centre, job)
        if call["checkpoint"] is not None:
            identity = centre.identity("sensitivity", goal, job, call["population"])
            identity["parameters"] = [
                [
                    name,
                    value,
                    pose_quietly(values | {name: value + bumps.changes[name][0]}).identity(
                        "", goal, job, None
                    ),
                ]
                for name, value in values.items()
            ]
            runner.resume(call["checkpoint"], identity)

        # Of a limited time, u gets the share of one run.
        share_of_time = (goal.deadline - clock()) / (len(values) + 2)
        for_u, job = goal._replace(deadline=clock() + share_of_time), replace(job, seed=runner.seed)
        by_start, attrs = answer(
            runner, planner, centre.method, job, for_u, solution_estimates, solution_variables
        )
        slopes, steps = _gradients(runner, bumps, goal)
    attrs["euler_steps"] += int(steps[0] - steps[1])
    attrs["square_steps"] += int(steps[1])
    coords = {"parameter": np.array(list(values), str), "at": (("parameter",), list(values.values()))}
    by_start = [of_u | of_gradient for of_u, of_gradient in zip(by_start, slopes, strict=True)]
    result = dataset(centre.problem, by_start, coords | {"side": np.array(centre.problem.sides, str)}, attrs)
    check_spread(result, centre.terms, centre.problem)
    return result


def _gradients(runner: Runner, bumps: Bumps, goal: Goal) -> tuple[list[Variables], np.ndarray]:
    """The variables for each start, and the steps that they took."""

    def sample(fineness: float) -> Sample:
        return Sample(replace(bumps.job_for(fineness), seed=runner.seed), {})

    scheme = Scheme(sample, bumps.order, first_stage=_AFTER_U)
    found, bias, doubts = Checker(
        runner, scheme, goal, lambda totals: {"gradient": (totals.gradient(), True)}
    ).run()
    for doubt in doubts:
        warn(doubt)
    by_start = []
    for totals, own_bias in zip(found.totals, bias["gradient"], strict=True):
        variables = with_error("gradient", totals.gradient(), "parameter")
        variables["gradient_bias"] = ("parameter",), own_bias
        variables["bump"] = ("parameter",), [bump.changes[0] for bump in found.job.bumps]
        by_start.append(variables)
    return by_start, found.steps


def _read_parameters(problem: Any, at: Any) -> dict[str, float]:
    instance("problem", problem, Callable, "a function of the parameters that returns solve's arguments")
    instance("at", at, Mapping, "a dict {parameter: value}")
    if not 0 < len(at) <= _MOST_PARAMETERS:
        raise ValueError(f"at has {len(at):,} parameters; expected 1 to {_MOST_PARAMETERS}")
    taken = inspect.signature(problem).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in taken.values())
    for name in at:
        if not isinstance(name, str) or (name not in taken and not takes_any):
            raise ValueError(f"at names {name!r:.80}, which problem does not take; {choices(name, taken)}")
    for name, each in taken.items():
        if (
            each.default is each.empty
            and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            and name not in at
        ):
            raise ValueError(f"problem takes {name!r}, which at lacks; give it a value there, or a default")
    values = {name: real(f"at[{name!r}]", value) for name, value in at.items()}
    for name, value in values.items():
        if not math.isfinite(value):
            raise ValueError(f"at[{name!r}] is {value}; expected a finite number")
    return values


def _arguments(
    problem: Callable[..., Any], values: dict[str, float], options: dict[str, Any]
) -> dict[str, Any]:
    """All of solve's."""
    given = problem(**values)
    if isinstance(given, xr.Dataset):
        raise TypeError(
            "problem returned a finished run; expected a dict of solve's arguments, not its result"
        )
    instance(
        "the result of problem", given, Mapping, "a dict of solve's arguments, such as sde, domain and x0"
    )
    for name in [*given, *options]:
        if name not in _OF_SOLVE:
            raise TypeError(f"{name!r:.80} is no argument of solve; {choices(name, _OF_SOLVE)}")
    arguments = {name: each.default for name, each in _OF_SOLVE.items()} | dict(given) | options
    for name, value in arguments.items():
        if value is inspect.Parameter.empty:
            raise TypeError(f"problem returned no {name!r}; expected at least sde, domain and x0")
    return arguments
