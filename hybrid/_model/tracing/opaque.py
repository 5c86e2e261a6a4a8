"""Functions that stay in Python: the engine calls back into them, a block of points at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hybrid._errors import place
from hybrid._model.tracing.expression import Node
from hybrid._native.stopping import check_stop


class _Point1D(np.ndarray):
    """A point on the line, which serves both as x and as x[0]."""

    def __float__(self) -> float:
        return float(self.item())


def call_at(function: Callable[..., Any], name: str, x: np.ndarray, t: float) -> np.ndarray:
    try:
        value = function(x.copy().view(_Point1D) if x.size == 1 else x.copy(), float(t))
    except Exception as error:
        error.add_note(f"raised by {name} at {place(x, t)}")
        raise
    return _numbers(value, name, x, t)


def call_on_block(function: Callable[..., Any], name: str, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    try:
        value = function(x.copy(), t.copy())
    except Exception as error:
        error.add_note(f"raised by {name} on {t.size} points, the first at {place(x[:, 0], t[0])}")
        raise
    if isinstance(value, list | tuple):
        value = _stack(value, t.size)
    return _numbers(value, name, x[:, 0], t[0])


def _stack(value: Any, count: int) -> Any:
    """Nested lists may mix numbers with arrays over the points."""
    if isinstance(value, list | tuple):
        return [_stack(item, count) for item in value]
    return np.full(count, value) if np.ndim(value) == 0 else value


def _numbers(value: Any, name: str, x: np.ndarray, t: float) -> np.ndarray:
    if type(value) is np.ndarray and value.dtype == float:
        return value
    try:
        if value is not None and not np.iscomplexobj(value):
            return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{name} returned {value!r:.80} at {place(x, t)}; expected real numbers")


@dataclass(frozen=True, eq=False)
class Opaque:
    function: Callable[..., Any]
    name: str
    shape: tuple[int, ...]  # at one point
    vectorized: bool
    ignores_x: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def expressions(self) -> np.ndarray:
        leaves = [Node("python", detail=(self, k)) for k in range(self.size)]
        return np.array(leaves, dtype=object).reshape(self.shape)

    def __call__(self, x: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Values at the points x (d, k), one row for each component."""
        if self.vectorized:
            values = call_on_block(self.function, self.name, x, t)
            if values.shape == self.shape:  # the same at every point
                values = np.repeat(values[..., None], t.size, axis=-1)
            self._check(values.shape, (*self.shape, t.size), x[:, 0], t[0])
            return values.reshape(-1, t.size)
        values = np.empty((t.size, self.size))
        for k, (point, time) in enumerate(zip(x.T, t.tolist(), strict=True)):
            check_stop()
            value = call_at(self.function, self.name, point, time)
            if value.size != 1 or values.shape[1] != 1:
                self._check(value.shape, self.shape, point, time)
            values[k] = value.ravel()
        return values.T

    def _check(self, found: tuple[int, ...], expected: tuple[int, ...], x: np.ndarray, t: float) -> None:
        if found != expected:
            raise ValueError(
                f"{self.name} returned shape {found} at {place(x, t)}; expected {expected} as before"
            )
