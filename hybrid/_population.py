"""The settings of population control."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hybrid._errors import instance, positive, whole


@dataclass(frozen=True)
class Population:
    """Resample the live particles at regular times, so that their number holds up however rare survival is.

    This is the paper's Algorithm 3 in its unbiased form. The n particles are shared among independent
    `replicas`, whose spread gives the standard errors. `every` is the time between resamplings. With a
    `guide(x, t)`, roughly proportional to the chance of the event from (x, t), particles multiply where it is
    large. A poor guide costs time, and never biases.
    """

    replicas: int | None = None
    every: float | None = None
    guide: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        if self.replicas is not None:
            object.__setattr__(self, "replicas", whole("replicas", self.replicas, 2))
        if self.every is not None:
            object.__setattr__(self, "every", positive("every", self.every))
        instance("guide", self.guide, Callable | None, "a function f(x, t)")
