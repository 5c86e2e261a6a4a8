"""The edges of a polygon of any shape and size.

The survey finds the nearest edge and lists its line. It then searches again among what stands in front of
that line, for a second line that makes a corner; what stands in front of both limits the step.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from domains import Domain
from domains.parts.edges import Edges
from domains.parts.planes import Planes
from hybrid._model.tracing.reading import Probes
from hybrid._native.elementary import lower_to
from hybrid._native.kernel import Kernel, helper, inline
from hybrid._native.struct import Floats
from hybrid._walls.edge_distance import polygon_face
from hybrid._walls.edge_search import TreeWall, begin_search, is_behind, local_position, search, tree_fields
from hybrid._walls.edge_tree import EdgeTree, edge_tree, turns
from hybrid._walls.face import Face
from hybrid._walls.kind import (
    Builder,
    FlatKind,
    WallKind,
    WallSetting,
)
from hybrid._walls.outline import MOST_EDGES, Outline, read_outline
from hybrid._walls.planes import PlanesKind
from hybrid._walls.wall import (
    NEARLY_PARALLEL,
    Crossing,
    Screen,
    Survey,
    add_flat,
    add_unlisted,
    record_crossing,
)

_CELLS = 256


class EdgesKind(FlatKind, parts=[Edges]):
    def __init__(self, part: Edges) -> None:
        super().__init__(part)
        self._trees: dict[Any, EdgeTree] = {}  # which are costly to build

    @classmethod
    def read(cls, part: Edges, domain: Domain, probes: Probes) -> WallKind:
        """A convex polygon with clear corners is a set of planes."""
        one_chain = (part.following[:-1] > np.arange(len(part.following) - 1)).all()
        if not (one_chain and (turns(part) > math.acos(NEARLY_PARALLEL)).all()):
            return cls(part)
        along = part.starts[part.following] - part.starts
        normals = np.column_stack([along[:, 1], 0.0 - along[:, 0]]) / np.hypot(*along.T)[:, None]
        return PlanesKind(Planes(normals, np.sum(normals * part.starts, axis=1), part.sides))

    def builder(self, own: np.ndarray, reflects: bool, setting: WallSetting) -> Builder:
        units, tolerance = setting.frame.units, setting.tolerance
        scaled, key = replace(self.part, starts=self.part.starts / units), (reflects, *units)
        if key not in self._trees:
            self._trees[key] = edge_tree(scaled, own[self.sides])
        tree, lower, upper = self._trees[key], scaled.starts.min(axis=0), scaled.starts.max(axis=0)
        return lambda shape: edge_wall(tree, lower, upper, tolerance)

    def membrane_face(self, start: np.ndarray, lengths: np.ndarray) -> Face:
        return polygon_face(self.part)

    def outline(self, mirrors: np.ndarray, units: np.ndarray, tolerance: float) -> Outline | None:
        return read_outline(self.part, mirrors, units, tolerance) if len(self.sides) <= MOST_EDGES else None

    def largest_coordinate(self, units: np.ndarray) -> float:
        return np.abs(self.part.starts / units).max()

    def axes_across(self, dim: int) -> np.ndarray:
        return self._along()[:, ::-1] != 0

    def planes(self, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        along = self._along()
        normals = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
        return normals, np.sum(normals * (self.part.starts - origin), axis=1)

    def meets_box(self, middle: np.ndarray, half: np.ndarray) -> bool:
        starts = self.part.starts
        edges = shapely.linestrings(np.stack([starts, starts[self.part.following]], axis=1))
        return bool(shapely.intersects(shapely.box(*(middle - half), *(middle + half)), edges).any())

    def vertices(self) -> list[np.ndarray]:
        return [self.part.starts]

    def _along(self) -> np.ndarray:
        return self.part.starts[self.part.following] - self.part.starts


class EdgeWall(TreeWall):
    # Distances from the centres of a grid's cells, found when first needed; NaN until then.
    clearance: Floats
    lower: Floats
    upper: Floats
    cell: float


def edge_wall(tree: EdgeTree, lower: np.ndarray, upper: np.ndarray, tolerance: float) -> EdgeWall:
    """The box from `lower` to `upper` holds the edges."""
    return EdgeWall(
        screen=screen_edges.entry(),
        survey=survey_edges.entry(),
        trace=trace_edges.entry(),
        **tree_fields(tree, tolerance),
        clearance=np.full(_CELLS * _CELLS, np.nan),
        lower=lower,
        upper=upper,
        cell=(upper - lower).max() / _CELLS,
    )


@Kernel
def screen_edges(wall: EdgeWall, screen: Screen) -> None:
    distance, cell, lower, upper = screen.distance[wall.reflects], wall.cell, wall.lower, wall.upper
    for k in range(screen.count):
        x, y = screen.x[0][k], screen.x[1][k]
        column = int(min(max((x - lower[0]) * (1 / cell), 0.0), _CELLS - 1.0))
        row = int(min(max((y - lower[1]) * (1 / cell), 0.0), _CELLS - 1.0))
        centre_x, centre_y = lower[0] + (column + 0.5) * cell, lower[1] + (row + 0.5) * cell
        if math.isnan(wall.clearance[row * _CELLS + column]):
            begin_search(wall, centre_x, centre_y, 0.1 * cell, False)
            wall.clearance[row * _CELLS + column] = search(wall, math.inf)
        clear = wall.clearance[row * _CELLS + column] - math.sqrt((x - centre_x) ** 2 + (y - centre_y) ** 2)
        clear = max(clear, 0.0, lower[0] - x, x - upper[0], lower[1] - y, y - upper[1])
        moved = math.sqrt((screen.end[0][k] - x) ** 2 + (screen.end[1][k] - y) ** 2)
        lower_to(distance, k, clear)
        lower_to(screen.safe_radius, k, clear)
        lower_to(screen.gap_product, k, clear * (clear - moved))


@helper
def _list_found(wall: EdgeWall, survey: Survey, nearest: float) -> None:
    """List the piece's own line if that is at least `nearest` away, else the line across its nearest end."""
    node, cut = wall.found, wall.cuts
    along, left = local_position(wall, node)
    beyond = along - min(max(along, 0.0), wall.length[node])
    if abs(beyond) <= wall.tolerance or abs(left) > nearest:
        beyond = 0.0
    distance = math.sqrt(beyond * beyond + left * left)
    ahead, right = (-beyond / distance, left / distance) if distance > wall.tolerance else (0.0, 1.0)
    flat = add_flat(survey, distance)
    flat.normal[0] = wall.cut_x[cut] = ahead * wall.along_x[node] + right * wall.along_y[node]
    flat.normal[1] = wall.cut_y[cut] = ahead * wall.along_y[node] - right * wall.along_x[node]
    flat.margin, flat.side = wall.radius[node], wall.side[node]
    wall.cut_depth[cut] = distance - max(survey.slack, 2 * wall.tolerance)
    wall.cuts += 1


@inline
def _faces_found(wall: EdgeWall) -> bool:
    return not is_behind(wall, wall.found, local_position(wall, wall.found)[1])


@inline
def _survey_absorbing(wall: EdgeWall, survey: Survey, nearest: float) -> None:
    """Two flats make a corner; whatever stands in front of both limits the safe radius."""
    limit = survey.reach if survey.slack > 0 else min(survey.reach, 8 * nearest + 100 * wall.tolerance)
    safe_radius = search(wall, limit)
    if wall.found >= 0 and _faces_found(wall):
        _list_found(wall, survey, nearest)
        safe_radius = search(wall, limit)
    survey.safe_radius = min(survey.safe_radius, safe_radius)


@inline
def _survey_mirrors(wall: EdgeWall, survey: Survey) -> None:
    """A bounce is wrong only where the wall ends in a sharp corner."""
    along, left = local_position(wall, wall.found)
    to_end = math.sqrt(min(along**2, (along - wall.length[wall.found]) ** 2) + left * left)
    survey.one_plane_radius = (
        search(wall, min(survey.one_plane_radius, to_end)) if wall.radius[wall.found] == 0 else 0.0
    )
    wall.cuts, wall.only_corners = 0, True
    survey.safe_radius = search(wall, survey.safe_radius)


@Kernel
def survey_edges(wall: EdgeWall, survey: Survey) -> None:
    begin_search(wall, survey.x[0], survey.x[1], math.inf if survey.rough else survey.slack / 4, True)
    nearest = search(wall, survey.reach)
    if wall.found < 0:
        return
    if not _faces_found(wall):  # a wall of the other kind is in the way
        add_unlisted(survey, nearest)
        return
    _list_found(wall, survey, math.inf)
    survey.distance = min(survey.distance, nearest)
    if wall.reflects:
        _survey_mirrors(wall, survey)
    else:
        _survey_absorbing(wall, survey, nearest)


@Kernel
def trace_edges(wall: EdgeWall, crossing: Crossing) -> None:
    move_x, move_y, pending = crossing.move[0], crossing.move[1], wall.pending
    wall.x, wall.y = crossing.x[0], crossing.x[1]
    pending[0], size = 0, 1
    while size:
        size -= 1
        node = pending[size]
        along, left = local_position(wall, node)
        along_x, along_y, margin = wall.along_x[node], wall.along_y[node], wall.radius[node] + wall.tolerance
        forward, advance = move_x * along_x + move_y * along_y, move_x * along_y - move_y * along_x
        if min(left, left - advance) > margin or max(left, left - advance) < -margin:
            continue
        if min(along, along + forward) > wall.length[node] + margin or max(along, along + forward) < -margin:
            continue
        if wall.child[node]:
            pending[size], pending[size + 1] = wall.child[node], wall.child[node] + 1
            size += 2
        elif advance > max(left, 0.0):
            fraction = max(left, 0.0) / advance
            within = -margin <= along + fraction * forward <= wall.length[node] + margin
            if within and fraction < crossing.fraction:
                level = along_y * wall.start_x[node] - along_x * wall.start_y[node]
                record_crossing(crossing, wall, fraction, wall.side[node], level)
                crossing.normal[0], crossing.normal[1] = along_y, -along_x
