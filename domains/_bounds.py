"""A box around the intersection of parts."""

from __future__ import annotations

import numpy as np

from ._chains import signed_area
from ._checks import Bounds
from ._convex import aligned_bounds, axis_aligned, box_planes, convex_bounds
from ._functions import end_positions
from ._parts import Edges, MovingEnd, Part, Planes, Sphere, Union


def everywhere(dim: int) -> Bounds:
    return np.full(dim, -np.inf), np.full(dim, np.inf)


def overlap(first: Bounds, second: Bounds) -> Bounds:
    return np.maximum(first[0], second[0]), np.minimum(first[1], second[1])


def quick_bounds(parts: tuple[Part, ...], dim: int) -> Bounds:
    """A box that holds at all times. It takes no account of slanted planes, so needs no linear programs."""
    box = everywhere(dim)
    for part in parts:
        match part:
            case Planes():
                box = overlap(box, aligned_bounds(part.normals, part.offsets))
            case Sphere(inside=True):
                box = overlap(box, (part.center - part.radius, part.center + part.radius))
            case Edges() if signed_area(part) > 0:
                box = overlap(box, (part.starts.min(axis=0), part.starts.max(axis=0)))
    return box


def enclosing_box(parts: tuple[Part, ...], known: Bounds, t: float) -> Bounds:
    """A box around the parts' intersection at time t, which is `known` to lie within a given box."""
    box = overlap(known, quick_bounds(parts, len(known[0])))
    for part in parts:
        if isinstance(part, MovingEnd):
            position = end_positions(part, np.array([t]))
            box = overlap(box, aligned_bounds(np.array([[part.sign]]), part.sign * position))
        elif isinstance(part, Union):
            lowers, uppers = zip(*(enclosing_box(region, box, t) for region in part.regions), strict=True)
            box = np.min(lowers, axis=0), np.max(uppers, axis=0)
    for part in parts:
        if isinstance(part, Planes) and not axis_aligned(part.normals).all():
            box = convex_bounds(*planes_within(part, box))
    return box


def planes_within(planes: Planes, box: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """Normals and offsets of the planes, followed by those faces of the box that add to them."""
    normals, offsets = box_planes(*box)
    adds = offsets < box_planes(*aligned_bounds(planes.normals, planes.offsets))[1]
    return np.concatenate([planes.normals, normals[adds]]), np.concatenate([planes.offsets, offsets[adds]])
