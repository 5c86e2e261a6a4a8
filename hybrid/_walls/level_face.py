"""The wall f(x, t) = 0 of the region f < 0. Moving ends and unions are of this form too.

The gap is -f, which is no distance and may hide thin parts. So a step is allowed only if its reach holds no
wall, or else if f is nearly linear all over it.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybrid._model.function import Function
from hybrid._model.lanewise import (
    Direction,
    Point,
    as_direction,
    at_most,
    both,
    difference,
    is_finite,
    larger,
    less,
    moved,
    norm,
    ratio,
    same,
    smaller,
    sqrt,
    squared,
    total,
    where,
    where_each,
)
from hybrid._model.ranges import ranges
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.derivative import derivative
from hybrid._model.tracing.expression import Expression, lookup
from hybrid._walls.face import REACH, Contact, Face, Look

#: As shares of a step's deviation: the wall's bend across the noise and along the mean path, and its detail.
_BEND, _BEND_AT_MIRROR, _PATH_BEND, _DETAIL = 0.35, 0.2, 0.04, 0.1
_NEWTON_STEPS = 5
_INSIDE = 1e-12  # of the problem's lengths, which is more than rounding
_MOST_MIXED = 4  # drivers; with more, only each one's own bend is looked at


@dataclass(frozen=True, eq=False)
class Implicit:
    value: Expression
    side: Expression  # that is nearest
    sides: np.ndarray  # that it can be


class BentFace(Face):
    """One whose bends are known only from its gap at some points within a step's reach."""

    curved = may_hide = True
    linear = False

    def _crookedness(self, contact: Contact, look: Look) -> tuple[Expression, Expression, Expression]:
        """As an excess; and the least gaps that were met along the noise, and along the mean path."""
        deviation, fineness = sqrt(contact.variance) * look.root_h, look.fineness
        room = larger(contact.gap - REACH * deviation, 0.0)
        bend, nearest = self._bend(contact, look)
        path_bend, nearest_on_path = self._path_bend(contact, look)
        allowed = where(self.reflects(contact.x, contact.t), _BEND_AT_MIRROR, _BEND) * sqrt(fineness)
        crooked = larger(
            ratio(bend, allowed * (deviation + 0.15 * contact.gap)),
            ratio(path_bend, fineness * (_PATH_BEND * deviation + 0.1 * room)),
        )
        return crooked, nearest, nearest_on_path

    def _bend(self, contact: Contact, look: Look) -> tuple[Expression, Expression]:
        """The second differences of f along the noise, for one deviation; and the least gap that they met."""
        if self.linear:
            return 0.0, contact.gap
        drivers = contact.noise.equation.drivers
        directions: list[Direction] = [{driver: 1.0} for driver in range(drivers)]
        if drivers <= _MOST_MIXED:
            directions += [
                dict.fromkeys(pair, 0.5**0.5) for pair in itertools.combinations(range(drivers), 2)
            ]
        bends, gaps = [], [contact.gap]
        for direction in filter(None, map(contact.noise.times, directions)):
            ends = [
                self.gap(moved(contact.x, direction, sign * REACH * look.root_h), contact.t)
                for sign in (1, -1)
            ]
            # An end where f is undefined says nothing of its bend.
            bends.append(where(less(-1e100, smaller(*ends)), ends[0] + ends[1] - 2 * contact.gap, 0.0))
            gaps += ends
        return norm(bends) * (1 / REACH**2), smaller(*gaps)

    def _path_bend(self, contact: Contact, look: Look) -> tuple[Expression, Expression]:
        """The same along the path that the particle would take without noise."""
        drift, duration = as_direction(look.drift), difference(look.box[-1].high, contact.t)
        if not drift and not self.moves:
            return 0.0, contact.gap
        middle, end = (
            self.gap(moved(contact.x, drift, share * look.h), contact.t + share * duration)
            for share in (0.5, 1)
        )
        bend = 0.0 if same(middle, end) else abs(contact.gap - 2 * middle + end)
        return where(less(-1e100, smaller(middle, end)), bend, 0.0), smaller(contact.gap, middle, end)


class LevelFace(BentFace):
    def __init__(self, level: Implicit, mirrors: np.ndarray, lengths: Point) -> None:
        """`lengths` are the problem's scales along the axes."""
        self.defining_data = level, mirrors, lengths
        dim, self.lengths = len(lengths), lengths
        self.f, self._side = Function([level.value], dim), Function([level.side], dim)
        kinds = np.unique(mirrors[level.sides])
        kind = float(kinds[0]) if kinds.size == 1 else lookup(1.0 * mirrors, level.side)
        self._reflects = Function([kind], dim)
        self.moves, self.calls_python = dim in self.f.axes, self.f.opaque
        self.gradient = None
        if not any(node.op == "python" and self.f.axes_of(node) - {dim} for node in self.f.nodes):
            self.gradient = Function([derivative([level.value], {axis: 1.0})[0] for axis in range(dim)], dim)
        self.linear = self.gradient is not None and self.gradient.axes <= {dim} and self._is_smooth()
        self.may_hide = not self.linear or self.moves

    def with_settings(self, numbers: Numbers) -> Face:
        level, mirrors, lengths = self.defining_data
        (value,) = numbers.within([level.value])
        return LevelFace(replace(level, value=value), mirrors, list(map(numbers.setting, lengths)))

    def oriented(self, sign: Expression) -> Face:
        level, mirrors, lengths = self.defining_data
        return LevelFace(replace(level, value=sign * level.value), mirrors, lengths)

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        value = self.f(x, t).values[0]
        # Where f is undefined the particle is outside.
        return -value if self.f.defined_everywhere else larger(-value, -1e100)

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        slopes = self.gradient(x, t).values if self.gradient else self._differences(x, t)
        if not self.f.defined_everywhere:
            slopes = [where(is_finite(slope), slope, 0.0) for slope in slopes]
        return as_direction(-slope for slope in slopes)

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._side(x, t).values[0]

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._reflects(x, t).values[0]

    def project(self, x: Sequence[Expression], t: Expression) -> Point:
        """By Newton's method in the problem's units. It aims just inside, and stops if it gets no nearer."""
        best, gap = list(x), self.gap(x, t)
        iterations = 1 if self.linear else _NEWTON_STEPS
        for _ in range(iterations):
            normal = self.normal(best, t)
            direction = {axis: entry * squared([self.lengths[axis]]) for axis, entry in normal.items()}
            slope = total(entry * direction[axis] for axis, entry in normal.items())
            miss = gap - _INSIDE * sqrt(slope)
            new = moved(best, direction, -where(less(0.0, slope), ratio(miss, slope), 0.0))
            new_gap = self.gap(new, t)
            nearer = 1.0 if self.linear else less(abs(new_gap - (gap - miss)), abs(miss))
            best, gap = where_each(nearer, new, best), where(nearer, new_gap, gap)
        return best

    def excess(self, contact: Contact, look: Look) -> tuple[Expression, Expression]:
        deviation, fineness = sqrt(contact.variance) * look.root_h, look.fineness
        crooked, nearest, nearest_on_path = self._crookedness(contact, look)
        if self.f.needs_scan:
            closing = contact.gap - smaller(nearest, nearest_on_path)
            occupied = ratio(1.5 * closing, contact.gap)
        else:
            (f,) = ranges(self.f, look.box)
            occupied = ratio(f.high + contact.gap, contact.gap)
            sweep = deviation + abs(contact.gap - nearest_on_path)
            crooked = larger(crooked, ratio(f.rough, _DETAIL * fineness * sweep))
            crooked = larger(crooked, where(less(0.0, ranges(self._reflects, look.box)[0].width), 4.0, 0.0))
        return smaller(crooked, occupied * occupied), both(at_most(crooked, 1.0), less(0.0, contact.variance))

    def _is_smooth(self) -> bool:
        jumps = ("less", "less_equal", "equal", "floor", "lookup", "field")
        return not any(node.op in jumps and self.f.axes_of(node) - {self.f.dim} for node in self.f.nodes)

    def _differences(self, x: Sequence[Expression], t: Expression) -> Point:
        """Central ones; where f is undefined on one side, the other side serves."""
        slopes, middle = [], self.f(x, t).values[0]
        for axis, length in enumerate(self.lengths):
            spacing = 1e-6 * length + 1e-9 * abs(x[axis])
            ahead, behind = (
                self.f(moved(x, {axis: spacing}, sign), t).values[0] - middle for sign in (1, -1)
            )
            ahead, behind = where(is_finite(ahead), ahead, -behind), where(is_finite(behind), behind, -ahead)
            slopes.append((ahead - behind) / (2 * spacing))
        return slopes
