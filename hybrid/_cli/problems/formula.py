"""Formulas in x and t, held as data, and all that they are able to do."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    function: Callable[..., Any]
    arity: int


def _special(name: str) -> Operation:
    def function(value: Any) -> Any:
        import scipy.special  # slow to load, and seldom needed

        return getattr(scipy.special, name)(value)

    return Operation(function, 1)


def _test(ufunc: np.ufunc) -> Operation:
    # As 0.0 or 1.0: NumPy adds truth values by "or", and refuses to subtract them.
    return Operation(lambda *values: np.multiply(ufunc(*values), 1.0), ufunc.nin)


_NAMED_AS_IN_NUMPY = (
    "abs sign floor ceil sqrt exp expm1 log log1p log10 hypot "
    "sin cos tan arcsin arccos arctan arctan2 sinh cosh tanh arcsinh arccosh arctanh"
)
FUNCTIONS = {
    **{name: Operation(getattr(np, name), getattr(np, name).nin) for name in _NAMED_AS_IN_NUMPY.split()},
    "min": Operation(np.minimum, 2),
    "max": Operation(np.maximum, 2),
    "where": Operation(np.where, 3),
    "erf": _special("erf"),
    "erfc": _special("erfc"),
}
OPERATIONS = FUNCTIONS | {
    "+": Operation(np.add, 2),
    "-": Operation(np.subtract, 2),
    "*": Operation(np.multiply, 2),
    "/": Operation(np.divide, 2),
    "%": Operation(np.remainder, 2),
    "**": Operation(np.power, 2),
    "negative": Operation(np.negative, 1),
    "<": _test(np.less),
    "<=": _test(np.less_equal),
    ">": _test(np.greater),
    ">=": _test(np.greater_equal),
    "==": _test(np.equal),
    "!=": _test(np.not_equal),
    "and": _test(np.logical_and),
    "or": _test(np.logical_or),
    "not": _test(np.logical_not),
}
CONSTANTS = {"pi": math.pi, "inf": math.inf}


class FieldValue(NamedTuple):
    """A field, or one component of it, at (x, t)."""

    field: Callable[..., Any]
    component: int | None


#: A float stands for itself, an int for that axis of x, and a string for "t" or one of the OPERATIONS.
Step = float | int | str | FieldValue


@dataclass(frozen=True)
class Formula:
    """A function of (x, t), as steps in postfix order."""

    steps: tuple[Step, ...]

    def __call__(self, x: Any, t: Any) -> Any:
        stack: list[Any] = []
        with np.errstate(all="ignore"):  # `where` works out both branches, and the engine reports NaN
            for step in self.steps:
                if step == "t":
                    stack.append(t)
                elif isinstance(step, FieldValue):
                    value = step.field(x, t)
                    stack.append(value if step.component is None else value[step.component])
                elif isinstance(step, str):
                    function, arity = OPERATIONS[step]
                    stack[-arity:] = [function(*stack[-arity:])]
                else:
                    stack.append(x[step] if isinstance(step, int) else step)
        return stack[0]

    def at_time(self, t: Any) -> Any:
        """The value of a formula that does not use x."""
        return self((), t)


@dataclass(frozen=True)
class FormulaArray:
    """A function of (x, t) whose value is a list, or a list of lists, of numbers and formulas."""

    entries: list[Any]

    def __call__(self, x: Any, t: Any) -> list[Any]:
        def value(entry: Any) -> Any:
            if isinstance(entry, list):
                return [value(item) for item in entry]
            return entry(x, t) if isinstance(entry, Formula) else entry

        return value(self.entries)
