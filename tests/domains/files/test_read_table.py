"""Tables as spreadsheets save them: the clean file's polygon, or a message that names the cause."""

import re

import numpy as np
import pytest

VERTICES = [[0.5, 0.25], [1250.75, -10.5], [1300.5, 2125.25], [-20.5, 1600]]
BARE = "0.5,0.25\n1250.75,-10.5\n1300.5,2125.25\n-20.5,1600\n"
CLEAN = "x,y\n" + BARE
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TRIANGLE = "0,0\n9,0\n0,9\n"
HOLE = "1,1\n2,1\n1,2\n"


def table(header, row):
    return header + "\n" + "".join(row.format(k=k, x=x, y=y) + "\n" for k, (x, y) in enumerate(VERTICES))


SAME = {
    "clean": CLEAN,
    "no header": BARE,
    "no final newline": BARE.strip(),
    "closing vertex": CLEAN + "0.5,0.25\n",
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "BOM": BARE.encode("utf-8-sig"),
    "UTF-16": BARE.replace(",", "\t").encode("utf-16"),
    "UTF-16 LE, no BOM": CLEAN.encode("utf-16-le"),
    "UTF-16 BE, no BOM": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": ("Côte d'Émeraude\n" + CLEAN).encode("cp1252"),
    "decimal commas": EUROPEAN,
    "decimal commas, no header": EUROPEAN.removeprefix("x;y\n"),
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": table("x,y", '"{x}";"{y}"').replace(".", ",").replace(";", ","),
    "thousands": table("x,y", '"{x:,}","{y:,}"'),
    "thousands and spaces": table("", "{x:,} {y:,}"),
    "European thousands": EUROPEAN.replace("1250", "1.250").replace("1600", "1.600"),
    "spaces in thousands": EUROPEAN.replace("1250", "1\u00a0250"),
    "typographic minus": CLEAN.replace("-", "−"),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Survey of the bay, 2024\n\n" + CLEAN,
    "title, no header": "Survey of the bay\n" + BARE,
    "title as wide as the rows": table("Bay, north part", "P{k} {x} {y}"),
    "padded title": "Bay;;\n;;\n" + EUROPEAN.replace("\n", ";\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n") + ",\n,\n",
    "comments": "# bay\n" + CLEAN.replace("1300", "# 1, 2\n1300"),
    "units row": "x,y\nm,m\n" + BARE,
    "repeated header": CLEAN.replace("1300", "x,y\n1300"),
    "numpy.savetxt": table("# x y", "{x:.18e} {y:.18e}"),
    "aligned": table("", "{x:12} {y:12}"),
    "pandas index": table(",x,y", "{k},{x},{y}"),
    "counter and unknown headings": table("id,u,v", "{k},{x},{y}"),
    "labels, no header": table("", "P{k},{x},{y}"),
    "latitude first": table("Lat,Lon", "{y},{x}"),
    "northing first": table("Point,Northing (m),Easting (m),Depth", "{k},{y},{x},7"),
    "note with a line break": table("x,y,note", '{x},{y},"two\nlines"'),
}

REFUSED = [
    ("", "the file is empty"),
    ("x,y\n", "no line holds two numbers"),
    (CLEAN.replace("1300.5", "13OO.5"), "line 4 has '13OO.5' where a coordinate belongs"),
    (CLEAN.replace("1300.5", ""), "line 4 has an empty cell"),
    (CLEAN.replace("1300.5", "#N/A"), "line 4 has '#N/A'"),
    (CLEAN.replace("1300.5", "1e999"), "line 4 has '1e999', which is too large"),
    (CLEAN.replace("1300.5", "13\0"), "line 4 has a null character"),
    (CLEAN.replace("1300.5", '"1300.5'), "line 4 opens a quotation mark"),
    (CLEAN.replace("1300.5", "1300,5"), "line 4 has 3 cells"),
    ("NaN,0\n" + BARE, "line 1 is ['NaN', '0'], which looks like a vertex"),
    ("x,y\n,0\n" + BARE, "line 2 is ['', '0'], which looks like a vertex"),
    (EUROPEAN.replace("1300,5", "1300.5"), "expected one decimal mark throughout"),
    (EUROPEAN.replace(";", ","), "separate the columns by semicolons"),
    (table("name,x,y", "P,{x},{y}") + "Total,1,2\n", "line 6 is a summary"),
    (table("", "{k},{x},{y}"), "choose two with columns=(i, j)"),
    ("0;0\n1.250;0\n0;2.500\n", "line 2 has '1.250', whose mark could set off decimals or thousands"),
    ("1.000\t1.000\n2.500\t1.000\n1.000\t2.500\n", "line 1 has '1.000', whose mark could set off"),
    (TRIANGLE + "\n" + HOLE, "the gap before line 5 may or may not start a hole"),
    (TRIANGLE + "0,0\n" + HOLE, "the outline closes on line 4 but more rows follow"),
    ("x,y,part\n0,0,1\n1,0,1\n0,1,1\n5,5,2\n", "column 'part' changes on line 5"),
    ("0,0\n2,2\n2,0\n0,2\n", "crosses or touches itself at (1, 1)"),
    (CLEAN.encode("utf-16")[:-1], "starts as utf-16 but is damaged"),
    (b"PK\x03\x04" + bytes(20), "this is a workbook"),
    ("<kml>1,2</kml>", "this is XML"),
]


@pytest.mark.parametrize("name", SAME)
def test_the_same_polygon(name, read):
    polygon = read(SAME[name])
    assert (polygon.vertices.tolist(), polygon.holes) == (VERTICES, ())


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_refusal_names_the_file_and_the_cause(content, message, read):
    with pytest.raises(ValueError, match=f"outline: .*{re.escape(message)}"):
        read(content)


@pytest.mark.parametrize("row", ["{:,.1f} {:,.1f}", '"P" "{:,}" "{:,}"'])
@pytest.mark.parametrize("scale", [1, 1001])
def test_commas_in_every_number_are_not_taken_for_the_delimiter(row, scale, read):
    vertices = (scale * np.array([[7135, 2927], [3156, 7070], [-6108, -4201]])).tolist()
    content = "\n".join(row.format(*vertex) for vertex in vertices)
    assert read(content, decimal=".").vertices.tolist() == vertices


@pytest.mark.parametrize(("decimal", "size"), [(".", 1.25), (",", 1250)])
def test_decimal_settles_the_mark(decimal, size, read):
    assert read("0;0\n1.250;0\n0;1.250\n", decimal=decimal).vertices.max() == size


@pytest.mark.parametrize("columns", [(2, 0), ("u", "v"), ["u", 0]])
def test_columns_settles_the_columns(columns, read):
    assert read(table("v,w,u", "{y},{k},{x}"), columns=columns).vertices.tolist() == VERTICES


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ("x", "z")}, "columns holds 'z'; expected one of the headings, which are 'x', 'y'"),
        ({"columns": (0, 2)}, "a position from 0 to 1"),
        ({"columns": ("x", 0)}, "two different columns"),
        ({"decimal": ";"}, "decimal is ';'"),
        ({"decimal": ","}, "line 2 has '0.5', which is not a number with decimal=','"),
        ({"feature": 0}, "feature is for GeoJSON and WKT"),
    ],
)
def test_options_that_do_not_fit(options, message, read):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(CLEAN, **options)


@pytest.mark.parametrize("labels", [("1", "1", "1", "2", "2", "2"), ("coast", "", "", "isle", "", "")])
def test_a_ring_column_marks_holes(labels, read):
    rows = [f"{point},{label}" for point, label in zip((TRIANGLE + HOLE).split(), labels, strict=True)]
    polygon = read("\n".join(["x,y,ring", *rows]), names=["coast"] * 3 + ["isle"] * 3, reflecting="isle")
    np.testing.assert_array_equal(polygon.holes, [[(1, 1), (2, 1), (1, 2)]])
    assert (polygon.sides, polygon.reflecting) == (("coast", "isle"), ("isle",))


def test_named_outlines_are_not_joined_in_silence(read):
    rows = "a,0,0\na,4,0\na,4,4\nb,3,5\nb,1,5\nb,0,4\n"
    with pytest.warns(UserWarning, match="column 'name' changes on line 5"):
        assert len(read("name,x,y\n" + rows).sides) == 6
