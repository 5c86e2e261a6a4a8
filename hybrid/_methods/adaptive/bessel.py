"""The step beside a singular wall: one where the noise is like y^β, or the drift like 1/y, at distance y.

With variance v and inflow m v / 2y, z = y / ((1 - β) √v) is a Bessel process of dimension
1 + (m - β) / (1 - β), whose step is known exactly. It never reaches the wall from dimension 2 on (Feller's
test). Whatever else the drift does is added in two halves, before and after.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hybrid._engine.walker import ALIVE
from hybrid._methods.adaptive.free_step import FreeStep
from hybrid._methods.adaptive.outcome import Outcome
from hybrid._methods.adaptive.singularity import Singularity
from hybrid._methods.adaptive.surroundings import NearbyWall, Surroundings
from hybrid._methods.root_step import root_step
from hybrid._model.equation import Noise
from hybrid._model.function import in_vector_form
from hybrid._model.lanewise import (
    Point,
    at_most,
    between,
    both,
    call,
    clip,
    dot,
    either,
    larger,
    less,
    moved,
    negated,
    ratio,
    smaller,
    sqrt,
    where,
    where_each,
)
from hybrid._model.tasks import Shared
from hybrid._model.tracing.expression import Expression, apply
from hybrid._native.kernel import Kernel
from hybrid._native.random import Stream
from hybrid._native.task import Call
from hybrid._walls.face import Contact, Face

#: The exact step is taken within this many deviations of the wall, and is this share of the longest step.
_ZONE, STEP_SHARE = 6.0, 1 / 32


class BesselTask(Call):
    stream: Stream


@Kernel
def take_bessel_steps(task: BesselTask) -> None:
    """Step z², from the arguments z², dimension, duration, and whether the wall reflects."""
    arguments = task.arguments
    for k in range(task.count):
        square, dimension, h = arguments[0][k], arguments[1][k], arguments[2][k]
        if square + abs(dimension) < math.inf and h > 0:
            square, h = root_step(task.stream, square, dimension, 4.0, h, arguments[3][k] != 0)
        task.results[0][k], task.results[1][k] = square, h


def _task(shared: Shared) -> Call:
    return BesselTask(run=take_bessel_steps.entry(), stream=shared.stream)


class BesselWall(NamedTuple):
    wall: NearbyWall
    singularity: Singularity
    on_it: Expression  # whether the particle was, before it was moved clear

    def z(self, gap: Expression) -> Expression:
        contact = self.wall.contact
        unit = ratio(contact.gap, (1 - self.singularity.exponent) * sqrt(contact.variance))
        return unit if gap is contact.gap else unit * _power(gap / contact.gap, 1 - self.singularity.exponent)

    def is_near(self, h: Expression) -> Expression:
        z, singularity = self.z(self.wall.contact.gap), self.singularity
        zone = _ZONE * max(1.0, 0.5 / (1 - singularity.exponent))
        return either(less(z * z, zone**2 * h), less(self.wall.contact.gap, 2 * singularity.nearest))

    def across(self, here: Surroundings, h: Expression) -> tuple[Expression, Expression]:
        """The gap after the step, and the share of the step before the wall absorbs."""
        contact, face, beta = self.wall.contact, self.wall.face, self.singularity.exponent
        foot = moved(face.project(here.x, here.t), contact.normal, self.singularity.nearest)
        at_wall = Contact(face, Noise(here.equation, here.equation.noise(foot, here.t)))
        drift = here.equation.rates(foot, here.t).values
        pull = ratio(2 * at_wall.gap * (at_wall.inflow(drift) + face.bending(at_wall)), at_wall.variance)
        dimension = 1 + (clip(pull, -1e6, 1e6) - beta) / (1 - beta)
        dimension = where(less(2 - 1e-4, dimension), larger(dimension, 2.0), dimension)
        rest = (
            contact.inflow(here.drift) + face.bending(contact) - pull * contact.variance / (2 * contact.gap)
        )
        reflects = face.reflects(here.x, here.t)
        starts_on_it = both(self.on_it, negated(reflects))
        z = where(starts_on_it, 0.0, self.z(larger(contact.gap + 0.5 * h * rest, 0.5 * contact.gap)))
        square, duration = call(_task, [z * z, dimension, h, reflects], 2)
        gap = contact.gap * _power(sqrt(square) / self.z(contact.gap), 1 / (1 - beta))
        return larger(gap + 0.5 * h * rest, 0.5 * gap), where(less(duration, h), ratio(duration, h), 1.0)


def _power(base: Expression, exponent: float) -> Expression:
    whole_or_half = (2 * exponent).is_integer()
    return apply("power", base, exponent) if whole_or_half else in_vector_form("power", base, exponent)


def clear_of(face: Face, singularity: Singularity, x: Point, t: Expression) -> tuple[Point, Expression]:
    """The point, no nearer to the face than is allowed; and whether it was on the face."""
    gap, nearest = face.gap(x, t), singularity.nearest
    clear = moved(face.project(x, t), face.normal(x, t), nearest)
    on_it = at_most(gap, nearest if singularity.stops_nearer else face.rounding)
    return where_each(less(gap, nearest), clear, x), on_it


def bessel_outcome(here: Surroundings, step: FreeStep, walls: list[BesselWall], near: Point) -> Outcome:
    """An Euler step, whose part across each wall that is `near` is replaced by the exact one."""
    noise = here.noise.times(dict(enumerate(step.w)))
    move = [step.h * b + noise.get(axis, 0.0) for axis, b in enumerate(here.drift)]
    crossings = [wall.across(here, step.h) for wall in walls]
    share = smaller(*(where(is_near, own, 1.0) for is_near, (_, own) in zip(near, crossings, strict=True)))
    for (wall, *_), is_near, (gap, _) in zip(walls, near, crossings, strict=True):
        contact = wall.contact
        move = moved(
            move, contact.conormal, where(is_near, gap - contact.gap - dot(contact.normal, move), 0.0)
        )
    end: Point = [
        x + where(less(share, 1.0), sqrt(share), 1.0) * m for x, m in zip(here.x, move, strict=True)
    ]
    side: Expression = float(ALIVE)
    for (wall, *_), is_near, (gap, own) in zip(walls, near, crossings, strict=True):
        absorbed = both(is_near, less(own, 1.0), at_most(own, share))
        placed = both(is_near, negated(both(less(share, 1.0), negated(absorbed))))
        foot = wall.face.project(end, here.t)
        end = where_each(placed, moved(foot, wall.face.normal(foot, here.t), where(absorbed, 0.0, gap)), end)
        side = where(absorbed, wall.face.side(foot, here.t), side)
    duration = share * step.h
    middle = moved(here.x, between(here.x, end), 0.5)
    *_, potential, source = here.values_at(here.equation.rates, here.rates, middle, 0.5 * duration).values
    return Outcome(end, share, side, potential * duration, source * duration)
