"""What tells one run from another in a checkpoint.

Functions are known by their values at many points, since their code says nothing of the globals they read.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from domains._algebra import leaves
from hybrid._functions.expression import Expression, in_order
from hybrid._functions.program import Frame, assemble
from hybrid._setup.problem import Problem

_POINTS = 2000


def identify(problem: Problem, settings: dict[str, Any], guides: Sequence[Expression] = ()) -> dict[str, Any]:
    model, domain, starts = problem.model, problem.domain, problem.starts
    x, elapsed = _points(problem)
    functions = {
        "drift": list(model.drift),
        "diffusion": list(model.noise[model.pattern]),
        "potential or source": [model.potential, model.source],
        "level set": problem.geometry.levels,
        "guide": list(guides),
    }
    shapes = [value for part in leaves(domain._parts) for value in vars(part).values()]
    return {
        "domain": digest(*(v for v in shapes if not callable(v)), domain.sides, domain.reflecting),
        "x0": signature(starts.points.T) if starts.sampler else digest(starts.points, starts.several),
        "T": problem.T,
        "t0": problem.t0,
        "shape of the diffusion": digest(model.pattern),
        **{name: describe(problem, terms, x, elapsed) for name, terms in functions.items()},
        **settings,
    }


def describe(problem: Problem, terms: Sequence[Expression], x: np.ndarray, elapsed: np.ndarray) -> list[Any]:
    """Values can miss a change in a small region, so the numbers in traced functions count too."""
    numbers = {a for node in in_order(terms) for a in node.arguments if isinstance(a, float)}
    tables = assemble(terms, Frame(np.ones(len(x)), 0.0)).tables
    return [signature(_values(problem, terms, x, elapsed)), sorted(numbers), digest(tables)]


def _values(problem: Problem, terms: Sequence[Expression], x: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    """A function may refuse points that no particle reaches, as an interpolator does beyond its data."""
    try:
        return problem.evaluate(terms, x, elapsed)
    except Exception:
        if elapsed.size == 1:
            return np.zeros((len(terms), 1))
    halves = slice(elapsed.size // 2), slice(elapsed.size // 2, None)
    return np.hstack([_values(problem, terms, x[:, half], elapsed[half]) for half in halves])


def digest(*values: Any) -> str:
    hashed = hashlib.sha256()
    for value in values:
        array = np.asarray(value)
        hashed.update(
            f"{array.shape}".encode() + (array if array.dtype.kind == "U" else array * 1.0).tobytes()
        )
    return hashed.hexdigest()


def signature(rows: np.ndarray) -> list[float]:
    """For each row, sums of its positive and of its negative values with uneven weights: nothing cancels."""
    weights = 1 + np.sin(np.arange(rows.shape[1]) ** 2.0) / 2
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    return np.concatenate([rows.clip(0) @ weights, rows.clip(None, 0) @ weights]).tolist()


def _points(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Points of the domain and times: all over it where it is bounded, and at many scales where it is not."""
    rng, (lower, upper) = np.random.default_rng(0), problem.domain.bounds
    start = problem.starts.spread(_POINTS).T
    scale = 10 ** rng.uniform(-2, 3, (_POINTS, 1)) * (
        min(problem.clearance.max(), 1 + np.abs(start).max()) or 1.0
    )
    low, high = (np.where(np.isfinite(b), b, start + sign * scale) for b, sign in ((lower, -1), (upper, 1)))
    x = start + (rng.uniform(low, high) - start) * rng.random((_POINTS, 1)) ** 0.25
    elapsed = (
        rng.random(_POINTS) * problem.horizon
        if problem.horizon < np.inf
        else 10 ** rng.uniform(-6, 4, _POINTS)
    )
    inside = problem.domain.contains(x, problem.t0 + elapsed)
    return np.hstack([start[:1].T, x[inside].T]), np.append(0.0, elapsed[inside])
