"""Exits from the unit square without drift. Their law never changes, so they are drawn ahead, in bulk.

The axes are independent, so the exit time τ has P(τ > t) = S(t)^axes, where S is the survival on (-1, 1).
Each other axis is then at a place drawn given that it has survived to τ (Milstein and Tretyakov, 1999).
"""

from __future__ import annotations

import numpy as np

from hybrid._engine.unit_interval import LATE, exit_time_table, first_exit_time, surviving_position, try_late
from hybrid._native.kernel import helper, inline, wide_vectors
from hybrid._native.random import Stream, fill_uniforms
from hybrid._native.struct import Floats, Rows, Size, Struct, aligned

_SIZE = 128
_MOST_LATE_AXES = 4  # with more, most exits come early


class ExitPool(Struct):
    axes: Size
    table: Floats
    left: int
    time: Floats
    position: Rows  # on each of the axes that has not left
    uniforms: Rows


def new_exit_pool(axes: int) -> ExitPool:
    arrays = {"time": aligned(_SIZE), "position": aligned(axes - 1, _SIZE), "uniforms": aligned(4, _SIZE)}
    return ExitPool(axes=axes, table=exit_time_table(), **arrays)


@helper
def _try_all(pool: ExitPool, stream: Stream, position: Floats) -> None:
    wide_vectors()
    for j in range(4):
        fill_uniforms(stream, pool.uniforms[j], _SIZE)
    time, a, b, c, u = pool.time, pool.uniforms[0], pool.uniforms[1], pool.uniforms[2], pool.uniforms[3]
    for k in range(_SIZE):
        position[k] = try_late(time[k], a[k], b[k], c[k], u[k])


@helper
def _refill(pool: ExitPool, stream: Stream) -> None:
    tried = pool.axes <= _MOST_LATE_AXES
    for k in range(_SIZE):
        pool.time[k] = first_exit_time(stream, pool.table, pool.axes)
    for j in range(pool.axes - 1):
        position = pool.position[j]
        if tried:
            _try_all(pool, stream, position)
        for k in range(_SIZE):
            if not (tried & (pool.time[k] > LATE) & (not np.isnan(position[k]))):
                position[k] = surviving_position(stream, pool.time[k], 0.0)
    pool.left = _SIZE


@inline
def next_exit(pool: ExitPool, stream: Stream) -> int:
    """Its place in the pool."""
    if pool.left == 0:
        _refill(pool, stream)
    pool.left -= 1
    return pool.left
