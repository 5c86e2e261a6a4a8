"""Turn whatever a user gave for a function of (x, t) into expressions, by the fastest route that is right."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hybrid._errors import SlowFunctionWarning, place, warn
from hybrid._functions.expression import Expression, Node
from hybrid._functions.opaque import Opaque, call_at, call_on_block
from hybrid._functions.program import Frame, assemble
from hybrid._functions.symbol import Untraceable
from hybrid._functions.tracing import trace

_told: weakref.WeakSet[Any] = weakref.WeakSet()


class Probes(NamedTuple):
    """A few points (d, k) of the closed domain, and times, at which functions may be called."""

    x: np.ndarray
    t: np.ndarray


def read_function(given: Any, name: str, probes: Probes, vectorized: bool = False) -> np.ndarray:
    """An array of expressions with the shape that `given` has at one point."""
    if not callable(given):
        return read_constant(given, name).astype(object)
    with np.errstate(all="ignore"):
        if vectorized:
            return Opaque(given, name, _block_shape(given, name, probes), True).expressions()
        probes = _after_singular_start(given, name, probes)
        slow = Opaque(given, name, call_at(given, name, probes.x[:, 0], probes.t[0]).shape, False)
        try:
            return _checked(trace(given, len(probes.x)), slow, probes)
        except Untraceable as reason:
            _tell_once(given, name, str(reason))
            return slow.expressions()


def read_scalar(given: Any, name: str, probes: Probes, vectorized: bool = False) -> Expression:
    expressions = read_function(given, name, probes, vectorized)
    if expressions.size != 1:
        raise ValueError(f"{describe(given, name, expressions.shape, probes)}; expected one number")
    return expressions.item()


def read_function_of_time(function: Callable[[float], Any], name: str, probes: Probes) -> Expression:
    expression = read_scalar(lambda x, t: function(t), name, probes)
    if isinstance(expression, Node) and expression.op == "python":
        return replace(expression.detail[0], ignores_x=True).expressions().item()
    return expression


def read_constant(given: Any, name: str) -> np.ndarray:
    try:
        if given is None or isinstance(given, str) or np.iscomplexobj(given):
            raise TypeError
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} is {given!r:.80}; expected real numbers or a function f(x, t)") from None
    if not np.isfinite(values).all():
        raise ValueError(f"{name} is {given!r:.80}; expected finite numbers")
    return values


def describe(given: Any, name: str, shape: tuple[int, ...], probes: Probes) -> str:
    if callable(given):
        return f"{name} returned shape {shape} at {place(probes.x[:, 0], probes.t[0])}"
    return f"{name} has shape {shape}"


def _after_singular_start(function: Callable[..., Any], name: str, probes: Probes) -> Probes:
    """A function of 1 / t raises an exception at t = 0, and may be fine from then on."""
    try:
        call_at(function, name, probes.x[:, 0], probes.t[0])
    except (ArithmeticError, ValueError):
        later = probes._replace(t=np.maximum(probes.t, probes.t[0] + 1e-3 * np.ptp(probes.t)))
        with contextlib.suppress(Exception):  # the first exception is then raised again by the caller
            call_at(function, name, later.x[:, 0], later.t[0])
            return later
    return probes


def _block_shape(function: Callable[..., Any], name: str, probes: Probes) -> tuple[int, ...]:
    """The shape at one point. Two block sizes tell the axis of points from the others."""
    few, more = (
        call_on_block(function, name, np.repeat(probes.x[:, :1], k, axis=1), np.full(k, probes.t[0])).shape
        for k in (5, 7)
    )
    if few == more:
        return few
    if few[:-1] != more[:-1] or (few[-1], more[-1]) != (5, 7):
        raise ValueError(
            f"{name} returned shape {more} for 7 points; with vectorized=True the points go last"
        )
    return few[:-1]


def _checked(traced: np.ndarray, direct: Opaque, probes: Probes) -> np.ndarray:
    expected = direct(probes.x, probes.t)
    if traced.size == len(expected):
        found = assemble(list(traced.flat), Frame(np.ones(len(probes.x)), 0.0))(probes.x, probes.t)
        size = np.max(np.abs(expected), where=np.isfinite(expected), initial=0.0, axis=1, keepdims=True)
        # Folding 0 * x may turn a NaN into a number, which harms nobody.
        if (np.isclose(found, expected, rtol=1e-9, atol=1e-12 * size) | np.isnan(expected)).all():
            return traced.reshape(direct.shape)
    raise Untraceable("its traced form disagrees with direct calls (has it state or random numbers?)")


def _tell_once(function: Callable[..., Any], name: str, reason: str) -> None:
    key = getattr(function, "__code__", type(function))
    if key not in _told:
        _told.add(key)
        warn(
            f"{name} is called point by point in Python, which is some hundred times slower, because "
            f"{reason}. Write it with NumPy's elementary functions, or make it take x of shape (d, k) "
            "and pass vectorized=True.",
            SlowFunctionWarning,
        )
