"""Turn whatever a user gave for a function of (x, t) into expressions, by the fastest route that is right."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numba.core.errors import TypingError

from hybrid._errors import SlowFunctionWarning, place, warn, without_units
from hybrid._model.field import Field
from hybrid._model.grids.missing import keeping_nan
from hybrid._model.tracing.audit import Audit, Points, Traced
from hybrid._model.tracing.expression import Expression, Node, is_constant
from hybrid._model.tracing.mistakes import (
    check_parameters,
    check_repeatable,
    doubt_about_second,
    takes_time_first,
    wrong_order,
)
from hybrid._model.tracing.opaque import Opaque, call_at, call_on_block
from hybrid._model.tracing.symbol import Untraceable
from hybrid._model.tracing.tracer import trace

_REPEATED = 48  # points at which a function that stays in Python is called twice
_ORDERS = slice(None), slice(None, None, -1)
_told: weakref.WeakSet[Any] = weakref.WeakSet()


class Probes(NamedTuple):
    """A few points (d, k) of the closed domain, and times, at which functions may be called."""

    x: np.ndarray
    t: np.ndarray
    audit: Audit
    widely: bool = True  # whether the function makes sense in the rest of the domain too


def read_function(given: Any, name: str, probes: Probes, vectorized: bool = False) -> np.ndarray:
    """An array of expressions with the shape that `given` has at one point."""
    if not callable(given):
        return read_constant(given, name).astype(object)
    parameters = check_parameters(given, name, "x", "t")
    if isinstance(given, Field):  # there is nothing of the user's own to check
        call_at(given, name, probes.x[:, 0], probes.t[0])
        return trace(given, len(probes.x))
    with np.errstate(all="ignore"):
        if takes_time_first(parameters) and not _ignores_both(given, name, probes, vectorized):
            raise wrong_order(name, parameters)
        if doubt := doubt_about_second(given, name):
            warn(doubt)
        if vectorized:
            block = Opaque(given, name, _block_shape(given, name, probes), True)
            check_repeatable(block, *_points_for(probes))
            return block.expressions()
        given = _for_a_line(given, name, probes)
        probes = _after_singular_start(given, name, probes)
        slow = Opaque(given, name, call_at(given, name, probes.x[:, 0], probes.t[0]).shape, False)
        try:
            return _traced(slow, probes)
        except Untraceable as reason:
            check_repeatable(slow, *_points_for(probes))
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
    given = without_units(name, given)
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
    hint = "with vectorized=True, x has shape (d, k), and x[0] is the first axis of all k points"
    try:
        few, more = (
            call_on_block(
                function, name, np.repeat(probes.x[:, :1], k, axis=1), np.full(k, probes.t[0])
            ).shape
            for k in (5, 7)
        )
    except (IndexError, ValueError) as error:
        error.add_note(hint)
        raise
    if few == more and _varies(function, name, probes):
        raise ValueError(f"{name} returned shape {more} for 7 points; {hint}")
    if few == more:
        return few
    if few[:-1] != more[:-1] or (few[-1], more[-1]) != (5, 7):
        raise ValueError(
            f"{name} returned shape {more} for 7 points; expected the points to go last, since {hint}"
        )
    return few[:-1]


def _varies(function: Callable[..., Any], name: str, probes: Probes) -> bool:
    """A result that has no axis for the points must be the same for all of them."""
    x, t = _points_for(probes)
    try:
        first, last = (call_on_block(function, name, x[:, order], t[order]) for order in _ORDERS)
    except Exception:
        return False
    return not np.array_equal(first, last, equal_nan=True)


def _traced(direct: Opaque, probes: Probes) -> np.ndarray:
    dim, audit = len(probes.x), probes.audit
    traced = trace(direct.function, dim, audit.as_first_release)
    traced = np.array(keeping_nan(list(traced.flat)), object)
    candidate = Traced(list(traced.flat), direct)
    if traced.size != direct.size or not audit.accepts(candidate, (probes.x, probes.t), probes.widely):
        raise Untraceable("its traced form disagrees with direct calls, as it may if it asks for a type")
    return traced.reshape(direct.shape)


def _points_for(probes: Probes) -> Points:
    if not probes.widely:
        return probes.x, probes.t
    x, t = probes.audit.scattered
    return x[:, :_REPEATED], t[:_REPEATED]


def _ignores_both(function: Callable[..., Any], name: str, probes: Probes, vectorized: bool) -> bool:
    with contextlib.suppress(Untraceable):
        if not vectorized:
            return is_constant(trace(function, len(probes.x)).flat)
    x, t = _points_for(probes)
    try:
        values = [
            call_on_block(function, name, x[:, [k]], t[[k]])
            if vectorized
            else call_at(function, name, x[:, k], t[k])
            for k in range(t.size)
        ]
    except Exception:
        return False
    return all(np.array_equal(values[0], other) for other in values)


def _for_a_line(function: Callable[..., Any], name: str, probes: Probes) -> Callable[..., Any]:
    """On a line x serves as a number and as an array, but code that Numba compiles needs one of them."""
    if len(probes.x) > 1:
        return function
    try:
        call_at(function, name, probes.x[:, 0], probes.t[0])
    except TypingError:
        return lambda x, t: function(float(x[0]), t)
    except Exception:  # it is raised again, if the function is not merely singular at the start
        pass
    return function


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
