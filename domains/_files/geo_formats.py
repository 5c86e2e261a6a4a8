"""The features of a file in GeoJSON, in WKT, or in CSV with a column of WKT."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from domains._checks import brief
from domains._files.selection import Feature
from domains._limits import MAX_FILE_BYTES

WKT = re.compile(
    r"(SRID=-?\d+;\s*)?((MULTI|CURVE)?(POLYGON|POINT|LINESTRING|LINEARRING)|GEOMETRYCOLLECTION|TRIANGLE|TIN"
    r"|MULTISURFACE|MULTICURVE|POLYHEDRALSURFACE|CIRCULARSTRING|COMPOUNDCURVE)"
    r"\s*(?:(?:ZM|Z|M)\s*)?(\(\s*([-+.\d(]|EMPTY|[A-Z]++[ ZM]*+(\(|EMPTY))|EMPTY)",
    re.IGNORECASE,
)
_MAX_NESTING = 32
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_POINTS = ("Point", "MultiPoint")
#: Shapely does not read these, but without arcs they are spelt like their plain kin.
_PLAIN_KIN = {"TRIANGLE": "POLYGON", "CURVEPOLYGON": "POLYGON"} | dict.fromkeys(
    ["MULTISURFACE", "TIN", "POLYHEDRALSURFACE"], "MULTIPOLYGON"
)


def geojson_features(text: str) -> list[Feature]:
    try:
        # Python refuses integers of thousands of digits, with advice that is of no use here.
        root = json.loads(text, parse_int=float)
        is_collection = isinstance(root, dict) and root.get("type") == "FeatureCollection"
        members = _list(root.get("features"), "a FeatureCollection's 'features'") if is_collection else [root]
        return [_geojson_feature(member) for member in members]
    except json.JSONDecodeError as error:
        # In Shift JIS and Big5, the second byte of a character can be a backslash.
        hint = "; save the file as UTF-8" if "escape" in error.msg and not text.isascii() else ""
        raise ValueError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}{hint}"
        ) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be GeoJSON") from None


def geojson_crs(text: str) -> str | None:
    """Older GeoJSON may name a reference system."""
    named = re.search(r'"crs"\s*:\s*\{[^{}]*\{[^{}]*?"name"\s*:\s*"([^"]+)"', text)
    return named[1] if named else None


def wkt_crs(text: str) -> str | None:
    named = re.search(r"\bSRID=([1-9]\d*);", text, re.IGNORECASE)
    return f"EPSG:{named[1]}" if named else None


def geojson_rings(coordinates: Any) -> list[Any]:
    rings = _list(coordinates, "a polygon's 'coordinates'")
    if not rings:
        raise ValueError("the polygon has no coordinates")
    return [[_position(position) for position in _list(ring, "a ring")] for ring in rings]


def wkt_feature(text: str, properties: dict[str, Any]) -> Feature:
    characters = np.frombuffer(text.encode("ascii", errors="replace"), dtype="S1")
    brackets = characters[(characters == b"(") | (characters == b")")]
    # The parser recurses, and would overflow the stack.
    if np.cumsum(np.where(brackets == b"(", 1, -1)).max(initial=0) > _MAX_NESTING:
        raise ValueError(f"the WKT nests brackets more than {_MAX_NESTING} deep")
    try:
        with np.errstate(all="ignore"):
            geometry = shapely.from_wkt(_plain_wkt(text))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise ValueError(f"this is not valid WKT for a polygon: {str(error)[:200].strip()}") from None
    return geometry_feature(geometry, properties)


def geometry_feature(geometry: Any, properties: dict[str, Any]) -> Feature:
    pieces = np.array([] if geometry is None else [geometry], object)
    while (shapely.get_type_id(pieces) >= shapely.GeometryType.MULTIPOINT).any():
        pieces = shapely.get_parts(pieces)
    polygons = [shapely.get_rings(piece) for piece in pieces if piece.geom_type == "Polygon" and piece]
    loops = [[piece] for piece in pieces if piece.geom_type.startswith("Line") and piece.is_closed]
    rings = (
        [[shapely.get_coordinates(ring) for ring in shape] for shape in kind] for kind in (polygons, loops)
    )
    return Feature(properties, *rings)


def table_features(text: str) -> list[Feature] | None:
    """The features of a table with a column of WKT, as QGIS exports; None if it is no such table."""
    earlier = csv.field_size_limit(MAX_FILE_BYTES)
    try:
        for delimiter in ",;\t|":
            header, *rows = filter(any, csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
            if rows and all(len(row) == len(header) for row in rows):
                for column, cells in enumerate(zip(*rows, strict=True)):
                    if any(cells) and all(_is_whole_wkt(cell) for cell in cells if cell):
                        return _rows_as_features(header, rows, column)
    except csv.Error:
        return None
    finally:
        csv.field_size_limit(earlier)
    return None


def _is_whole_wkt(cell: str) -> bool:
    return bool(WKT.match(cell.strip())) and cell.count("(") == cell.count(")")


def _rows_as_features(header: list[str], rows: list[list[str]], column: int) -> list[Feature]:
    if _is_whole_wkt(header[column]):
        header, rows = [str(k) for k in range(len(header))], [header, *rows]
    features = []
    for row in rows:
        properties = {
            name: cell for k, (name, cell) in enumerate(zip(header, row, strict=True)) if k != column
        }
        features.append(wkt_feature(row[column], properties) if row[column] else Feature(properties, [], []))
    return features


def _plain_wkt(text: str) -> str:
    text = re.sub(r"^SRID=-?\d+; ?", "", " ".join(text.split()).upper())
    if arc := re.search("CIRCULARSTRING|COMPOUNDCURVE", text):
        raise ValueError(
            f"the WKT has a {arc[0]}; expected straight edges: turn its arcs into segments first"
        )
    if text.startswith("MULTISURFACE"):
        text = re.sub(r"\b(CURVE)?POLYGON ?(ZM|Z|M)?", "", text)
    return re.sub(rf"\b({'|'.join(_PLAIN_KIN)})\b", lambda word: _PLAIN_KIN[word[0]], text)


def _geojson_feature(node: Any) -> Feature:
    shapes = list(_geojson_shapes(node))
    properties = node.get("properties")
    polygons, loops = ([rings for is_loop, rings in shapes if is_loop == kind] for kind in (False, True))
    return Feature(properties if isinstance(properties, dict) else {}, polygons, loops)


def _geojson_shapes(node: Any) -> Iterator[tuple[bool, Any]]:
    """Whether each is a closed line, and its rings."""
    kind = node.get("type") if isinstance(node, dict) else None
    if kind == "Polygon":
        yield False, node.get("coordinates")
    elif kind == "MultiPolygon":
        yield from (
            (False, each) for each in _list(node.get("coordinates"), "a MultiPolygon's 'coordinates'")
        )
    elif kind in ("LineString", "MultiLineString"):
        lines = [node.get("coordinates")] if kind == "LineString" else node.get("coordinates")
        if not isinstance(lines, list):
            return
        for line in lines:
            if isinstance(line, list) and len(line) > 3 and line[0] == line[-1]:
                yield True, [line]
    elif kind == "Feature":
        if node.get("geometry") is not None:
            yield from _geojson_shapes(node["geometry"])
    elif isinstance(kind, str) and kind in _MEMBERS:
        for member in _list(node.get(_MEMBERS[kind]), f"a {kind}'s {_MEMBERS[kind]!r}"):
            yield from _geojson_shapes(member)
    elif kind not in _POINTS:
        raise ValueError(
            f"found {brief(node) if kind is None else f'the type {brief(kind)}'}; expected a GeoJSON object "
            "whose 'type' is Polygon, MultiPolygon, Feature, FeatureCollection or GeometryCollection"
        )


def _list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{what} is {brief(value)}; expected a list")
    return value


def _position(value: Any) -> list[float]:
    if not isinstance(value, list) or len(value) not in (2, 3, 4) or {*map(type, value[:2])} != {float}:
        raise ValueError(
            f"a position is {brief(value)}; expected two numbers, as in 'coordinates': [[[x, y], ...], ...]"
        )
    return value[:2]
