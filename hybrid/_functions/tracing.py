"""Recover the expression of a function by calling it on symbols, once for each way through its branches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hybrid._functions.expression import TIME, Expression, apply, coordinate
from hybrid._functions.stand_ins import with_stand_ins
from hybrid._functions.symbol import Symbol, SymbolArray, Untraceable, decide, expression_of

_MOST_RUNS = 128


def trace(function: Callable[..., Any], dim: int) -> np.ndarray:
    """What function(x, t) returns, as an array of expressions."""
    try:
        return _Tracer(with_stand_ins(function), dim).explore([])
    except Untraceable:
        raise
    except Exception as error:
        cause = error.__cause__ or error.__context__
        if isinstance(cause, Untraceable):
            raise cause from None
        raise Untraceable(f"on symbolic arguments it raised {type(error).__name__}: {error}") from error


class _Tracer:
    def __init__(self, function: Callable[..., Any], dim: int) -> None:
        self.function, self.dim, self.runs = function, dim, 0

    def explore(self, answers: list[bool]) -> np.ndarray:
        """The result when the first conditions get these answers, whatever the later ones get."""
        result, conditions = self._run(answers)
        for k in reversed(range(len(answers), len(conditions))):
            other = self.explore([*answers, *[True] * (k - len(answers)), False])
            if other.size != result.size and min(other.size, result.size) > 1:
                raise Untraceable("its branches return different shapes")
            choose = np.frompyfunc(lambda a, b, k=k: apply("where", conditions[k], a, b), 2, 1)
            result = np.asarray(choose(result, other), dtype=object)
        return result

    def _run(self, answers: list[bool]) -> tuple[np.ndarray, list[Expression]]:
        conditions: list[Expression] = []

        def answer(condition: Expression) -> bool:
            conditions.append(condition)
            if self.runs + len(conditions) > _MOST_RUNS:
                raise Untraceable("it branches too often on x or t")
            return answers[len(conditions) - 1] if len(conditions) <= len(answers) else True

        self.runs += 1
        x = np.array([Symbol(coordinate(axis)) for axis in range(self.dim)]).view(SymbolArray)
        token = decide.set(answer)
        try:
            result = np.asarray(self.function(x, Symbol(TIME)), dtype=object)
        finally:
            decide.reset(token)
        return np.asarray(np.frompyfunc(expression_of, 1, 1)(result), dtype=object), conditions
