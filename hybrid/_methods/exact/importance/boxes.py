"""Particles, each in its own rectangle, and the true laws of their axes.

All is in the cover's frame, where the axes are independent. Particles are the last index of every array.
Side 2i is the lower end of axis i, and side 2i + 1 the upper.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid._methods.exact.cover import Cover
from hybrid._methods.exact.rectangle import MIRROR, OPEN
from hybrid.laws import IntervalLaw

ENDS = ("lower", "upper")
#: The side of a particle that is still inside when its time is up.
TOP = -1


class Span(NamedTuple):
    """One axis of a rectangle, shifted so that all of the same length and kind share a law."""

    lower: float
    upper: float
    drift: float
    reflecting: tuple[str, ...]


@functools.lru_cache(maxsize=1024)
def law_of(span: Span) -> IntervalLaw:
    return IntervalLaw(span.lower, span.upper, drift=span.drift, reflecting=span.reflecting)


class Boxes(NamedTuple):
    drift: np.ndarray  # (axis,)
    y: np.ndarray  # (axis, particle)
    bounds: np.ndarray  # (side, particle)
    kinds: np.ndarray
    rectangle: np.ndarray  # its place in the cover

    def take(self, which: np.ndarray) -> Boxes:
        return Boxes(self.drift, *(array[..., which] for array in self[1:]))

    @property
    def gaps(self) -> np.ndarray:
        return np.abs(self.bounds - self.y.repeat(2, axis=0))

    @property
    def widths(self) -> np.ndarray:
        return self.bounds[1::2] - self.bounds[::2]

    @property
    def stops(self) -> np.ndarray:
        """The sides at which a step can end."""
        return np.isfinite(self.bounds) & (self.kinds != MIRROR)

    def spans(
        self, axis: int, among: np.ndarray | bool = True
    ) -> Iterator[tuple[Span, np.ndarray, np.ndarray]]:
        """Each span on this axis, with the particles that have it and their places in it."""
        ends, kinds = self.bounds[2 * axis : 2 * axis + 2], self.kinds[2 * axis : 2 * axis + 2]
        finite, mirrors = np.isfinite(ends), kinds == MIRROR
        origin = np.where(finite[0], ends[0], np.where(finite[1], ends[1], 0.0))
        mantissa, exponent = np.frexp(ends - origin)
        shifted = np.ldexp(np.round(mantissa * 2.0**42), exponent - 42)  # equal but for rounding is equal
        keys = 16 * np.unique(shifted[1], return_inverse=True)[1] + [1, 2, 4, 8] @ np.vstack(
            [finite, mirrors]
        )
        for key in np.unique(keys[np.broadcast_to(among, keys.shape)]):
            group = np.flatnonzero((keys == key) & among)
            lower, upper = shifted[:, group[0]].tolist()
            reflecting = tuple(end for end, mirror in zip(ENDS, mirrors[:, group[0]], strict=True) if mirror)
            span = Span(lower, upper, float(self.drift[axis]), reflecting)
            yield span, group, (self.y[axis, group] - origin[group]).clip(lower, upper)

    def decay_rate(self) -> np.ndarray:
        rate = np.zeros(self.rectangle.size)
        for axis in range(self.drift.size):
            for span, group, _ in self.spans(axis):
                rate[group] += law_of(span).decay_rate
        return rate

    def log_survival(self, time: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """The log of the chance that none of the marked axes has left by then."""
        total = np.zeros(time.size)
        for axis, among in enumerate(axes):
            for span, group, y in self.spans(axis, among):
                total[group] += law_of(span).log_survival(time[group], y)
        return total

    def log_exit_density(self, time: np.ndarray, side: np.ndarray) -> np.ndarray:
        """The log density of exit on the side's own axis alone; 0 for the top."""
        values = np.zeros(time.size)
        for each in np.unique(side[side != TOP]):
            for span, group, y in self.spans(each // 2, side == each):
                values[group] = law_of(span).log_exit_density(time[group], y, ENDS[each % 2])
        return values

    def log_density(self, time: np.ndarray, end: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """That the marked axes are at `end` and have not left."""
        total = np.zeros(time.size)
        for axis, among in enumerate(axes):
            for span, group, y in self.spans(axis, among):
                shift = end[axis, group] - self.y[axis, group]
                total[group] += law_of(span).log_density(time[group], y, y + shift)
        return total

    def draw_survivors(self, time: np.ndarray, axes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The marked axes, given that they have not left. The others stay where they are."""
        end = self.y.copy()
        for axis, among in enumerate(axes):
            for span, group, y in self.spans(axis, among):
                end[axis, group] += law_of(span).sample_position(time[group], y, rng=rng) - y
        return end

    def along(self, side: np.ndarray) -> np.ndarray:
        """Marks the axes that lie along each particle's side."""
        return np.arange(self.drift.size)[:, None] != side // 2


def place_in(cover: Cover, y: np.ndarray, least_gap: float) -> tuple[np.ndarray, Boxes]:
    """The particles that have room, each in the rectangle where it is furthest from an open side."""
    bounds, kinds = (array.reshape(len(array), -1, 1) for array in (cover.bounds, cover.kinds))
    outward, twice = np.resize([-1.0, 1.0], bounds.shape[1:]), y.repeat(2, axis=0)
    best, rectangle = np.zeros(y.shape[1]), np.zeros(y.shape[1], int)
    for k, (sides, kind) in enumerate(zip(bounds, kinds, strict=True)):
        gaps = (sides - twice) * outward
        fits = (gaps > np.where(kind == MIRROR, -cover.least_room, least_gap)).all(axis=0)
        room = fits * 1.0
        room[fits] = np.where(kind == OPEN, gaps[:, fits], np.inf).min(axis=0)
        rectangle[room > best], best = k, np.maximum(room, best)
    boxes = Boxes(cover.drift, y, bounds[rectangle, :, 0].T, kinds[rectangle, :, 0].T, rectangle)
    placed = np.flatnonzero((best > 0) & boxes.stops.any(axis=0))
    return placed, boxes.take(placed)


@np.errstate(invalid="ignore")
def shortened(boxes: Boxes) -> Boxes:
    """Long rectangles cut down to near squares about their particles, on a lattice so that few laws occur."""
    cell = boxes.widths.min(axis=0) / 2
    first = np.floor(boxes.y / cell) - 1
    cuts = np.stack([first * cell, (first + 3) * cell], axis=1).reshape(boxes.bounds.shape)
    outward = np.resize([-1.0, 1.0], (len(cuts), 1))
    cut = (boxes.widths > 4 * cell).repeat(2, axis=0) & ((boxes.bounds - cuts) * outward > cell / 4)
    return boxes._replace(bounds=np.where(cut, cuts, boxes.bounds), kinds=np.where(cut, OPEN, boxes.kinds))
