"""The outside of a convex region. It lies behind the face that the particle is furthest in front of."""

from __future__ import annotations

import math

import numpy as np

from domains import Domain
from domains.parts.planes import Obstacle
from hybrid._model.tracing.reading import Probes
from hybrid._native.elementary import lower_to
from hybrid._native.kernel import PlanarKernel, inline
from hybrid._native.struct import Floats, Ints
from hybrid._walls.kind import (
    Builder,
    LevelAndSide,
    WallSetting,
    negated,
)
from hybrid._walls.planes import ConvexKind, PlaneTable, along_normal, copy_normal, face_fields, highest_plane
from hybrid._walls.wall import ROUNDING, Crossing, Screen, Survey, add_flat, add_unlisted, record_crossing


class ObstacleKind(ConvexKind, parts=[Obstacle]):
    def __init__(self, part: Obstacle) -> None:
        super().__init__(part)
        self.has_hidden_ends = int(np.count_nonzero(part.normals)) > len(part.normals)

    @classmethod
    def as_level(cls, part: Obstacle, x: np.ndarray, domain: Domain, probes: Probes) -> LevelAndSide | None:
        inside = highest_plane(part, x)
        return inside and negated(inside)

    def builder(self, own: np.ndarray, reflects: bool, setting: WallSetting) -> Builder:
        normals, offsets, _ = self.in_units(setting.frame.units)
        return lambda shape: obstacle_wall(normals, offsets, self.sides, own[self.sides], shape.planar)

    def meets_box(self, middle: np.ndarray, half: np.ndarray) -> bool:
        return bool((-self.planes(middle)[1] < np.abs(self.part.normals) @ half).all())


class ObstacleWall(PlaneTable):
    own: Ints  # whether each face is of this wall's kind
    point: Floats


def obstacle_wall(
    normals: np.ndarray, offsets: np.ndarray, sides: np.ndarray, own: np.ndarray, planar: bool
) -> ObstacleWall:
    return ObstacleWall(
        screen=screen_obstacle.entry(planar),
        survey=survey_obstacle.entry(planar),
        trace=trace_obstacle.entry(planar),
        **face_fields(normals, offsets, sides),
        own=own.astype(np.int64),
        point=np.zeros(normals.shape[1]),
    )


@inline
def _heights(wall: ObstacleWall, x: Floats) -> tuple[int, float, float, float]:
    """The face that x is highest above, that height, the next, and the distance to this wall's planes."""
    front, highest, second, to_own = 0, -math.inf, -math.inf, math.inf
    for face in range(wall.count):
        height = along_normal(wall, face, x) - wall.offset[face]
        second = max(second, min(height, highest))
        if height > highest:
            front, highest = face, height
        if wall.own[face]:
            to_own = min(to_own, abs(height))
    return front, highest, second, to_own


@PlanarKernel
def screen_obstacle(wall: ObstacleWall, screen: Screen) -> None:
    distance = screen.distance[wall.reflects]
    for k in range(screen.count):
        for i in range(wall.dim):
            wall.point[i] = screen.x[i][k]
        front, height, second, to_own = _heights(wall, wall.point)
        lower_to(distance, k, max(height, to_own))
        if wall.reflects:
            lower_to(screen.safe_radius, k, max(height, abs(second)))
        elif not wall.own[front]:
            lower_to(screen.safe_radius, k, max(height, to_own))
        for i in range(wall.dim):
            wall.point[i] = screen.end[i][k]
        after = along_normal(wall, front, wall.point) - wall.offset[front]
        lower_to(screen.gap_product, k, abs(height) * after)


@PlanarKernel
def survey_obstacle(wall: ObstacleWall, survey: Survey) -> None:
    front, height, second, to_own = _heights(wall, survey.x)
    if not wall.own[front]:
        add_unlisted(survey, max(height, to_own))
    elif height < survey.reach:
        flat = add_flat(survey, height)
        flat.side = wall.side[front]
        copy_normal(wall, front, -1.0, flat.normal)
        if wall.reflects:
            add_unlisted(survey, max(height, abs(second)))


@PlanarKernel
def trace_obstacle(wall: ObstacleWall, crossing: Crossing) -> None:
    entry, enters, leaves = -1, -math.inf, 1.0
    for face in range(wall.count):
        height = along_normal(wall, face, crossing.x) - wall.offset[face]
        descent = -along_normal(wall, face, crossing.move)
        if descent > 0:
            if height / descent > enters:
                entry, enters = face, height / descent
        elif height >= -4 * ROUNDING * abs(wall.offset[face]):
            return
        elif descent < 0:
            leaves = min(leaves, height / descent)
    enters = max(enters, 0.0)
    if entry >= 0 and wall.own[entry] and enters < min(leaves, crossing.fraction):
        record_crossing(crossing, wall, enters, wall.side[entry], -wall.offset[entry])
        copy_normal(wall, entry, -1.0, crossing.normal)
