"""Queries of the intersection of parts."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from domains._checks import Bounds
from domains._limits import MAX_COORDINATE
from domains.parts.cut import Slice, areas, frame
from domains.parts.part import Part, Parts


def intersection(parts: Parts) -> Parts:
    """The same region, with parts merged where they can be. A merged part stands where its first did."""
    for first in parts:
        others = [part for part in parts if type(part) is type(first) and part is not first]
        if others and (merged := first.merged(others)):
            return intersection(
                tuple(merged if part is first else part for part in parts if part not in others)
            )
    return parts


def renumbered(parts: Parts, shift: int) -> Parts:
    return tuple(part.renumbered(shift) for part in parts)


def leaves(parts: Parts) -> Iterator[Part]:
    for part in parts:
        yield from part.leaves()


def contains(parts: Parts, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    inside = (np.abs(points) <= 1e50 * MAX_COORDINATE).all(axis=1)  # NaN and infinity are nowhere
    for part in sorted(parts, key=lambda part: part.is_costly):
        left = slice(None) if inside.all() else np.flatnonzero(inside)
        inside[left] = part.contains(points[left], times[left])
    return inside


def signed_distance(parts: Parts, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance of points (k, d) at times (k,), negative inside, and the index of the nearest side.

    It is exact near a wall and may be too small in size round a corner, never too large. The exception is a
    level set, which gives f / |grad f|. With no parts the distance is -inf and the side is -1.
    """
    points = np.asarray(points, dtype=float)
    times = np.broadcast_to(np.asarray(times, dtype=float), len(points))
    distance, side = np.full(len(points), -np.inf), np.full(len(points), -1, dtype=np.int64)
    for part in parts:
        to_part, part_side = part.signed_distance(points, times)
        side = np.where((to_part > distance) | (side < 0), part_side, side)
        distance = np.maximum(distance, to_part)
    return distance, side


def overlap(first: Bounds, second: Bounds) -> Bounds:
    return np.maximum(first[0], second[0]), np.minimum(first[1], second[1])


def quick_bounds(parts: Parts, dim: int) -> Bounds:
    """A box that holds at all times. It takes no account of slanted planes, so needs no linear programs."""
    boxes = (box for part in parts if (box := part.quick_bounds()))
    return reduce(overlap, boxes, (np.full(dim, -np.inf), np.full(dim, np.inf)))


def enclosing_box(parts: Parts, known: Bounds, t: float) -> Bounds:
    """A box around the parts' intersection at time t, which is `known` to lie within a given box."""
    box = overlap(known, quick_bounds(parts, len(known[0])))
    for part in parts:
        box = part.bounds_at(box, t)
    for part in parts:
        box = part.tightest_bounds(box)
    return box


def region(parts: Parts, cut: Slice) -> Any:
    return reduce(lambda first, second: areas(first & second), (part.region(cut) for part in parts), frame())
