"""Derivatives of expressions, for the drift that turns a Stratonovich equation into Itô's."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hybrid._model.tracing.expression import Expression, Node, apply, in_order
from hybrid._model.tracing.symbol import Symbol

#: The slope of f(a), from a and f(a).
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "sqrt": lambda a, f: 0.5 / f,
    "absolute": lambda a, f: np.sign(a),
    "sin": lambda a, f: np.cos(a),
    "cos": lambda a, f: -np.sin(a),
    "tan": lambda a, f: 1 + f * f,
    "exp": lambda a, f: f,
    "expm1": lambda a, f: f + 1,
    "log": lambda a, f: 1 / a,
    "log1p": lambda a, f: 1 / (1 + a),
    "arcsin": lambda a, f: 1 / np.sqrt(1 - a * a),
    "arccos": lambda a, f: -1 / np.sqrt(1 - a * a),
    "arctan": lambda a, f: 1 / (1 + a * a),
    "sinh": lambda a, f: np.cosh(a),
    "cosh": lambda a, f: np.sinh(a),
    "tanh": lambda a, f: 1 - f * f,
    "arcsinh": lambda a, f: 1 / np.sqrt(a * a + 1),
    "arccosh": lambda a, f: 1 / np.sqrt(a * a - 1),
    "arctanh": lambda a, f: 1 / (1 - a * a),
    "erf": lambda a, f: 2 / math.sqrt(math.pi) * np.exp(-a * a),
    "erfc": lambda a, f: -2 / math.sqrt(math.pi) * np.exp(-a * a),
}
#: The change of f(a, b), from a, b, their changes and f(a, b).
_CHANGES: dict[str, Callable[..., Any]] = {
    "add": lambda a, b, da, db, f: da + db,
    "subtract": lambda a, b, da, db, f: da - db,
    "multiply": lambda a, b, da, db, f: a * db + b * da,
    "divide": lambda a, b, da, db, f: (da - f * db) / b,
    "minimum": lambda a, b, da, db, f: np.where(a < b, da, db),
    "maximum": lambda a, b, da, db, f: np.where(a > b, da, db),
    "power": lambda a, b, da, db, f: b * a ** (b - 1) * da + f * np.log(a) * db,
    "arctan2": lambda a, b, da, db, f: (b * da - a * db) / (a * a + b * b),
}


def derivative(expressions: Sequence[Expression], direction: dict[int, Expression]) -> list[Expression]:
    """The derivatives in x along a direction, given by its components that are not zero."""
    changes: dict[Node, Expression] = {}

    def change(expression: Expression) -> Expression:
        return changes.get(expression, 0.0) if isinstance(expression, Node) else 0.0

    for node in in_order(expressions):
        values = [Symbol(argument) for argument in node.arguments]
        moves = [Symbol(change(argument)) for argument in node.arguments]
        if node.op == "x":
            changes[node] = direction.get(node.detail, 0.0)
        elif node.op == "where":
            changes[node] = apply("where", node.arguments[0], moves[1].expression, moves[2].expression)
        elif node.op == "field":
            changes[node] = 0.0
            for axis in set(range(len(moves))) - node.detail.slopes:  # it is linear along each
                slope = Node(
                    "field", node.arguments, node.detail._replace(slopes=node.detail.slopes | {axis})
                )
                changes[node] = changes[node] + slope * moves[axis].expression
        elif node.op in _SLOPES:
            changes[node] = (_SLOPES[node.op](values[0], Symbol(node)) * moves[0]).expression
        elif node.op in _CHANGES:
            changes[node] = _CHANGES[node.op](*values, *moves, Symbol(node)).expression
    return [change(expression) for expression in expressions]
