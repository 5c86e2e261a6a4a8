"""Polygons in the plane, convex or not, with holes."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from domains._checks import brief, coordinates, frozen, plural
from domains._limits import MAX_VERTICES, MIN_SIZE, ROUNDING
from domains._names import Names, Reactive, Reflecting, name_walls, numbered
from domains._shapes.domain import Domain
from domains._shapes.validity import check_apart, check_polygon, ring_name
from domains.parts.edges import Edges, chain_of_edge, reverse


class Polygon(Domain):
    """A polygon in the plane, convex or not, less its holes.

    Side "k" leaves vertex k, counted from 1 in the order given, clockwise or not; holes continue the count. A
    repeated closing vertex adds no side. Any other repeated vertex has a side of length zero, which keeps its
    name and is never hit.

    Parameters
    ----------
    vertices : array of shape (n, 2)
        Or a Shapely Polygon or MultiPolygon.
    holes : list of outlines
        Islands, each given as the vertices are.
    names, reflecting, reactive : optional
        See `Domain`.

    Examples
    --------
    >>> domains.Polygon([(0, 0), (1, 0), (0, 1)], names=["floor", "roof", "wall"], reflecting=["wall"])
    <Polygon(3 vertices): absorbing 'floor', 'roof'; reflecting 'wall'>
    """

    def __init__(
        self,
        vertices: Any,
        holes: Iterable[Any] = (),
        *,
        names: Names = None,
        reflecting: Reflecting = (),
        reactive: Reactive = None,
    ) -> None:
        pieces = _pieces(vertices, holes)
        rings = [ring for piece in pieces for ring in piece]
        edges = _checked_edges(pieces)

        # The domain is on the left of an outline that runs anticlockwise, and of holes that run clockwise.
        is_hole = np.concatenate([np.arange(len(piece)) > 0 for piece in pieces])
        turning = shapely.is_ccw(shapely.linearrings(edges.starts, indices=chain_of_edge(edges)))
        edges = reverse(edges, turning == is_hole)
        count = sum(map(len, rings))
        naming = name_walls(numbered(count), names, reflecting, reactive)
        part = Edges(edges.starts, edges.following, naming.side_of_wall[edges.sides])
        self.vertices, self.holes = frozen(rings[0]), tuple(frozen(rings[k]) for k in np.flatnonzero(is_hole))
        with_holes = f", {len(self.holes)} {plural('hole', len(self.holes))}" if self.holes else ""
        in_pieces = f", in {len(pieces)} pieces" if len(pieces) > 1 else ""
        super().__init__(
            2,
            (part,),
            naming.sides,
            naming.reflecting,
            f"Polygon({count} vertices{with_holes}{in_pieces})",
            reactive=naming.reactive,
        )


def side_counts(vertices: Any, holes: Iterable[Any]) -> list[list[int]]:
    """The number of edges in each ring of each piece."""
    return [list(map(len, piece)) for piece in _pieces(vertices, holes)]


def _pieces(vertices: Any, holes: Iterable[Any]) -> list[list[np.ndarray]]:
    """The rings of each, the outline first."""
    if not isinstance(vertices, shapely.MultiPolygon) or len(vertices.geoms) < 2:
        return [_rings(vertices, holes)]
    if holes is not None and any(True for _ in holes):
        raise ValueError("holes is given with a MultiPolygon; put each hole in its own piece")
    _check_count(shapely.get_num_coordinates(vertices))
    return [_rings(piece, ()) for piece in vertices.geoms]


def _checked_edges(pieces: list[list[np.ndarray]]) -> Edges:
    joined, polygons, edges_before, sides_before = [], [], 0, 0
    for number, rings in enumerate(pieces):
        try:
            edges = _edges(rings)
            edges = replace(edges, sides=edges.sides + sides_before)
            polygons.append(check_polygon(edges))
        except ValueError as error:
            raise type(error)(f"piece {number}: {error}" if len(pieces) > 1 else str(error)) from None
        joined.append((edges.starts, edges.following + edges_before, edges.sides))
        edges_before, sides_before = edges_before + len(edges.sides), sides_before + sum(map(len, rings))
    if len(pieces) > 1:
        check_apart(polygons)
    return Edges(*map(np.concatenate, zip(*joined, strict=True)))


def _check_count(count: int) -> None:
    if count > MAX_VERTICES:
        raise ValueError(
            f"vertices and holes have {count:,} points; the limit is {MAX_VERTICES:,} (see shapely.simplify)"
        )


def _rings(vertices: Any, holes: Iterable[Any]) -> list[np.ndarray]:
    if isinstance(holes, str) or not isinstance(holes, Iterable | None):
        raise TypeError(f"holes is {brief(holes)}; expected a list of outlines, each of shape (n, 2)")
    if isinstance(vertices, str | os.PathLike):
        raise TypeError(
            f"vertices is {brief(vertices)}; expected points (x, y). For a file, use domains.read(path)"
        )
    outlines = _outlines(vertices, "vertices")
    if holes is None:
        holes = ()
    for hole in holes:
        outline, *islands = _outlines(hole, ring_name(len(outlines)))
        if islands:
            raise ValueError(f"{ring_name(len(outlines))} has holes of its own; expected a plain outline")
        outlines.append(outline)
    _check_count(
        sum(len(outline) for outline in outlines if hasattr(outline, "__len__") and _has_axes(outline))
    )
    return [_ring(outline, k) for k, outline in enumerate(outlines)]


def _has_axes(outline: Any) -> bool:
    return getattr(outline, "ndim", 1) > 0


def _outlines(shape: Any, argument: str) -> list[Any]:
    """The outline and the holes of a Shapely geometry; anything else is taken for one outline."""
    if not isinstance(shape, shapely.Geometry):
        return [list(shape) if hasattr(shape, "__next__") else shape]
    pieces = shapely.get_parts(shape)
    if len(pieces) > 1:
        raise ValueError(
            f"{argument} is a {shape.geom_type} of {len(pieces)} pieces; expected one of its .geoms"
        )
    if shape.is_empty or pieces[0].geom_type not in ("Polygon", "LinearRing"):
        raise ValueError(f"{argument} is {brief(shape)}; expected a polygon that is not empty")
    rings = shapely.get_rings(pieces[0]) if pieces[0].geom_type == "Polygon" else pieces
    return [shapely.get_coordinates(ring) for ring in rings]


def _ring(outline: Any, index: int) -> np.ndarray:
    argument = f"holes[{index - 1}]" if index else "vertices"
    ring = coordinates(outline, argument, "points (x, y), shape (n, 2)")
    if ring.ndim != 2 or ring.shape[1] != 2:
        hint = ""
        if index and ring.shape == (2,):
            hint = "; holes is a list of outlines, so write holes=[outline] for a single one"
        elif ring.ndim == 2 and len(ring) == 2:
            hint = "; transpose it"
        raise ValueError(f"{argument} has shape {ring.shape}; expected points (x, y), shape (n, 2){hint}")
    if len(ring) > 1 and _coincide(ring[0], ring[-1], ring):
        return ring[:-1]
    return ring


def _coincide(first: np.ndarray, second: np.ndarray, ring: np.ndarray) -> np.ndarray:
    # Not exact equality: an outline traced over angles from 0 to 2π misses its start by rounding.
    return (np.abs(first - second) <= ROUNDING / 4 * np.abs(ring).max(axis=0, initial=0)).all(axis=-1)


def _edges(rings: list[np.ndarray]) -> Edges:
    """The edges of non-zero length, in the order given. Their `sides` count the user's vertices."""
    has_length = [~_coincide(ring, np.roll(ring, -1, axis=0), ring) for ring in rings]
    counts = np.array([np.count_nonzero(mask) for mask in has_length])
    if counts.min() < 3:
        short = int(np.argmin(counts))
        raise ValueError(f"{ring_name(short)} is {brief(rings[short])}; expected at least 3 distinct points")
    if (size := np.ptp(rings[0], axis=0).max()) < MIN_SIZE:
        raise ValueError(f"vertices span only {size:g}; expected a size of at least {MIN_SIZE:g}")
    kept = np.flatnonzero(np.concatenate(has_length))
    following = np.arange(1, len(kept) + 1)
    following[np.cumsum(counts) - 1] -= counts
    return Edges(np.concatenate(rings)[kept], following, kept)
