"""What the pilot measures at the places that particles go to. Places are rows (*x, elapsed)."""

from __future__ import annotations

import math

import numpy as np

from hybrid._engine.engine import NotFinite
from hybrid._engine.particles import Particles
from hybrid._errors import place
from hybrid._model.equation import Equation
from hybrid._model.tracing.expression import in_order
from hybrid._problem.problem import Problem

_PLACES, _JACOBIANS = 512, 48
_NEGLIGIBLE = 1e-7  # of the problem's length: how far the drift may move a particle before the clock starts


def code_size(problem: Problem) -> int:
    """Roughly how many operations the step will have."""
    model, dim = problem.model, problem.domain.dim
    drift, noise = len(in_order(model.drift)), len(in_order(model.noise.flat))
    # A noise whose entries each depend on many axes is evaluated whole, twice for every driver.
    noise_calls = 8 if noise < 20 * dim else 2 * model.noise.shape[1]
    faces = len(problem.domain.sides) if problem.geometry.aligned else 1
    return 4 * drift + noise_calls * noise + 30 * int(model.pattern.sum()) + 150 * (faces + dim)


def length_of(problem: Problem) -> float:
    extent = problem.domain.bounds[1] - problem.domain.bounds[0]
    lengths = np.append(extent / 2, problem.clearance)
    usable = np.isfinite(lengths) & (lengths > 0)
    return float(np.max(lengths, where=usable, initial=0.0) or np.abs(problem.starts.points).max() or 1.0)


def earliest_time(problem: Problem, equation: Equation, length: float) -> float:
    """0, unless a coefficient is infinite or undefined at t0 alone. Then steps grow from this time on."""
    terms, x = equation.terms, problem.probes.x[:, :1]
    if equation.dim not in equation.rates.axes | equation.noise.axes:
        return 0.0
    if np.isfinite(problem.where_defined(terms, x, np.zeros(1), np.nan)).all():
        return 0.0
    scale = min(problem.horizon, 1.0 + abs(problem.t0))
    times = scale * 10.0 ** -np.arange(6.0, 100, 2)
    times = times[times > 1e-14 * abs(problem.t0)]
    values = np.abs(problem.where_defined(terms, np.repeat(x, times.size, axis=1), times, np.nan))
    if not times.size or not np.isfinite(values[:, 0]).all():  # the fault is not that of t0
        return 0.0
    rates, noise = values[: equation.dim + 2], values[equation.dim + 2 :]
    with np.errstate(all="ignore"):
        missed = np.vstack([rates * times, noise * np.sqrt(times)]).max(axis=0)
    if (missed < _NEGLIGIBLE * length).any():
        return float(times[np.argmax(missed < _NEGLIGIBLE * length)])
    last = np.flatnonzero(np.isfinite(missed))[-1]
    if missed[last] < 0.1 * missed[0]:
        return float(times[last])
    raise NotFinite(
        f"a coefficient grows without bound towards {place(x[:, 0], problem.t0)}, too fast to be integrated; "
        "expected one like (t - t0)**-0.5 at worst, or a later t0"
    )


def first_places(problem: Problem, earliest: float) -> np.ndarray:
    elapsed = problem.probes.t - problem.t0
    later = max(elapsed.max(), earliest)
    return np.vstack([problem.probes.x, np.full(elapsed.size, later) if earliest else elapsed])


def places_on(trail: np.ndarray, until: float, earliest: float, otherwise: np.ndarray) -> np.ndarray:
    """Points of the paths, each as likely as the step from it is long."""
    trail = trail[np.argsort(trail[:, 0], kind="stable")]
    durations = np.where(np.diff(trail[:, 0]) == 0, np.diff(trail[:, 1].clip(None, until)), 0.0)
    if not durations.sum() > 0:
        return otherwise
    chosen = np.searchsorted(durations.cumsum(), (np.arange(_PLACES) + 0.5) / _PLACES * durations.sum())
    return np.vstack([trail[chosen, 2:].T, np.maximum(trail[chosen, 1], earliest)])


def _values(problem: Problem, terms: list, places: np.ndarray) -> np.ndarray:
    values = problem.where_defined(terms, places[:-1], places[-1], np.nan)
    return np.nan_to_num(values, posinf=0, neginf=0).clip(-1e70, 1e70)


def noises(problem: Problem, equation: Equation, places: np.ndarray) -> np.ndarray:
    """The size of the noise on each axis."""
    values = _values(problem, equation.noise.expressions, places)
    return np.sqrt([np.sum(values[row] ** 2, axis=0) for row in equation.in_row])


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Along the last axis. NumPy's own takes longer than a small run."""
    return np.sort(values)[..., round(share * (values.shape[-1] - 1))]


def sizes(problem: Problem, equation: Equation, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sizes of the noise and the drift on each axis: root mean squares, with outliers capped."""

    def typical(values: np.ndarray) -> np.ndarray:
        usual = quantile(values, 0.95)[:, None]
        return np.sqrt(np.mean(np.where(usual > 0, np.minimum(values, usual), values) ** 2, axis=1))

    return typical(noises(problem, equation, places)), typical(
        np.abs(_values(problem, equation.drift, places))
    )


def rates(
    problem: Problem, equation: Equation, places: np.ndarray, noise: np.ndarray, speed: np.ndarray, dt: float
) -> tuple[np.ndarray, np.ndarray]:
    """At some places: the spectral radii of the drift's Jacobian, and of the squares of the noise's."""
    dim, terms = equation.dim, [*equation.drift, *equation.noise.expressions]
    if not (equation.rates.axes | equation.noise.axes) - {dim}:
        return np.zeros(1), np.zeros(1)
    count = min(places.shape[1], max(_JACOBIANS * 8 // max(dim, 8), 3))
    places = places[:, np.linspace(0, places.shape[1] - 1, count).astype(int)]
    spacing = 1e-6 * (noise * math.sqrt(dt) + speed * dt)[:, None] + 1e-9 * np.abs(places[:-1]) + 1e-100
    beside = np.repeat(places[:, None], dim, axis=1)  # (row, axis that is moved, place)
    beside[range(dim), range(dim)] += spacing
    beside = beside.reshape(dim + 1, -1)
    inside = problem.domain.contains(beside[:-1].T, problem.t0 + beside[-1])
    beside = np.where(inside, beside, np.tile(places, dim))
    changes = (
        _values(problem, terms, beside).reshape(-1, dim, count) - _values(problem, terms, places)[:, None]
    )
    slopes = (changes / spacing).clip(-1e70, 1e70)
    squares = np.array([np.sum(slopes[dim:][row] ** 2, axis=0) for row in equation.in_row])
    by_drift, by_noise = (
        np.abs(np.linalg.eigvals(np.moveaxis(m, -1, 0))).max(axis=1) for m in (slopes[:dim], squares)
    )
    return by_drift, by_noise


def describe_stuck(problem: Problem, batch: Particles, k: int, shortest: float) -> str:
    return (
        f"near {place(batch.x[:, k], problem.t0 + batch.t[k])} the coefficients or the walls are singular, "
        f"or change faster than any affordable step can follow; steps were kept above {shortest:.2g}, so the "
        "results may be biased. Smooth them there, or cut that place out of the domain"
    )
