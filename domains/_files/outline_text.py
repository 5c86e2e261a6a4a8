"""The rings in a text, which may be GeoJSON, WKT or a table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from domains._files.geo_formats import (
    WKT,
    geojson_crs,
    geojson_features,
    geojson_rings,
    table_features,
    wkt_crs,
    wkt_feature,
)
from domains._files.selection import choose
from domains._files.text import FORMATS
from domains._files.vertex_table import Columns, table_rings

_GEOJSON = re.compile(r'\{|\[\s*[\[{"]')
_EMBEDDED = re.compile(
    r'\b(MULTI)?(POLYGON|SURFACE|LINESTRING) ?(?:ZM|Z|M)? ?\(\s*+[-(\d]|"coordinates"{1,2}\s*+:',
    re.IGNORECASE,
)
_LEADING_COMMENTS = re.compile(r"(?:\s*+(?:#|//)[^\r\n]*+)*+")
_CODE_FENCE = re.compile(r"^```\w*+(?= *+\r?$)", re.MULTILINE)


def text_pieces(
    text: str, columns: Columns, decimal: str | None, feature: int | None, where: Mapping[str, Any] | None
) -> tuple[list[Any], str | None]:
    """The rings of each piece; and their reference system, if the text names one."""
    text = _CODE_FENCE.sub("", text)
    start = _LEADING_COMMENTS.sub("", text, count=1).lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(start))
    is_json, is_wkt = _GEOJSON.match(start), WKT.match(start)
    rows = table_features(start) if not is_json and _EMBEDDED.search(start) else None
    if is_json or is_wkt or rows:
        if columns is not None or decimal is not None:
            raise ValueError("columns and decimal are for tables, and this is GeoJSON or WKT; leave them out")
        if not is_json:
            return choose(rows or [wkt_feature(start, {})], feature, where), wkt_crs(start)
        features = geojson_features("\n" * skipped_lines + start)  # so that messages count lines rightly
        return list(map(geojson_rings, choose(features, feature, where))), geojson_crs(start)
    if start.startswith("<"):
        raise ValueError(f"this is XML or HTML; {FORMATS}")
    # As a table, the numbers between its brackets could pass for some of the vertices.
    if embedded := _EMBEDDED.search(start):
        line = skipped_lines + start.count("\n", 0, embedded.start()) + 1
        raise ValueError(f"line {line} has GeoJSON or WKT among other text; save it in a file of its own")
    if feature is not None or where is not None:
        option = "where" if feature is None else "feature"
        raise ValueError(f"{option} is for GeoJSON and WKT, and this is a table; leave it out")
    return [table_rings(text, columns, decimal)], None
