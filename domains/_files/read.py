"""Reading a polygon from a file, whose format is told from its content."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Mapping
from typing import Any

from domains._checks import brief
from domains._files.geo_formats import WKT, geojson_features, geojson_rings, table_features, wkt_feature
from domains._files.selection import choose
from domains._files.vertex_table import Columns, table_rings
from domains._limits import MAX_FILE_BYTES
from domains._names import Names, Reactive, Reflecting
from domains._shapes.polygon import Polygon

_GEOJSON = re.compile(r'\{|\[\s*[\[{"]')
_EMBEDDED = re.compile(
    r'\b(MULTI)?(POLYGON|SURFACE|LINESTRING) ?(?:ZM|Z|M)? ?\(\s*+[-(\d]|"coordinates"{1,2}\s*+:',
    re.IGNORECASE,
)
_LEADING_COMMENTS = re.compile(r"(?:\s*+(?:#|//)[^\r\n]*+)*+")
_CODE_FENCE = re.compile(r"^```\w*+(?= *+\r?$)", re.MULTILINE)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"SQLite format": "a GeoPackage",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a NumPy file",
}
_FORMATS = "expected GeoJSON, WKT or a table of vertices saved as CSV or text"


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
) -> Polygon:
    """The polygon in a GeoJSON file, a WKT file, a table with a column of WKT, or one with a vertex a row.

    Coordinates are taken as they are, with no map projection, and sides are numbered in the file's order.
    A file that could be read in two ways is refused, with the option that settles it:

    - `columns`: a table's x and y columns, by heading or by position from 0.
    - `decimal`: a table's decimal mark, "." or ",".
    - `feature`: which of several polygons in GeoJSON or WKT to take, counted from 0. Each part of a
      MultiPolygon counts, so this is not always the index of a feature.
    - `where`: the properties of the feature to take, as in {"name": "Mead"}.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is {brief(path)}; expected the name of a file")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {brief(decimal)}; expected '.' or ','")
    if where is not None and not isinstance(where, Mapping):
        raise TypeError(
            f"where is {brief(where)}; expected properties and their values, as in {{'name': 'Mead'}}"
        )
    try:
        rings = _rings(_decode(_contents(path)), columns, decimal, feature, where)
        return Polygon(rings[0], rings[1:], names=names, reflecting=reflecting, reactive=reactive)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _rings(
    text: str, columns: Columns, decimal: str | None, feature: int | None, where: Mapping[str, Any] | None
) -> list[Any]:
    text = _CODE_FENCE.sub("", text)
    start = _LEADING_COMMENTS.sub("", text, count=1).lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(start))
    is_json, is_wkt = _GEOJSON.match(start), WKT.match(start)
    rows = table_features(start) if not is_json and _EMBEDDED.search(start) else None
    if is_json or is_wkt or rows:
        if columns is not None or decimal is not None:
            raise ValueError("columns and decimal are for tables, and this is GeoJSON or WKT; leave them out")
        if not is_json:
            return choose(rows or [wkt_feature(start, {})], feature, where)
        features = geojson_features("\n" * skipped_lines + start)  # so that messages count lines rightly
        return geojson_rings(choose(features, feature, where))
    if start.startswith("<"):
        raise ValueError(f"this is XML or HTML; {_FORMATS}")
    # As a table, the numbers between its brackets could pass for some of the vertices.
    if embedded := _EMBEDDED.search(start):
        line = skipped_lines + start.count("\n", 0, embedded.start()) + 1
        raise ValueError(f"line {line} has GeoJSON or WKT among other text; save it in a file of its own")
    if feature is not None or where is not None:
        option = "where" if feature is None else "feature"
        raise ValueError(f"{option} is for GeoJSON and WKT, and this is a table; leave it out")
    return table_rings(text, columns, decimal)


def _contents(path: str | os.PathLike[str]) -> bytes:
    with open(os.path.expanduser(path), "rb") as file:
        # A pipe has no size until it has been read.
        if os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES:
            data = file.read(MAX_FILE_BYTES + 1)
            if len(data) <= MAX_FILE_BYTES:
                return data
    raise ValueError(
        f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB; simplify the outline"
    )


def _decode(data: bytes) -> str:
    for signature, kind in _BINARY_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"this is {kind}; {_FORMATS}")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ValueError(f"the file starts as {encoding} but is damaged at byte {error.start}") from None
        # Only the numbers are used, and every code page spells them alike.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # marks of the start and the end of a file
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} has a null character, so this is not a text file; {_FORMATS}")
    if not text.strip():
        raise ValueError(f"the file is empty; {_FORMATS}")
    return text


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero that goes with each digit.
    even, odd = (data[first:4096:2].count(0) > len(data[:4096]) / 4 for first in (0, 1))
    return "utf-8" if even == odd else "utf-16-be" if even else "utf-16-le"
