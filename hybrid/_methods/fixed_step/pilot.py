"""The pilot of the methods with a fixed step: a few crude paths measure the problem's scales.

The paths have a fixed seed of their own: the same problem always gets the same step.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hybrid._engine.engine import NotFinite
from hybrid._engine.particles import Particles
from hybrid._engine.plan import Plan
from hybrid._engine.walker import UNFINISHED
from hybrid._methods.fixed_step.recipes import euler_stepping
from hybrid._methods.scales import Scales, trial_batch, units_for
from hybrid._model.tracing.program import Frame
from hybrid._problem.problem import Problem

# The default step is the longest that meets all of these. They keep the bias near 0.1 %.
_STEPS_IN_A_LIFE = 200
_STEPS_ACROSS = 30  # standard deviations of a step in the domain's width
_DRIFT_CHANGE = 0.005  # the step times the drift's rate of change
_RELATIVE_CHANGE = 0.003  # mean square, of the variance, the potential and the source over a step
_DRIFT_AT_MIRRORS = 0.02  # the square of the drift's share of a step
_MOST_REFINEMENT = 20  # by the last three, which a jump in a coefficient would drive to zero

_PILOT_STEPS = 300


class _Sample(NamedTuple):
    """Root mean squares along the paths, for each axis; and the longest steps that they allow."""

    noise: np.ndarray
    drift: np.ndarray
    points: np.ndarray
    stable_dt: float = math.inf
    smooth_dt: float = math.inf
    largest_potential: float = 0.0


def find_scales(problem: Problem) -> Scales:
    x = problem.probes.x
    sample = _measure(problem, np.vstack([np.zeros(x.shape[1]), x]))
    extent = problem.domain.bounds[1] - problem.domain.bounds[0]
    open_ended = problem.horizon == math.inf and not np.isfinite(extent).all()
    dt, lifetime, faults, ceiling = _first_guess(problem, sample, extent), 0.0, 0, math.inf
    if problem.horizon == 0:
        return _scales(problem, sample, dt, min(dt / _STEPS_IN_A_LIFE, _width_dt(sample, extent)))
    for _ in range(16):
        try:
            batch, sample = _pilot(problem, _scales(problem, sample, dt, dt), dt)
        except NotFinite:
            if (faults := faults + 1) > 3:
                raise
            dt = ceiling = dt / 30
            continue
        cut_short = batch.side == UNFINISHED
        lifetime = float(batch.t @ batch.t / batch.t.sum()) if batch.t.any() else 100 * dt
        longest = min(10 * sample.stable_dt, 4 * _width_dt(sample, extent), ceiling)
        if dt > 4 * longest or lifetime < 20 * dt:
            dt = ceiling = max(min(longest, lifetime / 60), dt / 1000)
        elif cut_short.mean() > 0.1 if open_ended else batch.t[cut_short].sum() > 0.3 * batch.t.sum():
            if longest < 2 * dt:
                lifetime = min(problem.horizon, 10 * lifetime)
                break
            dt = min(8 * dt, longest)
        else:
            break
    lifetime = lifetime or dt
    return _scales(problem, sample, lifetime, min(lifetime / _STEPS_IN_A_LIFE, _width_dt(sample, extent)))


def _scales(problem: Problem, sample: _Sample, lifetime: float, coarse: float) -> Scales:
    fine = min(sample.stable_dt, sample.smooth_dt)
    noisy = (sample.noise > 0) & (sample.drift > 0)
    if problem.domain.reflecting and noisy.any():
        fine = min(fine, _DRIFT_AT_MIRRORS * np.min(sample.noise[noisy] / sample.drift[noisy]) ** 2)
    dt = min(coarse, max(fine, coarse / _MOST_REFINEMENT), _MOST_REFINEMENT * sample.stable_dt)
    units = units_for(problem, np.where(sample.noise > 0, sample.noise, sample.drift * math.sqrt(dt)))
    deviation, speed = float(np.max(sample.noise / units)), float(np.max(sample.drift / units))
    pace = 25 * max(dt, min(coarse, sample.stable_dt))
    drift_time = (deviation / np.max((sample.drift / units)[noisy])) ** 2 if noisy.any() else math.inf
    times = float(drift_time), lifetime, float(dt), float(pace)
    return Scales(units, deviation, speed, *times, sample.largest_potential, sample.points)


def _width_dt(sample: _Sample, extent: np.ndarray) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        times = (extent / _STEPS_ACROSS / sample.noise) ** 2
    return float(np.min(times, where=times > 0, initial=math.inf))


def _first_guess(problem: Problem, sample: _Sample, extent: np.ndarray) -> float:
    # The distance to a wall is the last resort, since it may be in the units of another axis.
    lengths = extent / 2 if min(extent.min(), problem.horizon) < math.inf else problem.clearance.max()
    with np.errstate(divide="ignore", invalid="ignore"):
        times = np.append(np.append((lengths / sample.noise) ** 2, lengths / sample.drift), problem.horizon)
    time = np.min(times, where=times > 0, initial=math.inf)
    return float(time if time < math.inf else 1.0) / 100


def _pilot(problem: Problem, scales: Scales, dt: float) -> tuple[Particles, _Sample]:
    frame = Frame(scales.units, problem.t0)
    dynamics, walls = problem.model.dynamics(frame), problem.walls(frame, scales.length(dt) or 1.0, dt)
    plan = Plan(dynamics, walls, euler_stepping(dt, bridge=False), _PILOT_STEPS)
    engine, batch = trial_batch(problem, plan, 64 if plan.slow else 192)
    trail = engine.advance(batch, problem.horizon, paths=32)
    trail = trail[np.argsort(trail[:, 0], kind="stable")]
    steps = np.flatnonzero((np.diff(trail[:, 0]) == 0) & (np.diff(trail[:, 1]) > 0))
    if not steps.size:
        x = problem.probes.x
        return batch, _measure(problem, np.vstack([np.zeros(x.shape[1]), x]))
    steps = steps[:: 1 + steps.size // 1000]
    before, after = (trail[rows, 1:].T * np.append(1, scales.units)[:, None] for rows in (steps, steps + 1))
    return batch, _measure(problem, before, after)


def _measure(problem: Problem, before: np.ndarray, after: np.ndarray | None = None) -> _Sample:
    """From the two ends (t, *x) of some steps."""
    model, dim = problem.model, problem.domain.dim
    in_row = np.nonzero(model.pattern)[0] == np.arange(dim)[:, None]
    terms = [*model.drift, *model.noise[model.pattern], model.potential, model.source]

    def at(points: np.ndarray) -> list[np.ndarray]:
        values = np.nan_to_num(problem.evaluate(terms, points[1:], points[0]), posinf=0, neginf=0)
        return np.split(values.clip(-1e70, 1e70), [dim, -2])

    def mean_square(values: np.ndarray) -> np.ndarray:
        return np.mean(values**2, axis=1)

    drift, noise, integrands = at(before)
    amplitude = np.sqrt(in_row @ noise**2)
    sample = _Sample(np.sqrt(mean_square(amplitude)), np.sqrt(mean_square(drift)), before[1:])
    sample = sample._replace(largest_potential=float(np.abs(integrands[0]).max()))
    if after is None:
        return sample
    new_drift, new_noise, new_integrands = at(after)
    dt, drift_change = np.mean(after[0] - before[0]), mean_square(new_drift - drift)
    variance_change = np.sqrt(in_row @ (new_noise - noise) ** 2) * (
        amplitude + np.sqrt(in_row @ new_noise**2)
    )
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rates = np.sqrt(drift_change / mean_square(after[1:] - before[1:]))
        # A quiet axis that follows a noisy one, as position does velocity, has a drift as rough as the noise.
        quiet = (sample.noise == 0) & sample.noise.any()
        rates[quiet] = np.minimum(rates, drift_change / mean_square(drift) / dt)[quiet]
        changes = np.append(
            mean_square(variance_change) / mean_square(amplitude**2),
            mean_square(new_integrands - integrands) / mean_square(integrands),
        )
        rate, change = (np.max(a, where=np.isfinite(a), initial=0.0) for a in (rates, changes))
        return sample._replace(stable_dt=_DRIFT_CHANGE / rate, smooth_dt=_RELATIVE_CHANGE * dt / change)
