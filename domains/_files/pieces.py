"""From the rings that a file holds to one polygon."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import shapely

from domains._checks import coordinates
from domains._names import Names, name_walls
from domains._shapes.polygon import Polygon, side_counts
from domains._shapes.validity import InvalidPolygon
from domains.parts.cut import areas


def polygon_of(pieces: list[list[Any]], repair: bool, by_ring: bool, names: Names, **kinds: Any) -> Polygon:
    """Each piece is a list of rings, the outline first."""
    vertices, *holes = pieces[0]
    if len(pieces) > 1 or repair:
        whole = _geometry(pieces, repair)
        if repair and not whole.is_valid:
            whole = areas(shapely.make_valid(whole, method="structure", keep_collapsed=False))
            if whole.is_empty:
                raise ValueError("no area is left of the outline once it is repaired")
        vertices, holes = whole, []
    if by_ring:
        names = _named_by_ring(side_counts(vertices, holes), names)
    try:
        return Polygon(vertices, holes, names=names, **kinds)
    except InvalidPolygon as error:
        raise ValueError(f"{error}. repair=True mends such faults") from None


def _geometry(pieces: list[list[Any]], repair: bool) -> Any:
    polygons = []
    for number, piece in enumerate(pieces):
        rings = [coordinates(ring, f"piece {number}", "points (x, y)") for ring in piece]
        if not repair and min(map(len, rings)) < 3:
            raise ValueError(f"piece {number} has a ring of fewer than 3 points. repair=True leaves it out")
        if len(rings[0]) >= 3:
            polygons.append(shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) >= 3]))
    return shapely.MultiPolygon(polygons)


def _named_by_ring(counts: list[list[int]], names: Names) -> np.ndarray:
    """A name for each side. `counts` has the number of sides of each ring of each piece."""
    rings, islands = [], itertools.count(1)
    for number, piece in enumerate(counts, 1):
        rings.append("shore" if len(counts) == 1 else f"shore {number}")
        rings += [f"island {next(islands)}" for _ in piece[1:]]
    naming = name_walls(rings, names, (), None)
    return np.array(naming.sides, object)[naming.side_of_wall].repeat(np.concatenate(counts))
