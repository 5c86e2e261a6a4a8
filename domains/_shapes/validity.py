"""Saying what is wrong with a polygon, and where."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import shapely

from domains._names import listing
from domains.parts.edges import Edges, chain_of_edge, edge_index


class InvalidPolygon(ValueError):
    """A defect that Shapely can repair."""


def ring_name(index: int) -> str:
    return f"holes[{index - 1}]" if index else "vertices"


def check_polygon(edges: Edges) -> Any:
    """The polygon, outlined by the first chain, if it is valid. `sides` count the user's vertices from 0."""
    outline, *holes = shapely.linearrings(edges.starts, indices=chain_of_edge(edges))
    if not shapely.is_valid(polygon := shapely.Polygon(outline, holes)):
        raise InvalidPolygon(_fault(polygon, edges))
    return polygon


def check_apart(pieces: list[Any]) -> None:
    if not shapely.is_valid(whole := shapely.multipolygons(pieces)):
        point = _faulty_point(whole)
        near = "" if point is None else f" near {_show(point)}"
        raise InvalidPolygon(f"the pieces overlap or share an edge{near}; merge them")


def _faulty_point(polygon: Any) -> np.ndarray | None:
    found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    return np.array(found.groups(), dtype=float) if found else None


def _fault(polygon: Any, edges: Edges) -> str:
    outline, *holes = filled = shapely.polygons(shapely.get_rings(polygon))
    for k in np.flatnonzero(~shapely.is_valid(filled))[:1]:
        if shapely.convex_hull(filled[k]).area == 0:
            return f"{ring_name(k)}: all the points lie on one line; expected an outline with an inside"
        return (
            f"{ring_name(k)}: the outline crosses or touches itself{_place(filled[k], edges, k)}; "
            "expected the points in order along a simple closed curve"
        )
    shapely.prepare(outline)
    for k in np.flatnonzero(~shapely.covers(outline, holes))[:1]:
        start = _show(shapely.get_coordinates(holes[k])[0])
        fault = "crosses" if shapely.overlaps(outline, holes[k]) else "is not inside"
        return f"holes[{k}], which starts at {start}, {fault} the outline; expected every hole inside it"
    tree = shapely.STRtree(holes)
    for k, hole in enumerate(holes):
        for other in tree.query(hole, predicate="intersects"):
            if other > k and shapely.get_dimensions(shared := hole & holes[other]) > 0:
                near = _show(shapely.get_coordinates(shapely.point_on_surface(shared))[0])
                return f"holes[{k}] and holes[{other}] overlap or share an edge near {near}; merge them"
    if "disconnected" in shapely.is_valid_reason(polygon):
        return f"holes cut the polygon into separate pieces{_place(polygon, edges)}; expected one piece"
    return f"holes: a hole runs along the outline{_place(polygon, edges)}; make it a notch in the outline"


def _place(polygon: Any, edges: Edges, ring: int | None = None) -> str:
    """Where Shapely finds the fault, and the sides that pass through there."""
    if (point := _faulty_point(polygon)) is None:
        return ""
    chain = chain_of_edge(edges)
    candidates = np.arange(len(chain)) if ring is None else np.flatnonzero(chain == ring)
    distance = edge_index(edges).distance(point, candidates)
    through = candidates[distance <= distance.min() + 1e-13 * np.abs(edges.starts).max()]
    sides = listing([str(side + 1) for side in edges.sides[through]])
    within = "" if ring is not None else f" of {' and '.join(map(ring_name, np.unique(chain[through])[:4]))}"
    return f" at {_show(point)}, on sides {sides}{within}"


def _show(point: np.ndarray) -> str:
    return f"({point[0]:.12g}, {point[1]:.12g})"
