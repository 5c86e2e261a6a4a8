"""What tells one run from another in a checkpoint.

Functions are known by their values at many points, since their code says nothing of the globals they read.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from domains.parts import membranes_of, parts_of
from domains.parts.intersection import leaves, signed_distance
from hybrid._model.tracing.expression import Expression, field_nodes, in_order
from hybrid._model.tracing.program import Frame, assemble
from hybrid._problem.problem import Problem

#: Which release's defaults began a run. Those of 0.1, which were unchecked, left no mark.
SCHEME = 2


def identify(problem: Problem, settings: dict[str, Any], guides: Sequence[Expression] = ()) -> dict[str, Any]:
    model, domain, starts = problem.model, problem.domain, problem.starts
    (x, elapsed), reactivity = problem.scattered_points(), problem.reactivity
    functions = {
        "drift": list(model.drift),
        "diffusion": list(model.noise[model.pattern]),
        "potential or source": [model.potential, model.source],
        "level set": problem.geometry.levels,
        "guide": list(guides),
        "killing or a reactive side": problem.rates,
    }
    shapes = [value for part in leaves(parts_of(domain)) for value in vars(part).values()]
    return {
        "domain": digest(*(v for v in shapes if not callable(v)), domain.sides, domain.reflecting),
        "x0": signature(starts.points.T) if starts.sampler else digest(starts.points, starts.several),
        "T": problem.T,
        "t0": problem.t0,
        "shape of the diffusion": digest(model.pattern),
        **{name: describe(problem, terms, x, elapsed) for name, terms in functions.items()},
        "reactive sides": reactivity and digest(reactivity.constants, reactivity.choice),
        "membranes": _describe_membranes(problem, x),
        "watch": _describe_watch(problem, x),
        "scheme": SCHEME,
        **settings,
    }


def _describe_membranes(problem: Problem, x: np.ndarray) -> list[Any]:
    described = []
    for shape, permeability in membranes_of(problem.domain):
        distance, _ = signed_distance(parts_of(shape), x.T, np.array(problem.t0))
        described.append([digest(permeability, problem.sde.calculus), signature(distance[None])])
    return described


def _describe_watch(problem: Problem, x: np.ndarray) -> list[Any]:
    if (watch := problem.watch) is None:
        return []
    distance, side = signed_distance(watch.parts, x.T, watch.t0 + np.resize(watch.times, x.shape[1]))
    shapes = [value for part in leaves(watch.parts) for value in vars(part).values() if not callable(value)]
    return [digest(watch.times, *shapes), signature(np.array([distance, side]))]


def describe(problem: Problem, terms: Sequence[Expression], x: np.ndarray, elapsed: np.ndarray) -> list[Any]:
    """Values can miss a change in a small region, so the numbers in traced functions count too."""
    numbers = {a for node in in_order(terms) for a in node.arguments if isinstance(a, float)}
    tables = assemble(terms, Frame(np.ones(len(x)), 0.0)).tables
    grids = sorted({node.detail.grid.digest for node in field_nodes(terms)})
    return [signature(problem.where_defined(terms, x, elapsed, 0.0)), sorted(numbers), digest(tables), *grids]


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
