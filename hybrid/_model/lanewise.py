"""The language in which a step is written: expressions that have a value in every lane.

Code reads as if it moved one particle, with `where` in place of `if`. Constants fold as it runs, so a step
pays nothing for a zero in the noise, a drift that is constant, or a kind of wall that is not there.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

from hybrid._model.tracing.expression import Expression, Node, apply, float_or_node

#: A point, or a move, with an entry for every axis.
Point = list[Expression]
#: A vector by its entries that are not zero.
Direction = dict[int, Expression]

#: Stand-ins for 0 and infinity in denominators and bounds, whose squares are still ordinary numbers.
TINY, HUGE = 1e-150, 1e150


@functools.cache
def state(name: str) -> Node:
    """What a lane holds when the step begins."""
    return Node("state", detail=name)


@functools.cache
def setting(name: str) -> Node:
    """A number that is the same in all lanes, and is given when the routine is loaded."""
    return Node("setting", detail=name)


class NamedTable(NamedTuple):
    """In a look-up, it stands for a table that is given with the settings, as are its extremes."""

    name: str
    least: Expression
    greatest: Expression


#: What stands in for the engine's stream; see keyed.py.
source_of_draws = ContextVar[Callable[[str], Expression] | None]("source_of_draws", default=None)


def draw(law: str) -> Expression:
    """A new "normal", "uniform" or "exponential" variate."""
    if source := source_of_draws.get():
        return source(law)
    return Node("draw", detail=law)


def call(build: Callable[..., Any], arguments: Sequence[Expression], results: int) -> list[Expression]:
    """Results of code that is not an expression. `build(shared)` makes its task: see tasks.py."""
    node = Node("call", tuple(map(float_or_node, arguments)), (build, results))
    return [Node("result", (node,), k) for k in range(results)]


def where_needed(
    condition: Expression, results: Sequence[Expression], otherwise: Sequence[Expression]
) -> list[Expression]:
    """`where` for costly results that few lanes need. Those lanes are gathered, and they alone compute."""
    if not isinstance(condition, Node):
        return list(results if condition else otherwise)
    differing = [k for k, pair in enumerate(zip(results, otherwise, strict=True)) if not same(*pair)]
    arguments = condition, *(otherwise[k] for k in differing), *(results[k] for k in differing)
    node = Node("branch", tuple(map(float_or_node, arguments)), len(differing))
    chosen = list(otherwise)
    for position, k in enumerate(differing):
        chosen[k] = Node("result", (node,), position)
    return chosen


def same(a: Expression, b: Expression) -> bool:
    """Whether they are known to be equal without being computed."""
    return a is b or (not isinstance(a, Node) and not isinstance(b, Node) and a == b)


def where(condition: Expression, a: Expression, b: Expression) -> Expression:
    if not isinstance(condition, Node):
        return a if condition else b
    return apply("where", condition, float_or_node(a), float_or_node(b))


def where_each(condition: Expression, a: Sequence[Expression], b: Sequence[Expression]) -> Point:
    return [where(condition, *pair) for pair in zip(a, b, strict=True)]


def less(a: Expression, b: Expression) -> Expression:
    return apply("less", float_or_node(a), float_or_node(b))


def at_most(a: Expression, b: Expression) -> Expression:
    return apply("less_equal", float_or_node(a), float_or_node(b))


def equal(a: Expression, b: Expression) -> Expression:
    return apply("equal", float_or_node(a), float_or_node(b))


def is_finite(value: Expression) -> Expression:
    return less(abs(value), float("inf"))


def negated(condition: Expression) -> Expression:
    return equal(condition, 0.0)


def _combined(op: str, values: Iterable[Expression], fold: Callable[..., Any], neutral: float) -> Expression:
    values = list(values)
    constant = float(fold([neutral, *(value for value in values if not isinstance(value, Node))]))
    nodes: list[Expression] = list(dict.fromkeys(value for value in values if isinstance(value, Node)))
    if not nodes:
        return constant
    if constant != neutral:
        if op in ("both", "either"):
            return constant
        nodes.append(constant)
    return functools.reduce(lambda a, b: Node(op, (a, b)), nodes)


def both(*conditions: Expression) -> Expression:
    return _combined("both", conditions, all, 1.0)


def either(*conditions: Expression) -> Expression:
    return _combined("either", conditions, any, 0.0)


def smaller(*values: Expression) -> Expression:
    """A NaN gives way to a later value, and to any constant."""
    return _combined("smaller", values, min, float("inf"))


def larger(*values: Expression) -> Expression:
    return _combined("larger", values, max, -float("inf"))


def clip(value: Expression, lower: Expression, upper: Expression) -> Expression:
    return smaller(larger(value, lower), upper)


def sqrt(value: Expression) -> Expression:
    return apply("sqrt", float_or_node(value))


def exp(value: Expression) -> Expression:
    return apply("exp", float_or_node(value))


def log(value: Expression) -> Expression:
    return apply("log", float_or_node(value))


def ratio(a: Expression, b: Expression) -> Expression:
    """a / b for b >= 0, where 0 / 0 is 0."""
    return 0.0 if same(a, 0.0) else a / larger(b, 1e-300)


def difference(a: Expression, b: Expression) -> Expression:
    return 0.0 if same(a, b) else a - b


def total(terms: Iterable[Expression]) -> Expression:
    result: Expression = 0.0
    for term in terms:
        result = result + term
    return result


def squared(vector: Iterable[Expression]) -> Expression:
    return total(entry * entry for entry in vector)


def norm(vector: Iterable[Expression]) -> Expression:
    entries = [entry for entry in vector if not same(entry, 0.0)]
    return abs(entries[0]) if len(entries) == 1 else sqrt(squared(entries))


def dot(direction: Direction, vector: Sequence[Expression]) -> Expression:
    return total(entry * vector[axis] for axis, entry in direction.items())


def moved(x: Sequence[Expression], direction: Direction, factor: Expression = 1.0) -> Point:
    result = list(x)
    for axis, entry in direction.items():
        result[axis] = x[axis] + factor * entry
    return result


def as_direction(vector: Iterable[Expression]) -> Direction:
    return {axis: entry for axis, entry in enumerate(vector) if not same(entry, 0.0)}


def between(start: Sequence[Expression], end: Sequence[Expression]) -> Direction:
    return as_direction(map(difference, end, start))
