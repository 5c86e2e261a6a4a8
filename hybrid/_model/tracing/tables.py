"""Tables and piecewise polynomials of a symbol: what look-ups, `np.interp` and SciPy's splines become."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hybrid._model.tracing.expression import lookup
from hybrid._model.tracing.symbol import Symbol, SymbolArray, Untraceable, expression_of, is_symbolic

_MOST_BUCKETS = 2**20


def entry(table: np.ndarray, index: Any) -> Symbol:
    """NaN beyond its ends."""
    index = expression_of(index)
    if isinstance(index, float) and not 0 <= index < table.size:
        return Symbol(math.nan)
    return Symbol(lookup(table, index))


def elementwise(function: Any, *values: Any) -> Any:
    """`function` takes symbols, and gives a symbol or an array of them, whose axes go last."""
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=object) for value in values))
    places = zip(*(array.flat for array in arrays), strict=True)
    found = np.array([function(*(Symbol(expression_of(v)) for v in place)) for place in places], object)
    found = found.reshape(arrays[0].shape + found.shape[1:])
    return found.view(SymbolArray) if found.ndim else found.item()


def take(table: np.ndarray, indices: Sequence[Any]) -> Any:
    """table[*indices], where some of the indices are whole-numbered symbols."""
    if table.dtype.kind not in "biuf" or any(isinstance(index, slice) or index is None for index in indices):
        raise Untraceable("it indexes an array by x or t in a way that has no compiled version")
    leading, rest = table.shape[: len(indices)], table.shape[len(indices) :]
    columns = list(np.array(table, float).reshape(math.prod(leading), -1).T.copy())

    def at(*place: Any) -> np.ndarray:
        flat: Any = 0.0
        for index, size in zip(place, leading, strict=True):
            within = (index >= -size) & (index < size)
            flat = flat * size + np.where(within, np.where(index < 0, index + size, index), math.nan)
        return np.array([entry(column, flat) for column in columns], object).reshape(rest)

    return elementwise(lambda *place: at(*place)[()], *indices)


def count_below(knots: np.ndarray, x: Symbol, or_equal: bool) -> Any:
    """np.searchsorted. Even buckets give a first guess, and a few halvings the rest."""
    knots = np.asarray(knots, float)
    if knots.ndim != 1 or not knots.size or not (np.diff(knots) >= 0).all():
        raise Untraceable("it searches a table that is not in increasing order")
    finite = knots[np.isfinite(knots)]
    span = np.ptp(finite) if finite.size else 0.0
    count = int(min(4 * knots.size, _MOST_BUCKETS)) if span else 1
    first, per_length = finite[0] if finite.size else 0.0, count / (span or 1.0)
    # Each bucket's search begins a little early and ends a little late, since its edges are rounded.
    edges = first + np.arange(count + 1) / per_length
    low = np.searchsorted(knots, edges[:-1] - 0.01 / per_length)
    high = np.searchsorted(knots, edges[1:] + 0.01 / per_length, "right")
    low[0], high[-1] = 0, knots.size
    halvings = int((high - low).max()).bit_length()
    padded = np.append(knots, np.full(2**halvings, math.nan))
    found: Any = entry(1.0 * low, np.clip(np.floor((x - first) * per_length), 0, count - 1))
    for stride in (2.0**power for power in reversed(range(halvings))):
        knot = entry(padded, found + (stride - 1))
        found = found + stride * (knot <= x if or_equal else knot < x)
    return found


def piecewise_polynomial(knots: np.ndarray, coefficients: np.ndarray, x: Any) -> Any:
    """As scipy.interpolate.PPoly has them: highest power first. The first and last pieces go on for ever."""
    knots, shape = np.array(knots, float), coefficients.shape[2:]
    tables = np.array(coefficients, float).reshape(*coefficients.shape[:2], -1).transpose(2, 0, 1).copy()

    def at(point: Symbol) -> Any:
        piece = np.clip(count_below(knots, point, or_equal=True) - 1, 0, knots.size - 2)
        offset, values = point - entry(knots, piece), []
        for highest, *lower in tables:
            value: Any = entry(highest, piece)
            for table in lower:
                value = value * offset + entry(table, piece)
            values.append(value)
        return np.array(values, object).reshape(shape)[()]

    return elementwise(at, x)


def interpolate(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    """np.interp"""
    if is_symbolic(xp) or is_symbolic(fp):
        raise Untraceable("it calls interp with a table that depends on x or t")
    xp, fp = np.asarray(xp, float), np.asarray(fp, float)
    if period is not None:
        order = np.argsort(xp % abs(period))
        x, xp, fp = x % abs(period), (xp % abs(period))[order], fp[order]
        xp, fp = np.r_[xp[-1] - abs(period), xp, xp[0] + abs(period)], np.r_[fp[-1], fp, fp[0]]
    gaps = np.diff(xp)
    slopes = np.append(np.divide(np.diff(fp), gaps, out=np.zeros(gaps.size), where=gaps > 0), 0.0)
    line = piecewise_polynomial(np.append(xp, math.inf), np.array([slopes, fp]), np.clip(x, xp[0], xp[-1]))
    line = line if left is None else np.where(x < xp[0], left, line)
    return line if right is None else np.where(x > xp[-1], right, line)


def multilinear(axes: Sequence[np.ndarray], values: np.ndarray, point: Sequence[Symbol]) -> np.ndarray:
    """On a grid whose axes increase; it goes on in straight lines. Further axes hold components."""
    shape, index, shares = values.shape[len(axes) :], Symbol(0.0), []
    for ticks, x in zip(axes, point, strict=True):
        cell = np.clip(count_below(ticks, x, or_equal=True) - 1, 0, ticks.size - 2)
        shares.append((x - entry(ticks, cell)) * entry(1 / np.diff(ticks), cell))
        index = index * ticks.size + cell
    strides = np.cumprod([1, *(ticks.size for ticks in axes[:0:-1])])[::-1]
    offsets = [float(np.dot(corner, strides)) for corner in itertools.product((0, 1), repeat=len(axes))]
    found = []
    for table in np.array(values, float).reshape(-1, math.prod(shape)).T.copy():
        corners: list[Any] = [entry(table, index + offset) for offset in offsets]
        for share in reversed(shares):
            corners = [a + share * (b - a) for a, b in zip(corners[::2], corners[1::2], strict=True)]
        found.append(corners[0])
    return np.array(found, object).reshape(shape)


class Table(np.ndarray):
    """A user's array, which may be indexed by a symbol."""

    def __getitem__(self, index: Any) -> Any:
        indices = index if isinstance(index, tuple) else (index,)
        if any(map(is_symbolic, indices)):
            return take(self.view(np.ndarray), indices)
        return super().__getitem__(index)


class _Indexed:
    def __getitem__(self: Any, index: Any) -> Any:
        if is_symbolic(index):
            return take(np.array(self), [index])
        return super().__getitem__(index)  # type: ignore[misc]


class ListTable(_Indexed, list):
    """The same for a list."""


class TupleTable(_Indexed, tuple):
    """A tuple that a traced index can look into."""
