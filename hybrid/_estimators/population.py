"""Population control: its settings, and their defaults for a problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hybrid._engine.plan import Plan
from hybrid._errors import instance, positive, whole_number
from hybrid._methods.planner import Planner
from hybrid._model.tracing.program import assemble
from hybrid._running.job import Control

_REPLICAS, _LARGEST_REPLICA = 32, 2**15
_FADE = 1e-3


@dataclass(frozen=True)
class Population:
    """Resample the live particles at regular times, so that their number holds up however rare survival is.

    This is the paper's Algorithm 3 in its unbiased form.

    Parameters
    ----------
    replicas : int, optional
        Independent populations that share the n particles, and whose spread gives the standard errors. By
        default 32, or more for a large n.
    every : float, optional
        The time between resamplings. By default an eighth of a lifetime, or less in a stiff drift.
    guide : function, optional
        A function f(x, t), roughly proportional to the chance of the event from (x, t), such as `find_guide`
        gives. A poor guide costs time, and never biases. Particles multiply where it is large.
    """

    replicas: int | None = None
    every: float | None = None
    guide: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if self.replicas is not None:
            object.__setattr__(self, "replicas", whole_number("replicas", self.replicas, 2))
        if self.every is not None:
            object.__setattr__(self, "every", positive("every", self.every))
        instance("guide", self.guide, Callable | None, "a function f(x, t)")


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


def control_attributes(control: Control | None) -> dict[str, Any]:
    return {"replicas": control.replicas, "every": control.every} if control else {}
