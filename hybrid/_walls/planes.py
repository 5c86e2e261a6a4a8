"""The faces of a convex region, normal @ x < offset.

The distance to a face is offset − normal @ x, and the region lies wholly before each, so every face within
reach is a flat that is all wall. With a few clear corners, `Adaptive` tests each face in every lane.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from domains import Domain
from domains.parts.planes import Planes
from hybrid._model.tracing.reading import Probes
from hybrid._native.elementary import lower_to, smaller
from hybrid._native.kernel import PlanarKernel, helper, inline, wide_vectors
from hybrid._native.struct import Floats, Ints, Size, aligned
from hybrid._walls.convex_face import ConvexFace
from hybrid._walls.face import Face
from hybrid._walls.kind import (
    Builder,
    FlatKind,
    LevelAndSide,
    WallSetting,
    highest,
)
from hybrid._walls.plane_face import plane_face
from hybrid._walls.wall import NEARLY_PARALLEL, Crossing, Screen, Survey, Wall, add_flat, record_crossing

Line = tuple[float, float, float]  # offset and normal
_MOST_OBLIQUE_FACES = 16  # each costs every step of `Adaptive` a little; a search costs as much as this many
_MOST_IN_A_UNION = 200


class ConvexKind(FlatKind):
    """A convex region, from inside or from outside."""

    def planes(self, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.part.normals, self.part.offsets - self.part.normals @ origin

    def axes_across(self, dim: int) -> np.ndarray:
        return self.part.normals != 0

    def centre(self, start: np.ndarray) -> None:
        return None

    def directions(self, target: int | None, any_side: bool, start: np.ndarray) -> Sequence[np.ndarray]:
        nearest_first = np.argsort(np.abs(self.planes(start)[1]))
        return self.part.normals[nearest_first][any_side | (self.sides[nearest_first] == target)]

    def in_units(self, units: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Normals and offsets, and by how much a distance from each plane shrinks."""
        normals = self.part.normals * units
        stretch = np.linalg.norm(normals, axis=1) if (units != 1).any() else np.ones(len(normals))
        return normals / stretch[:, None], self.part.offsets / stretch, stretch


def highest_plane(part: Any, x: np.ndarray) -> LevelAndSide | None:
    if len(part.sides) > _MOST_IN_A_UNION:
        return None
    return highest(list(zip(part.normals @ x - part.offsets, part.sides, strict=True)))


class PlanesKind(ConvexKind, parts=[Planes]):
    is_convex = True

    def __init__(self, part: Planes) -> None:
        super().__init__(part)
        self.is_box = bool(np.count_nonzero(part.normals) == len(part.sides))

    @classmethod
    def as_level(cls, part: Planes, x: np.ndarray, domain: Domain, probes: Probes) -> LevelAndSide | None:
        return highest_plane(part, x)

    def builder(self, own: np.ndarray, reflects: bool, setting: WallSetting) -> Builder:
        mine, (normals, offsets, stretch) = own[self.sides], self.in_units(setting.frame.units)
        variance_slope = (
            setting.find_variance_slopes(self.part.normals[mine], self.part.offsets[mine]) / stretch[mine]
        )
        faces = normals[mine], offsets[mine], self.sides[mine]
        return lambda shape: plane_wall(*faces, variance_slope, shape.lanes, shape.planar)

    def faces(self, mirrors: np.ndarray, start: np.ndarray, lengths: np.ndarray) -> list[Face] | None:
        normals, size = self.part.normals, float(np.abs(start).max())
        if np.count_nonzero(np.count_nonzero(normals, axis=1) > 1) > _MOST_OBLIQUE_FACES:
            return None
        if (np.triu(normals @ normals.T, 1) > NEARLY_PARALLEL).any():
            return None
        planes = zip(normals, self.part.offsets, self.sides, strict=True)
        return [plane_face(normal, offset, side, mirrors[side], size) for normal, offset, side in planes]

    def membrane_face(self, start: np.ndarray, lengths: np.ndarray) -> Face:
        planes: list[Face] = [
            plane_face(normal, offset, 0, True, 0.0)
            for normal, offset in zip(self.part.normals, self.part.offsets, strict=True)
        ]
        return planes[0] if len(planes) == 1 else ConvexFace(planes)

    def meets_box(self, middle: np.ndarray, half: np.ndarray) -> bool:
        return bool((np.abs(self.part.normals) @ half > self.planes(middle)[1]).any())


class PlaneTable(Wall):
    """The planes normal @ x = offset. Normals keep only their terms that are not zero, so boxes are cheap."""

    count: int
    terms: Size  # of each normal, at least two
    axis: Ints
    coefficient: Floats
    offset: Floats
    side: Ints


class PlaneWall(PlaneTable):
    variance_slope: Floats  # see Flat.variance_slope
    delicate: bool  # every step within reach needs a survey
    start_gap: Floats
    end_gap: Floats
    near_face: Ints
    distance: Floats


def face_fields(normals: np.ndarray, offsets: np.ndarray, sides: np.ndarray) -> dict[str, object]:
    count, dim = normals.shape
    if dim <= 2:
        axis = np.tile([0, dim - 1], (count, 1))
        coefficient = np.column_stack([normals, np.zeros((count, 2 - dim))])
    else:
        terms = max(2, np.count_nonzero(normals, axis=1).max())
        axis = np.argsort(normals == 0, axis=1, kind="stable")[:, :terms]
        coefficient = np.take_along_axis(normals, axis, axis=1)
    arrays = {"axis": axis, "coefficient": coefficient, "offset": offsets, "side": sides}
    sizes = {"dim": dim, "count": count, "terms": axis.shape[1]}
    return sizes | {name: np.ascontiguousarray(array) for name, array in arrays.items()}


def plane_wall(
    normals: np.ndarray,
    offsets: np.ndarray,
    sides: np.ndarray,
    variance_slope: np.ndarray,
    lanes: int,
    planar: bool,
) -> PlaneWall:
    crowded = len(offsets) > 2000 or (np.triu(normals @ normals.T, 1) > NEARLY_PARALLEL).any()
    return PlaneWall(
        screen=screen_planes.entry(planar),
        survey=survey_planes.entry(planar),
        trace=trace_planes.entry(planar),
        **face_fields(normals, offsets, sides),
        variance_slope=np.ascontiguousarray(variance_slope),
        delicate=bool(crowded or variance_slope.any()),
        is_convex=not crowded,
        start_gap=aligned(lanes),
        end_gap=aligned(lanes),
        near_face=np.zeros(len(offsets), np.int64),
        distance=np.zeros(len(offsets)),
    )


@inline
def along_normal(faces: PlaneTable, face: int, vector: Floats) -> float:
    first = face * faces.terms
    if faces.dim == 2:
        return faces.coefficient[first] * vector[0] + faces.coefficient[first + 1] * vector[1]
    total = faces.coefficient[first] * vector[faces.axis[first]]
    total += faces.coefficient[first + 1] * vector[faces.axis[first + 1]]
    for k in range(2, faces.terms):
        total += faces.coefficient[first + k] * vector[faces.axis[first + k]]
    return total


@inline
def copy_normal(faces: PlaneTable, face: int, sign: float, out: Floats) -> None:
    if faces.dim == 2:
        out[0], out[1] = sign * faces.coefficient[2 * face], sign * faces.coefficient[2 * face + 1]
        return
    for i in range(faces.dim):
        out[i] = 0.0
    for k in range(faces.terms):
        out[faces.axis[face * faces.terms + k]] += sign * faces.coefficient[face * faces.terms + k]


@inline
def _line(wall: PlaneWall, face: int) -> Line:
    face = min(face, wall.count - 1)
    return wall.offset[face], wall.coefficient[2 * face], wall.coefficient[2 * face + 1]


@inline
def _gap(line: Line, x: float, y: float) -> float:
    return line[0] - line[1] * x - line[2] * y


@inline
def _nearest(lines: tuple[Line, ...], x: float, y: float) -> float:
    gap = _gap(lines[0], x, y)
    for k in range(1, len(lines)):
        gap = smaller(_gap(lines[k], x, y), gap)
    return gap


@inline
def _screen_lines(wall: PlaneWall, screen: Screen, lines: tuple[Line, ...]) -> None:
    """In the plane, memory is the limit, so faces share a pass over the lanes."""
    x, y, end_x, end_y = screen.x[0], screen.x[1], screen.end[0], screen.end[1]
    distance, gap_product = screen.distance[wall.reflects], screen.gap_product
    for k in range(screen.count):
        before, after = _nearest(lines, x[k], y[k]), _nearest(lines, end_x[k], end_y[k])
        lower_to(distance, k, before)
        lower_to(gap_product, k, abs(before) * after)


@inline
def _screen_in_the_plane(wall: PlaneWall, screen: Screen) -> None:
    for face in range(0, wall.count, 3):
        pair = _line(wall, face), _line(wall, face + 1)
        if face + 2 < wall.count:
            _screen_lines(wall, screen, (pair[0], pair[1], _line(wall, face + 2)))
        else:
            _screen_lines(wall, screen, pair)


@inline
def _screen_face_by_face(wall: PlaneWall, screen: Screen) -> None:
    count, distance, gap_product = screen.count, screen.distance[wall.reflects], screen.gap_product
    start_gap, end_gap = wall.start_gap, wall.end_gap
    for face in range(wall.count):
        first, offset = face * wall.terms, wall.offset[face]
        # The first two terms, which are all of a polygon's or a box's, need no scratch rows.
        for term in range(first + 2, first + wall.terms):
            c, x, end = wall.coefficient[term], screen.x[wall.axis[term]], screen.end[wall.axis[term]]
            fresh = term == first + 2
            for k in range(count):
                start_gap[k] = (offset if fresh else start_gap[k]) - c * x[k]
                end_gap[k] = (offset if fresh else end_gap[k]) - c * end[k]
        a, b = wall.coefficient[first], wall.coefficient[first + 1]
        x_a, x_b = screen.x[wall.axis[first]], screen.x[wall.axis[first + 1]]
        end_a, end_b = screen.end[wall.axis[first]], screen.end[wall.axis[first + 1]]
        long = wall.terms > 2
        for k in range(count):
            before = (start_gap[k] if long else offset) - a * x_a[k] - b * x_b[k]
            after = (end_gap[k] if long else offset) - a * end_a[k] - b * end_b[k]
            lower_to(distance, k, before)
            lower_to(gap_product, k, abs(before) * after)


@helper
def _screen(wall: PlaneWall, screen: Screen) -> None:
    wide_vectors()
    count, distance = screen.count, screen.distance[wall.reflects]
    if wall.dim == 2:
        _screen_in_the_plane(wall, screen)
    else:
        _screen_face_by_face(wall, screen)
    if wall.delicate:
        for k in range(count):
            lower_to(screen.safe_radius, k, distance[k])


@PlanarKernel
def screen_planes(wall: PlaneWall, screen: Screen) -> None:
    _screen(wall, screen)


@PlanarKernel
def survey_planes(wall: PlaneWall, survey: Survey) -> None:
    size, count, reach = 0, wall.count, survey.reach
    for face in range(count):
        wall.distance[face] = wall.offset[face] - along_normal(wall, face, survey.x)
    for face in range(count):  # listed first, without branches that the processor cannot predict
        wall.near_face[size] = face
        size += wall.distance[face] < reach
    for k in range(size):
        face = wall.near_face[k]
        flat = add_flat(survey, wall.distance[face])
        flat.variance_slope, flat.side, flat.level = (
            wall.variance_slope[face],
            wall.side[face],
            wall.offset[face],
        )
        copy_normal(wall, face, 1.0, flat.normal)


@PlanarKernel
def trace_planes(wall: PlaneWall, crossing: Crossing) -> None:
    for face in range(wall.count):
        distance = max(wall.offset[face] - along_normal(wall, face, crossing.x), 0.0)
        advance = along_normal(wall, face, crossing.move)
        if advance > distance and distance < advance * crossing.fraction:
            record_crossing(crossing, wall, distance / advance, wall.side[face], wall.offset[face])
            copy_normal(wall, face, 1.0, crossing.normal)
