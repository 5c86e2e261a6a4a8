"""Triangles and their names from Wavefront OBJ.

trimesh counts relative indices from the end of the file, and folds a face that is not convex over itself, so
this format is read here.
"""

from __future__ import annotations

import re

import numpy as np
import shapely

from domains._checks import brief
from domains._files.mesh_formats import UNNAMED, Soup, check_count

_VERTEX, _FACE = (re.compile(rf"^[ \t]*{key}[ \t]+[-+.\d]", re.MULTILINE) for key in "vf")
_FREE_FORMS = ("surf", "cstype")


def is_obj(text: str) -> bool:
    return bool(_VERTEX.search(text) and _FACE.search(text))


def obj(text: str) -> Soup:
    """The sides are the groups (g), or the objects (o) where there is no group."""
    check_count(len(_FACE.findall(text)))
    points: list[list[float]] = []
    polygons: list[list[int]] = []
    groups: dict[str, int] = {}
    group_of_polygon, group, owner = [], "", ""
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        key, *words = line.split() or [""]
        if key in ("v", "f") and "#" in line:
            words = line.partition("#")[0].split()[1:]
        try:
            if key == "v":
                x, y, z = map(float, words[:3])
                points.append([x, y, z])
            elif key == "f":
                polygons.append(_corners(words, len(points)))
                group_of_polygon.append(groups.setdefault(group or owner or UNNAMED, len(groups)))
        except ValueError:
            expected = "three numbers" if key == "v" else "three or more numbers of vertices, from 1"
            raise ValueError(f"line {number} is {brief(line.strip())}; expected {expected}") from None
        if key == "g":
            group = " ".join(words)
        elif key == "o":
            group, owner = "", " ".join(words)
        elif key in _FREE_FORMS:
            raise ValueError(f"line {number} has a curved surface; export it as a mesh")
    if (largest := max(map(max, polygons))) >= len(points):
        raise ValueError(f"a face uses vertex {largest + 1:,}, but the file has only {len(points):,}")
    vertices = np.array(points)
    faces, polygon_of_face = _triangulated(vertices, polygons)
    return Soup(vertices, faces, list(groups), np.array(group_of_polygon)[polygon_of_face])


def _corners(words: list[str], so_far: int) -> list[int]:
    numbers = [int(word.partition("/")[0]) for word in words]
    if len(numbers) < 3 or 0 in numbers or min(numbers) < -so_far:
        raise ValueError
    return [number - 1 if number > 0 else so_far + number for number in numbers]


def _triangulated(vertices: np.ndarray, polygons: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    """The triangles, in the file's order, and the polygon that each comes from."""
    sizes, faces, owners = np.array(list(map(len, polygons))), [], []
    for size in np.unique(sizes).tolist():
        chosen = np.flatnonzero(sizes == size)
        corners = np.array([polygons[k] for k in chosen])
        fans = corners[:, [[0, k, k + 1] for k in range(1, size - 1)]]
        a, b, c = np.moveaxis(vertices[fans], 2, 0)
        normals = np.cross(b - a, c - a)
        overall = normals.sum(axis=1)
        for k in np.flatnonzero((np.einsum("kji,ki->kj", normals, overall) < 0).any(axis=1)):
            if len(triangles := _without_overlap(vertices[corners[k]], overall[k])) == size - 2:
                fans[k] = corners[k][triangles]
        faces.append(fans.reshape(-1, 3))
        owners.append(chosen.repeat(size - 2))
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.concatenate(faces)[order], np.concatenate(owners)[order]


def _without_overlap(points: np.ndarray, normal: np.ndarray) -> list[list[int]]:
    """Triangles of a polygon that is not convex; none if it is not simple."""
    flat = np.delete(points, np.abs(normal).argmax(), axis=1)
    if not np.isfinite(flat).all() or not (outline := shapely.Polygon(flat)).is_valid:
        return []
    place = {tuple(point): k for k, point in enumerate(flat.tolist())}
    closed = shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline)).reshape(-1, 4, 2)
    return [[place[tuple(point)] for point in triangle[:3]] for triangle in closed.tolist()]
