"""The distinct values of some lanewise expressions, each with a number that is above those of its arguments.

A value that is the same in all lanes is "uniform". It is computed once, when a routine is loaded.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hybrid._model.tracing.direct import OPERATIONS
from hybrid._model.tracing.expression import Expression, Node, in_order

_BY_LANE = ("state", "draw", "call", "branch", "result", "lookup")
_OPERATIONS = OPERATIONS | {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}


class Formula(NamedTuple):
    """A uniform value: a "constant", a "setting" by its name, or an operation on earlier formulas."""

    op: str
    arguments: tuple[int, ...]
    detail: Any


def evaluate_formulas(formulas: Sequence[Formula], settings: Mapping[str, float]) -> np.ndarray:
    values: list[float] = []
    with np.errstate(all="ignore"):
        for op, arguments, detail in formulas:
            if op == "constant":
                values.append(detail)
            elif op == "setting":
                values.append(float(settings[detail]))
            else:
                operation = _OPERATIONS.get(op) or getattr(np, op)
                values.append(float(operation(*[values[k] for k in arguments])))
    return np.array(values)


class Values:
    """Equal expressions get one number. The detail of a uniform value is its place among the formulas."""

    def __init__(self, roots: Sequence[Expression]) -> None:
        self.op: list[str] = []
        self.arguments: list[tuple[int, ...]] = []
        self.detail: list[Any] = []
        self.formulas: list[Formula] = []
        self._known: dict[Any, int] = {}
        for node in in_order(roots[::-1]):
            arguments = tuple(self.numbers(node.arguments))
            identity = id(node) if node.op == "draw" else node.detail
            key = node.op, arguments, id(identity) if node.op == "lookup" else identity
            self._known[node] = self._add(key, node.op, arguments, node.detail)
        self.results = [value for value, op in enumerate(self.op) if op == "result"]

    def numbers(self, expressions: Iterable[Expression]) -> list[int]:
        return [
            self._known[e] if isinstance(e, Node) else self._add(float(e), "constant", (), float(e))
            for e in expressions
        ]

    def is_uniform(self, value: int) -> bool:
        return self.op[value] == "uniform"

    def _add(self, key: Any, op: str, arguments: tuple[int, ...], detail: Any) -> int:
        if key in self._known:
            return self._known[key]
        if op not in _BY_LANE and all(map(self.is_uniform, arguments)):
            self.formulas.append(Formula(op, tuple(self.detail[k] for k in arguments), detail))
            op, arguments, detail = "uniform", (), len(self.formulas) - 1
        self._known[key] = len(self.op)
        self.op.append(op)
        self.arguments.append(arguments)
        self.detail.append(detail)
        return self._known[key]
