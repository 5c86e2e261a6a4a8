"""Exits and survival from n particles: the arguments are checked, planned, run and put in a Dataset."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from domains import Domain
from hybrid._engine.plan import Plan
from hybrid._errors import instance, whole_number
from hybrid._estimators.goal import read_goal
from hybrid._estimators.population import Population, control_attributes, read_population
from hybrid._methods.method import Method
from hybrid._methods.planner import Planner
from hybrid._model.sde import SDE
from hybrid._problem.problem import Problem
from hybrid._problem.times import read_events, read_times
from hybrid._questions.answer import answer, first_n, identity_of
from hybrid._questions.curves import offer_curves
from hybrid._questions.dataset import (
    Variables,
    curve_variables,
    dataset,
    simulation_estimates,
    simulation_variables,
)
from hybrid._questions.entry import question
from hybrid._questions.recognition import cover_of, guides_of
from hybrid._running.checkpoint import is_from_first_release
from hybrid._running.identity import identify
from hybrid._running.job import Job
from hybrid._running.memory import check_memory
from hybrid._running.runner import Runner
from hybrid._running.totals import Totals

_MOST_PATHS = 10_000
_INTERVALS = 100


@question
def simulate(
    sde: SDE,
    domain: Domain,
    x0: Any,
    T: float = math.inf,
    *,
    n: float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    max_seconds: float | None = None,
    method: Method | None = None,
    seed: int | np.random.Generator | None = None,
    t0: float = 0,
    times: ArrayLike | None = None,
    snapshots: ArrayLike | None = None,
    watch: ArrayLike | None = None,
    breaks: ArrayLike | None = None,
    population: Population | None = None,
    keep_particles: bool = True,
    keep_paths: int = 0,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    max_steps: float | None = None,
) -> xr.Dataset:
    """When and where the process leaves the domain, and the chance that it is still inside at time T.

    Parameters
    ----------
    sde : SDE
        The equation.
    domain : domains.Domain
        The region and its walls.
    x0 : point, points or function
        A point; several, of shape (k, d), each of which gets n particles; or a sampler x0(rng, n), such as
        `domain.uniform`.
    T : float
        The time at which the run ends.
    n : int, optional
        Particles from each start; 100,000 unless a tolerance or `max_seconds` is given instead.
    rtol, atol : float, optional
        Run until hypot(standard error, bias) <= atol + rtol * value for `survival`, each `exit_probability`
        and `mean_time`. By default atol is rtol / 10 for probabilities, and else 0.
    max_seconds : float, optional
        Stop after about this long, with a warning if a tolerance has not been reached.
    method : Adaptive, Hybrid, Euler, Squares or Rectangles, optional
        By default an exact walk where there is one, and else `Adaptive()`.
    seed : int, optional
        It gives the same bits whatever `workers`, `executor` and `checkpoint` are.
    t0 : float
        The time at the start.
    times : array, optional
        Where the survival curve and the exit distributions are given.
    snapshots : array, optional
        Times at which every particle's `position` is recorded.
    watch : array, optional
        The only times at which absorbing sides act, on the particles that are then beyond them.
    breaks : array, optional
        Times at which every step ends, as where a coefficient jumps. Those of a comparison of t with a number
        in a compiled function are found without it.
    population : Population, optional
        Resampling, for rare survival and long horizons.
    keep_particles : bool
        False leaves out each particle's end, so that memory does not grow with n.
    keep_paths : int
        How many particles record every step.
    workers : int, optional
        Threads; by default all cores, or one if a function could not be compiled.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Used in place of threads.
    checkpoint : path, optional
        A file that keeps finished work. The same call resumes from it.
    progress : bool, optional
        A bar on stderr; by default on a terminal, for long runs.
    max_steps : int, optional
        For each particle, ten million by default. Those that reach it are counted as `unfinished`.

    Returns
    -------
    xarray.Dataset
        `survival`, `exit_probability` by side, `mean_time` and curves against time, each with its `_se` and
        `_bias`; and each particle's `exit_side`, `exit_time` and `exit_position`. The manual's page on
        results lists all.

    Warns
    -----
    AccuracyWarning
        If the result should not be trusted as it stands.

    Examples
    --------
    >>> run = hybrid.simulate(hybrid.SDE(drift=1), domains.Interval(-1, 1), x0=0, seed=0)
    >>> print(f"{run.exit_probability.sel(side='upper'):.2f} {run.mean_time:.2f}")
    0.88 0.76
    """
    goal, keep_paths = read_goal(n, rtol, atol, max_seconds), whole_number("keep_paths", keep_paths, 0)
    n = first_n(goal, population)
    instance("keep_particles", keep_particles, bool | np.bool_, "True or False")
    if min(keep_paths, n) > _MOST_PATHS:
        raise ValueError(f"keep_paths is {keep_paths:,}; the limit is {_MOST_PATHS:,}")
    with Runner(seed, workers, executor, progress) as runner:
        problem = Problem(sde, domain, x0, T, t0, is_from_first_release(checkpoint), watch)
        given = None if times is None else read_times("times", times, problem.t0, problem.T)
        moments = _read_snapshots(snapshots, problem, keep_particles)
        first_time = _first_time(problem, given)
        planner = Planner(problem, max_steps, breaks, first_time, goal.n)
        plan, _ = planner.plan(method)
        planner.check_traces(plan)
        longest = planner.longest_life(plan)
        grid = _default_times(problem, longest) if given is None else given
        elapsed = problem.since_start(grid)
        control = read_population(population, planner, plan, n, elapsed[elapsed < math.inf].max(initial=0))
        kept: dict[str, Any] = {"keep_particles": bool(keep_particles), "keep_paths": min(keep_paths, n)}
        job = Job(
            plan, problem.starts, problem.T, n, runner.seed, elapsed, control, escapes=planner.escapes, **kept
        )
        job = replace(
            job,
            snapshots=tuple(problem.since_start(moments).tolist()),
            counts_exit_times=not problem.first_release,
        )
        path_steps = _path_steps(planner, plan, longest) if keep_paths else 0.0
        check_memory(job, 1 + 2 * longest / planner.scales_of(plan).lifetime if control else 1, path_steps)
        if checkpoint is not None:
            settings: dict[str, Any] = {
                "question": "simulate",
                **identity_of(goal, planner),
                "max_steps": max_steps,
                "method": repr(method),
                **kept,
            }
            settings |= {"times": elapsed.tolist(), "snapshots": job.snapshots, "cover": cover_of(method)}
            settings["population"] = list(control_attributes(control).values())
            runner.resume(checkpoint, identify(problem, settings, guides_of(problem, method, population)))
            job = replace(job, seed=runner.seed)
        finished: list[tuple[Job, Totals]] = []

        def variables(job: Job, totals: Totals) -> Variables:
            finished.append((job, totals))
            return simulation_variables(job, totals)

        by_start, attrs = answer(runner, planner, method, job, goal, simulation_estimates, variables)
    coords = {"side": np.array(problem.sides, str), "time": grid}
    if moments.size:
        coords["snapshot"] = moments
    result = dataset(problem, by_start, coords, attrs)
    if job.counts_exit_times and not control and not problem.watch:
        offer_curves(result, partial(_curves_at, problem, finished, attrs))
    return result


def _curves_at(
    problem: Problem, finished: list[tuple[Job, Totals]], attrs: dict[str, Any], times: np.ndarray
) -> xr.Dataset:
    elapsed = problem.since_start(times).clip(0)
    return dataset(problem, [curve_variables(job, totals, elapsed) for job, totals in finished], {}, attrs)


def _first_time(problem: Problem, times: np.ndarray | None) -> float | None:
    """Since t0, of the curves; None if trial paths have yet to settle it."""
    if times is None and problem.horizon == math.inf:
        return None
    if times is None:
        return problem.horizon / _INTERVALS or math.inf
    return float(np.min(times - problem.t0, where=times > problem.t0, initial=math.inf))


def _path_steps(planner: Planner, plan: Plan, longest: float) -> float:
    """Roughly how many steps the longest path has. Those of an exact walk are few."""
    dt = plan.stepping.dt
    return min(min(longest, 5 * planner.scales_of(plan).lifetime) / dt, plan.max_steps) if dt else 0.0


def _read_snapshots(snapshots: Any, problem: Problem, keep_particles: bool) -> np.ndarray:
    if snapshots is None:
        return np.empty(0)
    if not keep_particles:
        raise ValueError("snapshots are positions of particles, but keep_particles is False; leave one out")
    if problem.first_release:
        raise ValueError("checkpoint holds a run that began without snapshots; give a new path")
    return read_events("snapshots", snapshots, problem.t0, problem.T)


def _default_times(problem: Problem, longest: float) -> np.ndarray:
    end = problem.T if problem.horizon < math.inf else problem.t0 + float(f"{longest:.2g}")
    intervals = _INTERVALS if len(problem.domain.sides) * problem.starts.count <= 20_000 else 10
    return np.unique(np.linspace(problem.t0, end, intervals + 1))
