"""The signed distance to the walls of an intersection of parts, and the side that is nearest."""

from __future__ import annotations

import numpy as np

from ._contains import blocks
from ._edge_index import edge_index
from ._functions import end_positions, level_values
from ._parts import Edges, Level, MovingEnd, Obstacle, Part, Planes, Sphere, Union


def signed_distance(
    parts: tuple[Part, ...], points: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distance of points (k, d) at times (k,), negative inside, and the index of the nearest side.

    It is exact near a wall and may be too small in size round a corner, never too large. The exception is a
    level set, which gives f / |grad f|. With no parts the distance is -inf and the side is -1.
    """
    points = np.asarray(points, dtype=float)
    times = np.broadcast_to(np.asarray(times, dtype=float), len(points))
    distance, side = np.full(len(points), -np.inf), np.full(len(points), -1, dtype=np.int64)
    for part in parts:
        to_part, part_side = _to_part(part, points, times)
        side = np.where((to_part > distance) | (side < 0), part_side, side)
        distance = np.maximum(distance, to_part)
    return distance, side


def sphere_sides(sphere: Sphere, points: np.ndarray) -> np.ndarray:
    """The side that each point faces, seen from the centre."""
    sides = np.full(len(points), sphere.side, dtype=np.int64)
    outward = points - sphere.center
    for k in reversed(range(len(sphere.patch_sides))):
        along = outward @ sphere.patch_directions[k]
        across = np.linalg.norm(outward - along[:, None] * sphere.patch_directions[k], axis=1)
        # Unlike a cosine, this resolves very narrow patches.
        within = np.arctan2(across, along) <= sphere.patch_half_angles[k]
        sides[within & outward.any(axis=1)] = sphere.patch_sides[k]
    return sides


def _to_part(part: Part, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    match part:
        case Planes():
            return _to_planes(part, points)
        case Obstacle():
            distance, side = _to_planes(part, points)
            return -distance, side
        case Edges():
            index = edge_index(part)
            distance, edge = index.nearest(points)
            return np.where(index.on_left(points), -distance, distance), part.sides[edge]
        case Sphere():
            beyond = np.linalg.norm(points - part.center, axis=1) - part.radius
            return beyond if part.inside else -beyond, sphere_sides(part, points)
        case Level():
            return _to_level(part, points, times), np.full(len(points), part.side)
        case MovingEnd():
            return part.sign * (points[:, 0] - end_positions(part, times)), np.full(len(points), part.side)
        case Union():
            distance, side = signed_distance(part.regions[0], points, times)
            for region in part.regions[1:]:
                to_region, region_side = signed_distance(region, points, times)
                side = np.where(to_region < distance, region_side, side)
                distance = np.minimum(distance, to_region)
            return distance, side


def _to_planes(part: Planes | Obstacle, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distance, plane = np.empty(len(points)), np.empty(len(points), dtype=np.int64)
    for rows in blocks(len(points), len(part.offsets)):
        beyond = points[rows] @ part.normals.T - part.offsets
        distance[rows], plane[rows] = beyond.max(axis=1), beyond.argmax(axis=1)
    return distance, part.sides[plane]


def _to_level(level: Level, points: np.ndarray, times: np.ndarray) -> np.ndarray:
    """f / |grad f|. The scale of f is unknown, so the step grows until the differences can be trusted."""
    values = level_values(level, points, times)
    slope = np.zeros(len(points))
    step = np.maximum(1e-10 * np.abs(points).max(axis=1), 1e-30)
    unsure = np.flatnonzero(np.isfinite(values) & (values != 0))
    with np.errstate(all="ignore"):
        for _ in range(40):
            if not len(unsure):
                break
            central, steepest = _slopes(level, points[unsure], times[unsure], values[unsure], step[unsure])
            settled = np.abs(central - slope[unsure]) < 1e-4 * central
            reaches_wall = steepest * step[unsure] >= np.abs(values[unsure])
            # At a peak or a ridge of f the central differences cancel, and would put the wall at infinity.
            slope[unsure] = np.where(reaches_wall & (central < steepest / 2), steepest, central)
            unsure = unsure[~(settled | reaches_wall)]
            step[unsure] *= 16
        return np.where(np.isfinite(values) & (values != 0), values / slope, values)


def _slopes(
    level: Level, points: np.ndarray, times: np.ndarray, values: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """|grad f| by central differences, and by the steeper of the one-sided ones."""
    central, steepest = np.zeros(len(points)), np.zeros(len(points))
    for axis in np.eye(points.shape[1]):
        ahead, behind = points + step[:, None] * axis, points - step[:, None] * axis
        forward = (level_values(level, ahead, times) - values) / ((ahead - points) @ axis)
        backward = (level_values(level, behind, times) - values) / ((behind - points) @ axis)
        # Where f is undefined on one side, the other side serves.
        forward = np.where(np.isfinite(forward), forward, backward)
        backward = np.where(np.isfinite(backward), backward, forward)
        central = np.hypot(central, (forward + backward) / 2)
        steepest = np.hypot(steepest, np.maximum(np.abs(forward), np.abs(backward)))
    return central, steepest
