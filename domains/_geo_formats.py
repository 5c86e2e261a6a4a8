"""The rings of a polygon in GeoJSON or WKT."""

from __future__ import annotations

import json
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
import shapely

from ._checks import brief

_MAX_NESTING = 32
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")


def geojson_rings(text: str, feature: int | None) -> list[Any]:
    try:
        # Python refuses integers of thousands of digits, with advice that is of no use here.
        rings = _choose(list(_geojson_polygons(json.loads(text, parse_int=float))), feature)
    except json.JSONDecodeError as error:
        # In Shift JIS and Big5, the second byte of a character can be a backslash.
        hint = "; save the file as UTF-8" if "escape" in error.msg and not text.isascii() else ""
        raise ValueError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}{hint}"
        ) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be GeoJSON") from None
    rings = _list(rings, "a polygon's 'coordinates'")
    if not rings:
        raise ValueError("the polygon has no coordinates")
    return [[_position(position) for position in _list(ring, "a ring")] for ring in rings]


def wkt_rings(text: str, feature: int | None) -> list[Any]:
    characters = np.frombuffer(text.encode("ascii", errors="replace"), dtype="S1")
    brackets = characters[(characters == b"(") | (characters == b")")]
    # The parser recurses, and would overflow the stack.
    if np.cumsum(np.where(brackets == b"(", 1, -1)).max(initial=0) > _MAX_NESTING:
        raise ValueError(f"the WKT nests brackets more than {_MAX_NESTING} deep")
    try:
        with np.errstate(all="ignore"):
            pieces = np.array([shapely.from_wkt(" ".join(text.split()))])
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise ValueError(f"this is not valid WKT for a polygon: {str(error)[:200].strip()}") from None
    while (shapely.get_type_id(pieces) >= shapely.GeometryType.MULTIPOINT).any():
        pieces = shapely.get_parts(pieces)
    polygon = _choose([piece for piece in pieces if piece.geom_type == "Polygon" and piece], feature)
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]


def _choose(polygons: list[Any], feature: int | None) -> Any:
    if not polygons:
        raise ValueError("the file holds no polygon; points and lines have no inside")
    if feature is None and len(polygons) == 1:
        return polygons[0]
    if feature is None or not isinstance(feature, Integral) or feature not in range(len(polygons)):
        given = "" if feature is None else f"feature is {brief(feature)}, and "
        raise ValueError(
            f"{given}the file holds {len(polygons)} polygon{'s' * (len(polygons) > 1)}; "
            f"choose one with feature=k, from 0 to {len(polygons) - 1}"
        )
    return polygons[feature]


def _geojson_polygons(node: Any) -> Iterator[Any]:
    kind = node.get("type") if isinstance(node, dict) else None
    if kind == "Polygon":
        yield node.get("coordinates")
    elif kind == "MultiPolygon":
        yield from _list(node.get("coordinates"), "a MultiPolygon's 'coordinates'")
    elif kind == "Feature":
        if node.get("geometry") is not None:
            yield from _geojson_polygons(node["geometry"])
    elif isinstance(kind, str) and kind in _MEMBERS:
        for member in _list(node.get(_MEMBERS[kind]), f"a {kind}'s {_MEMBERS[kind]!r}"):
            yield from _geojson_polygons(member)
    elif kind not in _WITHOUT_AREA:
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
