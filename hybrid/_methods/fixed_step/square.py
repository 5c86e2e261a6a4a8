"""The step across a square centred on the particle, with frozen coefficients (Deaconu and Lejay, 2010).

The square lives in the space of the noise, where the particle is a Brownian motion. Axis 0 points at the
nearest absorbing flat, so that one side can lie on it, and carries the drift across that flat. The rest of
the drift slides the whole square along, and a cap on the time keeps it inside.
"""

from __future__ import annotations

import math

import numpy as np

from hybrid._engine.exit_pool import next_exit
from hybrid._engine.unit_interval import (
    exit_end,
    exit_time,
    exit_time_table,
    first_exit_time,
    surviving_position,
)
from hybrid._engine.walker import Walker, arrive_at, go_freely, land_on, travel
from hybrid._native.elementary import choose, exp
from hybrid._native.kernel import Entry, helper, inline, invoke
from hybrid._native.random import uniform
from hybrid._native.struct import Floats, Size, Struct
from hybrid._native.vectors import add_product, add_scaled, dot, set_scaled, set_transposed_product
from hybrid._walls.wall import NEARLY_PARALLEL

#: Beyond this drift, in units of the square, a proposal's weights would vary too much to be of use.
_STRONGEST_DRIFT = 1.2


class Proposal(Struct):
    """Either entry may be left out. Each is invoked with (proposal, Square, Walker)."""

    sides: Entry  # fills in square.chance
    position: Entry  # draws square.exit from axis `square.first_free` on, and weights the walker
    only_touching: bool
    n_max: float


class Square(Struct):
    axes: Size
    spread: float  # the square reaches at most this many half-sides in any direction that matters
    table: Floats
    proposal: Proposal
    flat: int  # that axis 0 points at, or -1
    gap: float  # to that flat
    turn: Floats  # z - bend (turn @ z) turn takes the square's axes to those of the noise,
    bend: float
    sense: float  # once z[0] has been multiplied by this
    drift: float  # along axis 0
    slide: Floats  # the rest of the drift, in space
    half: float
    cap: float
    touching: bool
    # The exit, in units of the half-side. Side 2k is the upper end of axis k, and side 2k + 1 the lower.
    time: float
    exit: Floats
    first_free: int
    chance: Floats
    turned: Floats


def new_square(dim: int, axes: int, spread: float, proposal: Proposal) -> Square:
    vectors = {name: np.zeros(axes) for name in ("turn", "exit", "turned")}
    vectors |= {"slide": np.zeros(dim), "chance": np.zeros(2 * axes), "table": exit_time_table()}
    return Square(axes=axes, spread=spread, proposal=proposal, **vectors)


@inline
def orient(square: Square, walker: Walker) -> bool:
    """Point axis 0 at the flat that the noise reaches soonest. False if a square cannot serve there."""
    survey, turn = walker.absorbing, square.turn
    chosen, squared_distance, variance = -1, math.inf, 1.0
    for k in range(survey.count):
        flat = survey.flats[k]
        if flat.variance_slope > 0:
            return False
        across = set_transposed_product(turn, walker.noise, flat.normal)
        sooner = flat.distance**2 * variance < squared_distance * across
        chosen, variance = choose(sooner, k, chosen), choose(sooner, across, variance)
        squared_distance = choose(sooner, flat.distance**2, squared_distance)
    set_scaled(square.slide, 1.0, walker.drift, walker.dim)
    square.flat = chosen
    if chosen < 0:
        square.gap, square.drift, square.bend, square.sense = math.inf, 0.0, 0.0, 1.0
        return survey.count == 0
    flat, deviation = survey.flats[chosen], math.sqrt(variance)
    set_transposed_product(turn, walker.noise, flat.normal)
    square.gap, square.drift = flat.distance / deviation, 0.0
    if walker.speed > 0 or flat.approach != 0:
        across = dot(flat.normal, walker.drift, walker.dim) + flat.approach
        square.drift = across / deviation
        add_product(square.slide, -across / variance, walker.noise, turn)
    # Householder's reflection, in the sense in which nothing cancels.
    square.sense, square.bend = -math.copysign(1.0, turn[0]), 1 / (variance + deviation * abs(turn[0]))
    turn[0] -= square.sense * deviation
    return True


@inline
def _make_fit(square: Square, distance: float, width: float, speed: float) -> None:
    """Keep width * half + speed * time within the distance, for times up to half ** 2 at least."""
    if not square.half * (width + speed * square.half) <= distance:  # half may be infinite
        square.half = 2 * distance / (width + math.sqrt(width * width + 4 * speed * distance))
    if speed > 0:
        square.cap = min(square.cap, max((distance - width * square.half) / speed, square.half**2))


@inline
def fit(square: Square, walker: Walker, largest: float, radius: float) -> None:
    """The largest square that crosses no absorbing flat and stays within the radius."""
    survey, v, m, dim = walker.absorbing, walker.in_noise, square.axes, walker.dim
    square.half, square.cap = min(square.gap, largest), walker.deadline - walker.t
    speed = math.sqrt(dot(square.slide, square.slide, dim)) if walker.speed > 0 or square.drift else 0.0
    if radius < math.inf:
        _make_fit(square, radius, square.spread * walker.deviation, speed)
    harmless = square.spread * walker.deviation * square.half if speed == 0 else math.inf
    for k in range(survey.count):
        flat = survey.flats[k]
        if (k != square.flat) & ((flat.distance < harmless) | (flat.approach != 0)):
            set_transposed_product(v, walker.noise, flat.normal)
            along, width = square.bend * dot(square.turn, v, m), 0.0
            for j in range(m):
                width += abs(v[j] - along * square.turn[j])
            distance = flat.distance
            if square.flat >= 0 and dot(flat.normal, survey.flats[square.flat].normal, dim) > NEARLY_PARALLEL:
                distance += survey.slack
            _make_fit(square, distance, width, max(dot(flat.normal, square.slide, dim) + flat.approach, 0.0))
    square.touching = square.half >= square.gap * (1 - 1e-12)


@inline
def set_move(square: Square, walker: Walker) -> None:
    """From the centre to the exit."""
    set_scaled(square.turned, 1.0, square.exit, square.axes)
    square.turned[0] *= square.sense
    along = square.bend * dot(square.turn, square.turned, square.axes)
    add_scaled(square.turned, -along, square.turn, square.axes)
    set_scaled(walker.move, square.time * square.half**2, square.slide, walker.dim)
    add_product(walker.move, square.half, walker.noise, square.turned)


@inline
def turn_exit_to(square: Square, side: int) -> None:
    """Without drift all sides are alike, so an exit by side 0 can be turned into one by any other."""
    axis = side >> 1
    square.exit[0] = square.exit[axis]
    square.exit[axis] = 1 - 2 * (side & 1)


@inline
def _draw_exit(square: Square, walker: Walker, drift: float, cap: float) -> int:
    """By the true law. Returns the side, or -1 if the cap comes first."""
    stream, pool, m = walker.stream, walker.exits, square.axes
    if drift == 0:
        k = next_exit(pool, stream)
        time, side = pool.time[k], int(uniform(stream) * 2 * m)
        if time < cap:
            square.time = time
            for j in range(1, m):
                square.exit[j] = pool.position[j - 1][k]
            turn_exit_to(square, side)
            return side
    else:
        time, side = exit_time(stream, square.table, drift), 0 if exit_end(stream, drift) > 0 else 1
        lateral = first_exit_time(stream, square.table, m - 1) if m > 1 else math.inf
        if lateral < time:
            time, side = lateral, 2 + int(uniform(stream) * 2 * (m - 1))
    if time >= cap:
        time, side = cap, -1
    square.time = time
    for j in range(m):
        if j == side >> 1:
            square.exit[j] = -1.0 if side & 1 else 1.0
        else:
            square.exit[j] = surviving_position(stream, time, 0.0 if j else drift)
    return side


@helper
def _propose_exit(square: Square, walker: Walker, drift: float, cap: float) -> int:
    """By the proposal, from a square without drift; the weight makes up for both."""
    proposal, stream, m = square.proposal, walker.stream, square.axes
    square.time = min(first_exit_time(stream, square.table, m), cap)
    side = 0 if square.time < cap else -1
    square.exit[0], square.first_free = 1.0, side + 1
    if proposal.position:
        invoke(proposal.position, proposal, square, walker)
    else:
        for j in range(square.first_free, m):
            square.exit[j] = surviving_position(stream, square.time, 0.0)
    if side == 0 and proposal.sides:
        invoke(proposal.sides, proposal, square, walker)
        u = uniform(stream)
        while side < 2 * m - 1 and u >= square.chance[side]:
            u -= square.chance[side]
            side += 1
        walker.weight /= 2 * m * square.chance[side]
    elif side == 0:
        side = int(uniform(stream) * 2 * m)
    if side >= 0:
        turn_exit_to(square, side)
    if drift != 0:
        walker.weight *= exp(drift * (square.exit[0] - drift * square.time / 2))
    walker.uses += side >= 0 or proposal.position != 0
    return side


@inline
def cross(square: Square, walker: Walker) -> None:
    proposal, area = square.proposal, square.half**2
    drift, cap = square.drift * square.half, square.cap / area
    wanted = walker.uses < proposal.n_max and (square.touching or not proposal.only_touching)
    if wanted and abs(drift) <= _STRONGEST_DRIFT:
        side = _propose_exit(square, walker, drift, cap)
    else:
        side = _draw_exit(square, walker, drift, cap)
    set_move(square, walker)
    end_time = min(walker.t + square.time * area, walker.deadline)
    if side < 0 and square.cap >= walker.deadline - walker.t:
        end_time = walker.deadline
    walker.squares += 1
    if side == 0 and square.touching and walker.is_convex_absorbing:
        land_on(walker, walker.absorbing.flats[square.flat], end_time)
    elif side == 0 and square.touching:
        arrive_at(walker, walker.absorbing.flats[square.flat], end_time)
    elif walker.is_convex_absorbing or dot(walker.move, walker.move, walker.dim) < walker.clear**2:
        go_freely(walker, end_time)
    else:
        travel(walker, end_time)
