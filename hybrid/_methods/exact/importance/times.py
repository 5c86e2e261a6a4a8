"""The true law of the side and the time of an exit, as a histogram.

That law has no closed form given the side. The histogram stands in for it as one more proposal, so its errors
move the weights by a few percent and bias nothing.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from hybrid._methods.exact.importance.boxes import ENDS, Boxes, Span, law_of

_BIN = 0.125  # in the logarithm of time
_CELL = 0.04  # in that of the distance to the nearer end; starts in one cell share their histograms


class Bins(NamedTuple):
    least_gap: float  # no particle starts nearer to a side that stops it
    longest: float

    @property
    def edges(self) -> np.ndarray:
        shortest = self.least_gap**2 / 100
        count = math.ceil(math.log(self.longest / shortest) / _BIN)
        return np.append(0.0, np.geomspace(shortest, self.longest, count + 1))


@functools.lru_cache(maxsize=4096)
def _profile(span: Span, y: float, bins: Bins) -> np.ndarray:
    """The logarithms of the hazard at each end, and of survival, in the middle of each bin."""
    law, middles = law_of(span), np.convolve(bins.edges, [0.5, 0.5], "valid")
    survival = law.log_survival(middles, y)
    return np.array([*(law.log_exit_density(middles, y, end) - survival for end in ENDS), survival])


def _cell_middles(span: Span, y: np.ndarray, least_gap: float) -> np.ndarray:
    below, above = y - span.lower, span.upper - y
    gap = np.exp(_CELL * np.round(np.log(np.minimum(below, above).clip(least_gap)) / _CELL))
    if math.isinf(span.lower):
        return np.zeros(y.size) if math.isinf(span.upper) else span.upper - gap
    return np.where(below < above, span.lower + gap, span.upper - gap)


class Histograms:
    """For each particle and side, the law of the exit times up to the particle's `cap`."""

    def __init__(self, boxes: Boxes, bins: Bins, cap: np.ndarray) -> None:
        self.edges, self.stops = bins.edges, boxes.stops
        self.lengths = (np.minimum(self.edges[1:], cap[:, None]) - self.edges[:-1]).clip(0)
        self.log_survival = np.where(self.lengths > 0, 0.0, -np.inf)
        self.profiles, self.rows = [], np.zeros(boxes.y.shape, int)
        for axis, rows in enumerate(self.rows):
            profiles: list[np.ndarray] = []
            for span, group, y in boxes.spans(axis):
                middles, cell = np.unique(_cell_middles(span, y, bins.least_gap), return_inverse=True)
                rows[group] = len(profiles) + cell
                profiles += [_profile(span, middle, bins) for middle in middles.tolist()]
            self.profiles.append(np.array(profiles))
            self.log_survival += self.profiles[axis][rows, -1]

    def _masses(self, side: int, particles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each bin's mass, in a unit for each particle that prevents underflow; and that unit's log."""
        logs = (
            self.profiles[side // 2][self.rows[side // 2, particles], side % 2] + self.log_survival[particles]
        )
        log_unit = logs.max(axis=1)
        logs -= log_unit[:, None]
        return np.exp(logs.clip(-200)) * self.lengths[particles], log_unit

    def side_chances(self) -> np.ndarray:
        """Given that some side is reached."""
        logs = np.full(self.stops.shape, -np.inf)
        for side, stops in enumerate(self.stops):
            masses, log_unit = self._masses(side, np.flatnonzero(stops))
            logs[side, stops] = np.log(masses.sum(axis=1)) + log_unit
        chances = np.exp(logs - logs.max(axis=0))
        return chances / chances.sum(axis=0)

    def draw(
        self, side: np.ndarray, particles: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Times given the sides, and the logarithms of their densities."""
        time, log_density = np.zeros((2, side.size))
        for each in np.unique(side):
            group = side == each
            masses, _ = self._masses(each, particles[group])
            chosen = choose(masses.T, rng)
            length = self.lengths[particles[group], chosen]
            time[group] = self.edges[chosen] + length * (1 - rng.random(chosen.size))
            log_density[group] = np.log(masses[np.arange(chosen.size), chosen] / masses.sum(axis=1) / length)
        return time, log_density


def choose(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A row for each column, in proportion to its entries."""
    sums = chances.cumsum(axis=0)
    return (sums < sums[-1] * (1 - rng.random(sums.shape[1]))).sum(axis=0)
