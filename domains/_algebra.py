"""Intersection and complement of tuples of parts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ._chains import reverse
from ._convex import distinct_planes
from ._parts import Edges, Level, MovingEnd, Obstacle, Part, Planes, Sphere, Union


def intersection(parts: tuple[Part, ...]) -> tuple[Part, ...]:
    """The same region with all its planes in one part, which stands where the first did."""
    planes = [part for part in parts if isinstance(part, Planes)]
    if len(planes) < 2:
        return parts
    merged = distinct_planes(
        np.concatenate([part.normals for part in planes]),
        np.concatenate([part.offsets for part in planes]),
        np.concatenate([part.sides for part in planes]),
    )
    others: list[Part] = [part for part in parts if not isinstance(part, Planes)]
    others.insert(parts.index(planes[0]), merged)
    return tuple(others)


def complement(parts: tuple[Part, ...]) -> tuple[Part, ...]:
    if len(parts) > 1:
        return (Union(tuple(complement((part,)) for part in parts)),)
    match part := parts[0]:
        case Planes() if len(part.offsets) == 1:
            return (Planes(0.0 - part.normals, 0.0 - part.offsets, part.sides),)
        case Planes():
            return (Obstacle(part.normals, part.offsets, part.sides),)
        case Obstacle():
            return (Planes(part.normals, part.offsets, part.sides),)
        case Edges():
            return (reverse(part),)
        case Sphere():
            return (replace(part, inside=not part.inside),)
        case Level() | MovingEnd():
            return (replace(part, sign=-part.sign),)
        case Union():
            return intersection(tuple(piece for region in part.regions for piece in complement(region)))


def renumbered(parts: tuple[Part, ...], shift: int) -> tuple[Part, ...]:
    return tuple(_renumbered(part, shift) for part in parts)


def _renumbered(part: Part, shift: int) -> Part:
    match part:
        case Planes() | Obstacle() | Edges():
            return replace(part, sides=part.sides + shift)
        case Sphere():
            return replace(part, side=part.side + shift, patch_sides=part.patch_sides + shift)
        case Level() | MovingEnd():
            return replace(part, side=part.side + shift)
        case Union():
            return Union(tuple(renumbered(region, shift) for region in part.regions))


def leaves(parts: tuple[Part, ...]) -> Iterator[Part]:
    """Every part that has walls of its own, those within unions included."""
    for part in parts:
        if isinstance(part, Union):
            for region in part.regions:
                yield from leaves(region)
        else:
            yield part
