"""A face is a smooth piece of wall. A step knows it by its gap: a function that is positive inside."""

from __future__ import annotations

import abc
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid._model.equation import Noise
from hybrid._model.lanewise import Direction, Point, dot, less, moved, ratio, squared, total, where
from hybrid._model.ranges import Range
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression

#: A step is taken to stay within this many standard deviations.
REACH = 3.5


class Look(NamedTuple):
    """A step that a particle is about to take."""

    h: Expression
    root_h: Expression
    drift: Point
    box: Sequence[Range]  # holds its reach, in space and time
    fineness: Expression  # see _methods/adaptive/settings.py


class Face(abc.ABC):
    """The defaults are those of a plane.

    A curved face sets `curved` and `rounding`, and overrides `longest_step` and `bending`; if it bulges into
    the domain, `concave_gap` too.
    """

    curved = False
    moves = False
    calls_python = False
    #: Whether a point with a positive gap could still be outside, if it is far from the particle.
    may_hide = False
    #: Gaps smaller than this are rounding.
    rounding: Expression = 0.0

    def with_settings(self, numbers: Numbers) -> Face:
        """With settings in place of the numbers that often change from one call to the next."""
        return self

    def oriented(self, sign: Expression) -> Face:
        """As a membrane, which has particles on both sides: with its gap times this sign."""
        raise NotImplementedError(f"{type(self).__name__} needs the method `oriented` to be a membrane")

    def seams(self, x: Sequence[Expression], kinds: np.ndarray) -> list[tuple[Expression, float]]:
        """The distance to each line that may part sides of different kinds, and the shortest step there."""
        return []

    @abc.abstractmethod
    def gap(self, x: Sequence[Expression], t: Expression) -> Expression: ...

    @abc.abstractmethod
    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        """The gradient of the gap."""

    @abc.abstractmethod
    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        """The index of the side that is nearest."""

    @abc.abstractmethod
    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        """Whether that side does."""

    def project(self, x: Sequence[Expression], t: Expression) -> Point:
        """The nearest point of the face."""
        normal = self.normal(x, t)
        return moved(x, normal, -ratio(self.gap(x, t), squared(normal.values())))

    def concave_gap(self, contact: Contact, x: Sequence[Expression], t: Expression) -> Expression:
        """A gap whose linear interpolation, on the way from the particle to x, is positive only inside."""
        return self.gap(x, t)

    def bending(self, contact: Contact) -> Expression:
        """The drift tr(σσᵀ∇²gap) / 2 that curvature adds to the gap. Only singular walls need it."""
        return 0.0

    def longest_step(self, contact: Contact, drift: Point, fineness: Expression) -> Expression:
        """The longest step over which the face counts as flat, and as all absorbing or all reflecting."""
        return math.inf

    def excess(self, contact: Contact, look: Look) -> tuple[Expression, Expression]:
        """How many times too long a step is, if `longest_step` cannot tell; see adaptive/look_ahead.py.

        The second result says whether the gap is then a guide to crossings within the step.
        """
        return 0.0, 1.0


class Contact:
    """A face as seen from one point."""

    def __init__(self, face: Face, noise: Noise) -> None:
        self.face, self.noise = face, noise
        self.x, self.t = noise.sample.x, noise.sample.t
        self.gap, self.normal = face.gap(self.x, self.t), face.normal(self.x, self.t)
        self.across = noise.across(self.normal)
        #: Of the gap, per unit of time.
        self.variance = squared(self.across.values())

    @cached_property
    def noisy(self) -> Expression:
        """Whether noise crosses the face, beyond rounding."""
        scale = total(entry * entry * self.noise.variances[axis] for axis, entry in self.normal.items())
        return less(1e-20 * scale, self.variance)

    @cached_property
    def conormal(self) -> Direction:
        """σσᵀn, or n where no noise crosses; scaled so that a move along it widens the gap by one."""
        spread, length = self.noise.times(self.across), squared(self.normal.values())
        if len(self.normal) == 1 and spread.keys() <= self.normal.keys():
            return {axis: ratio(entry, length) for axis, entry in self.normal.items()}
        return {
            axis: where(
                self.noisy,
                ratio(spread.get(axis, 0.0), self.variance),
                ratio(self.normal.get(axis, 0.0), length),
            )
            for axis in sorted(spread.keys() | self.normal.keys())
        }

    def inflow(self, drift: Point) -> Expression:
        return dot(self.normal, drift)
