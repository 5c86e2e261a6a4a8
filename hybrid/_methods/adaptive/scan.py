"""The look ahead for tables and for functions in Python, which cannot be bounded: they are scanned first.

Lines along each axis, and along time, are sampled densely. Fourth differences at doubling spacings stand in
for the roughness of look_ahead.py. The result is a table for each axis of how far a step may move there.
Detail that is narrower than the samples, or that no line crosses, is not seen.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from domains.parts import membranes_of
from hybrid._methods.adaptive import look_ahead
from hybrid._methods.adaptive.settings import FINENESS
from hybrid._methods.adaptive.stiffness import DRIFT_RATE, NOISE_RATE
from hybrid._methods.adaptive.surroundings import Surroundings
from hybrid._model.equation import Equation
from hybrid._model.lanewise import clip, larger, ratio, smaller
from hybrid._model.ranges import TIME_WEIGHT
from hybrid._model.tracing.expression import Expression, apply, in_order, lookup, needs_scan
from hybrid._problem.problem import Problem

_SPACING = 2.3  # in deviations of a step: where a fourth difference equals the roughness of a sine
#: Samples for each axis, and the lines among which they are shared: point by point, and vectorized.
_SAMPLES, _LINES = {False: 2**15, True: 2**18}, {False: 8, True: 48}
_WIDEST_SPOT = 0.2  # of the scanned length
_MOST_AXES = 8  # beyond, they share the samples


class Profile(NamedTuple):
    """How far a step may move along one axis, in even cells. The first and last hold all that is beyond."""

    axis: int
    start: float
    cell: float
    allowed: np.ndarray
    #: The least of it that only some lines met. Such detail is oblique or moves, and may be anywhere,
    stray: float = math.inf
    is_spot: bool = False  # unless all of it lies in a short stretch of every axis.


class Scan(NamedTuple):
    profiles: list[Profile]  # of the axes that have detail; time is the last axis
    steady: bool  # whether nothing changed in time

    def longest_step(self, here: Surroundings, elapsed: Expression) -> Expression:
        in_space, in_time = [], []
        is_spot = self.steady and [each.is_spot for each in self.profiles] == [True] * len(here.x)
        for axis, start, cell, table, stray, _ in self.profiles:
            position = here.x[axis] if axis < len(here.x) else elapsed
            index = apply("floor", clip((position - start) * (1 / cell) + 1.5, 0.0, table.size - 1.0))
            allowed = lookup(table if is_spot else np.minimum(table, stray), index)
            if axis < len(here.x):
                by_noise = ratio(allowed * allowed, _SPACING**2 * here.noise.variances[axis])
                in_space.append(smaller(by_noise, ratio(allowed, abs(here.drift[axis]))))
            else:
                in_time.append(allowed)
        return FINENESS * (larger(*in_space) if is_spot else smaller(*in_space, *in_time))


def scan(
    problem: Problem, equation: Equation, visited: np.ndarray, duration: float, dt: float
) -> Scan | None:
    """`visited` has rows (*x, elapsed) of places that particles go to. None if all functions are traced."""
    levels = [level for level in problem.geometry.levels if needs_scan([level])]
    if not (equation.rates.needs_scan or equation.noise.needs_scan or levels):
        return None
    scanner = _Scanner(problem, equation, levels, dt)
    lower, upper = problem.domain.bounds
    low, high = visited[:-1].min(axis=1), visited[:-1].max(axis=1)
    starts = np.append(np.where(np.isfinite(lower), lower, low - (high - low) / 2), 0.0)
    ends = np.append(np.where(np.isfinite(upper), upper, high + (high - low) / 2), duration)
    spans = [(k, float(start), float(end)) for k, (start, end) in enumerate(zip(starts, ends, strict=True))]

    def profiles() -> list[Profile]:
        through = np.array(scanner.sightings)
        found = (scanner.profile(*span, visited, through) for span in spans if span[1] < span[2])
        return [profile for profile in found if profile is not None]

    first = profiles()
    # Detail that only some lines met is looked at along the other axes too.
    return Scan(profiles() if any(each.stray < math.inf for each in first) else first, scanner.steady)


class _Scanner:
    def __init__(self, problem: Problem, equation: Equation, levels: list[Expression], dt: float) -> None:
        self.problem, self.equation, self.levels, self.dt = problem, equation, levels, dt
        self.terms = equation.terms
        self.scanned = np.array([needs_scan([term]) for term in self.terms])
        calls = (node.detail[0] for node in in_order([*self.terms, *levels]) if node.op == "python")
        self.vectorized = all(function.vectorized for function in calls)
        self.rng, self.steady = np.random.default_rng(0), True
        self.sightings: list[np.ndarray] = []  # places of fine detail

    def profile(
        self, axis: int, start: float, end: float, visited: np.ndarray, sightings: np.ndarray
    ) -> Profile | None:
        dim = self.equation.dim
        lines = _LINES[self.vectorized] if axis < dim and dim > 1 else 3
        # An odd count keeps the samples from falling in step with a periodic function of round period.
        count = max(_SAMPLES[self.vectorized] * _MOST_AXES // max(dim, _MOST_AXES) // lines, 64) + 37
        ticks, cell = np.linspace(start, end, count, retstep=True)
        by_coefficients, by_levels = [], [np.full(count, np.inf)]
        at_random = visited.T[self.rng.integers(visited.shape[1], size=lines)]
        for through in [*at_random, *sightings[:: 1 + len(sightings) // lines]]:
            points = np.repeat(through[:, None], count, axis=1)
            points[axis] = ticks
            values, levels = self._sample(points)
            if axis == dim and (np.nan_to_num(np.diff(np.vstack([values, levels]))) != 0).any():
                self.steady = False
            with np.errstate(all="ignore"):
                by_coefficients.append(self._allowed(axis, float(cell), values, self._stretches(points)))
                if np.isfinite(by_coefficients[-1]).any():
                    finest = np.flatnonzero(by_coefficients[-1] == np.nanmin(by_coefficients[-1]))
                    self.sightings.append(points[:, finest[finest.size // 2]].copy())
                by_levels += [_allowed_by_level(float(cell), level) for level in levels]
        least, most = np.fmin.reduce(by_coefficients), np.fmax.reduce(by_coefficients)
        allowed = np.fmin(least, np.min(by_levels, axis=0))
        if np.isinf(allowed).all():
            return None
        beyond = np.median(allowed)
        stray = least[most > 16 * least].min(initial=np.inf)
        finest = np.flatnonzero(allowed <= stray)
        is_spot = (
            stray == allowed.min()
            and np.ptp(finest) < _WIDEST_SPOT * count
            and (most[finest] > 16 * stray).all()
        )
        table = np.concatenate([[beyond], allowed, [beyond]])
        return Profile(axis, start, float(cell), table, float(stray), bool(is_spot))

    def _sample(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients, which are NaN outside the domain, and the level sets."""
        problem, x, elapsed = self.problem, points[:-1], points[-1]
        values = np.full((len(self.terms), elapsed.size), np.nan)
        if self.scanned.any():
            inside = np.flatnonzero(problem.domain.contains(x.T, problem.t0 + elapsed))
            if inside.size:
                values[:, inside] = problem.where_defined(self.terms, x[:, inside], elapsed[inside], np.nan)
        levels = problem.where_defined(self.levels, x, elapsed, np.nan) if self.levels else values[:0]
        return np.where(np.isfinite(values), values, np.nan), levels

    def _stretches(self, points: np.ndarray) -> np.ndarray:
        """Along a line, how many membranes have been passed."""
        passed = np.zeros(points.shape[1])
        for shape, _ in membranes_of(self.problem.domain):
            passed[1:] += np.diff(shape.contains(points[:-1].T, self.problem.t0)).cumsum()
        return passed

    def _allowed(self, axis: int, cell: float, values: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        """NaN where the line is outside the domain."""
        equation, dim = self.equation, self.equation.dim
        sizes = np.array([np.sqrt(np.sum(values[dim + 2 :][row] ** 2, axis=0)) for row in equation.in_row])
        allowed = np.full(values.shape[1], np.inf)
        for stride in _strides(values.shape[1]):
            spacing = stride * cell
            h = np.full(values.shape[1], spacing)
            if axis < dim:
                h = np.fmin((spacing / _SPACING / sizes[axis]) ** 2, spacing / np.abs(values[axis]))
            fails = self._fails(axis, stride, spacing, np.minimum(h, 4 * self.dt), values, sizes)
            fails &= _differences(stretches, stride)[1] == 0  # a jump at a membrane is no detail
            allowed[_widened(fails & (h < 16 * self.dt), stride) & np.isinf(allowed)] = spacing / 2
        return np.where(np.isnan(values).all(axis=0), np.nan, allowed)

    def _fails(
        self, axis: int, stride: int, spacing: float, h: np.ndarray, values: np.ndarray, sizes: np.ndarray
    ) -> np.ndarray:
        equation, dim = self.equation, self.equation.dim
        rough, change = (each * self.scanned[:, None] for each in _differences(values, stride))
        rough *= TIME_WEIGHT if axis == dim else 1.0
        fails = rough[dim] * h > look_ahead.POTENTIAL
        largest_source = maximum_filter1d(np.nan_to_num(np.abs(values[dim + 1])), 4 * stride + 1)
        resolvable = h > look_ahead.ACROSS_SOURCE_JUMP * self.dt * 4
        fails |= (rough[dim + 1] > look_ahead.SOURCE * largest_source) & resolvable
        for i, row in enumerate(equation.in_row):
            least = minimum_filter1d(np.nan_to_num(sizes[i], nan=np.inf), 4 * stride + 1)
            speed = np.abs(values[i]) + (0.0 if row else 0.03 * np.nanmean(np.append(np.abs(values[i]), 0.0)))
            fails |= (
                rough[i] * h
                > look_ahead.DRIFT_BY_NOISE * least * np.sqrt(h) + look_ahead.DRIFT_BY_ITSELF * speed * h
            )
            in_noise, across = (
                np.sqrt(np.sum(each[dim + 2 :][row] ** 2, axis=0)) for each in (rough, change)
            )
            too_rough = in_noise > look_ahead.NOISE * (least + 0.2 * across)
            too_steep = (across / (4 * spacing)) ** 2 * h > 4 * NOISE_RATE if i == axis else False
            at_jump = (across > in_noise) & (h < 4 * look_ahead.ACROSS_NOISE_JUMP * self.dt)
            fails |= (too_rough | too_steep) & ~at_jump
        if axis < dim:
            smooth = rough[axis] < 0.1 * change[axis]
            fails |= smooth & (change[axis] / (4 * spacing) * h > 2 * DRIFT_RATE)
        return fails


def _strides(count: int) -> list[int]:
    return [2**power for power in range(int(math.log2(count / 5)) + 1)]


def _differences(values: np.ndarray, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """A sixth of the fourth difference, and the change over its five samples; 0 where they do not fit."""
    count = values.shape[-1] - 4 * stride
    a, b, c, d, e = (values[..., k * stride : k * stride + count] for k in range(5))
    padding = [(0, 0)] * (values.ndim - 1) + [(2 * stride, 2 * stride)]
    rough = np.abs(a - 4 * b + 6 * c - 4 * d + e) / 6
    rough[rough < 1e-12 * np.abs(c)] = 0.0  # rounding
    return np.pad(np.nan_to_num(rough), padding), np.pad(np.nan_to_num(np.abs(e - a)), padding)


def _widened(fails: np.ndarray, stride: int) -> np.ndarray:
    return maximum_filter1d(fails, 4 * stride + 1)


def _allowed_by_level(cell: float, level: np.ndarray) -> np.ndarray:
    """A level set's detail matters only if it is large enough to bring a wall."""
    allowed = np.full(level.size, np.inf)
    for stride in _strides(level.size):
        rough, change = _differences(level, stride)
        fails = rough > 0.1 * (np.abs(level) + change)
        allowed[_widened(fails, stride) & np.isinf(allowed)] = stride * cell / 2
    return allowed
