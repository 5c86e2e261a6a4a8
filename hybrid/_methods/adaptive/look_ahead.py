"""The look ahead: a step is too long if the coefficients have fine detail anywhere within its reach.

Values at the particle show nothing of a thin layer or a pulse ahead, so traced functions are bounded over the
whole reach (_model/ranges.py). Each test gives an excess, which is above 1 if the step is too long. The
particle then stays where it is and tries a shorter one. No random number has a say, so this causes no bias.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from hybrid._methods.adaptive.settings import DT, FINENESS
from hybrid._methods.adaptive.stiffness import Stiffness
from hybrid._methods.adaptive.surroundings import Surroundings
from hybrid._model.equation import Equation
from hybrid._model.function import Function
from hybrid._model.lanewise import (
    Point,
    at_most,
    both,
    clip,
    difference,
    either,
    larger,
    less,
    norm,
    ratio,
    same,
    setting,
    smaller,
    sqrt,
    where,
)
from hybrid._model.ranges import Range, ranges
from hybrid._model.tracing.expression import Expression, Node, needs_scan
from hybrid._walls.face import REACH

#: The roughness allowed: in the drift's move, against the noise's and against its own; in the noise, and the
#: source, against themselves; and in the potential's integral.
DRIFT_BY_NOISE, DRIFT_BY_ITSELF, NOISE, SOURCE, POTENTIAL = 0.3, 0.03, 0.12, 0.1, 0.02
_NOISE_RANGE = 2.0  # against the noise itself, however smooth it is
#: No step resolves a true jump. These shares of the longest step cross one in the noise, and in the source.
ACROSS_NOISE_JUMP, ACROSS_SOURCE_JUMP = 1 / 1600, 1 / 64
_PATH_BEND, _SHORTEST_FOR_A_PATH = 0.02, 1e-5  # in deviations; and in longest steps
_MOST_JUMP_AXES = 4
_GROWTH, _SHRINKING = 2.0, 1 / 4


def typical_noise(axis: int) -> Node:
    return setting(f"noise {axis}")


def typical_speed(axis: int) -> Node:
    return setting(f"speed {axis}")


class Bounds(NamedTuple):
    """The box that holds the domain."""

    lower: Point
    upper: Point

    def within(self, box: Sequence[Range]) -> list[Range]:
        axes = zip(box[:-1], self.lower, self.upper, strict=True)
        return [*(Range(larger(x.low, lower), smaller(x.high, upper)) for x, lower, upper in axes), box[-1]]


def reach_of(here: Surroundings, h: Expression, root_h: Expression, span: Expression) -> list[Range]:
    box = []
    for x, drift, variance in zip(here.x, here.drift, here.noise.variances, strict=True):
        spread, drifted = REACH * root_h * sqrt(variance), 1.25 * h * drift
        box.append(Range(x - spread + smaller(drifted, 0.0), x + spread + larger(drifted, 0.0)))
    return [*box, Range(here.t, here.t + span)]


def may_be_rough(equation: Equation) -> bool:
    """A polynomial never is."""
    box = [Range(setting(f"low {axis}"), setting(f"high {axis}")) for axis in range(equation.dim + 1)]
    found = (_traced_ranges(function, box) for function in (equation.rates, equation.noise))
    return any(not same(each.rough, 0.0) for row in found for each in row)


def excess_of_coefficients(
    here: Surroundings, stiffness: Stiffness, h: Expression, root_h: Expression, box: list[Range]
) -> Expression:
    equation = here.equation
    *drift, potential, source = _traced_ranges(equation.rates, box)
    noise = _traced_ranges(equation.noise, box)
    excesses = [stiffness.excess(h, box, potential)]
    for axis, row in enumerate(equation.in_row):
        size, speed = sqrt(here.noise.variances[axis]), abs(here.drift[axis])
        least = smaller(size, norm(noise[k].least for k in row)) if any(noise[k].width for k in row) else size
        # Without the last term a jump that holds a noiseless particle, like friction, would stop the clock.
        allowed = DRIFT_BY_NOISE * least * root_h + DRIFT_BY_ITSELF * speed * h
        if not row:
            allowed = allowed + 1e-3 * typical_speed(axis) * DT
        excesses.append(ratio(drift[axis].rough * h, FINENESS * allowed))
        excesses.append(_excess_of_noise(here, axis, [noise[k] for k in row], h, box))
    excesses.append(potential.rough * h / (POTENTIAL * FINENESS))
    in_source = ratio(source.rough, SOURCE * FINENESS * source.largest)
    excesses.append(smaller(in_source, h / (ACROSS_SOURCE_JUMP * DT)) if source.rough else 0.0)
    return larger(*excesses)


def excess_of_path(here: Surroundings, h: Expression, root_h: Expression, span: Expression) -> Expression:
    """A drift that changes in time bends the path, and a bridge takes that for straight."""
    later, excesses = here.equation.rates(here.x, here.t + span, here.rates).values, []
    changes = [difference(new, old) for new, old in zip(later, here.drift, strict=False)]
    for contact, *_ in here.walls:
        deviation, drifted = sqrt(contact.variance) * root_h, abs(contact.inflow(here.drift)) * h
        room = larger(contact.gap - REACH * deviation - drifted, 0.0)
        allowed = FINENESS * (_PATH_BEND * deviation + 0.01 * drifted) + 0.3 * room
        excesses.append(ratio(abs(contact.inflow(changes)) * h * (1 / 8), allowed))
    return smaller(larger(0.0, *excesses), h / (_SHORTEST_FOR_A_PATH * DT))


def _traced_ranges(function: Function, box: list[Range]) -> list[Range]:
    """A table or a function in Python is scanned beforehand instead, and counts here as 0."""
    if function.needs_scan:
        function = Function(
            [0.0 if needs_scan([term]) else term for term in function.expressions], function.dim
        )
    # Smooth roughness falls so fast with the step that a finer run would otherwise hardly differ.
    return ranges(function, box, 1 / (FINENESS * sqrt(FINENESS)))


def _excess_of_noise(
    here: Surroundings, axis: int, row: list[Range], h: Expression, box: list[Range]
) -> Expression:
    width, rough = norm(entry.width for entry in row), norm(entry.rough for entry in row)
    if same(width, 0.0):
        return 0.0
    size = sqrt(here.noise.variances[axis])
    wide = ratio(width, _NOISE_RANGE * sqrt(FINENESS) * (size + 0.3 * typical_noise(axis)))
    # Against the least noise in reach: a dip to a tenth holds a particle a hundred times as long.
    least = norm(entry.least for entry in row)
    excess = larger(wide * wide, ratio(rough, NOISE * FINENESS * (least + 0.2 * width)))
    at_jump = h / (ACROSS_NOISE_JUMP * FINENESS * DT)
    return where(_is_jump(here, axis, width, box), smaller(excess, at_jump), excess)


def _is_jump(here: Surroundings, axis: int, width: Expression, box: list[Range]) -> Expression:
    """Whether the noise differs on the two sides of the reach, as it would not around a thin layer."""
    equation, base, seen = here.equation, here.noise.sample, list[Expression]()
    row = equation.in_row[axis]
    axes = frozenset[int]().union(*(equation.noise.axes_of(equation.noise.expressions[k]) for k in row))
    if equation.noise.defined_everywhere or equation.noise.needs_scan or len(axes) > _MOST_JUMP_AXES:
        return 0.0
    for other in sorted(axes - {equation.dim}):
        ends = [
            [*here.x[:other], here.x[other] + sign * box[other].width, *here.x[other + 1 :]]
            for sign in (1, -1)
        ]
        ahead, behind = (equation.noise(end, here.t, base).values for end in ends)
        bend = norm(ahead[k] + behind[k] - 2 * base.values[k] for k in row)
        seen.append(both(less(0.02 * width, bend), less(bend, float("inf"))))
    return either(*seen)


def at_least(excess: Expression, h: Expression, shortest: Expression) -> Expression:
    """The excess, lowered so that it allows the shortest step."""
    return excess if same(shortest, 0.0) else smaller(excess, h / shortest)


def next_trial(h: Expression, excess: Expression) -> Expression:
    """The step to try next, which aims a little below the limit."""
    aimed = clip(sqrt(ratio(0.7, excess)), _SHRINKING, _GROWTH)
    return h * where(at_most(excess, 1.0), aimed, smaller(aimed, 0.7))
