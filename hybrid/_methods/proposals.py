"""Importance proposals: laws that a step draws from instead of the true one. Weights make up for it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid._errors import instance, real

_LAWS = {
    "time": (math.inf, "scipy.stats.expon(scale=0.5)"),
    "position": (1.0, "scipy.stats.uniform()"),
}


@dataclass(frozen=True)
class Repulsive:
    """Leave a square that touches an absorbing wall by the opposite side more often than the true law would.

    This is the proposal of Deaconu and Lejay's Section 5.4. It keeps more particles alive but seldom lowers
    the variance; `Population` does. A rectangle is left by the side opposite its nearest absorbing wall,
    unless that side reflects.

    Parameters
    ----------
    p : float
        The chance of the opposite side. Each other side gets (1 - p) / (2d - 1).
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
    """Choose among a square's sides in proportion to a guide, read where the particle would leave by each.

    Parameters
    ----------
    guide : function
        A function f(x, t), roughly proportional to the chance of the event from (x, t), such as `find_guide`
        gives. A poor guide costs time, and never biases.
    """

    guide: Callable[..., Any]

    def __post_init__(self) -> None:
        instance("guide", self.guide, Callable, "a function f(x, t)")

    def __repr__(self) -> str:
        return f"Guided({getattr(self.guide, '__name__', 'guide')})"


@dataclass(frozen=True, eq=False)
class Proposal:
    """Your own law for the exit from each rectangle of `Rectangles`: the paper's Algorithm 1.

    A part that is left out follows the true law, given the parts before it. For sides and times that law is
    tabulated, and the weights make up the few percent of difference.

    Parameters
    ----------
    sides : array or function, optional
        Relative chances of the sides, in the order lower0, upper0, lower1, ...; or a row of them for each
        rectangle of the cover. Those of sides that reflect or are infinitely far are ignored.
    time : frozen scipy.stats law or function, optional
        Of the step's duration, on (0, inf). A step that would outlast T ends at T, at a place drawn from the
        true law.
    position : frozen scipy.stats law or function, optional
        Of each coordinate along the side, on (0, 1), as a share of the rectangle's width.

    Notes
    -----
    A function takes one argument, `step`, which holds arrays over k particles: the start `x` (d, k) and `t`;
    the indices of the `rectangle` and the `side`; the `distance` to that side, and the rectangle's `width`
    across it. It returns that side's chances (k,), or a law with parameters of shape (k,); a position's may
    be (d, k).

    Examples
    --------
    >>> from scipy import stats
    >>> naive = hybrid.Proposal([1, 1, 1, 1], lambda step: stats.expon(scale=step.distance), stats.uniform())
    """

    sides: Any = None
    time: Any = None
    position: Any = None

    def __post_init__(self) -> None:
        if self.sides is not None and not callable(self.sides):
            object.__setattr__(self, "sides", _read_chances(self.sides))
        for name in _LAWS:
            law = getattr(self, name)
            if law is not None and (hasattr(law, "rvs") or not callable(law)):
                check_law(name, law, "is")

    def __repr__(self) -> str:
        parts = (f"{name}={_describe(part)}" for name, part in vars(self).items() if part is not None)
        return f"Proposal({', '.join(parts)})"


def _read_chances(given: Any) -> list[Any]:
    try:
        chances = np.array(given, dtype=float)
    except (TypeError, ValueError):
        chances = np.array(math.nan)
    if chances.ndim not in (1, 2):
        raise TypeError(f"sides is {given!r:.80}; expected a number for each side, or a function of the step")
    if not ((chances >= 0) & (chances < math.inf)).all():
        raise ValueError(f"sides is {given!r:.80}; expected positive, finite numbers")
    return chances.tolist()


def check_law(name: str, law: Any, verb: str) -> None:
    upper, example = _LAWS[name]
    if callable(law) or not all(hasattr(law, method) for method in ("rvs", "pdf", "logpdf", "sf", "support")):
        raise TypeError(f"{name} {verb} {law!r:.80}; expected a frozen continuous law, such as {example}")
    lows, highs = np.broadcast_arrays(*law.support())
    wrong = (lows != 0) | (highs != upper)
    if wrong.any():
        raise ValueError(
            f"{name} {verb} a law on ({lows[wrong][0]:g}, {highs[wrong][0]:g}); expected valid parameters "
            f"and all of (0, {upper:g}), as in {example}, since any other range would bias the result"
        )


def _describe(part: Any) -> str:
    """Without addresses, which would differ from run to run."""
    if isinstance(part, list):
        return repr(part)
    if not hasattr(part, "dist"):
        return getattr(part, "__name__", type(part).__name__)
    arguments = [repr(np.asarray(value).tolist()) for value in part.args]
    arguments += [f"{key}={np.asarray(value).tolist()}" for key, value in sorted(part.kwds.items())]
    return f"{part.dist.name}({', '.join(arguments)})"
