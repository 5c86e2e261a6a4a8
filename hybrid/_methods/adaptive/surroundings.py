"""A particle before its step: its coefficients, and the walls as it sees them.

A step of order 2 also reads the coefficients at nearby points, and a user's function may be undefined beyond
a wall. So such a move is cut to the share that surely stays inside, and the change is scaled back up.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hybrid._methods.adaptive.polyhedra import Nearby, Polyhedra
from hybrid._model.equation import Equation, Noise
from hybrid._model.function import Function, Sample
from hybrid._model.lanewise import (
    Direction,
    Point,
    between,
    difference,
    draw,
    is_finite,
    larger,
    less,
    moved,
    negated,
    ratio,
    same,
    where,
)
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import Contact, Face

_FEW_AXES = 4
_MARGIN = 0.95  # of the way to a wall, where a function may be singular
_LEAST_SHARE = 0.2  # a difference over less of its way is not scaled up in full, since it may span a jump


class NearbyWall(NamedTuple):
    """A wall as one particle sees it. If it neither absorbs nor reflects, it is singular: see bessel.py."""

    contact: Contact
    absorbs: Expression
    reflects: Expression
    is_membrane: bool = False  # which reflects until the particle crosses it
    is_idle: Expression = 0.0  # as a membrane is where it lies along a wall, or along an earlier membrane
    slack: Expression = 0.0  # by which a particle on that wall may be beyond an idle one
    shortest: Expression = 0.0  # step, in a corner of a membrane

    @property
    def face(self) -> Face:
        return self.contact.face


class Surroundings:
    def __init__(self, equation: Equation, x: Point, t: Expression) -> None:
        """t is the clock's reading."""
        self.equation, self.x, self.t = equation, x, t
        self.rates, self.noise = equation.rates(x, t), Noise(equation, equation.noise(x, t))
        self.drift = self.rates.values[: equation.dim]
        self.walls: list[NearbyWall] = []
        self.polyhedra: Polyhedra | None = None
        self.nearby: Nearby | None = None

    def add_face(self, face: Face, singular: bool = False) -> NearbyWall:
        reflects = face.reflects(self.x, self.t)
        kinds = (0.0, 0.0) if singular else (negated(reflects), reflects)
        self.walls.append(NearbyWall(Contact(face, self.noise), *kinds))
        return self.walls[-1]

    def on_bridge(self, end: Point, share: Expression, spread: Expression) -> Point:
        """A random point at this share of the way to `end`. `spread` is each driver's deviation there."""
        stray = self.noise.times({driver: spread * draw("normal") for driver in range(self.equation.drivers)})
        return moved(moved(self.x, between(self.x, end), share), stray)

    def share_inside(self, move: Direction, duration: Expression = 0.0) -> Expression:
        """How much of a straight move surely stays in the domain."""
        end, t, overshoots = moved(self.x, move), self.t + duration, []
        for contact, *_ in self.walls:
            if contact.face.moves or contact.normal.keys() & move.keys():
                closing = contact.gap - contact.face.concave_gap(contact, end, t)
                overshoots.append(closing * (1 / larger(contact.gap, 1e-300)))
        if self.polyhedra and self.nearby:
            overshoots.append(ratio(self.polyhedra.length(move), self.nearby.clear))
        return _MARGIN / larger(*overshoots, _MARGIN)

    def confirmed(self, share: Expression, move: Direction, duration: Expression) -> Expression:
        """The share, or 0 if a level set has a wall there after all."""
        for contact, *_ in self.walls:
            if contact.face.may_hide:
                gap = contact.face.gap(moved(self.x, move, share), self.t + share * duration)
                share = where(less(gap, 0.0), 0.0, share)
        return share

    def share_for(self, function: Function, move: Direction, duration: Expression = 0.0) -> Expression:
        """How much of the move can be made before the function is called."""
        if function.defined_everywhere or not function.axes - {function.dim}:
            return 1.0
        share = self.share_inside(move, duration)
        return self.confirmed(share, move, duration) if function.opaque else share

    def sample(
        self, function: Function, near: Sample, move: Direction, duration: Expression, share: Expression
    ) -> Sample:
        sample = function(moved(self.x, move, share), self.t + share * duration, near)
        if function.defined_everywhere:
            return sample
        pairs = zip(sample.values, near.values, strict=True)
        values = [old if same(new, old) else where(is_finite(new), new, old) for new, old in pairs]
        return sample._replace(values=values)

    def change(self, function: Function, near: Sample, move: Direction, duration: Expression = 0.0) -> Point:
        """The change in a function over a move. Beyond a wall it is continued in a straight line."""
        share = self.share_for(function, move, duration)
        sample, scale = self.sample(function, near, move, duration, share), scale_for(share)
        return [difference(new, old) * scale for new, old in zip(sample.values, near.values, strict=True)]

    def values_at(
        self, function: Function, near: Sample, x: Sequence[Expression], duration: Expression
    ) -> Sample:
        """At x after `duration`, or as near to it as the walls allow."""
        move = between(self.x, x)
        return self.sample(function, near, move, duration, self.share_for(function, move, duration))

    def contact_at(self, face: Face, x: Sequence[Expression], duration: Expression) -> Contact:
        equation, near = self.equation, list(x)
        if equation.diagonal and equation.dim > _FEW_AXES:  # or a box's code grows like its faces squared
            rows = (equation.in_row[axis] for axis in face.normal(self.x, self.t))
            entries = (equation.noise.expressions[k] for row in rows for k in row)
            axes = frozenset[int]().union(*map(equation.noise.axes_of, entries))
            near = [x[axis] if axis in axes else self.x[axis] for axis in range(equation.dim)]
        sample = self.values_at(equation.noise, self.noise.sample, near, duration)
        return Contact(face, Noise(self.equation, Sample(x, self.t + duration, sample.values)))


def scale_for(share: Expression) -> Expression:
    return 1 / larger(share, _LEAST_SHARE)
