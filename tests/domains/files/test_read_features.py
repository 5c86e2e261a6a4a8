import json

import pandas as pd
import pytest

import domains

TRIANGLE = [[0, 0], [2, 0], [0, 1]]
RING = "0 0, 2 0, 0 1, 0 0"


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "shape").write_text(text, encoding="utf-8")
        return domains.read(tmp_path / "shape", **options).vertices.tolist()

    return from_text


def triangle(shift):
    return [[[x + shift, y] for x, y in [*TRIANGLE, TRIANGLE[0]]]]


def country(name, code, kind, coordinates):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": name, "code": code}, "geometry": geometry}


ISLES = country("Isles", 1, "MultiPolygon", [triangle(10), triangle(20)])
MAP = json.dumps(
    {"type": "FeatureCollection", "features": [ISLES, country("Main", 2, "Polygon", triangle(0))]}
)


@pytest.mark.parametrize(
    "text",
    [
        f"LINESTRING ({RING})",
        f"TRIANGLE (({RING}))",
        f"SRID=-1;POLYGON (({RING}))",
        f"MULTISURFACE ((({RING})))",
        f"MULTISURFACE (CURVEPOLYGON (({RING})))",
        f"MULTIPOLYGON (EMPTY, (({RING})))",
        f"GEOMETRYCOLLECTION (POINT EMPTY, POLYGON (({RING})))",
        f'WKT,name\n"MULTIPOLYGON ((({RING})))",pond\n',
        f"id;geometry\r\n1;POLYGON (({RING}))\r\n2;\r\n",
        json.dumps({"type": "LineString", "coordinates": triangle(0)[0]}),
        pd.DataFrame(TRIANGLE, dtype=float).to_csv(index=False),
        pd.DataFrame(TRIANGLE).to_csv(),
    ],
)
def test_other_spellings_of_a_polygon(read, text):
    assert read(text) == TRIANGLE


def test_a_first_row_of_0_and_1(read):
    assert read("0,1\n0,0\n2,0\n") == [[0, 1], [0, 0], [2, 0]]
    with pytest.raises(ValueError, match=r"line 1 .* a header or a vertex"):
        read("0,1\n0.5,0.5\n2.5,0.5\n1.5,3.5\n")


def test_a_feature_is_picked_by_its_properties(read):
    assert read(MAP, where={"name": "Main"}) == read(MAP, where={"code": 2}) == TRIANGLE
    assert read(MAP, where={"name": "Isles"}, feature=1)[0] == [20, 0]
    table = f'WKT,code\n"POLYGON ((5 5, 6 5, 5 6, 5 5))",1\n"POLYGON (({RING}))",2\n'
    assert read(table, where={"code": 2}) == TRIANGLE


def test_feature_counts_polygons_and_warns_where_that_is_not_the_index(read):
    with pytest.warns(UserWarning, match=r"counts polygons.*index 0.*Isles.*where="):
        assert read(MAP, feature=1)[0] == [20, 0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (MAP, {"where": {"name": "main"}}, "no feature has 'name' equal to 'main'.*'Main'"),
        (MAP, {"where": {"title": "Main"}}, "the features have 'name'"),
        (MAP, {"where": {"name": "Isles"}, "feature": 2}, "where matches 2 polygons"),
        ("LINESTRING (0 0, 2 0, 0 1)", {}, "open lines have no inside"),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 1 1, 0 0))", {}, "arcs into segments"),
    ],
)
def test_what_cannot_be_picked_is_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)
