"""From the parts of a domain to its faces."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from domains._parts import Planes, Sphere
from hybrid._functions.program import Frame
from hybrid._walls.build import Geometry
from hybrid._walls.faces.face import Face
from hybrid._walls.faces.level import LevelFace
from hybrid._walls.faces.plane import plane_face
from hybrid._walls.faces.polyhedra import Polyhedra
from hybrid._walls.faces.sphere import SphereFace
from hybrid._walls.implicit import Implicit
from hybrid._walls.wall import NEARLY_PARALLEL

_MOST_OBLIQUE_PLANES = 16  # each costs every step a little; a search costs as much as about this many


class Boundary(NamedTuple):
    faces: list[Face]
    polyhedra: Polyhedra | None


def read_boundary(
    geometry: Geometry, pattern: np.ndarray, start: np.ndarray, lengths: np.ndarray, units: np.ndarray
) -> Boundary:
    """`pattern` is that of the noise; `lengths` are the problem's scales along the axes."""
    faces: list[Face] = []
    searched, mirrors = [], geometry.mirrors
    for part in geometry.parts:
        if isinstance(part, Sphere):
            faces.append(SphereFace(part, mirrors))
        elif isinstance(part, Implicit):
            faces.append(LevelFace(part, mirrors, lengths.tolist()))
        elif _has_few_planes(part):
            planes = zip(part.normals, part.offsets, part.sides, strict=True)
            size = float(np.abs(start).max())
            faces += [
                plane_face(normal, offset, side, mirrors[side], size) for normal, offset, side in planes
            ]
        else:
            searched.append(part)
    if not searched:
        return Boundary(faces, None)
    scales = 2.0 ** round(math.log2(np.min(lengths / units) / 10)), 1.0, 1.0
    walls = geometry.walls(Frame(units, 0.0), scales, lambda _, offsets: 0 * offsets, searched)
    return Boundary(faces, Polyhedra(searched, mirrors, walls, units.tolist(), pattern))


def _has_few_planes(part: Any) -> bool:
    if not isinstance(part, Planes):
        return False
    if np.count_nonzero(np.count_nonzero(part.normals, axis=1) > 1) > _MOST_OBLIQUE_PLANES:
        return False
    return not (np.triu(part.normals @ part.normals.T, 1) > NEARLY_PARALLEL).any()
