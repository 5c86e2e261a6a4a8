"""One probability to a relative error, however small; _estimators/rare does the work."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from domains import Domain
from hybrid._engine.walker import ALIVE
from hybrid._errors import choices, point, positive, warn
from hybrid._estimators.rare.estimate import Answer, Level, Sampler
from hybrid._estimators.rare.search import search_guide
from hybrid._estimators.rare.strategy import Strategy
from hybrid._methods.planner import Planner
from hybrid._model.sde import SDE
from hybrid._native.kernel import clock
from hybrid._native.stopping import Cancelled
from hybrid._problem.problem import Problem
from hybrid._questions.dataset import Variables, dataset
from hybrid._questions.entry import question
from hybrid._questions.meaning import doubts_about
from hybrid._running.checkpoint import is_from_first_release
from hybrid._running.identity import identify
from hybrid._running.runner import Runner

_MOST_DOUBTS = 3


@question
def probability(
    sde: SDE,
    domain: Domain,
    x0: Any,
    T: float = math.inf,
    *,
    side: str | None = None,
    rtol: float = 0.01,
    max_seconds: float | None = None,
    seed: int | np.random.Generator | None = None,
    t0: float = 0,
    watch: ArrayLike | None = None,
    breaks: ArrayLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    max_steps: float | None = None,
) -> xr.Dataset:
    """The chance of being alive at T, or of leaving through one side by T; however small it is.

    The method, the step, the number of particles and the variance reduction are chosen to suit.

    Parameters
    ----------
    sde, domain, x0
        As for `simulate`.
    T : float
        The horizon.
    side : str, optional
        The side to leave through by T. Left out, the event is being alive at T.
    rtol : float
        The relative root-mean-square error to reach, the bias of the time step included.
    max_seconds : float, optional
        If they run out first, the result so far comes with an `AccuracyWarning`.
    seed, t0, watch, breaks, workers, executor, checkpoint, progress, max_steps
        As for `simulate`.

    Returns
    -------
    xarray.Dataset
        `value`, its standard error `value_se`, and the likely size of its bias, `value_bias`.

    Examples
    --------
    >>> late = hybrid.probability(hybrid.SDE(), domains.Interval(-1, 1), 0, T=10, rtol=0.1, seed=0)
    >>> bool(abs(late.value - 5.585e-6) < 4 * late.value_se)
    True
    """
    if not positive("rtol", rtol) < 1:
        raise ValueError(f"rtol is {rtol!r}; expected a relative error between 0 and 1, such as 0.01 for 1 %")
    deadline = math.inf if max_seconds is None else clock() + positive("max_seconds", max_seconds)
    with Runner(seed, workers, executor, progress) as runner:
        first_release = is_from_first_release(checkpoint)
        problem = Problem(sde, domain, x0, T, t0, first_release, watch)
        target, stages = _read_side(side, problem), itertools.count()
        of_all = Planner(problem, max_steps, breaks)
        if problem.audit.traced:
            of_all.check_traces(of_all.plan(None)[0])
        if checkpoint is not None:
            settings: dict[str, Any] = {"question": "probability", "side": side, "rtol": rtol}
            settings |= {"max_steps": max_steps, "breaks": of_all.given_breaks}
            runner.resume(checkpoint, identify(problem, settings))
        by_start: list[Variables] = []
        used: list[Level] = []
        doubts: dict[str, None] = {}
        for start in range(count := problem.starts.count):
            planner = of_all
            if problem.starts.several:
                point_problem = Problem(
                    sde, domain, problem.starts.points[start], problem.T, problem.t0, first_release, watch
                )
                planner = Planner(point_problem, max_steps, of_all.given_breaks)
            now = clock()
            sampler = Sampler(runner, rtol, now + (deadline - now) / (count - start), stages)
            answer, levels = _estimate(planner, target, sampler)
            if levels:
                doubts |= dict.fromkeys(
                    [*planner.doubts(None), *doubts_about(planner.problem, levels[0].job.plan)]
                )
            by_start.append(
                {name: ((), x) for name, x in zip(("value", "value_se", "value_bias"), answer, strict=True)}
            )
            used += levels
    for doubt in list(doubts)[:_MOST_DOUBTS]:
        warn(doubt)
    attrs = {"side": "" if target is None else problem.sides[target], "rtol": rtol, "seed": runner.seed}
    return dataset(problem, by_start, {}, _attributes(used) | attrs)


@question
def find_guide(
    sde: SDE, domain: Domain, x0: Any, T: float = math.inf, *, side: str | None = None, t0: float = 0
) -> Callable[..., Any]:
    """A guide for `Guided` or `Population`, from a short exploration with a fixed seed.

    Parameters
    ----------
    sde, domain, x0, t0
        As for `simulate`.
    T : float
        The horizon.
    side : str, optional
        The side to leave through by T. Left out, the event is being alive at T.

    Returns
    -------
    function
        f(x, t), roughly proportional to the chance of the event from (x, t).
    """
    problem = Problem(sde, domain, x0, T, t0)
    target = _read_side(side, problem)
    if target is None and problem.horizon == math.inf:
        raise ValueError(
            "T is inf and side is None; expected a finite T to survive to, or a side to leave by"
        )
    found = problem.horizon > 0 and search_guide(Planner(problem, None), target, np.random.default_rng(0))
    if not found:
        raise ValueError(
            "no guide was found: exploration never saw the event or, beyond three dimensions, nothing "
            "marks out a direction; use Population() without a guide, or write one"
        )
    return found.chance


def _read_side(side: Any, problem: Problem) -> int | None:
    if side is None:
        return None
    if not isinstance(side, str):
        raise TypeError(
            f"side is {side!r:.80}; expected a side's name as text, such as '1', or None for survival"
        )
    if side not in problem.domain.sides:
        raise ValueError(f"side is {side!r}; {choices(side, problem.domain.sides)}")
    return problem.domain.sides.index(side)


def _known_answer(planner: Planner, target: int | None) -> float | None:
    problem = planner.problem
    if target is not None and problem.sides[target] in problem.domain.reflecting:
        return _only_zero(f"the side {problem.domain.sides[target]!r} reflects, so nothing leaves by it")
    if target is not None and target in planner.unreachable_sides():
        return _only_zero(
            f"the coefficients keep every particle from the side {problem.domain.sides[target]!r}"
        )
    if problem.horizon < math.inf:
        return None
    # Noise in every direction gets a particle out of a bounded domain in the end.
    leaves = np.isfinite(problem.domain.bounds).all() and problem.model.has_full_constant_noise
    leaves = leaves and not problem.beyond_walls
    if target is None and not leaves:
        planner.longest_life(planner.plan(None)[0])
        if planner.suits_adaptive and planner.pilot.escape.found:
            return None
        if not np.isfinite(problem.domain.bounds).all():
            raise ValueError(
                "T is inf in an unbounded domain, and no trial particle escaped; expected a finite T to "
                "survive to, or a side"
            )
    if target is None:
        return _only_zero("with T = inf and no side it is that of never leaving; give a finite T, or a side")
    return 1.0 if leaves and np.count_nonzero(~problem.geometry.mirrors) == 1 else None


def _only_zero(reason: str) -> float:
    warn(f"this probability can only be 0: {reason}")
    return 0.0


def _estimate(planner: Planner, target: int | None, sampler: Sampler) -> tuple[Answer, list[Level]]:
    if (known := _known_answer(planner, target)) is not None:
        return Answer(known, 0.0, 0.0), []
    # A little time beyond the deadline, so that there is something to return.
    expires = sampler.deadline + 1 + 0.2 * max(sampler.deadline - clock(), 0)
    starts, strategy = planner.problem.starts, Strategy(planner, target, sampler.rtol, expires)
    origin = "" if starts.sampler else f" from x0={point(starts.points[0])}"
    rng = np.random.default_rng([sampler.runner.seed, next(sampler.stages)])
    try:
        answer, levels = (
            sampler.sample(strategy.levels) if strategy.choose(rng) else (Answer(0.0, 0.0, 0.0), [])
        )
    except Cancelled:
        answer, levels = Answer(math.nan, math.nan, math.nan), []
    unfinished = sum(level.totals.unfinished for level in levels)
    if planner.escapes and any(level.totals.hits[ALIVE] for level in levels):
        answer = _with_comebacks(answer, planner, target)
    if unfinished and (planner.why_not_exact or planner.limited):  # an exact walk loses only runaways
        warn(f"{unfinished:,} particles{origin} reached the step limit or ran away; they count as misses")
    if answer.value == 0 and planner.problem.horizon > 0 and planner.problem.clearance.all():
        warn(f"the event was never seen{origin}, even by a search: it is impossible, or too rare to find")
    elif answer.value != 0 and not answer.accuracy <= sampler.rtol:
        reached = (
            f"a relative error of {answer.accuracy:.3g}"
            if answer.accuracy < math.inf
            else "no error estimate"
        )
        warn(f"max_seconds ran out{origin} with {reached}, against rtol={sampler.rtol:g}; allow more time")
    return answer, levels


def _with_comebacks(answer: Answer, planner: Planner, target: int | None) -> Answer:
    """Some of the particles that were stopped as gone for good would have come back."""
    comeback = planner.pilot.escape.comeback
    if comeback == 1:
        warn("particles come back from any distance, but so slowly that some were given up; use a finite T")
    # From so far away the target is no easier to find than it was from the start.
    share = answer.value if target is None else answer.value * (1 - answer.value)
    return answer._replace(bias=answer.bias + comeback * share)


def _attributes(levels: list[Level]) -> dict[str, Any]:
    """The method is that of the first start."""
    steps = sum((level.totals.steps for level in levels), np.zeros(2, int))
    counts = {"n": sum(level.totals.n for level in levels)}
    counts |= {"euler_steps": int(steps[0] - steps[1]), "square_steps": int(steps[1])}
    if not levels:
        return {"method": "none"} | counts
    control = levels[0].job.control
    reduction = "none" if not control else "guided population" if control.guide else "population"
    return (
        levels[0].attributes
        | counts
        | {"variance_reduction": reduction}
        | ({"every": control.every} if control else {})
    )
