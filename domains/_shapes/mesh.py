"""The inside of closed surfaces of triangles."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Set, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from domains._checks import brief, coordinates, frozen, real_array
from domains._limits import MAX_TRIANGLES, MIN_MESH_SIZE
from domains._names import Names, Reactive, Reflecting, as_name, name_walls
from domains._shapes.domain import Domain
from domains._shapes.surface import closed_surface


class Mesh(Domain):
    """The inside of closed surfaces of triangles in 3-D, with the one side "surface".

    A surface within another is a cavity. Duplicate vertices are merged, and faces may turn either way. A
    surface that is open, non-manifold or crosses itself is refused, with the place.

    Parameters
    ----------
    vertices : array of shape (n, 3)
        Or an object that has `vertices` and `faces`, such as a `trimesh.Trimesh`.
    faces : array of shape (m, 3)
        The corners of each triangle, as indices of `vertices` from 0.
    names : str, list or dict, optional
        One name for each face; faces with equal names form one side.
    reflecting, reactive : optional
        See `Domain`.

    Examples
    --------
    >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    >>> faces = [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
    >>> domains.Mesh(corners, faces, names=["wall", "wall", "wall", "lid"], reflecting=["wall"])
    <Mesh(4 triangles): absorbing 'lid'; reflecting 'wall'>
    """

    def __init__(
        self,
        vertices: Any,
        faces: ArrayLike | None = None,
        *,
        names: Names = None,
        reflecting: Reflecting = (),
        reactive: Reactive = None,
    ) -> None:
        if isinstance(vertices, str | os.PathLike):
            raise TypeError(
                f"vertices is {brief(vertices)}; expected points. For a file, use domains.read(path)"
            )
        if faces is None:
            if not (hasattr(vertices, "vertices") and hasattr(vertices, "faces")):
                raise TypeError("faces is missing; expected three indices of vertices for each triangle")
            vertices, faces = vertices.vertices, vertices.faces
        for argument, given, most in (
            ("faces", faces, MAX_TRIANGLES),
            ("vertices", vertices, 3 * MAX_TRIANGLES),
        ):
            if isinstance(given, Sized) and getattr(given, "shape", None) != () and len(given) > most:
                raise ValueError(
                    f"{argument} has {len(given):,} rows; the limit is {most:,}. Simplify the mesh"
                )
        self.vertices = frozen(_vertices(vertices))
        self.faces = frozen(_faces(faces, len(self.vertices)))
        if (size := np.ptp(self.vertices, axis=0).max()) < MIN_MESH_SIZE or size > 1 / MIN_MESH_SIZE:
            raise ValueError(
                f"vertices span {size:g}; expected from {MIN_MESH_SIZE:g} to {1 / MIN_MESH_SIZE:g}"
            )
        if isinstance(names, Iterable) and not isinstance(names, str | Mapping | Set):
            walls, wall_of_face = _by_face(names, len(self.faces))
            naming = name_walls(walls, None, reflecting, reactive)
        else:
            naming = name_walls(["surface"], names, reflecting, reactive)
            wall_of_face = np.zeros(len(self.faces), np.int64)
        part = closed_surface(self.vertices, self.faces, wall_of_face)
        description = f"Mesh({len(self.faces):,} triangles)"
        super().__init__(3, (part,), naming.sides, naming.reflecting, description, reactive=naming.reactive)


def _vertices(given: Any) -> np.ndarray:
    vertices = coordinates(given, "vertices", "points (x, y, z), shape (n, 3)")
    if vertices.ndim != 2 or vertices.shape[1] != 3 or not vertices.size:
        hint = "; in the plane, use Polygon" if vertices.shape[1:] == (2,) else ""
        raise ValueError(
            f"vertices has shape {vertices.shape}; expected points (x, y, z), shape (n, 3){hint}"
        )
    return vertices


def _faces(given: Any, count: int) -> np.ndarray:
    expected = "three indices of vertices for each triangle, shape (m, 3)"
    faces = real_array(given, "faces", expected)
    if faces.ndim != 2 or faces.shape[1] != 3 or not faces.size:
        hint = "; split each quadrilateral in two" if faces.shape[1:] == (4,) else ""
        raise ValueError(f"faces has shape {faces.shape}; expected {expected}{hint}")
    if not (usable := (faces >= 0) & (faces < count) & (faces == np.floor(faces))).all():
        row = int(np.argmin(usable.all(axis=1)))
        hint = "; these seem to count from 1" if (faces.min(), faces.max()) == (1, count) else ""
        shown = ", ".join(f"{index:.12g}" for index in faces[row])
        raise ValueError(f"faces[{row}] is ({shown}); expected whole numbers from 0 to {count - 1}{hint}")
    return faces.astype(np.int64)


def _by_face(names: Iterable[str], count: int) -> tuple[list[str], np.ndarray]:
    known: dict[str, int] = {}
    places = np.array([known.setdefault(as_name(name, "names"), len(known)) for name in names], np.int64)
    if places.size != count:
        raise ValueError(f"names has length {places.size:,}; expected {count:,}, one for each face")
    return list(known), places
