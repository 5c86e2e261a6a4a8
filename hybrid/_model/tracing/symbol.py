"""Symbols: stand-ins for numbers that record what Python and NumPy do to them."""

from __future__ import annotations

import contextvars
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from hybrid._model.tracing.expression import Expression, apply
from hybrid._model.tracing.machine import Op


class Untraceable(Exception):  # not a TypeError, which NumPy and users' code would catch
    """The function did something that an expression cannot record."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        if (tracing := current.get(None)) is not None:
            tracing.refusals.append(self)


class Tracing(NamedTuple):
    decide: Callable[
        [Expression], bool
    ]  # answers `if symbol:`; the function is run again for the other answer
    refusals: list[Untraceable]  # even those that the user's code catches
    as_first_release: bool  # whether to leave in Python what release 0.1 did


current: contextvars.ContextVar[Tracing] = contextvars.ContextVar("tracing")
#: Filled in by array_functions.py.
ARRAY_FUNCTIONS: dict[Any, Callable[..., Any]] = {}


def _as_first_release() -> bool:
    return (tracing := current.get(None)) is not None and tracing.as_first_release


class _RecordsNumPy:
    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any
    ) -> Any:
        plain = [_plain(value) for value in inputs]
        if np.dtype(options.pop("dtype", None)).kind not in "fO":
            raise Untraceable(f"it calls {ufunc.__name__} with a dtype that is not float")
        if ufunc.signature is None:
            ufunc = np.frompyfunc(_operation(ufunc.__name__), ufunc.nin, 1, identity=ufunc.identity)
        result = getattr(ufunc, method)(*plain, **options)
        if out is None or isinstance(out[0], Symbol):
            return _recording(result)
        out[0][...] = result
        return out[0]

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in ARRAY_FUNCTIONS and not _as_first_release():
            return ARRAY_FUNCTIONS[function](*arguments, **options)
        if function in (np.where, np.clip) and len(arguments) == 3:
            return _recording(np.frompyfunc(_operation(function.__name__), 3, 1)(*map(_plain, arguments)))
        arguments = [_plain(a).view(SymbolArray) if isinstance(a, Symbol) else a for a in arguments]
        try:
            return _recording(function._implementation(*arguments, **options))
        except (Untraceable, TypeError, ValueError):
            raise Untraceable(f"it calls {function.__name__}, which has no compiled version") from None


class Symbol(_RecordsNumPy, NDArrayOperatorsMixin):
    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __bool__(self) -> bool:
        return (
            bool(self.expression)
            if isinstance(self.expression, float)
            else current.get().decide(self.expression)
        )

    def __float__(self) -> float:
        if isinstance(self.expression, float):
            return self.expression
        raise Untraceable("it needs x or t as a plain number")

    def __index__(self) -> int:
        raise Untraceable("it uses x or t as an index")

    def __getattr__(self, name: str) -> Callable[..., Symbol]:
        # NumPy applies a function to an array of objects by calling the method of that name.
        if name in Op.__members__ or name in _COMPOSITES:
            return lambda *others: _operation(name)(self, *others)
        if name in ("astype", "item") and not _as_first_release():
            return lambda *kind: converted(self, *kind)
        raise AttributeError(name)

    def __round__(self) -> Symbol:
        return np.rint(self)


class SymbolArray(_RecordsNumPy, np.ndarray):
    """An array of symbols whose comparisons stay symbolic."""

    def astype(self, dtype: Any, *others: Any, **options: Any) -> Any:
        return super().astype(dtype, *others, **options) if _as_first_release() else converted(self, dtype)


def is_symbolic(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_symbolic, value))
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_symbolic, value.flat))
    return isinstance(value, Symbol)


def converted(value: Any, dtype: Any = float) -> Any:
    """The symbols as values of this type would be."""
    kind = np.dtype(dtype)
    if kind in (np.dtype(float), np.dtype(object)):
        return value * 1.0
    if kind.kind == "b":
        return value != 0
    if kind.kind == "i" and kind.itemsize >= 4:
        return np.trunc(value)
    raise Untraceable(f"it converts x or t to {kind}")


def expression_of(value: Any) -> Expression:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.expression if isinstance(value, Symbol) else float(value)


def _plain(value: Any) -> np.ndarray:
    return np.asarray(value, dtype=object)


def _recording(value: Any) -> Any:
    return value.view(SymbolArray) if isinstance(value, np.ndarray) and value.dtype == object else value


def _operation(name: str) -> Callable[..., Symbol]:
    if name in Op.__members__:
        return lambda *values: Symbol(apply(name, *map(expression_of, values)))
    if name in _COMPOSITES and not (name in _SINCE_FIRST_RELEASE and _as_first_release()):
        return lambda *values: _COMPOSITES[name](*(Symbol(expression_of(value)) for value in values))
    raise Untraceable(f"it calls {name}, which has no compiled version")


def _rint(a: Any) -> Any:
    """Halves go to the even neighbour."""
    up = np.floor(a + 0.5)
    return up - ((up - a == 0.5) & (up % 2 != 0))


_SINCE_FIRST_RELEASE: dict[str, Callable[..., Any]] = {
    "rint": _rint,
    "trunc": lambda a: np.where(a < 0, np.ceil(a), np.floor(a)),
    "fmod": lambda a, b: a - b * np.trunc(a / b),
    "isinf": lambda a: abs(a) == math.inf,
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    "logit": lambda a: np.log(a / (1 - a)),
    **dict.fromkeys(["rad2deg", "degrees"], lambda a: a * (180 / math.pi)),
    **dict.fromkeys(["logical_xor", "bitwise_xor"], lambda a, b: (a != 0) != (b != 0)),
}
_COMPOSITES: dict[str, Callable[..., Any]] = {
    **_SINCE_FIRST_RELEASE,
    "negative": lambda a: -1.0 * a,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "fabs": abs,
    "sign": lambda a: (a > 0) - (a < 0) + (a - a),  # the last term keeps a NaN
    "copysign": lambda a, b: np.where(b < 0, -abs(a), abs(a)),
    "heaviside": lambda a, b: np.where(a == 0, b, a > 0),
    "ceil": lambda a: -np.floor(-a),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * np.floor(a / b),
    "float_power": lambda a, b: a**b,
    "cbrt": lambda a: np.sign(a) * abs(a) ** (1 / 3),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "exp2": lambda a: np.exp(math.log(2) * a),
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
    "deg2rad": lambda a: a * (math.pi / 180),
    "radians": lambda a: a * (math.pi / 180),
    "expit": lambda a: 1 / (1 + np.exp(-a)),
    "ndtr": lambda a: (a * -math.sqrt(0.5)).erfc() / 2,
    "fmin": lambda a, b: np.where(np.isnan(a) | (b < a), b, a),
    "fmax": lambda a, b: np.where(np.isnan(a) | (b > a), b, a),
    "clip": lambda a, lower, upper: np.minimum(np.maximum(a, lower), upper),
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "not_equal": lambda a, b: 1 - (a == b),
    "isnan": lambda a: a != a,
    "isfinite": lambda a: abs(a) < math.inf,
    **dict.fromkeys(["logical_not", "invert"], lambda a: a == 0),
    **dict.fromkeys(["logical_and", "bitwise_and"], lambda a, b: (a != 0) * (b != 0)),
    **dict.fromkeys(["logical_or", "bitwise_or"], lambda a, b: np.maximum(a != 0, b != 0)),
}
