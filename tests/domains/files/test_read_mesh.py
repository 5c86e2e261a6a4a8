import re

import numpy as np
import pytest
import trimesh

import domains
from domains.parts import parts_of

BRICK = trimesh.creation.box(bounds=[(0, 0, 0), (1e-6, 2e-6, 3e-6)])
STL = BRICK.export(file_type="stl_ascii")
ELL = [(1, -1), (1, 0), (0, 0), (0, 1), (-1, 1), (-1, -1)]  # a fan from its first corner would fold
PRISM = "\n".join(
    [f"v {x} {y} {z}" for z in (0, 2) for x, y in ELL]
    + ["o body", "g lids", "f 1/1 2/1 3/1 4/1 5/1 6/1", "g the wall"]
    + [f"f {k + 1} {(k + 1) % 6 + 1} {(k + 1) % 6 + 7} {k + 7} # a quadrilateral" for k in range(6)]
    + ["g lids", "f -6 -5 -4 -3 -2 -1"]
)
TETRAHEDRON = (
    "o {0}\nv {1} 0 0\nv {1} 1 0\nv {1} 0 1\nv {2} 0 0\nf -4 -3 -2\nf -4 -3 -1\nf -4 -2 -1\nf -3 -2 -1\n"
)


def volume(domain):
    (part,) = parts_of(domain)
    return np.linalg.det(part.vertices[part.faces]).sum() / 6


@pytest.mark.parametrize(
    "content",
    [
        b"solid in name only".ljust(80) + BRICK.export(file_type="stl")[80:],
        STL,
        STL.upper().replace("\n", "\r\n").encode("utf-16"),
        BRICK.export(file_type="obj", digits=12),
        BRICK.export(file_type="ply"),
        BRICK.export(file_type="ply", encoding="ascii"),
    ],
    ids=["binary STL", "STL", "STL from Windows", "OBJ", "binary PLY", "PLY"],
)
def test_microns_in_metres(content, read):
    mesh = read(content)
    assert mesh.sides == ("surface",)
    assert volume(mesh) == pytest.approx(6e-18, rel=1e-6, abs=0)


def test_solids_are_sides(read):
    facets = re.findall(r"facet normal.*?endfacet\n", STL, flags=re.DOTALL)
    solids = [("vertex inlet", facets[:2]), ("wall", facets[2:7]), ("wall", facets[7:])]
    text = "".join(f"solid {name}\n{''.join(own)}endsolid {name}\n" for name, own in solids)
    mesh = read(text, names={"vertex inlet": "inlet"}, reflecting="wall")
    assert (mesh.sides, parts_of(mesh)[0].sides.tolist()) == (("inlet", "wall"), [0] * 2 + [1] * 10)


def test_groups_are_sides_and_faces_need_not_be_convex(read):
    mesh = read(PRISM)
    (part,) = parts_of(mesh)
    assert mesh.sides == ("lids", "the wall")
    assert (part.sides == (np.ptp(part.vertices[part.faces][..., 2], axis=1) > 0)).all()
    assert volume(mesh) == pytest.approx(6)


def test_relative_indices_count_from_their_own_line(read):
    mesh = read(TETRAHEDRON.format("first", 0, 1) + TETRAHEDRON.format("second", 5, 7))
    assert mesh.sides == ("first", "second")
    assert volume(mesh) == pytest.approx(1 / 2)


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.stl", BRICK.export(file_type="stl")[:-7], {}, "may be cut short"),
        ("a.stl", STL[: STL.rindex("vertex")].encode(), {}, "12 facets but 35 vertices"),
        ("a.stl", STL.replace("e-06", "e-06,").encode(), {}, "not valid STL"),
        ("a.ply", BRICK.export(file_type="ply")[:-20], {}, "PLY"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", {}, "no faces"),
        ("a.obj", PRISM.replace("v 1 0 0", "v 1,0 0 0").encode(), {}, "line 2 is 'v 1,0 0 0'"),
        ("a.obj", (PRISM + "\nf 1 2 13").encode(), {}, "uses vertex 13"),
        ("a.obj", PRISM.encode(), {"repair": True}, "repair is given, and has no meaning for a mesh"),
    ],
    ids=range(8),
)
def test_a_refusal_names_the_cause(name, content, options, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=re.escape(message)):
        domains.read(tmp_path / name, **options)
