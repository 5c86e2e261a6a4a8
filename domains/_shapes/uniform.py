"""Exactly uniform points in a domain: draw from a simple cover of it, and reject what falls outside."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from domains._checks import Bounds, brief
from domains.parts.intersection import contains
from domains.parts.part import Part
from domains.parts.solids import Cover, Parallelotope

_GOOD_SHARE = 0.05
_TRIAL_POINTS = 400
_BATCH_NUMBERS = 2**21
_HOPELESS_DRAWS = 1_000_000


@dataclass(frozen=True, eq=False)
class UniformSampler:
    """`sampler(rng, n)` gives n independent points, shape (n, d), uniform in the domain at t = 0."""

    parts: tuple[Part, ...]
    cover: Cover
    dim: int

    def __call__(self, rng: np.random.Generator, n: int) -> np.ndarray:
        if not isinstance(rng, np.random.Generator):
            raise TypeError(f"rng is {brief(rng)}; expected a generator, such as np.random.default_rng(0)")
        if not isinstance(n, Integral):
            raise TypeError(f"n is {brief(n)}; expected a whole number of points")
        if n < 0:
            raise ValueError(f"n is {n}; expected a number of points, 0 or more")
        points = np.empty((n, self.dim))
        found = drawn = 0
        while found < n:
            if drawn >= _HOPELESS_DRAWS * (1 + found / 10):
                raise ValueError(
                    f"uniform found {found} points of the domain in {drawn:,} tries: it is empty, or fills "
                    "too little of its bounds; give tighter bounds, or write a sampler x0(rng, n) for it"
                )
            batch = min(math.ceil((n - found) * (drawn + 1) / (found + 1)), _BATCH_NUMBERS // self.dim)
            batch = min(batch, 4 * drawn + int(n))
            kept = _accepted(self.parts, self.cover, rng, batch)[: n - found]
            points[found : found + len(kept)] = kept
            found, drawn = found + len(kept), drawn + batch
        return points

    def __repr__(self) -> str:
        return f"<uniform sampler in {self.dim}-D>"


def uniform_sampler(parts: tuple[Part, ...], bounds: Bounds) -> UniformSampler:
    lower, upper = bounds
    if (lower >= upper).any():
        raise ValueError("uniform needs a domain with an inside, and this one is empty")
    covers: list[Cover] = [Parallelotope(lower, np.diag(upper - lower))]
    covers += [cover for part in parts for cover in part.ready_covers()]
    cover = min(covers, key=lambda cover: cover.log_volume)
    if len(_accepted(parts, cover, np.random.default_rng(0), _TRIAL_POINTS)) < _GOOD_SHARE * _TRIAL_POINTS:
        closer = (each for part in parts for each in part.costly_covers(bounds))
        cover = min([cover, *closer], key=lambda cover: cover.log_volume)
    return UniformSampler(parts, cover, len(lower))


def _accepted(parts: tuple[Part, ...], cover: Cover, rng: np.random.Generator, count: int) -> np.ndarray:
    points = cover.draw(rng, count)
    return points[contains(parts, points, np.zeros(count))]
