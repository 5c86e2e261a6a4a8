"""GeoJSON and WKT."""

import json
import re

import pytest
import shapely

OUTLINE = [[0.5, 0], [0, 9], [9, 9], [9, -1.25]]
HOLE = [[1, 1], [2, 1], [1, 2]]
BAY = shapely.Polygon(OUTLINE, [HOLE])
TWO = shapely.MultiPolygon([shapely.box(20, 20, 21, 21), BAY])
GEOJSON = shapely.to_geojson(BAY)


def collection(*shapes):
    features = [
        {"type": "Feature", "properties": {"nom": "côte"}, "geometry": shape and shape.__geo_interface__}
        for shape in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1, ensure_ascii=False)


def rings(polygon):
    return [ring.tolist() for ring in (polygon.vertices, *polygon.holes)]


SAME = {
    "geometry": GEOJSON,
    "not closed": json.dumps({"type": "Polygon", "coordinates": [OUTLINE, HOLE]}),
    "heights": json.dumps(shapely.force_3d(BAY, 7).__geo_interface__),
    "multipolygon of one": shapely.to_geojson(shapely.MultiPolygon([BAY])),
    "among other features": collection(shapely.Point(3, 3), None, BAY),
    "GeoJSON with BOM": collection(BAY).encode("utf-8-sig"),
    "GeoJSON in UTF-16": collection(BAY).encode("utf-16"),
    "GeoJSON in a code page": collection(BAY).encode("cp1252"),
    "GeoJSON in a code fence": f"```json\n{GEOJSON}\n```\n",
    "WKT": BAY.wkt,
    "WKT in lower case over lines": BAY.wkt.lower().replace(", ", ",\r\n\t"),
    "WKT with heights": shapely.force_3d(BAY, 7).wkt,
    "WKT with a reference system": f"SRID=32630;{BAY.wkt}",
    "WKT after a comment": f"# the bay\n\n{BAY.wkt}",
    "WKT in UTF-16": BAY.wkt.encode("utf-16"),
    "WKT collection": shapely.GeometryCollection([shapely.Point(3, 3), shapely.MultiPolygon([BAY])]).wkt,
}

REFUSED = [
    ('// bay\n{"type":\n}', "line 3, column 1 is not valid JSON"),
    ('{"name": "表示"}'.encode("cp932"), "save the file as UTF-8"),
    ('{"type": "Topology"}', "found the type 'Topology'"),
    (json.dumps(OUTLINE), "expected a GeoJSON object"),
    ('{"type": "Polygon"}', "'coordinates' is None; expected a list"),
    ('{"type": "Polygon", "coordinates": []}', "the polygon has no coordinates"),
    (json.dumps({"type": "Polygon", "coordinates": OUTLINE}), "a position is 0.5"),
    (GEOJSON.replace("0.5", '"0.5"'), "a position is ['0.5'"),
    (GEOJSON.replace("0.5", "true"), "a position is [True"),
    (GEOJSON.replace("0.5", "NaN"), "vertices[0, 0] is nan"),
    (GEOJSON.replace("0.5", "9" * 5000), "vertices[0, 0] is inf"),
    (collection(BAY.exterior.centroid), "holds no polygon"),
    ("LINESTRING (0 0, 1 0, 0 1)", "points and open lines have no inside"),
    ("POLYGON EMPTY", "the file holds no polygon"),
    (BAY.wkt[:-1], "not valid WKT"),
    (f"id,shape\n1,{BAY.wkt}\n", "line 2 has GeoJSON or WKT among other text"),
    (f"var bay = {collection(BAY)}", "has GeoJSON or WKT among other text"),
]


@pytest.mark.parametrize("name", SAME)
def test_the_same_polygon_in_the_order_of_the_file(name, read):
    assert rings(read(SAME[name])) == [OUTLINE, HOLE]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_the_cause(content, message, read):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize(
    "text", [TWO.wkt, shapely.to_geojson(TWO), collection(*TWO.geoms)], ids=["WKT", "multi", "features"]
)
def test_feature_chooses_among_polygons(text, read):
    assert rings(read(text, feature=1)) == [OUTLINE, HOLE]
    for feature in (None, 2, -1) if "FeatureCollection" in text else (2, -1):
        with pytest.raises(ValueError, match="holds 2 polygons; choose one with feature=k, from 0 to 1"):
            read(text, feature=feature)


def test_options_for_tables_are_refused(read):
    with pytest.raises(ValueError, match="columns and decimal are for tables"):
        read(GEOJSON, columns=(1, 0))
