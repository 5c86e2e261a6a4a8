"""From the parts of a domain to its faces."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hybrid._methods.adaptive.polyhedra import Polyhedra
from hybrid._model.tracing.program import Frame
from hybrid._walls.face import Face
from hybrid._walls.geometry import Geometry
from hybrid._walls.kind import (
    StepScales,
)


class Boundary(NamedTuple):
    faces: list[Face]
    polyhedra: Polyhedra | None


def read_boundary(
    geometry: Geometry, pattern: np.ndarray, start: np.ndarray, lengths: np.ndarray, units: np.ndarray
) -> Boundary:
    """`pattern` is that of the noise; `lengths` are the problem's scales along the axes."""
    faces: list[Face] = []
    searched, mirrors = [], geometry.mirrors
    for kind in geometry.kinds:
        if (own := kind.faces(mirrors, start, lengths)) is None:
            searched.append(kind)
        else:
            faces += own
    if not searched:
        return Boundary(faces, None)
    scales = StepScales(2.0 ** round(math.log2(np.min(lengths / units) / 10)), 1.0, 1.0)
    walls = geometry.walls(Frame(units, 0.0), scales, lambda _, offsets: 0 * offsets, searched)
    return Boundary(faces, Polyhedra(searched, mirrors, walls, units.tolist(), pattern))
