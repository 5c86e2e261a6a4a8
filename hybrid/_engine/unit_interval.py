"""Samplers for Brownian motion with drift on (-1, 1), started at 0. Squares and rectangles are made of them.

From the centre, the end that is reached is independent of the time at which it is reached.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy.special import erfc

from hybrid._native.elementary import LN2, choose, cos, exp, from_bits, larger, smaller, to_bits
from hybrid._native.kernel import helper, inline
from hybrid._native.random import Stream, exponential, normal, passage_time, uniform
from hybrid._native.struct import Floats

#: From this time on, a few modes serve better than images.
LATE = 0.25
_DECAY = math.pi**2 / 8
# The table of exit times is indexed by the leading bits of -log(survival): 32 cubics in each octave.
_LOWEST, _HIGHEST = 2.0**-64, 8.0
_CELL_BITS = 52 - 5
_FIRST_CELL = (1023 - 64) << 5
_ONE_BITS = 1023 << 52


def _minus_log_survival(t: np.ndarray) -> np.ndarray:
    odd = np.arange(1, 12, 2).reshape(-1, 1, 1)
    signs = (-1.0) ** (odd // 2)
    by_images = -np.log1p(-2 * np.sum(signs * erfc(odd / np.sqrt(2 * np.minimum(t, 1))), axis=0))
    by_modes = -np.log(
        4 / np.pi * np.sum(signs / odd * np.exp(-(odd**2) * _DECAY * np.maximum(t, 1)), axis=0)
    )
    return np.where(t < 1, by_images, by_modes)


@functools.cache
def exit_time_table() -> np.ndarray:
    """The inverse of -log(survival) without drift, to 1e-9 relative."""
    edges = np.append((2.0 ** np.arange(-64, 3)[:, None] * (1 + np.arange(32) / 32)).ravel(), _HIGHEST)
    nodes = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
    target = np.log(edges[:-1, None] + np.diff(edges)[:, None] * nodes)
    grid = np.geomspace(0.01, 8, 4000)
    levels = np.log(_minus_log_survival(grid[None])[0])
    t, slope = np.interp(target, levels, grid), np.interp(target, levels, np.gradient(grid, levels))
    for _ in range(2):
        t -= (np.log(_minus_log_survival(t)) - target) * slope
    return np.ascontiguousarray(t @ np.linalg.inv(np.vander(nodes, increasing=True)).T).ravel()


@inline
def first_exit_time(stream: Stream, table: Floats, axes: int) -> float:
    """When the first of several independent axes without drift leaves."""
    level = max(exponential(stream) / axes, _LOWEST)
    if level >= _HIGHEST:
        return (level + math.log(4 / math.pi)) / _DECAY
    bits = to_bits(level)
    cell = 4 * ((bits >> _CELL_BITS) - _FIRST_CELL)
    s = from_bits(((bits & ((1 << _CELL_BITS) - 1)) << 5) | _ONE_BITS) - 1
    return table[cell] + s * (table[cell + 1] + s * (table[cell + 2] + s * table[cell + 3]))


@helper
def exit_time(stream: Stream, table: Floats, drift: float) -> float:
    """With drift: the passage time to the end ahead, kept if the path missed the end behind."""
    if drift == 0:
        return first_exit_time(stream, table, 1)
    while True:
        t = passage_time(stream, abs(drift))
        if t < 40:  # beyond, the chance of keeping it is below 1e-18
            ratio = exp(-4 / t)
            kept, power, factor, k = 1.0, 1.0, 1.0, 0
            while abs(power) > 1e-17:
                k += 1
                factor *= ratio
                power *= -factor
                kept += (2 * k + 1) * power
            if uniform(stream) < kept:
                return t


@inline
def exit_end(stream: Stream, drift: float) -> float:
    odds_against = exp(-2 * drift) if drift != 0 else 1.0
    return 1.0 if uniform(stream) * (1 + odds_against) < 1 else -1.0


@helper
def bridge_survival(t: float, y: float) -> float:
    """The chance that a Brownian bridge from 0 to y, of duration t, stays inside."""
    upper, lower = exp(-2 * (1 - y) / t), exp(-2 * (1 + y) / t)  # the chances of crossing each end
    total, upper_term, lower_term, both = 1.0, -upper, -lower, upper * lower
    while abs(upper_term + lower_term) > 1e-17:
        total += upper_term + lower_term
        upper, lower = upper * both, lower * both
        upper_term, lower_term = -upper_term * upper, -lower_term * lower
    return total


@inline
def try_late(t: float, a: float, b: float, c: float, u: float) -> float:
    """A surviving position without drift at a LATE time, from four uniforms; or NaN, for another try.

    The first mode prevails then, and the median of three uniforms has nearly its density.
    """
    r = exp(-8 * _DECAY * t)
    cube = r * r * r
    y = 2 * larger(smaller(a, b), smaller(larger(a, b), c)) - 1
    density = mode = previous = cos(math.pi / 2 * y)
    step, peak = 4 * mode * mode - 2, 1.0
    for weight in (r, cube, cube * cube, cube * cube * cube * r):  # of the modes after the first
        mode, previous = step * mode - previous, mode
        density, peak = density + weight * mode, peak + weight
    return choose(u * peak * (1 - y * y) < density, y, math.nan)


@helper
def surviving_position(stream: Stream, t: float, drift: float) -> float:
    """The position at time t of a path that has not left.

    The expected number of tries is one over the chance of survival, which is how often this is needed.
    """
    while drift == 0 and t > LATE:
        y = try_late(t, uniform(stream), uniform(stream), uniform(stream), uniform(stream))
        if not math.isnan(y):
            return y
    deviation = math.sqrt(t)
    while True:
        y = drift * t + deviation * normal(stream)
        level, nearer = t * exponential(stream), 2 * (1 - abs(y))
        # The bridge leaves with between once and twice the chance that it crosses the nearer end.
        if level <= nearer and (level <= nearer - t * LN2 or exp(-level / t) > 1 - bridge_survival(t, y)):
            return y


@helper
def surviving_density(t: float, y: float) -> float:
    """The density of `surviving_position` without drift."""
    if t < LATE:
        survival = 1 - 2 * math.erfc(1 / math.sqrt(2 * t)) + 2 * math.erfc(3 / math.sqrt(2 * t))
        return bridge_survival(t, y) * math.exp(-y * y / (2 * t)) / math.sqrt(2 * math.pi * t) / survival
    density = survival = 0.0
    for k in range(6):
        odd = 2 * k + 1
        mode = math.exp(-(odd * odd - 1) * _DECAY * t)
        density += mode * math.cos(odd * math.pi * y / 2)
        survival += mode * (-1) ** k * 4 / (odd * math.pi)
    return density / survival
