"""A traced function is used only if it agrees with direct calls wherever it is tried.

It is tried all over the domain and the time, on both sides of each of its comparisons, and at states that
trial paths visit. A failure at the last of these starts the call again, with that function left in Python.
"""

from __future__ import annotations

import contextvars
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hybrid._model.tracing.direct import evaluate_directly
from hybrid._model.tracing.expression import Expression, in_order
from hybrid._model.tracing.opaque import Opaque
from hybrid._model.tracing.program import Frame, assemble
from hybrid._native.stopping import Cancelled

_TRIED, _MOST_SWITCHES, _HALVINGS = 96, 48, 30
_SWITCHES = ("less", "less_equal", "minimum", "maximum", "absolute")
_NUDGE = 1 + 1e-13

#: The names of the functions that failed in an earlier attempt at this call.
declined: contextvars.ContextVar[frozenset[str]] = contextvars.ContextVar("declined", default=frozenset())
Points = tuple[np.ndarray, np.ndarray]  # x of shape (d, k), and the clock's readings


class Mistraced(Exception):
    """Its argument is the function's name."""


class Traced(NamedTuple):
    expressions: list[Expression]
    direct: Opaque

    def disagrees(self, x: np.ndarray, t: np.ndarray) -> bool:
        expected, values = direct_values(self.direct, x, t), _evaluator(self.expressions, len(x))
        with np.errstate(all="ignore"):
            found = values(x, t)
            # Folding 0 * x may turn a NaN into a number, which harms nobody.
            wrong = ~(np.isclose(found, expected, rtol=1e-9, atol=0) | np.isnan(expected))
            if not wrong.any():
                return False
            sizes = np.sort(np.nan_to_num(np.abs(expected), posinf=0), axis=1)[:, [expected.shape[1] // 2]]
            rounding = 1e-9 * sizes + 100 * np.nan_to_num(np.abs(values(x * _NUDGE, t * _NUDGE) - found))
            return bool((wrong & ~(np.abs(found - expected) <= rounding)).any())


@dataclass
class Audit:
    """The audit of all the functions of one problem."""

    scatter: Callable[[int], Points]  # up to so many, all over the domain and the time
    contains: Callable[[np.ndarray, np.ndarray], np.ndarray]  # of points (k, d)
    as_first_release: bool = False
    traced: list[Traced] = field(default_factory=list)

    @functools.cached_property
    def scattered(self) -> Points:
        return self.scatter(4 * _TRIED)

    def accepts(self, candidate: Traced, given: Points, widely: bool) -> bool:
        """Without `widely` the function is known to make sense only at the given points."""
        if candidate.direct.name in declined.get() or candidate.disagrees(*given):
            return False
        if not widely:
            return True
        x, t = self.scattered
        beside_x, beside_t = self._beside_switches(candidate.expressions)
        if candidate.disagrees(np.hstack([x[:, :_TRIED], beside_x]), np.append(t[:_TRIED], beside_t)):
            return False
        self.traced.append(candidate)
        return True

    def check_visited(self, x: np.ndarray, t: np.ndarray) -> None:
        chosen = slice(None, None, max(t.size // (_TRIED // 2), 1))
        for each in self.traced:
            if each.disagrees(x[:, chosen], t[chosen]):
                raise Mistraced(each.direct.name)

    def _beside_switches(self, expressions: list[Expression]) -> Points:
        """A branch may be too narrow for scattered points to fall in it, but bisection finds its edges."""
        nodes = [node for node in in_order(expressions) if node.op in _SWITCHES][-_MOST_SWITCHES:]
        margins = [node.arguments[0] - (node.arguments[1:] or [0.0])[0] for node in nodes]
        points = np.vstack(self.scattered)
        if not margins:
            return points[:-1, :0], points[-1, :0]
        values = _evaluator(margins, len(points) - 1)
        with np.errstate(all="ignore"):
            above = values(points[:-1], points[-1]) > 0
            switches = np.flatnonzero(above.any(axis=1) & ~above.all(axis=1))
            high, low = points[:, above.argmax(axis=1)[switches]], points[:, above.argmin(axis=1)[switches]]
            for _ in range(_HALVINGS):
                if not switches.size:
                    break
                middle = (high + low) / 2
                is_high = values(middle[:-1], middle[-1])[switches, range(switches.size)] > 0
                high, low = np.where(is_high, middle, high), np.where(is_high, low, middle)
        # A little apart, so that rounding cannot put either on the wrong side.
        found = np.hstack([2 * high - low, 2 * low - high])
        usable = (points[-1].min() <= found[-1]) & (found[-1] <= points[-1].max())
        found = found[:, usable][:, self.contains(found[:-1, usable].T, found[-1, usable]).ravel()]
        return found[:-1], found[-1]


def direct_values(function: Opaque, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """NaN where the function raises an exception, as it may where no particle goes."""
    try:
        with np.errstate(all="ignore"):
            return function(x, t)
    except Cancelled:
        raise
    except Exception:
        if t.size == 1:
            return np.full((function.size, 1), np.nan)
    halves = slice(t.size // 2), slice(t.size // 2, None)
    return np.hstack([direct_values(function, x[:, half], t[half]) for half in halves])


def _evaluator(expressions: list[Expression], dim: int) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    nodes = in_order(expressions)
    if any(node.op in ("lookup", "field") for node in nodes):
        return assemble(expressions, Frame(np.ones(dim), 0.0))
    return functools.partial(evaluate_directly, nodes, expressions)


def until_traces_hold(call: Callable[[], Any]) -> Any:
    token = declined.set(frozenset())
    try:
        while True:
            try:
                return call()
            except Mistraced as failure:
                declined.set(declined.get() | {failure.args[0]})
    finally:
        declined.reset(token)
