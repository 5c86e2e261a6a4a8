"""The signed distance to a mesh, for a membrane.

Far from the mesh a kept view's plane is near enough. Where the mesh is one smooth sheet, a walk from triangle
to triangle finds the one beneath a point. Elsewhere the tree is searched, and beside an edge a ray tells the
sign.
"""

from __future__ import annotations

import math
from functools import partial

from domains.parts.triangles import Triangles
from hybrid._model.lanewise import call
from hybrid._model.tasks import Shared
from hybrid._native.kernel import Kernel, helper
from hybrid._native.space import Vector, dot, length, load, minus, scaled
from hybrid._native.task import Call
from hybrid._walls import triangle_tree as at
from hybrid._walls import triangle_views as of
from hybrid._walls.distance_face import DistanceFace
from hybrid._walls.triangle_search import NEAREST, direction_to, local_position, search, to_triangle
from hybrid._walls.triangle_trace import first_crossing
from hybrid._walls.triangle_tree import ABSORBS, TriangleTree
from hybrid._walls.triangle_views import ViewedMesh, is_fine, kept_view, seen_from, view_fields

_RAY = (0.5380, 0.2817, 0.7945)  # any direction that no mesh is likely to have
_LONGEST_WALK = 200


class MeshDistance(Call):
    mesh: ViewedMesh
    bounded: bool


def mesh_face(part: Triangles, tree: TriangleTree) -> DistanceFace:
    return DistanceFace(part, partial(call, partial(_task, tree, part.bounded), results=4))


def _task(tree: TriangleTree, bounded: bool, shared: Shared) -> Call:
    if id(tree) not in shared.stores:
        shared.stores[id(tree)] = ViewedMesh(**view_fields(tree, ABSORBS, 0.0), curves=True)
    return MeshDistance(run=measure_mesh.entry(), mesh=shared.stores[id(tree)], bounded=bounded)


@helper
def _walk(mesh: ViewedMesh, triangle: int, x: Vector) -> int:
    """To the triangle that x lies over, or to an edge that it lies beside; -1 if there is no way."""
    previous = -1
    for _ in range(_LONGEST_WALK):
        along, up, _height = local_position(mesh, triangle, x)
        base, apex, height = load(mesh.triangles, triangle + at.BASE)
        if not mesh.triangles[triangle + at.KIND]:
            return -1
        beyond_base, beyond_right = -up * base, up * (base - apex) - (base - along) * height
        beyond_left, neighbours = up * apex - along * height, load(mesh.triangles, triangle + at.NEIGHBOURS)
        if beyond_base > 0 and neighbours[0] != previous:
            previous, triangle = triangle, int(neighbours[0])
        elif beyond_right > 0 and neighbours[1] != previous:
            previous, triangle = triangle, int(neighbours[1])
        elif beyond_left > 0 and neighbours[2] != previous:
            previous, triangle = triangle, int(neighbours[2])
        else:
            return triangle
    return -1


@helper
def _by_search(task: MeshDistance, x: Vector) -> tuple[float, Vector]:
    mesh = task.mesh
    distance = search(mesh, NEAREST, x, math.inf)
    triangle = max(mesh.found, 0)  # none is found from a place that is not finite
    way = to_triangle(mesh, triangle, local_position(mesh, triangle, x))
    direction, inside = direction_to(mesh, triangle, way), way[2] >= 0
    if mesh.found >= 0 and (way[0] != 0 or way[1] != 0):
        first_crossing(mesh, x, scaled(distance + 2.1 * mesh.size, _RAY), 1.0, False)
        inside = not task.bounded
        if mesh.found >= 0:
            inside = dot(load(mesh.triangles, mesh.found + at.NORMAL), _RAY) > 0
    sign = 1.0 if inside else -1.0
    return sign * distance, scaled(-sign, direction)


@helper
def _measure(task: MeshDistance, x: Vector) -> tuple[float, Vector]:
    mesh = task.mesh
    outward = minus(x, load(mesh.middle, 0))
    if not length(outward) < of.REMOTE * mesh.size:
        sign = -1.0 if task.bounded else 1.0
        return sign * (length(outward) - mesh.size), scaled(sign / length(outward), outward)
    views, view = mesh.views, kept_view(mesh, x)
    if views[view + of.CURVED]:
        triangle = _walk(mesh, int(views[view + of.TRIANGLE]), x)
        if triangle >= 0:
            normal = load(mesh.triangles, triangle + at.NORMAL)
            return -local_position(mesh, triangle, x)[2], scaled(-1.0, normal)
    elif is_fine(mesh, view):
        if not views[view + of.SIGN]:
            views[view + of.SIGN] = math.copysign(1.0, _by_search(task, load(views, view + of.CENTRE))[0])
        sign = views[view + of.SIGN]
        return sign * seen_from(mesh, view, x)[1], scaled(-sign, load(views, view + of.NORMAL))
    return _by_search(task, x)


@Kernel
def measure_mesh(task: MeshDistance) -> None:
    """The distance, positive inside, and its gradient."""
    for k in range(task.count):
        distance, gradient = _measure(
            task, (task.arguments[0][k], task.arguments[1][k], task.arguments[2][k])
        )
        task.results[0][k] = distance
        task.results[1][k], task.results[2][k], task.results[3][k] = gradient
