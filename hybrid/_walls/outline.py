"""A polygon with few edges, which every lane measures one by one. That is much faster than searching a tree.

The nearest point of the absorbing edges gives a plane: the edge's own line, or the line across its end. What
stands in front of that plane gives a second, and what stands in front of both limits the step.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from domains.parts.edges import Edges
from hybrid._model.lanewise import (
    HUGE,
    Point,
    at_most,
    both,
    clip,
    either,
    larger,
    less,
    negated,
    ratio,
    smaller,
    sqrt,
    squared,
    where,
    where_each,
)
from hybrid._model.tracing.expression import Expression
from hybrid._walls.edge_tree import turns
from hybrid._walls.wall import NEARLY_PARALLEL

MOST_EDGES = 24
#: A step may reach this many times as far as the second kind of wall, since each kind has its own plane.
_TO_BOTH_KINDS = 1.25


class Edge(NamedTuple):
    """The domain is on its left."""

    x: float
    y: float
    along_x: float
    along_y: float
    length: float
    side: float

    def local(self, point: Sequence[Expression]) -> tuple[Expression, Expression]:
        """How far the point is along the edge, and how far to its left."""
        x, y, along_x, along_y = *point, self.along_x, self.along_y
        along = x * along_x + (y * along_y - (self.x * along_x + self.y * along_y))
        return along, y * along_x - (x * along_y - (self.x * along_y - self.y * along_x))


class Line(NamedTuple):
    """As seen from a point."""

    distance: Expression
    inward_x: Expression
    inward_y: Expression


class Nearest(NamedTuple):
    distance: Expression
    along: Expression  # the point's place beside that edge
    left: Expression
    along_x: Expression
    along_y: Expression
    length: Expression
    side: Expression


class Outline(NamedTuple):
    absorbing: list[Edge]
    mirrors: list[Edge]
    sharp_corners: list[list[float]]  # at the starts of mirrors, jutting into the domain
    tolerance: float

    def survey(self, x: Point, slack: Expression) -> tuple[list[Line], Point]:
        """Two absorbing planes and a mirror; the radii of `Nearby`, and the mirror's side."""
        view = _View(x, larger(slack, 2 * self.tolerance), self.tolerance)
        gap, first, second, simple = view.absorbing(self.absorbing)
        to_mirror, mirror, one_plane_radius, side = view.mirrors(self.mirrors)
        corners = (squared([x[0] - a, x[1] - b]) for a, b in self.sharp_corners)
        simple = smaller(simple, sqrt(smaller(HUGE, *corners)), _TO_BOTH_KINDS * larger(gap, to_mirror))
        return [first, second, mirror], [simple, one_plane_radius, 0.9 * smaller(gap, to_mirror), side]

    def may_cross(self, start: Point, end: Point) -> Expression:
        """Whether the straight move ends beyond an edge or on it, or passes one."""
        crossings, margin = [], 4 * self.tolerance
        for edge in [*self.absorbing, *self.mirrors]:
            (along, left), (end_along, end_left) = edge.local(start), edge.local(end)
            straddles = both(at_most(-margin, left), at_most(end_left, margin))
            # At the line, `along` times the advance towards it.
            advance, meets = left - end_left, left * end_along - end_left * along
            room = margin * (abs(end_along - along) + edge.length)
            within = both(at_most(-room, meets), at_most(meets, edge.length * advance + room))
            crossings.append(both(straddles, either(within, at_most(advance, 2 * margin))))
        return either(*crossings)


def read_outline(edges: Edges, mirrors: np.ndarray, units: np.ndarray, tolerance: float) -> Outline:
    scaled = Edges(edges.starts / units, edges.following, edges.sides)
    chords = scaled.starts[scaled.following] - scaled.starts
    lengths, reflects = np.hypot(*chords.T), mirrors[edges.sides]
    rows = np.column_stack([scaled.starts, chords / lengths[:, None], lengths, edges.sides])
    juts = np.empty(len(rows), bool)
    juts[scaled.following] = turns(scaled) < -math.acos(NEARLY_PARALLEL)
    absorbing, reflecting = ([Edge(*row) for row in rows[kind].tolist()] for kind in (~reflects, reflects))
    return Outline(absorbing, reflecting, scaled.starts[juts & reflects].tolist(), tolerance)


_NO_LINE = Line(HUGE, 0.0, 0.0)


class _View:
    """Detail that stands out from a plane by less than `slack` is left to the trace."""

    def __init__(self, x: Point, slack: Expression, tolerance: float) -> None:
        self.x, self.slack, self.tolerance = x, slack, tolerance

    def absorbing(self, edges: list[Edge]) -> tuple[Expression, Line, Line, Expression]:
        """The distance to the edges, two planes, and the radius within which those stand for the edges."""
        if not edges:
            return HUGE, _NO_LINE, _NO_LINE, HUGE
        nearest = self._nearest(edges, [])
        first = self._line(nearest, self._faces(nearest))
        following = self._nearest(edges, [first])
        listed = both(self._faces(nearest), self._faces(following), less(following.distance, sqrt(HUGE)))
        second = self._line(following, listed, own_beyond=nearest.distance)
        radius = self._nearest(edges, [first, second]).distance
        # Two planes at a small angle are one wall to a bridge, until they part by more than the slack.
        cosine = first.inward_x * second.inward_x + first.inward_y * second.inward_y
        hidden = (self.slack + second.distance - cosine * first.distance) / sqrt(
            larger(1 - cosine * cosine, 1e-30)
        )
        parallel = less(NEARLY_PARALLEL, cosine)
        radius = where(parallel, smaller(radius, larger(second.distance, hidden)), radius)
        return nearest.distance, first, Line(*where_each(parallel, _NO_LINE, second)), radius

    def mirrors(self, edges: list[Edge]) -> tuple[Expression, Line, Expression, Expression]:
        """The distance to the edges; a plane, the radius within which it is whole and alone, and its side."""
        if not edges:
            return HUGE, _NO_LINE, HUGE, 0.0
        nearest = self._nearest(edges, [])
        line = self._line(nearest, self._faces(nearest))
        to_end = smaller(abs(nearest.along), abs(nearest.along - nearest.length))
        one_plane_radius = smaller(
            sqrt(squared([to_end, nearest.left])), self._nearest(edges, [line]).distance
        )
        return nearest.distance, line, one_plane_radius, nearest.side

    def _faces(self, nearest: Nearest) -> Expression:
        """If not, a wall of the other kind is in the way."""
        return at_most(-2 * self.tolerance, nearest.left)

    def _nearest(self, edges: list[Edge], cuts: list[Line]) -> Nearest:
        """The nearest point in front of the cuts. An edge seen from behind is reached only round its ends."""
        found: Point = [HUGE, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        for edge in edges:
            along, left = edge.local(self.x)
            low, high = self._in_front(edge, cuts)
            to_end = (1 + 1e-9) * smaller(abs(along), abs(along - edge.length)) + self.tolerance
            beside = where(less(left, -2 * self.tolerance), to_end, along - clip(along, low, high))
            square = beside * beside + left * left
            nearer = both(at_most(low, high), less(square, found[0]))
            found = where_each(nearer, [square, along, left, *edge[2:]], found)
        return Nearest(sqrt(found[0]), *found[1:])

    def _in_front(self, edge: Edge, cuts: list[Line]) -> tuple[Expression, Expression]:
        """The stretch of the edge that is; it is empty if its ends are out of order."""
        low: Expression = 0.0
        high: Expression = edge.length
        for distance, inward_x, inward_y in cuts:
            offset = distance - self.slack - (inward_x * self.x[0] + inward_y * self.x[1])
            slope = inward_x * edge.along_x + (inward_y * edge.along_y + 1e-300)
            meets = (inward_x * -edge.x - (inward_y * edge.y + offset)) / slope
            rises = less(0.0, slope)
            low, high = where(rises, larger(low, meets), low), where(rises, high, smaller(high, meets))
        return low, high

    def _line(self, nearest: Nearest, listed: Expression, own_beyond: Expression = math.inf) -> Line:
        """The edge's own line if that is beyond `own_beyond`, and else the one across its nearest point."""
        _, along, left, along_x, along_y, length, _ = nearest
        past = along - clip(along, 0.0, length)
        past = where(either(at_most(abs(past), self.tolerance), less(own_beyond, abs(left))), 0.0, past)
        distance = sqrt(past * past + left * left)
        on_it = at_most(distance, 2 * self.tolerance)
        ahead, inwards = where_each(on_it, [0.0, 1.0], [ratio(past, distance), ratio(left, distance)])
        normal = ahead * along_x - inwards * along_y, ahead * along_y + inwards * along_x
        return Line(*where_each(negated(listed), _NO_LINE, [where(on_it, 0.0, distance), *normal]))
