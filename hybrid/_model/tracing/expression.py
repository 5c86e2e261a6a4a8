"""Expressions in x and t. Whatever is constant is folded to a plain float as they are built."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special


@dataclass(frozen=True, eq=False)
class Node:
    """An operation of the machine; "field" (see grids/); or a leaf: "x", "t", or "python" (see opaque.py)."""

    op: str
    arguments: tuple[Expression, ...] = ()
    detail: Any = None

    def __add__(self, other: Expression) -> Expression:
        return apply("add", self, float_or_node(other))

    def __sub__(self, other: Expression) -> Expression:
        return apply("subtract", self, float_or_node(other))

    def __rsub__(self, other: Expression) -> Expression:
        return apply("subtract", float_or_node(other), self)

    def __mul__(self, other: Expression) -> Expression:
        return apply("multiply", self, float_or_node(other))

    def __truediv__(self, other: Expression) -> Expression:
        return apply("divide", self, float_or_node(other))

    def __rtruediv__(self, other: Expression) -> Expression:
        return apply("divide", float_or_node(other), self)

    def __neg__(self) -> Expression:
        return apply("multiply", self, -1.0)

    def __abs__(self) -> Expression:
        return apply("absolute", self)

    __radd__, __rmul__ = __add__, __mul__


Expression = Node | float
TIME = Node("t")


@functools.cache
def coordinate(axis: int) -> Node:
    return Node("x", detail=axis)


def float_or_node(value: Any) -> Expression:
    return value if isinstance(value, Node) else float(value)


def _is(expression: Expression, value: float) -> bool:
    return isinstance(expression, float) and expression == value


def apply(op: str, *arguments: Expression) -> Expression:
    """The NumPy function named `op`, which the machine must have, of expressions."""
    if Node not in map(type, arguments):
        with np.errstate(all="ignore"):
            return float((getattr(np, op, None) or getattr(scipy.special, op))(*arguments))
    a, b = arguments[0], arguments[-1]
    if op == "where" and isinstance(a, float):
        return arguments[1] if a else b
    if op == "where" and (arguments[1] is b or (isinstance(b, float) and _is(arguments[1], b))):
        return b
    if (op in ("add", "subtract") and _is(b, 0)) or (op in ("multiply", "divide") and _is(b, 1)):
        return a
    if (op == "add" and _is(a, 0)) or (op == "multiply" and _is(a, 1)):
        return b
    if (op in ("multiply", "divide") and _is(a, 0)) or (op == "multiply" and _is(b, 0)):
        return 0.0
    if op == "power" and isinstance(b, float) and (2 * b).is_integer() and abs(b) <= 16:
        return _small_power(a, b)
    return Node(op, arguments)


def _small_power(base: Expression, exponent: float) -> Expression:
    """By products and roots, which vectorise."""
    if exponent < 0:
        return apply("divide", 1.0, _small_power(base, -exponent))
    factors = [base] * int(exponent) + ([] if exponent.is_integer() else [apply("sqrt", base)])
    return reduce("multiply", factors, 1.0)


def reduce(op: str, terms: Iterable[Expression], empty: float = 0.0) -> Expression:
    terms = list(terms)
    return functools.reduce(functools.partial(apply, op), terms) if terms else empty


def lookup(table: np.ndarray, index: Expression) -> Expression:
    if isinstance(index, float):
        return float(table.flat[int(index)])
    return Node("lookup", (index,), table)


def in_order(expressions: Iterable[Expression]) -> list[Node]:
    """Every node that the expressions use, each after its arguments."""
    done: dict[Node, None] = {}
    pending = [(node, False) for node in expressions if isinstance(node, Node)]
    while pending:  # no recursion: a sum over many axes is a deep expression
        node, arguments_done = pending.pop()
        if arguments_done:
            done[node] = None
        elif node not in done:
            pending.append((node, True))
            pending.extend((argument, False) for argument in node.arguments if isinstance(argument, Node))
    return list(done)


def is_constant(expressions: Iterable[Expression]) -> bool:
    return not any(isinstance(expression, Node) for expression in expressions)


def is_opaque(expressions: Iterable[Expression]) -> bool:
    return any(node.op == "python" for node in in_order(expressions))


def field_nodes(expressions: Iterable[Expression]) -> list[Node]:
    return [node for node in in_order(expressions) if node.op == "field"]


def needs_scan(expressions: Iterable[Expression]) -> bool:
    """Whether interval arithmetic cannot bound them usefully: they call Python, or look up tables."""
    return any(node.op in ("python", "lookup") for node in in_order(expressions))
