"""Bounds on a traced function over a box of points and times, by interval arithmetic (Moore, 1966).

Beside its range, each value carries its roughness: how much of the range comes from detail that is finer
than the box. An operation adds to it as its argument spreads over more than its own scale: a few radians for
a sine, the distance from zero for a root, and any crossing at all for a comparison. Sums and products only
pass it on. So a polynomial is never rough, and a bump is, from the moment that it enters the box.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hybrid._model.function import Function, in_vector_form, read_field
from hybrid._model.grids.bounds import results_for
from hybrid._model.grids.grid import Reading
from hybrid._model.lanewise import (
    NamedTable,
    at_most,
    both,
    call,
    clip,
    difference,
    either,
    equal,
    is_finite,
    larger,
    less,
    negated,
    ratio,
    same,
    smaller,
    total,
    where,
)
from hybrid._model.tasks import GridCall
from hybrid._model.tracing.expression import Expression, Node, apply

_LARGE = 1e100  # bounds stay finite, so that no product is 0 * inf
#: The spread of an argument at which an operation counts as wholly unresolved.
_WAVE, _TRANSITION, _RELATIVE = 6.0, 4.0, 1.0
#: All particles meet a feature in time together, so the errors that it causes do not average out.
TIME_WEIGHT = 20.0


class Range(NamedTuple):
    low: Expression
    high: Expression
    rough: Expression = 0.0

    @property
    def width(self) -> Expression:
        return difference(self.high, self.low)

    @property
    def largest(self) -> Expression:
        """In size."""
        return abs(self.low) if self.is_point else larger(-self.low, self.high)

    @property
    def least(self) -> Expression:
        """In size."""
        return abs(self.low) if self.is_point else larger(self.low, -self.high, 0.0)

    @property
    def is_point(self) -> bool:
        return same(self.low, self.high)


def ranges(function: Function, box: Sequence[Range], strictness: Expression = 1.0) -> list[Range]:
    """The range of each expression. `box` has a range for every axis, and last for time.

    `strictness` multiplies the roughness of smooth changes in time, but not that of unresolved detail.
    """
    found: dict[Expression, Range] = {}

    def of(expression: Expression) -> Range:
        return found[expression] if isinstance(expression, Node) else Range(expression, expression)

    in_time = frozenset([function.dim])
    for node in function.nodes:
        if node.op in ("x", "t"):
            found[node] = box[node.detail if node.op == "x" else -1]
            continue
        if node.op == "field":
            in_time_alone = [function.axes_of(argument) == in_time for argument in node.arguments]
            found[node] = _range_of_field(node.detail, list(map(of, node.arguments)), in_time_alone)
            continue
        if not function.axes_of(node):  # made of settings
            found[node] = Range(node, node)
            continue
        result, own = _operate(node, [of(argument) for argument in node.arguments])
        if function.axes_of(node) == in_time and not same(own, 0.0):
            unresolved = smaller(ratio(own, result.width), 1.0)
            own = TIME_WEIGHT * own * larger(strictness, unresolved)
        rough = result.rough + own
        found[node] = result._replace(rough=0.0 if same(rough, 0.0) else smaller(rough, _LARGE))
    return [of(expression) for expression in function.expressions]


def _operate(node: Node, arguments: list[Range]) -> tuple[Range, Expression]:
    """The result with the roughness that it inherits, and the roughness that it adds."""
    op, a, b = node.op, arguments[0], arguments[-1]
    if op == "add":
        return Range(a.low + b.low, a.high + b.high, a.rough + b.rough), 0.0
    if op == "subtract":
        return Range(a.low - b.high, a.high - b.low, a.rough + b.rough), 0.0
    if op == "multiply":
        return (_square(a) if node.arguments[0] is node.arguments[1] else _product(a, b)), 0.0
    if op == "divide":
        inverse, own = _reciprocal(b)
        return _product(a, inverse), own * a.largest
    if op == "lookup":
        overall = _range_of_table(node.detail)
        entry, settled = Node("lookup", (a.low,), node.detail), equal(a.low, a.high)
        result = Range(where(settled, entry, overall.low), where(settled, entry, overall.high))
        return result, result.width
    if op in _PIECEWISE:
        return _PIECEWISE[op](*arguments)
    if op == "power":
        return _power(a, b)
    return _elementary(op, a, b)


def _product(a: Range, b: Range) -> Range:
    if not isinstance(b.low, Node) and b.is_point:
        a, b = b, a
    if not isinstance(a.low, Node) and a.is_point:
        ends = a.low * b.low, a.low * b.high
        low, high = ends if a.low >= 0 else ends[::-1]
        return Range(low, high, abs(a.low) * b.rough)
    if a.is_point or b.is_point:
        ends = a.low * b.low, a.high * b.high
        return Range(smaller(*ends), larger(*ends), a.rough * b.largest + b.rough * a.largest)
    corners = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
    return Range(smaller(*corners), larger(*corners), a.rough * b.largest + b.rough * a.largest)


def _range_of_field(reading: Reading, box: list[Range], in_time: list[bool]) -> Range:
    size, ends = results_for(len(box)), [end for each in box for end in (each.low, each.high)]
    found = call(GridCall(reading.grid, reading.slopes, bounds=True), ends, size * reading.grid.components)
    least, greatest, change, *by_axis = found[size * reading.component :][:size]
    middle = read_field(reading, [0.5 * (each.low + each.high) for each in box])
    # Where the middle has no value, the table's own bounds stand. The table is rounded to single precision.
    low = smaller(larger(middle - change, least), where(is_finite(middle), middle, _LARGE))
    high = larger(smaller(middle + change, greatest), where(is_finite(middle), middle, low))
    rough = total(
        smaller(own, high - low) * (TIME_WEIGHT if is_time else 1.0)
        + (high - low) * ratio(each.rough, each.width)
        for own, is_time, each in zip(by_axis, in_time, box, strict=True)
    )
    return Range(low, high, rough)


def _range_of_table(table: np.ndarray | NamedTable) -> Range:
    if isinstance(table, NamedTable):
        return Range(table.least, table.greatest)
    return Range(float(np.nanmin(table)), float(np.nanmax(table)))


def _square(a: Range) -> Range:
    least, largest = a.least, a.largest
    return Range(least * least, largest * largest, 2 * a.rough * largest)


def _bend(low: Expression, high: Expression, a: Range, spread: Expression) -> tuple[Range, Expression]:
    """A smooth operation. Its own roughness falls like the first term that a step of order 2 leaves out."""
    low, high = clip(low, -_LARGE, _LARGE), clip(high, -_LARGE, _LARGE)
    width, square = high - low, smaller(spread * spread, 1.0)
    return Range(low, high, width * ratio(a.rough, a.width)), width * square * square


def _relative_spread(a: Range) -> Expression:
    return ratio(a.width, _RELATIVE * a.largest)


def _reciprocal(a: Range) -> tuple[Range, Expression]:
    if a.is_point:
        inverse = 1 / a.low
        return Range(inverse, inverse, a.rough), 0.0
    pole = both(at_most(a.low, 0.0), at_most(0.0, a.high))
    low = where(both(pole, less(a.low, 0.0)), -_LARGE, 1 / a.high)
    return _bend(low, where(pole, _LARGE, 1 / a.low), a, _relative_spread(a))


def _power(a: Range, b: Range) -> tuple[Range, Expression]:
    if isinstance(b.low, Node) or not b.is_point:
        logarithm, own = _elementary("log", a, a)
        exponent = _product(logarithm._replace(rough=logarithm.rough + own), b)
        return _elementary("exp", exponent, exponent)
    ends = (larger(a.low, 0.0), larger(a.high, 0.0))
    if b.low.is_integer():
        ends = (a.least, a.largest) if b.low % 2 == 0 else (a.low, a.high)
    first, second = (in_vector_form("power", end, b.low) for end in ends)
    spread = _relative_spread(a) * max(1.0, abs(b.low) / _WAVE)
    return _bend(smaller(first, second), larger(first, second), a, spread)


#: Monotone functions: their least and greatest argument, and their scale; None for the distance from zero.
_MONOTONE: dict[str, tuple[float, float, float | None]] = {
    "sqrt": (0.0, math.inf, None),
    "log": (1e-300, math.inf, None),
    **dict.fromkeys(["exp", "expm1", "sinh"], (-math.inf, math.inf, _TRANSITION)),
    **dict.fromkeys(["tanh", "erf", "erfc"], (-math.inf, math.inf, _TRANSITION * 0.7)),
    **dict.fromkeys(["arcsin", "arccos", "arctanh"], (-1.0, 1.0, 1.0)),
    "arccosh": (1.0, math.inf, None),
}


def _elementary(op: str, a: Range, b: Range) -> tuple[Range, Expression]:
    if op in ("sin", "cos"):
        half = 0.5 * a.width
        middle = apply(op, a.low + half)
        return _bend(larger(middle - half, -1.0), smaller(middle + half, 1.0), a, a.width * (1 / _WAVE))
    if op == "cosh":
        return _bend(in_vector_form(op, a.least), in_vector_form(op, a.largest), a, a.width / _TRANSITION)
    if op == "log1p":
        return _elementary("log", Range(a.low + 1, a.high + 1, a.rough), b)
    if op in ("arctan", "arcsinh"):
        return _bend(apply(op, a.low), apply(op, a.high), a, a.width / (2 + a.least))
    if op == "tan":
        low, high = apply(op, a.low), apply(op, a.high)
        pole = either(less(high, low), less(3.0, a.width))
        spread = where(pole, 1.0, (high - low) / (2 + smaller(abs(low), abs(high))))
        return _bend(where(pole, -_LARGE, low), where(pole, _LARGE, high), a, spread)
    if op == "arctan2":
        return _angle(a, b)
    least, greatest, scale = _MONOTONE[op]
    ends = [in_vector_form(op, clip(end, least, greatest)) for end in (a.low, a.high)]
    spread = _relative_spread(a) if scale is None else a.width * (1 / scale)
    low, high = ends[::-1] if op in ("erfc", "arccos") else ends
    return _bend(low, high, a, spread)


def _angle(y: Range, x: Range) -> tuple[Range, Expression]:
    middle = apply("arctan2", 0.5 * (y.low + y.high), 0.5 * (x.low + x.high))
    half = smaller(ratio(0.5 * (x.width + y.width), larger(x.least, y.least)), 2 * math.pi)
    both_axes = Range(0.0, x.width + y.width, x.rough + y.rough)
    return _bend(middle - half, middle + half, both_axes, half)


def _truth(certain: Expression, possible: Expression) -> tuple[Range, Expression]:
    return Range(certain, possible), possible - certain


def _equal(a: Range, b: Range) -> tuple[Range, Expression]:
    """Only truth values are ever equal for long."""
    if a is b:
        return Range(1.0, 1.0), 0.0
    certain = both(equal(a.low, b.high), equal(a.high, b.low))
    touching = either(equal(a.low, b.low), equal(a.high, b.high))
    return _truth(certain, touching)


def _where(condition: Range, a: Range, b: Range) -> tuple[Range, Expression]:
    true, false = less(0.0, condition.least), equal(condition.largest, 0.0)
    low = where(true, a.low, where(false, b.low, smaller(a.low, b.low)))
    high = where(true, a.high, where(false, b.high, larger(a.high, b.high)))
    inherited = where(true, a.rough, where(false, b.rough, a.rough + b.rough))
    # The condition's roughness is 1, or more if it depends on time.
    jump = where(negated(either(true, false)), (high - low) * larger(condition.rough, 1.0), 0.0)
    return Range(low, high, inherited), jump


def _extreme(pick: Callable[..., Expression]) -> Callable[[Range, Range], tuple[Range, Expression]]:
    def operate(a: Range, b: Range) -> tuple[Range, Expression]:
        low, high = pick(a.low, b.low), pick(a.high, b.high)
        overlap = larger(smaller(a.high - b.low, b.high - a.low), 0.0)
        from_a, from_b = (either(less(0.0, overlap), equal(low, each.low)) for each in (a, b))
        inherited = where(from_a, a.rough, 0.0) + where(from_b, b.rough, 0.0)
        return Range(low, high, inherited), 0.5 * smaller(overlap, high - low)

    return operate


def _floor(a: Range) -> tuple[Range, Expression]:
    low, high = apply("floor", a.low), apply("floor", a.high)
    return Range(low, high), smaller(high - low, 1.0)


_PIECEWISE: dict[str, Callable[..., tuple[Range, Expression]]] = {
    "absolute": lambda a: (Range(a.least, a.largest, a.rough), larger(smaller(-a.low, a.high), 0.0)),
    "less": lambda a, b: _truth(less(a.high, b.low), less(a.low, b.high)),
    "less_equal": lambda a, b: _truth(at_most(a.high, b.low), at_most(a.low, b.high)),
    "equal": _equal,
    "where": _where,
    "minimum": _extreme(smaller),
    "maximum": _extreme(larger),
    "floor": _floor,
}
