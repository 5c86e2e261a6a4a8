"""Reading a polygon or a mesh from a file, whose format is told from its content."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from domains._checks import brief
from domains._files import gis, mesh_formats, obj_format
from domains._files.outline_text import text_pieces
from domains._files.pieces import polygon_of
from domains._files.selection import choose
from domains._files.text import contents, decode
from domains._files.vertex_table import Columns
from domains._names import Names, Reactive, Reflecting, name_walls
from domains._shapes.mesh import Mesh
from domains._shapes.polygon import Polygon


def read(
    path: str | os.PathLike[str],
    *,
    names: Names = None,
    reflecting: Reflecting = (),
    reactive: Reactive = None,
    columns: Columns = None,
    decimal: str | None = None,
    feature: int | None = None,
    where: Mapping[str, Any] | None = None,
    layer: str | None = None,
    crs: Any = None,
    repair: bool = False,
    by_ring: bool = False,
) -> Polygon | Mesh:
    """The polygon or the mesh in a file.

    A polygon comes from GeoJSON, WKT, a table with a column of WKT or with a vertex in each row, a shapefile
    or a GeoPackage; its sides are numbered in the file's order. A mesh comes from STL, OBJ or PLY; its sides
    are an STL file's solids, if it has several, or an OBJ file's groups. A file that could be read in two
    ways is refused, with the option that settles it.

    Parameters
    ----------
    path : str or path
        The file.
    names, reflecting, reactive : optional
        See `Domain`.
    columns : pair, optional
        A table's x and y columns, by heading or by position from 0.
    decimal : str, optional
        A table's decimal mark, "." or ",", if the file does not settle it.
    feature : int, optional
        Which of several polygons to take, counted from 0. Each part of a MultiPolygon counts, so this is not
        always the index of a feature. Without it, all the parts of one feature make one domain.
    where : dict, optional
        The properties of the feature to take, as in `{"name": "Mead"}`.
    layer : str, optional
        Which layer of a GeoPackage to take.
    crs : optional
        The map projection to convert to, such as `"EPSG:32633"`. A file that names no reference system is
        then taken to hold longitude and latitude. Without `crs`, coordinates are taken as they are.
    repair : bool
        Mend an outline that crosses itself, or pieces that overlap. That renumbers the sides.
    by_ring : bool
        One side for each ring: "shore" (or "shore 1", "shore 2", ...), "island 1", "island 2", ...

    Returns
    -------
    Polygon or Mesh

    Notes
    -----
    Shapefiles, GeoPackages and `crs` need the `gis` extra.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is {brief(path)}; expected the name of a file")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {brief(decimal)}; expected '.' or ','")
    if where is not None and not isinstance(where, Mapping):
        raise TypeError(
            f"where is {brief(where)}; expected properties and their values, as in {{'name': 'Mead'}}"
        )
    for name, flag in (("repair", repair), ("by_ring", by_ring)):
        if not isinstance(flag, bool | np.bool_):
            raise TypeError(f"{name} is {brief(flag)}; expected True or False")
    file = Path(os.path.expanduser(path))
    try:
        data = contents(file)
        if kind := gis.gis_kind(file, data):
            _refuse(kind, columns=columns, decimal=decimal)
            features, source = gis.gis_features(file, kind, layer)
            pieces = choose(features, feature, where)
        elif isinstance(found := _triangles_or_text(file, data), str):
            _refuse("a text file", layer=layer)
            pieces, source = text_pieces(found, columns, decimal, feature, where)
        else:
            _refuse("a mesh", columns=columns, decimal=decimal, feature=feature, where=where, layer=layer)
            _refuse("a mesh", crs=crs, repair=repair or None, by_ring=by_ring or None)
            return _mesh_of(found, names, reflecting, reactive)
        if crs is not None:
            pieces = gis.projected(pieces, source, crs)
        return polygon_of(pieces, repair, by_ring, names, reflecting=reflecting, reactive=reactive)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _refuse(kind: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name} is given, and has no meaning for {kind}; leave it out")


def _triangles_or_text(file: Path, data: bytes) -> mesh_formats.Soup | str:
    if mesh_formats.is_binary_stl(data):
        return mesh_formats.binary_stl(data)
    if mesh_formats.is_ply(data):
        return mesh_formats.ply(data)
    suffix = file.suffix.lower()
    try:
        text = decode(data)
    except ValueError as error:
        if suffix == ".stl":
            raise ValueError(
                f"its length is not that of binary STL, so it may be cut short; as text, {error}"
            ) from None
        raise
    lines = text.replace("\r\n", "\n").replace("\r", "\n")
    if mesh_formats.is_text_stl(lines):
        return mesh_formats.text_stl(lines)
    if obj_format.is_obj(lines):
        return obj_format.obj(lines)
    if mesh_formats.is_ply(plain := lines.lstrip().encode()):
        return mesh_formats.ply(plain)
    if suffix in (".stl", ".obj", ".ply"):  # as a table, its vertices could pass for an outline
        raise ValueError(f"no faces were found; expected a closed surface in {suffix[1:].upper()}")
    return text


def _mesh_of(soup: mesh_formats.Soup, names: Names, reflecting: Reflecting, reactive: Reactive) -> Mesh:
    """`names` are for the file's groups or, if there are as many as that, for its faces."""
    has_one_for_each_face = isinstance(names, list | tuple | np.ndarray) and len(names) == len(soup.faces)
    if not has_one_for_each_face or len(soup.faces) == len(soup.groups):
        naming = name_walls(soup.groups, names, (), None)
        names = np.array(naming.sides, object)[naming.side_of_wall[soup.group_of_face]]
    return Mesh(soup.vertices, soup.faces, names=names, reflecting=reflecting, reactive=reactive)
