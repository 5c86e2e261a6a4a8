"""Importance proposals: laws that a step draws from instead of the true one. Weights make up for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hybrid._errors import instance, real


@dataclass(frozen=True)
class Repulsive:
    """Leave a square that touches an absorbing wall by the opposite side with probability p.

    Each other side gets (1 - p) / (2d - 1). This is the proposal of Deaconu and Lejay's Section 5.4. It keeps
    more particles alive but seldom lowers the variance; `Population` does.
    """

    p: float

    def __post_init__(self) -> None:
        if not 0 < real("p", self.p) < 1:
            raise ValueError(f"p is {self.p!r}; expected a probability strictly between 0 and 1")


@dataclass(frozen=True)
class Triangular:
    """Draw the place on a square's side from the triangular law, as in the paper's Section 5.1."""


@dataclass(frozen=True)
class Guided:
    """Choose among the sides in proportion to `guide(x, t)`, where the particle would leave by each.

    The guide should be roughly proportional to the chance of the event from (x, t). The weights then
    telescope. A poor guide costs time, and never biases.
    """

    guide: Callable[..., Any]

    def __post_init__(self) -> None:
        instance("guide", self.guide, Callable, "a function f(x, t)")

    def __repr__(self) -> str:
        return f"Guided({getattr(self.guide, '__name__', 'guide')})"
