"""Draws that follow from a particle's key and the number of its step, whichever lane it is in.

A particle then meets the same numbers in two runs that differ in a parameter, which pairs them. The bits are
those of SplitMix64 (Steele, Lea and Flood, 2014), at a place that the step and the draw's number give.
"""

from __future__ import annotations

import collections
import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybrid._model.lanewise import call, log, source_of_draws, state
from hybrid._model.tasks import Shared
from hybrid._model.tracing.expression import Expression
from hybrid._native.kernel import Kernel, helper, inline, wide_vectors
from hybrid._native.random import normal_pair, uniform_of
from hybrid._native.struct import Floats
from hybrid._native.task import Call

_GOLDEN, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_STEP = np.uint64(0xD1342543DE82EF95)


class KeyedDraw(Call):
    is_normal: bool
    number: int


@inline
def _bits(key: float, step: float, number: int) -> np.uint64:
    z = (np.uint64(np.int64(key)) + np.uint64(number)) * _GOLDEN + np.uint64(np.int64(step)) * _STEP
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@helper
def _fill(task: KeyedDraw, key: Floats, step: Floats, out: Floats) -> None:
    wide_vectors()
    number = task.number
    if task.is_normal:
        for k in range(task.count):
            bits = _bits(key[k], step[k], number)
            out[k] = normal_pair(np.int32(bits >> np.uint64(32)), np.int32(bits))[0]
    else:
        for k in range(task.count):
            out[k] = uniform_of(_bits(key[k], step[k], number))


@Kernel
def draw_by_key(task: KeyedDraw) -> None:
    _fill(task, task.arguments[0], task.arguments[1], task.results[0])


@dataclass(frozen=True)
class _Builder:
    is_normal: bool
    number: int

    def __call__(self, shared: Shared) -> Call:
        return KeyedDraw(run=draw_by_key.entry(), is_normal=self.is_normal, number=self.number)


@contextlib.contextmanager
def keyed_draws() -> Iterator[None]:
    """Steps written in this context draw by each particle's key, which it keeps in `uses`."""
    made = collections.Counter[bool]()

    def draw(law: str) -> Expression:
        is_normal = law == "normal"
        made[is_normal] += 1
        (variate,) = call(
            _Builder(is_normal, 2 * made[is_normal] + is_normal), [state("uses"), state("steps")], 1
        )
        return -log(variate) if law == "exponential" else variate

    token = source_of_draws.set(draw)
    try:
        yield
    finally:
        source_of_draws.reset(token)
