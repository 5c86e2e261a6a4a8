"""A membrane is a mirror until it has pushed by a random amount. Then the particle's side is drawn afresh.

Let s and s' be the noises across it, on the particle's side and beyond. The chance of the side beyond is
θ = s' / (s + s') under Fick's law, s / (s + s') under Itô's and 1/2 under Stratonovich's; that is skew
Brownian motion. The amount is that of a reactive side (reaction.py) with κ = permeability / θ.

The rest of the step is then reflected on the side that was drawn, with that side's coefficients. A drift or a
bend changes how far each side pushes in that time, and θ is corrected so that the two pushes still balance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hybrid._methods.adaptive.bridge import SharedUniform
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.look_ahead import at_least, reach_of
from hybrid._methods.adaptive.outcome import Outcome
from hybrid._methods.adaptive.reaction import BESIDE_A_RATE, Event, place_on, runs_out, time_to_reach
from hybrid._methods.adaptive.reflection import Push, push_from
from hybrid._methods.adaptive.settings import DT, FINENESS
from hybrid._methods.adaptive.step_length import SHORTEST_AT_WALLS
from hybrid._methods.adaptive.stiffness import Stiffness
from hybrid._methods.adaptive.surroundings import NearbyWall, Surroundings
from hybrid._model.equation import Equation
from hybrid._model.function import Function, rebuilt
from hybrid._model.lanewise import (
    Direction,
    Point,
    at_most,
    both,
    clip,
    draw,
    either,
    is_finite,
    larger,
    less,
    moved,
    negated,
    norm,
    ratio,
    same,
    smaller,
    sqrt,
    squared,
    total,
    where,
    where_each,
    where_needed,
)
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression, Node, in_order
from hybrid._problem.problem import Problem
from hybrid._walls.face import REACH, Contact, Face, Look

#: The detail of a comparison that changes at a membrane.
_HELD = "held"
_SHORTEST_AT_A_JUNCTION = 1 / 256  # of the longest step
_IN_A_CORNER = 0.015  # the least deviation of a step there, as a share of the membrane's width
_MOST_DRIFT = 0.5  # across a membrane, in deviations of a step
_SAME_PLACE = 100  # in margins


class Membrane(NamedTuple):
    face: Face
    resistance: Expression  # 1 / permeability
    margins: Point
    width: Expression  # see _problem/membranes.py

    def with_settings(self, numbers: Numbers) -> Membrane:
        resistance, width, *margins = map(numbers.setting, [self.resistance, self.width, *self.margins])
        return Membrane(self.face.with_settings(numbers), resistance, margins, width)

    def margin(self, normal: Direction) -> Expression:
        """The least gap that a particle has."""
        return total(abs(entry) * self.margins[axis] for axis, entry in normal.items())

    def at_gap(self, face: Face, x: Point, t: Expression, sign: float) -> Point:
        """A point near the face, moved to a margin in front of it, or behind it."""
        normal = face.normal(x, t)
        return moved(x, normal, ratio(sign * self.margin(normal) - face.gap(x, t), squared(normal.values())))


class Membranes(NamedTuple):
    each: list[Membrane]
    calculus: str

    def with_settings(self, numbers: Numbers) -> Membranes:
        return self._replace(each=[membrane.with_settings(numbers) for membrane in self.each])


def membranes_for(problem: Problem) -> Membranes | None:
    each = [
        Membrane(
            sheet.face,
            1 / sheet.permeability if sheet.permeability else math.inf,
            sheet.margins.tolist(),
            sheet.width,
        )
        for sheet in problem.membranes
    ]
    return Membranes(each, problem.sde.calculus) if each else None


def with_jumps_marked(problem: Problem, equation: Equation) -> Equation:
    """A comparison that changes at a membrane keeps its value during a step, which then sees no jump."""
    if not problem.membranes:
        return equation
    function = Function(equation.terms, equation.dim)
    tests = [node for node in function.nodes if node.op in ("less", "less_equal")]
    tests = [node for node in tests if function.axes_of(node) and equation.dim not in function.axes_of(node)]
    if not tests:
        return equation
    sides = np.concatenate([sheet.pairs for sheet in problem.membranes], axis=2)
    inside, outside = (problem.where_defined(tests, x, np.zeros(x.shape[1]), 0.0) for x in sides)
    changing = [test for test, changes in zip(tests, (inside != outside).any(axis=1), strict=True) if changes]
    return equation.with_terms(
        rebuilt(equation.terms, {test: Node(test.op, test.arguments, _HELD) for test in changing})
    )


def held_at(equation: Equation, x: Point, t: Expression) -> Equation:
    """The equation of the compartment that x is in."""
    held = [
        node for node in in_order(equation.terms) if isinstance(node.detail, str) and node.detail == _HELD
    ]
    if not held:
        return equation
    values = Function(held, equation.dim)(x, t).values
    return equation.with_terms(rebuilt(equation.terms, dict(zip(held, values, strict=True))))


class Compartment:
    """The membranes as one particle sees them. `equation` is that of all compartments."""

    def __init__(self, membranes: Membranes, equation: Equation, x: Point, t: Expression) -> None:
        self.membranes, self.calculus, self.equation = membranes.each, membranes.calculus, equation
        self.faces, self.resistances = list[Face](), [membrane.resistance for membrane in self.membranes]
        for membrane in self.membranes:
            face = membrane.face.oriented(where(less(membrane.face.gap(x, t), 0.0), -1.0, 1.0))
            too_near = less(face.gap(x, t), 0.5 * membrane.margin(face.normal(x, t)))
            x = where_each(too_near, membrane.at_gap(face, x, t, 1.0), x)
            self.faces.append(face)
        #: The particle, moved clear of them.
        self.x = x

    def enter(self, here: Surroundings) -> None:
        self.here, self.first = here, len(here.walls)
        for face, membrane in zip(self.faces, self.membranes, strict=True):
            shortest = ratio(
                FINENESS * squared([_IN_A_CORNER * membrane.width]), larger(*here.noise.variances)
            )
            here.walls.append(
                NearbyWall(Contact(face, here.noise), 0.0, 1.0, is_membrane=True, shortest=shortest)
            )

    def find_idle(self) -> None:
        """Once all walls are known. Membranes that lie along each other act as one, in series."""
        walls = self.here.walls
        for k in range(len(self.faces)):
            idle = either(*(self._lies_along(k, wall) for wall in walls if not wall.is_membrane))
            for earlier in range(k):
                joins = both(self._lies_along(k, walls[self.first + earlier]), negated(idle))
                self.resistances[earlier] = self.resistances[earlier] + where(joins, self.resistances[k], 0.0)
                idle = either(idle, joins)
            own = walls[self.first + k]
            slack = where(idle, 0.1 * self.membranes[k].margin(own.contact.normal), 0.0)
            walls[self.first + k] = own._replace(reflects=negated(idle), is_idle=idle, slack=slack)

    def _lies_along(self, k: int, wall: NearbyWall) -> Expression:
        own, other = self.here.walls[self.first + k].contact, wall.contact
        if (cosine := _cosine(own, other)) is None:
            return 0.0
        distance = abs(wall.face.gap(own.face.project(own.x, own.t), own.t))
        return both(
            less(1 - 1e-9, cosine), at_most(distance, _SAME_PLACE * self.membranes[k].margin(other.normal))
        )

    def _beyond(self, k: int, foot: Point, t: Expression) -> Surroundings:
        x = self.membranes[k].at_gap(self.faces[k], foot, t, -1.0)
        return Surroundings(held_at(self.equation, x, t), x, t)

    def longest_step(self, h: Expression, by_coefficients: Expression) -> Expression:
        """No wall is tested after a crossing, so the noise beyond a membrane must keep clear of them."""
        here, limits = self.here, list[Expression]()
        for k, face in enumerate(self.faces):
            wall = here.walls[self.first + k]
            if same(wall.reflects, 0.0) or same(self.resistances[k], math.inf):
                continue
            own, beyond = wall.contact, self._beyond(k, face.project(here.x, here.t), here.t)
            reaches = time_to_reach(own, here.drift)
            limit = smaller(
                BESIDE_A_RATE * smaller(by_coefficients, Stiffness(beyond.equation).longest_step(beyond)),
                _by_drift(own, here.drift),
                _by_drift(Contact(face, beyond.noise), beyond.drift),
                face.longest_step(Contact(face, beyond.noise), beyond.drift, FINENESS),
                *(self._clear_of(other, own, beyond) for other in here.walls if other is not wall),
            )
            limits += where_needed(
                both(wall.reflects, less(reaches, h)),
                [larger(limit, reaches, self._shortest(wall, beyond))],
                [math.inf],
            )
        return smaller(*limits, h)

    def _shortest(self, wall: NearbyWall, beyond: Surroundings) -> Expression:
        if same(wall.shortest, 0.0):
            return 0.0
        return wall.shortest * ratio(larger(*self.here.noise.variances), larger(*beyond.noise.variances))

    def _clear_of(self, wall: NearbyWall, membrane: Contact, beyond: Surroundings) -> Expression:
        contact = wall.contact
        gap = wall.face.gap(beyond.x, beyond.t)
        if wall.face.curved:
            gap = larger(gap, contact.gap)
        variance = squared(beyond.noise.across(contact.normal).values())
        time = ratio(gap * gap, REACH**2 * variance + 2 * abs(gap * contact.inflow(beyond.drift)))
        cosine = _cosine(membrane, contact)
        meets = 1.0 if cosine is None else less(abs(cosine), 0.99)
        time = larger(time, where(meets, _SHORTEST_AT_A_JUNCTION, SHORTEST_AT_WALLS) * FINENESS * DT)
        # One that is nearly parallel, and on the particle's own side, cannot be met from beyond.
        is_behind = 0.0 if cosine is None else less(cosine, -0.99)
        return where(either(wall.is_idle, is_behind, negated(less(0.0, variance))), math.inf, time)

    def excess(self, h: Expression, root_h: Expression, span: Expression) -> Expression:
        """How far the step is too long for the bends of membranes, given the noise beyond them."""
        here, excesses = self.here, list[Expression]()
        for k, face in enumerate(self.faces):
            wall = here.walls[self.first + k]
            if face.may_hide and self.equation.noise.axes and not same(self.resistances[k], math.inf):
                beyond = self._beyond(k, face.project(here.x, here.t), here.t)
                look = Look(h, root_h, beyond.drift, reach_of(beyond, h, root_h, span), FINENESS)
                turned = face.oriented(-1.0)
                excess, _ = turned.excess(Contact(turned, beyond.noise), look)
                excess = at_least(excess, h, self._shortest(wall, beyond))
                reach = ratio(REACH**2 * h * wall.contact.variance, wall.contact.gap * wall.contact.gap)
                excesses += where_needed(
                    both(wall.reflects, less(1.0, reach)), [smaller(excess, reach)], [0.0]
                )
        return larger(0.0, *excesses)

    def crossing(self, index: int, step: FreeStep, push: Push, reflected: Outcome) -> Event | None:
        """The crossing of the wall with this index. None if it is never crossed."""
        k, foot = index - self.first, push.on_wall
        if same(self.resistances[k], math.inf):
            return None
        own = sqrt(foot.variance)
        other = sqrt(Contact(foot.face, self._beyond(k, list(foot.x), foot.t).noise).variance)
        other = where(is_finite(other), other, own)
        chance = _chance_of_other_side(self.calculus, own, other)
        mixes, share = runs_out(push, ratio(1.0, chance * self.resistances[k]))
        mixes, rest = both(mixes, less(self.resistances[k], math.inf)), (1 - share) * step.h
        beyond = self._beyond(k, place_on(step, push, share), self.here.t + share * step.span)
        last, last_push = self._last_part(k, beyond, rest, (1 - share) * step.span)

        own_push = _mean_push(push, self.here.drift, rest)
        other_push = _mean_push(last_push, beyond.drift, rest)
        # The resistance of the layers that the rest of the step spans, on both sides.
        layers = 2 * sqrt(rest) * norm(foot.normal.values()) * ratio(own + other, own * other)
        in_all = chance * own_push + (1 - chance) * other_push + ratio(self.resistances[k], layers)
        crosses = less(draw("uniform"), chance * (1 + (1 - chance) * (own_push - other_push) / in_all))

        integrals = share * reflected.potential + last.potential, share * reflected.source + last.source
        crossed = [crosses, share, *moved(last.end, last_push.direction, last_push.size), *integrals]
        happens, share, *end, potential, source = where_needed(
            mixes, crossed, [0.0, 1.0, *reflected.end, reflected.potential, reflected.source]
        )
        return Event(happens, share, reflected._replace(end=end, potential=potential, source=source))

    def _last_part(
        self, k: int, beyond: Surroundings, h: Expression, span: Expression
    ) -> tuple[FreeStep, Push]:
        """The rest of a step, beyond a membrane. Other walls only keep functions' arguments inside."""
        membrane = beyond.add_face(self.faces[k].oriented(-1.0))
        for wall in self.here.walls:
            if not wall.is_membrane:
                beyond.add_face(wall.face)
        step = FreeStep(beyond, h, sqrt(h), span, [])
        return step, push_from(membrane, step, step.end, 1.0, SharedUniform())


def _chance_of_other_side(calculus: str, own_noise: Expression, other_noise: Expression) -> Expression:
    if calculus == "fick":
        return ratio(other_noise, own_noise + other_noise)
    if calculus == "ito":
        return ratio(own_noise, own_noise + other_noise)
    return 0.5


def _mean_push(push: Push, drift: Point, duration: Expression) -> Expression:
    """In deviations, for a particle that starts on the mirror; by its series in the gap's mean move."""
    contact, root = push.on_wall, sqrt(duration)
    move = (contact.inflow(drift) - push.slope * contact.variance) * duration
    if contact.face.curved:
        for driver in range(contact.noise.equation.drivers):
            column = contact.noise.column(driver)
            ends = (contact.face.gap(moved(contact.x, column, sign * root), contact.t) for sign in (1, -1))
            move = move + 0.5 * total(ends) - contact.gap
    z = clip(ratio(move, root * sqrt(contact.variance)), -1.5, 1.5)
    return math.sqrt(2 / math.pi) * (1 + z * z * (1 / 6)) - 0.5 * z


def _by_drift(contact: Contact, drift: Point) -> Expression:
    if same(inflow := contact.inflow(drift), 0.0):
        return math.inf
    return larger(
        ratio(_MOST_DRIFT**2 * FINENESS * contact.variance, inflow * inflow), SHORTEST_AT_WALLS * DT
    )


def _cosine(a: Contact, b: Contact) -> Expression | None:
    """Between their normals; None if they share no axis."""
    if not (axes := sorted(a.normal.keys() & b.normal.keys())):
        return None
    product = total(a.normal[axis] * b.normal[axis] for axis in axes)
    return ratio(product, sqrt(squared(a.normal.values()) * squared(b.normal.values())))
