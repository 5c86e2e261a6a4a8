"""Breaks: times at which every step ends, because a function jumps or has a kink there."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from hybrid._errors import without_units
from hybrid._model.grids.detail import sharp_ticks
from hybrid._model.tracing.expression import Expression, Node, in_order

MOST_BREAKS = 10_000
_MOST_PIECES = 16
#: The lines (slope, intercept) that an expression in t follows, each for some of the time.
Lines = list[tuple[float, float]]


def read_breaks(given: Any, t0: float, T: float) -> list[float]:
    """Breaks outside (t0, T) have no effect."""
    if given is None:
        return []
    given = without_units("breaks", given)
    try:
        if isinstance(given, str):
            raise TypeError
        times = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise TypeError(f"breaks is {given!r:.80}; expected a list of times") from None
    if times.ndim != 1 or not np.isfinite(times).all():
        raise ValueError(f"breaks is {given!r:.80}; expected a list of finite times")
    if times.size > MOST_BREAKS:
        raise ValueError(f"breaks has {times.size:,} times; the limit is {MOST_BREAKS:,}")
    return np.unique(times[(t0 < times) & (times < T)]).tolist()


def find_breaks(expressions: Iterable[Expression], t0: float, T: float) -> list[float]:
    """Where a comparison, an absolute value, a minimum or a maximum of linear functions of t switches.

    And the time slices of a field at which its data are rough.
    """
    lines: dict[Expression, Lines] = {}
    roots: set[float] = set()
    for node in in_order(expressions):
        arguments = [lines.get(a, []) if isinstance(a, Node) else [(0.0, a)] for a in node.arguments]
        if node.op in ("less", "less_equal", "minimum", "maximum", "absolute"):
            a, b = arguments if len(arguments) == 2 else (arguments[0], [(0.0, 0.0)])
            roots.update((d - c) / (p - q) for p, c in a for q, d in b if p != q)
        if node.op == "field":
            for axis, along in enumerate(arguments):
                roots.update(
                    root
                    for p, c in along
                    if p
                    for root in ((sharp_ticks(node.detail.grid, axis) - c) / p).tolist()
                )
        found = _lines_of(node.op, arguments)
        lines[node] = found if len(found) <= _MOST_PIECES else []
    return sorted(root for root in roots if math.isfinite(root) and t0 < root < T)


def _lines_of(op: str, arguments: list[Lines]) -> Lines:
    """Empty if the result is not made of lines."""
    if op == "t":
        return [(1.0, 0.0)]
    if not arguments or not all(arguments):
        return []
    a, b = arguments[0], arguments[-1]
    if op in ("add", "subtract"):
        combine = operator.add if op == "add" else operator.sub
        return [(combine(p, q), combine(c, d)) for p, c in a for q, d in b]
    if op == "multiply" and not any(p and q for p, _ in a for q, _ in b):
        return [(p * d + q * c, c * d) for p, c in a for q, d in b]
    if op == "divide" and all(q == 0 and d != 0 for q, d in b):
        return [(p / d, c / d) for p, c in a for _, d in b]
    if op == "absolute":
        return [*a, *((-p, -c) for p, c in a)]
    return [*a, *b] if op in ("minimum", "maximum") else []
