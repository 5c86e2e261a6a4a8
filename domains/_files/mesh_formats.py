"""Triangles and their names from STL and PLY, through trimesh."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from domains._limits import MAX_TRIANGLES

UNNAMED = "surface"
_SOLID = re.compile(r"^[ \t]*solid\b([^\n]*)\n", re.IGNORECASE | re.MULTILINE)
_FACET = re.compile(r"^[ \t]*facet\b", re.IGNORECASE | re.MULTILINE)
_CORNER = re.compile(r"^[ \t]*vertex\b[^\n]*", re.IGNORECASE | re.MULTILINE)
_PLY_COUNT = re.compile(rb"^element (face|vertex) +(\d{1,18})", re.MULTILINE)
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes


class Soup(NamedTuple):
    vertices: np.ndarray
    faces: np.ndarray
    groups: list[str]
    group_of_face: np.ndarray


def check_count(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise ValueError(
            f"the file has {triangles:,} faces; the limit is {MAX_TRIANGLES:,}. Simplify the mesh"
        )


def is_binary_stl(data: bytes) -> bool:
    """Its header may begin with any word, so only its length tells."""
    count = int.from_bytes(data[80:_STL_HEADER], "little")
    return count > 0 and len(data) == _STL_HEADER + _STL_TRIANGLE * count


def is_text_stl(text: str) -> bool:
    return bool(_SOLID.search(text[:4096]) and _FACET.search(text[:8192]))


def is_ply(data: bytes) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf)?ply\s*\n\s*(format|comment)", data))


def binary_stl(data: bytes) -> Soup:
    from trimesh.exchange.stl import load_stl_binary

    check_count((len(data) - _STL_HEADER) // _STL_TRIANGLE)
    return _unnamed(_load(load_stl_binary, data, "STL"))


def text_stl(text: str) -> Soup:
    """Several solids are the sides; the name of a single one is most often that of a program."""
    from trimesh.exchange.stl import load_stl_ascii

    before, *pieces = _SOLID.split(text)
    if _FACET.search(before):
        raise ValueError("a facet comes before the first 'solid'")
    check_count(len(_FACET.findall(text)))
    groups: dict[str, int] = {}
    corners, group_of_face = [], []
    for name, body in zip(pieces[::2], pieces[1::2], strict=True):
        if not (count := len(_FACET.findall(body))):
            continue
        if len(lines := _CORNER.findall(body)) != 3 * count:
            raise ValueError(f"a solid has {count:,} facets but {len(lines):,} vertices; expected 3 for each")
        # trimesh would take a word in a name, or in a comment, for a keyword.
        plain = "\n".join(["solid", *lines, "endsolid"]).encode()
        corners.append(_load(load_stl_ascii, plain, "STL").get("vertices", ()))
        if len(corners[-1]) != len(lines):
            raise ValueError("this is not valid STL: expected three numbers after each 'vertex'")
        group_of_face.append(np.full(count, groups.setdefault(name.strip() or UNNAMED, len(groups))))
    vertices, names = np.concatenate(corners), list(groups) if len(groups) > 1 else [UNNAMED]
    return Soup(vertices, np.arange(len(vertices)).reshape(-1, 3), names, np.concatenate(group_of_face))


def ply(data: bytes) -> Soup:
    from trimesh.exchange.ply import load_ply
    from trimesh.geometry import triangulate_quads

    data = data.removeprefix(b"\xef\xbb\xbf")
    counts = {name: int(count) for name, count in _PLY_COUNT.findall(data.partition(b"end_header")[0])}
    check_count(counts.get(b"face", 0))
    if not counts.get(b"face"):
        raise ValueError("the PLY file has no faces; expected a closed surface, not a cloud of points")
    if counts.get(b"vertex", 0) > len(data):
        raise ValueError(f"the PLY file is too short for its {counts[b'vertex']:,} vertices")
    found = _load(lambda file: load_ply(file, fix_texture=False, skip_materials=True), data, "PLY")
    found["faces"] = triangulate_quads(found.get("faces", []))
    if len(found.get("vertices", ())) != counts.get(b"vertex") or len(found["faces"]) < counts[b"face"]:
        raise ValueError("the PLY file has fewer vertices or faces than its header says; it is cut short")
    return _unnamed(found)


def _load(loader: Callable[[Any], dict[str, Any]], data: bytes, kind: str) -> dict[str, Any]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "string or file could not be read")  # older NumPy stops there
            return loader(io.BytesIO(data))
    except Exception as error:
        raise ValueError(f"this is not valid {kind}: {type(error).__name__}: {error!s:.200}") from None


def _unnamed(found: dict[str, Any]) -> Soup:
    return Soup(found["vertices"], found["faces"], [UNNAMED], np.zeros(len(found["faces"]), np.int64))
