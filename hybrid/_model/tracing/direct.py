"""Expressions evaluated by NumPy itself. For a few points that is quicker than laying out a program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.special

from hybrid._model.tracing.expression import Expression, Node

#: NumPy has the others under their own names.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "smaller": lambda a, b: np.where(a < b, a, b),
    "larger": lambda a, b: np.where(a > b, a, b),
    "both": np.minimum,
    "either": np.maximum,
    "less": lambda a, b: 1.0 * (a < b),
    "less_equal": lambda a, b: 1.0 * (a <= b),
    "equal": lambda a, b: 1.0 * (a == b),
    "erf": scipy.special.erf,
    "erfc": scipy.special.erfc,
}


def evaluate_directly(nodes: list[Node], outputs: Sequence[Expression], x: np.ndarray, t: Any) -> np.ndarray:
    """`nodes` are all those of the outputs, in order; none is a look-up or a call of Python."""
    found: dict[Expression, Any] = {}
    for node in nodes:
        if node.op == "x":
            found[node] = x[node.detail]
        elif node.op == "t":
            found[node] = t
        else:
            operation = OPERATIONS.get(node.op) or getattr(np, node.op)
            found[node] = operation(*[found.get(argument, argument) for argument in node.arguments])
    values = np.empty((len(outputs), x.shape[1]))
    for row, output in zip(values, outputs, strict=True):
        row[:] = found.get(output, output)
    return values
