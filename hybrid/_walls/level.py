"""The wall f(x, t) = 0 of the region f < 0. Moving ends are of this form too.

Derivatives come from differences, so f may be any function that the machine can run.
"""

from __future__ import annotations

import math

import numpy as np

from hybrid._model.tracing.machine import Machine, evaluate
from hybrid._model.tracing.program import Program
from hybrid._native.elementary import lower_to, smaller
from hybrid._native.kernel import Alarm, Kernel, helper, inline
from hybrid._native.struct import Floats, Ints, aligned
from hybrid._native.vectors import dot, set_scaled
from hybrid._walls.kind import (
    StepScales,
)
from hybrid._walls.wall import (
    Crossing,
    Screen,
    Survey,
    Wall,
    add_flat,
    add_unlisted,
    record_crossing,
)

_SAFE_SHARE = 0.3  # in radii of curvature
_PRECISION = 1e-12  # of a crossing, as a share of the move


class LevelWall(Wall):
    machine: Machine  # outputs f, and the side that is nearest
    own: Ints  # whether each side is of this wall's kind
    spacing: float  # of differences in x
    tick: float  # and in t
    horizon: float
    point: Floats
    gradient: Floats
    value: Floats
    slope: Floats


def level_wall(program: Program, own: np.ndarray, scales: StepScales, lanes: int, alarm: Alarm) -> LevelWall:
    length, duration, horizon = scales
    return LevelWall(
        screen=screen_level.entry(),
        survey=survey_level.entry(),
        trace=trace_level.entry(),
        dim=program.dim,
        machine=program.load(max(lanes, 2 * program.dim + 8), alarm),
        own=own.astype(np.int64),
        spacing=1e-3 * length,
        tick=min(1e-4 * duration, horizon / 2),
        horizon=horizon,
        point=np.zeros(program.dim),
        gradient=np.zeros(program.dim),
        value=aligned(lanes),
        slope=aligned(lanes),
    )


@Kernel
def screen_level(wall: LevelWall, screen: Screen) -> None:
    machine, count, value, slope = wall.machine, screen.count, wall.value, wall.slope
    f, distance = machine.outputs[0], screen.distance[wall.reflects]
    for i in range(wall.dim):
        set_scaled(machine.x[i], 1.0, screen.x[i], count)
    set_scaled(machine.t, 1.0, screen.t, count)
    evaluate(machine, count)
    for k in range(count):
        value[k], slope[k] = f[k], 0.0
    for i in range(wall.dim):
        for k in range(count):
            machine.x[i][k] += wall.spacing
        evaluate(machine, count)
        for k in range(count):
            slope[k] += ((f[k] - value[k]) / wall.spacing) ** 2
        set_scaled(machine.x[i], 1.0, screen.x[i], count)
    for i in range(wall.dim):
        set_scaled(machine.x[i], 1.0, screen.end[i], count)
    for k in range(count):
        machine.t[k] = min(screen.t[k] + screen.h[k], wall.horizon)
    evaluate(machine, count)
    for k in range(count):
        before = abs(value[k]) / math.sqrt(slope[k])
        lower_to(distance, k, before)
        lower_to(screen.safe_radius, k, before)
        screen.gap_product[k] = (
            smaller(value[k] * f[k] / slope[k], screen.gap_product[k]) if f[k] < 0 else 0.0
        )


@helper
def _differentiate(wall: LevelWall, x: Floats, t: float) -> tuple[float, float, float, int]:
    """Fills in the gradient. Returns f, its rate in time, its largest second derivative, and the side."""
    machine, dim, spacing = wall.machine, wall.dim, wall.spacing
    tick = wall.tick if t + wall.tick <= wall.horizon else -wall.tick
    for k in range(2 * dim + 2):
        machine.t[k] = t
        for i in range(dim):
            machine.x[i][k] = x[i]
    machine.t[1] += tick
    for i in range(dim):
        machine.x[i][2 * i + 2] += spacing
        machine.x[i][2 * i + 3] -= spacing
    evaluate(machine, 2 * dim + 2)
    f, bend = machine.outputs[0], 0.0
    for i in range(dim):
        ahead, behind = (f[2 * i + 2] - f[0]) / spacing, (f[0] - f[2 * i + 3]) / spacing
        # Where f is undefined on one side, the other side serves.
        ahead = ahead if math.isfinite(ahead) else behind
        behind = behind if math.isfinite(behind) else ahead
        wall.gradient[i] = (ahead + behind) / 2
        bend = max(bend, abs(ahead - behind) / spacing)
    return f[0], (f[1] - f[0]) / tick, bend, int(machine.outputs[1][0])


@inline
def _ito_term(wall: LevelWall, survey: Survey, value: float) -> float:
    """Half the second derivative of f along each column of the noise, summed."""
    machine, noise, total = wall.machine, survey.noise, 0.0
    size = math.sqrt(dot(noise.value, noise.value, noise.count)) if noise.count else 0.0
    if not size > 0:
        return 0.0
    for column in range(noise.width):
        for i in range(wall.dim):
            machine.x[i][0] = machine.x[i][1] = survey.x[i]
        machine.t[0] = machine.t[1] = survey.t
        for k in range(noise.count):
            if noise.column[k] == column:
                machine.x[noise.row[k]][0] += noise.value[k] * wall.spacing / size
                machine.x[noise.row[k]][1] -= noise.value[k] * wall.spacing / size
        evaluate(machine, 2)
        total += (machine.outputs[0][0] + machine.outputs[0][1] - 2 * value) * (size / wall.spacing) ** 2
    return total / 2 if math.isfinite(total) else 0.0


@Kernel
def survey_level(wall: LevelWall, survey: Survey) -> None:
    value, rate, bend, side = _differentiate(wall, survey.x, survey.t)
    slope = math.sqrt(dot(wall.gradient, wall.gradient, wall.dim))
    distance, curvature = -value / slope, bend / slope
    if not distance < survey.reach or not wall.own[side]:
        return
    curvature = min(curvature, 0.01 / wall.spacing)  # a kink
    if distance * curvature > _SAFE_SHARE:  # the quadratic through f says more than its tangent
        add_unlisted(survey, 2 * distance / (1 + math.sqrt(1 + 2 * distance * curvature)))
        return
    flat = add_flat(survey, distance)
    set_scaled(flat.normal, 1 / slope, wall.gradient, wall.dim)
    smooth = curvature < 0.01 / wall.spacing
    flat.approach = (rate + (_ito_term(wall, survey, value) if smooth else 0.0)) / slope
    flat.curvature = curvature
    flat.margin = 1e-3 * distance + (0.05 * distance if rate != 0 else 0.0)
    survey.safe_radius = min(survey.safe_radius, _SAFE_SHARE / curvature)
    survey.one_plane_radius = 0.0


@inline
def _value_at(wall: LevelWall, crossing: Crossing, fraction: float) -> float:
    machine = wall.machine
    for i in range(wall.dim):
        machine.x[i][0] = wall.point[i] = crossing.x[i] + fraction * crossing.move[i]
    machine.t[0] = min(crossing.t + fraction * crossing.duration, wall.horizon)
    evaluate(machine, 1)
    return machine.outputs[0][0]


@helper
def _last_inside(wall: LevelWall, crossing: Crossing, high: float, f_high: float) -> float:
    """The Illinois method, with bisection where f is undefined or the start is on the wall."""
    low, f_low, last_moved = 0.0, _value_at(wall, crossing, 0.0), 0
    for _ in range(100):
        middle = (low * f_high - high * f_low) / (f_high - f_low)
        if not low <= middle <= high or (low == 0 and middle < 1e-6):
            middle = (low + high) / 2
        middle = min(max(middle, low + _PRECISION / 2), high - _PRECISION / 2)  # so that the bracket closes
        f = _value_at(wall, crossing, middle)
        if f <= 0:
            f_high = f_high / 2 if last_moved < 0 else f_high
            low, f_low, last_moved = middle, f, -1
        else:
            f_low = f_low / 2 if last_moved > 0 else f_low
            high, f_high, last_moved = middle, f, 1
        if f == 0 or high - low <= _PRECISION:
            break
    return max(low, 0.0)


@Kernel
def trace_level(wall: LevelWall, crossing: Crossing) -> None:
    end = min(crossing.fraction, 1.0)
    beyond = _value_at(wall, crossing, end)
    if beyond <= 0:
        return
    fraction = _last_inside(wall, crossing, end, beyond)
    _value_at(wall, crossing, fraction)
    t = min(crossing.t + fraction * crossing.duration, wall.horizon)
    _, rate, _, side = _differentiate(wall, wall.point, t)
    if wall.own[side]:
        slope = math.sqrt(dot(wall.gradient, wall.gradient, wall.dim))
        if not 0 < slope < math.inf:
            slope = math.sqrt(dot(crossing.move, crossing.move, wall.dim))
            set_scaled(wall.gradient, 1.0, crossing.move, wall.dim)
        set_scaled(crossing.normal, 1 / slope, wall.gradient, wall.dim)
        record_crossing(crossing, wall, fraction, side, dot(crossing.normal, wall.point, wall.dim))
        crossing.speed = rate / slope
