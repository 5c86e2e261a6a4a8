"""Recover the expression of a function by calling it on symbols, once for each way through its branches."""

from __future__ import annotations

import inspect
import linecache
from collections.abc import Callable
from types import TracebackType
from typing import Any

import numpy as np

from hybrid._model.tracing.expression import TIME, Expression, apply, coordinate
from hybrid._model.tracing.stand_ins import with_stand_ins
from hybrid._model.tracing.symbol import Symbol, SymbolArray, Tracing, Untraceable, current, expression_of

_MOST_RUNS = 128
_LIBRARIES = ("hybrid.", "numpy", "scipy", "numba", "xarray", "pandas")


def trace(function: Callable[..., Any], dim: int, as_first_release: bool = False) -> np.ndarray:
    """What function(x, t) returns, as an array of expressions."""
    tracer = _Tracer(dim, as_first_release)
    try:
        tracer.function = with_stand_ins(function, as_first_release)
        return tracer.explore([])
    except Exception as error:
        refusal = tracer.refusals[-1] if tracer.refusals else error
        reason = str(refusal)
        if not isinstance(refusal, Untraceable):
            reason = (
                f"on symbolic arguments it raised {type(error).__name__}: {reason.partition(chr(10))[0]:.100}"
            )
        raise Untraceable(reason + _last_call(error.__traceback__)) from None


def _last_call(traceback: TracebackType | None) -> str:
    """The innermost of the user's own expressions that was being worked out."""
    own = None
    while traceback is not None:
        if not str(traceback.tb_frame.f_globals.get("__name__")).startswith(_LIBRARIES):
            own = traceback
        traceback = traceback.tb_next
    if own is None:
        return ""
    place = inspect.getframeinfo(own, context=0).positions
    line = linecache.getline(own.tb_frame.f_code.co_filename, own.tb_lineno).encode()
    if place and place.lineno == place.end_lineno:
        line = line[place.col_offset : place.end_col_offset]
    return f", in `{line.decode(errors='replace').strip():.100}`" if line.strip() else ""


class _Tracer:
    function: Callable[..., Any]

    def __init__(self, dim: int, as_first_release: bool) -> None:
        self.dim, self.as_first_release, self.runs = dim, as_first_release, 0
        self.refusals: list[Untraceable] = []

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
        token = current.set(Tracing(answer, self.refusals, self.as_first_release))
        try:
            result = np.asarray(self.function(x, Symbol(TIME)), dtype=object)
        finally:
            current.reset(token)
        if self.refusals and not self.as_first_release:
            raise self.refusals[-1]
        return np.asarray(np.frompyfunc(expression_of, 1, 1)(result), dtype=object), conditions
