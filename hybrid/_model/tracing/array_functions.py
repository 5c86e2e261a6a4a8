"""NumPy's functions, for symbols, where NumPy's own code would need numbers or would pass them by."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from hybrid._model.tracing.symbol import ARRAY_FUNCTIONS, Untraceable, is_symbolic
from hybrid._model.tracing.tables import count_below, elementwise, interpolate, take


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    found = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        found = elementwise(np.where, condition, choice, found)
    return found


def _piecewise(x: Any, condlist: Any, funclist: Any, *arguments: Any, **options: Any) -> Any:
    """Unlike in `select`, the last condition that holds counts."""
    conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    values = [f(x, *arguments, **options) if callable(f) else f for f in funclist]
    otherwise = values.pop() if len(values) > len(conditions) else 0.0
    return _select(conditions[::-1], values[::-1], otherwise)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for pick, bounds in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        for bound in bounds:
            a = a if bound is None else pick(a, bound)
    return a


def _nan_to_num(x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    high, low = (
        sys.float_info.max if posinf is None else posinf,
        -sys.float_info.max if neginf is None else neginf,
    )
    return _select([np.isnan(x), x == math.inf, x == -math.inf], [nan, high, low], x)


def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    if is_symbolic(a):
        raise Untraceable("it calls searchsorted on a table that depends on x or t")
    return elementwise(lambda x: count_below(a, x, or_equal=side == "right"), v)


def _round(a: Any, decimals: int = 0) -> Any:
    return np.rint(a * 10.0**decimals) / 10.0**decimals


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.interp: interpolate,
    np.select: _select,
    np.piecewise: _piecewise,
    np.clip: _clip,
    np.nan_to_num: _nan_to_num,
    np.searchsorted: _searchsorted,
    np.digitize: lambda x, bins, right=False: _searchsorted(bins, x, "left" if right else "right"),
    np.round: _round,
    np.around: _round,
    np.any: lambda a, axis=None: np.logical_or.reduce(a, axis),
    np.all: lambda a, axis=None: np.logical_and.reduce(a, axis),
}
ARRAY_FUNCTIONS.update(_FUNCTIONS)


def take_from(a: Any, indices: Any, *others: Any, **options: Any) -> Any:
    """np.take, which asks only the table whether it has a version of its own."""
    if is_symbolic(indices) and not (others or options):
        return take(np.ravel(a), [indices])
    return np.take(a, indices, *others, **options)
