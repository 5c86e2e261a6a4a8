"""The triangles of a mesh, of any shape and number.

The survey offers a step one flat of each kind, from a view of the mesh (triangle_views.py): a quadric where
the mesh is smooth, and else a plane. A kept view serves if the particle is well within its radius; if not,
the mesh is searched from the particle itself. Every exit and bounce is then traced to a true triangle.
"""

from __future__ import annotations

import weakref
from functools import partial
from typing import Any

import numpy as np

from domains import Domain
from domains.parts.triangles import Triangles
from hybrid._model.tracing.reading import Probes
from hybrid._native.elementary import lower_to
from hybrid._native.kernel import Kernel, helper
from hybrid._native.space import Vector, dot, length, load, minus, scaled, store
from hybrid._walls import triangle_tree as at
from hybrid._walls import triangle_views as of
from hybrid._walls.face import Face
from hybrid._walls.kind import Builder, WallKind, WallSetting
from hybrid._walls.triangle_distance import mesh_face
from hybrid._walls.triangle_fit import HESSIAN, MISFIT, gap_and_gradient
from hybrid._walls.triangle_search import (
    GAIN,
    JUTTING,
    NEAREST,
    OFF_PATCH,
    search,
)
from hybrid._walls.triangle_trace import first_crossing
from hybrid._walls.triangle_tree import ABSORBS, REFLECTS, TriangleTree, triangle_tree
from hybrid._walls.triangle_views import ViewedMesh, find_plane, fit_plane, is_fine, kept_view, seen_from
from hybrid._walls.wall import Crossing, EngineShape, Flat, Screen, Survey, add_flat, record_crossing

_OWN_VIEW = 0
_MARGIN = 3.0  # how far the wall may be from a quadric, in units of the misfit that was seen

# They are costly to build, and each call with the same mesh needs them again.
_trees: weakref.WeakKeyDictionary[Triangles, dict[Any, TriangleTree]] = weakref.WeakKeyDictionary()


class TrianglesKind(WallKind, parts=[Triangles]):
    has_corners = has_quadrics = True

    def __init__(self, part: Triangles, reacts: bool) -> None:
        super().__init__(part)
        self.sides, self.reacts = np.unique(part.sides), reacts

    @classmethod
    def read(cls, part: Triangles, domain: Domain, probes: Probes) -> WallKind:
        return cls(part, bool(domain.reactive))

    def builder(self, own: np.ndarray, reflects: bool, setting: WallSetting) -> Builder:
        tree = self._tree(own == reflects, setting.frame.units)
        return partial(
            _mesh_wall, tree, reflects, setting.tolerance, self.reacts if reflects else not own.all()
        )

    def membrane_face(self, start: np.ndarray, lengths: np.ndarray) -> Face:
        tree = self._tree(np.zeros(self.sides.max() + 1, bool), np.ones(3))
        return mesh_face(self.part, tree)

    def largest_coordinate(self, units: np.ndarray) -> float:
        return np.abs(self.part.vertices / units).max()

    def _tree(self, mirrors: np.ndarray, units: np.ndarray) -> TriangleTree:
        known, key = _trees.setdefault(self.part, {}), (mirrors[self.sides].tobytes(), *units)
        if key not in known:
            known[key] = triangle_tree(self.part, mirrors, units)
        return known[key]


class MeshWall(ViewedMesh):
    #: Whether steps depend on the true distance to an absorbing wall, as they do among mirrors; or on the
    #: true extent of a mirror's flat patches, as they do if it reacts.
    careful: bool


def _mesh_wall(
    tree: TriangleTree, reflects: bool, tolerance: float, careful: bool, shape: EngineShape
) -> MeshWall:
    return MeshWall(
        screen=screen_mesh.entry(),
        survey=survey_mesh.entry(),
        trace=trace_mesh.entry(),
        **of.view_fields(tree, REFLECTS if reflects else ABSORBS, tolerance),
        careful=careful,
    )


@Kernel
def screen_mesh(wall: MeshWall, screen: Screen) -> None:
    for k in range(screen.count):
        x = screen.x[0][k], screen.x[1][k], screen.x[2][k]
        clear = length(minus(x, load(wall.middle, 0))) - wall.size
        if clear < (of.REMOTE - 1) * wall.size:
            view = kept_view(wall, x)
            clear = max(wall.views[view + of.CLEARANCE] - seen_from(wall, view, x)[0], 0.0)
        moved = length(minus((screen.end[0][k], screen.end[1][k], screen.end[2][k]), x))
        lower_to(screen.distance[wall.reflects], k, clear)
        lower_to(screen.safe_radius, k, clear)
        lower_to(screen.gap_product, k, clear * (clear - moved))


@helper
def _list_plane(wall: MeshWall, survey: Survey, view: int, gap: float, clear: float) -> Flat:
    """`clear` is at most the distance to the wall, which the plane may be well short of."""
    others = survey.distance
    flat = add_flat(survey, gap)
    flat.side = int(wall.triangles[int(wall.views[view + of.TRIANGLE]) + at.SIDE])
    store(flat.normal, 0, load(wall.views, view + of.NORMAL))
    survey.distance = min(others, max(clear, 0.0))
    return flat


@helper
def _survey_absorbing(wall: MeshWall, survey: Survey, view: int, x: Vector) -> None:
    views, (off, gap) = wall.views, seen_from(wall, view, x)
    radius, far = views[view + of.RADIUS] - off, views[view + of.FAR]
    clear = max(views[view + of.CLEARANCE] - off, min(gap - views[view + of.PROTRUSION], radius))
    if views[view + of.CURVED] or not (gap > 0.02 * far and (is_fine(wall, view) or radius > 1.5 * far)):
        view = _OWN_VIEW
        if not find_plane(wall, view, x, 0.0, survey.reach):
            return
        fit_plane(wall, view, survey.reach)
        gap, radius, clear = views[view + of.GAP], views[view + of.RADIUS], views[view + of.CLEARANCE]
    elif wall.careful and not is_fine(wall, view):
        clear = search(wall, NEAREST, x, survey.reach) / GAIN
    _list_plane(wall, survey, view, gap, clear)
    survey.safe_radius = min(survey.safe_radius, max(radius, clear))


@helper
def _survey_mirrors(wall: MeshWall, survey: Survey, view: int, x: Vector) -> None:
    views, (off, gap) = wall.views, seen_from(wall, view, x)
    radius, reach, far = views[view + of.RADIUS] - off, views[view + of.REACH] - off, views[view + of.FAR]
    clear = max(views[view + of.CLEARANCE] - off, min(gap, radius))
    if not is_fine(wall, view):
        if reach < 1.5 * far:
            reach = search(wall, JUTTING, x, survey.reach)
        if not (radius > max(1.5 * far, gap) and gap > -wall.tolerance):
            view = _OWN_VIEW
            if not find_plane(wall, view, x, 0.0, survey.reach):
                return
            gap, clear = views[view + of.GAP], views[view + of.CLEARANCE]
            radius = search(wall, OFF_PATCH, x, survey.reach) / GAIN if wall.careful else clear
    _list_plane(wall, survey, view, max(gap, clear), clear)
    survey.one_plane_radius = min(survey.one_plane_radius, max(radius, clear))
    survey.safe_radius = min(survey.safe_radius, max(reach, clear))


@helper
def _survey_quadric(wall: MeshWall, survey: Survey, view: int, x: Vector) -> bool:
    """False if the particle has got behind it, where only the facets can tell."""
    views, quadric = wall.views, view + of.QUADRIC
    offset, misfit = minus(x, load(views, view + of.CENTRE)), views[quadric + MISFIT]
    value, gradient = gap_and_gradient(views, quadric, offset)
    per_slope, radius = 1 / length(gradient), views[view + of.CURVED] - length(offset)
    gap = value * per_slope
    if not (wall.reflects or gap > 1e-3 * misfit):
        return False
    # The curvature is below 1 / radius, so the gradient may grow by this much on the way to the wall.
    clear = min(gap / (1 + 0.5 * abs(gap) * per_slope / views[view + of.CURVED]) - _MARGIN * misfit, radius)
    if wall.careful and clear < 0.3 * gap:
        clear = search(wall, NEAREST, x, survey.reach) / GAIN
    flat = _list_plane(wall, survey, view, gap, clear)
    store(flat.normal, 0, scaled(-per_slope, gradient))
    if wall.reflects:
        survey.one_plane_radius = min(survey.one_plane_radius, max(clear, 0.0))
        survey.safe_radius = min(survey.safe_radius, views[view + of.REACH] - length(offset))
        return True
    flat.margin, flat.curvature = _MARGIN * misfit, 1 / views[view + of.CURVED]
    for k in range(9):
        flat.hessian[k] = per_slope * views[quadric + HESSIAN + k]
    survey.safe_radius = min(survey.safe_radius, radius)
    return True


@Kernel
def survey_mesh(wall: MeshWall, survey: Survey) -> None:
    x = load(survey.x, 0)
    inward = minus(load(wall.middle, 0), x)
    distance = length(inward)
    if not distance < of.REMOTE * wall.size:
        if distance - wall.size < survey.reach:
            store(add_flat(survey, distance - wall.size).normal, 0, scaled(1 / distance, inward))
            survey.one_plane_radius = min(survey.one_plane_radius, distance - wall.size)
        return
    wall.curves = survey.curves and not (wall.reflects and wall.careful)
    view = kept_view(wall, x)
    if wall.views[view + of.CLEARANCE] - seen_from(wall, view, x)[0] >= survey.reach:
        return
    if wall.views[view + of.CURVED] and _survey_quadric(wall, survey, view, x):
        return
    if wall.reflects:
        _survey_mirrors(wall, survey, view, x)
    else:
        _survey_absorbing(wall, survey, view, x)


@Kernel
def trace_mesh(wall: MeshWall, crossing: Crossing) -> None:
    fraction = first_crossing(wall, load(crossing.x, 0), load(crossing.move, 0), crossing.fraction, True)
    triangle = wall.found
    if triangle >= 0:
        normal = load(wall.triangles, triangle + at.NORMAL)
        level = dot(normal, load(wall.triangles, triangle + at.ORIGIN))
        record_crossing(crossing, wall, fraction, int(wall.triangles[triangle + at.SIDE]), level)
        store(crossing.normal, 0, normal)
