"""The start x0 of a problem file: a point, points, "uniform", or a grid over the domain."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from domains import Domain
from hybrid._cli.problems.values import Form, Reader, nested, number, whole_number

MAX_GRID_POINTS = 100_000


def start_reader(domain: Domain) -> Reader:
    point = nested(number, 1)
    grid = Form(
        lambda **arguments: _grid(domain, **arguments),
        {"grid": nested(whole_number, 1), "lower": point, "upper": point},
        ("grid",),
    )

    def read(value: Any, key: str, scope: Any) -> Any:
        if isinstance(value, str) and value.lower() == "uniform":
            return domain.uniform
        return (grid if isinstance(value, dict) else nested(number, 2))(value, key, scope)

    return read


def _grid(domain: Domain, grid: Any, lower: Any = None, upper: Any = None) -> np.ndarray:
    """The centres of the grid's cells that lie in the domain."""
    counts = _per_axis(grid, "grid", domain.dim)
    if min(counts) < 1 or math.prod(counts) > MAX_GRID_POINTS:
        raise ValueError(f"grid is {grid!r:.80}; expected 1 to {MAX_GRID_POINTS:,} points in all")
    low = np.array(domain.bounds[0] if lower is None else _per_axis(lower, "lower", domain.dim))
    high = np.array(domain.bounds[1] if upper is None else _per_axis(upper, "upper", domain.dim))
    if not (np.abs([low, high]) < 1e300).all():
        raise ValueError("the grid has no finite bounds; give its corners as lower and upper")
    cells = np.empty((math.prod(counts), domain.dim))
    index = np.arange(len(cells))
    for axis in reversed(range(domain.dim)):
        index, cells[:, axis] = np.divmod(index, counts[axis])
    points = low + (high - low) * (cells + 0.5) / counts
    points = points[domain.contains(points)]
    if not len(points):
        raise ValueError("no point of the grid is in the domain; make it finer")
    return points


def _per_axis(value: Any, name: str, dim: int) -> list[Any]:
    if isinstance(value, list) and len(value) != dim:
        raise ValueError(f"{name} has {len(value)} entries; expected {dim} for a {dim}-D domain")
    return value if isinstance(value, list) else [value] * dim
