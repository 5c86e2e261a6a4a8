"""Walls that absorb only at set times, as the barrier of an option that is checked once a month does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from domains import Domain
from domains.parts import parts_of, with_parts
from domains.parts.intersection import contains, signed_distance
from domains.parts.part import Parts


class Watch(NamedTuple):
    times: tuple[float, ...]  # since t0
    parts: Parts  # the absorbing walls
    t0: float

    def caught(self, x: np.ndarray, elapsed: float) -> tuple[np.ndarray, np.ndarray]:
        """Which of the points (d, k) are beyond a wall, and the side that each is furthest beyond."""
        times = np.full(x.shape[1], self.t0 + elapsed)
        beyond = np.flatnonzero(~contains(self.parts, x.T, times))
        if not beyond.size:
            return beyond, beyond
        return beyond, signed_distance(self.parts, x.T[beyond], times[beyond])[1]


def split_for_watch(domain: Domain) -> tuple[Domain, Parts]:
    """The domain within its mirrors alone, where particles move between watches; and its absorbing walls."""
    mirrors = np.isin(domain.sides, domain.reflecting)
    if mirrors.all():
        raise ValueError(f"watch is given, but no side of {domain} absorbs; leave watch out")
    reflecting: Parts = ()
    absorbing: Parts = ()
    for part in parts_of(domain):
        own_mirrors, own_absorbing = part.only_walls(mirrors), part.only_walls(~mirrors)
        if own_mirrors is None or own_absorbing is None:
            raise ValueError(
                f"watch cannot be used with {domain}: between watches a particle could pass an absorbing "
                "side and get behind a mirror. Mirrors must be whole shapes, or faces of a convex one"
            )
        reflecting, absorbing = reflecting + own_mirrors, absorbing + own_absorbing
    return with_parts(domain, reflecting), absorbing
