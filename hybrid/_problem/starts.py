"""Where the particles start: at one point, at several, or as a sampler says."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from domains import Domain
from hybrid._errors import point, without_units
from hybrid._model.tracing.mistakes import check_parameters


@dataclass(frozen=True, eq=False)
class Starts:
    domain: Domain
    t0: float
    points: np.ndarray  # (k, d); for a sampler, a few of its draws
    sampler: Any
    several: bool  # whether results have a dimension `start`

    @property
    def count(self) -> int:
        return len(self.points) if self.several else 1

    def draw(self, start: int, rng: np.random.Generator, n: int) -> np.ndarray:
        """Shape (d, n), or (d, 1) for a point."""
        if self.sampler is None:
            return self.points[start][:, None]
        return _sample(self.sampler, self.domain, self.t0, rng, n).T

    def spread(self, n: int) -> np.ndarray:
        """n of the points, taken evenly; shape (d, n)."""
        return self.points[np.arange(n) * len(self.points) // n].T


def read_starts(x0: Any, domain: Domain, t0: float) -> Starts:
    if callable(x0):
        check_parameters(x0, "the sampler x0", "rng", "n")
        return Starts(domain, t0, _sample(x0, domain, t0, np.random.default_rng(0), 256), x0, False)
    dim = domain.dim
    expected = f"a point of shape ({dim},), points of shape (k, {dim}) or a sampler x0(rng, n)"
    points = _numbers(without_units("x0", x0), "x0 is", expected)
    if hasattr(x0, "columns") and points.shape[-1] == dim:
        domain.contains(x0)  # which warns if the headings disagree with their order
    if dim == 1 and points.shape != (1,) and points.ndim < 2:
        points = points[..., None]
    if points.ndim not in (1, 2) or points.shape[-1] != dim or not points.size:
        raise ValueError(f"x0 has shape {np.shape(x0)}; expected {expected} for a {dim}-D domain")
    _check_inside(np.atleast_2d(points), domain, t0, "x0 has the point" if points.ndim == 2 else "x0 is")
    return Starts(domain, t0, np.atleast_2d(points), None, points.ndim == 2)


def _sample(sampler: Any, domain: Domain, t0: float, rng: np.random.Generator, n: int) -> np.ndarray:
    points = _numbers(sampler(rng, n), "the sampler x0 returned", "an array of points")
    if points.shape != (n, domain.dim) and (domain.dim, points.shape) != (1, (n,)):
        raise ValueError(
            f"the sampler x0 returned shape {points.shape} for n={n}; expected ({n}, {domain.dim})"
        )
    points = points.reshape(n, domain.dim)
    _check_inside(points, domain, t0, "the sampler x0 returned")
    return points


def _numbers(given: Any, subject: str, expected: str) -> np.ndarray:
    try:
        if given is not None and not isinstance(given, str) and not np.iscomplexobj(given):
            return np.array(given, dtype=float)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{subject} {given!r:.80}; expected {expected}")


def _check_inside(points: np.ndarray, domain: Domain, t0: float, subject: str) -> None:
    inside = domain.contains(points, t0)
    if not inside.all():
        raise ValueError(
            f"{subject} {point(points[inside.argmin()])}, which is outside the domain {domain}; "
            "expected a point inside it or on a wall"
        )
