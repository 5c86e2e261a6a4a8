"""The walk on the largest squares that fit. Exact for constant coefficients and flat walls.

Beside a mirror a square without drift is folded back, and with drift the particle takes an Euler step, which
is exact there too. Where two mirrors meet neither holds, within a radius that is kept negligible.
"""

from __future__ import annotations

import math

from hybrid._engine.walker import Step, Walker, absorbed_on_the_spot, look_around
from hybrid._methods.fixed_step.euler import move_for, time_to_reach
from hybrid._methods.fixed_step.square import Square, cross, fit, orient
from hybrid._native.kernel import PlanarKernel, helper

#: A path strays further than this many standard deviations with a chance of 1e-11.
CERTAIN = 7.0


class LargestSquareStep(Step):
    square: Square
    corner: float  # the negligible radius
    largest: float  # half-side


@helper
def cross_largest_square(step: LargestSquareStep, walker: Walker) -> None:
    look_around(walker, math.inf, 0.0)
    if absorbed_on_the_spot(walker):
        return
    square, gap, mirror = step.square, walker.absorbing.distance, walker.mirrors.distance
    gap = max(gap, walker.tolerance)
    beside_mirror = min(gap, max(walker.mirrors.one_plane_radius, step.corner))
    if min(gap, mirror) == math.inf:
        move_for(walker, math.inf, True)
        return
    orient(square, walker)
    if mirror >= (0.3 if walker.speed == 0 else 1 / CERTAIN) * beside_mirror:
        fit(square, walker, step.largest, min(walker.absorbing.safe_radius, mirror))
    elif walker.speed == 0 and beside_mirror < math.inf:
        fit(square, walker, step.largest, beside_mirror)
        square.touching = False
    else:
        square.half = 0.0
    if square.half * walker.deviation > walker.tolerance:
        cross(square, walker)
    else:
        move_for(walker, time_to_reach(walker, beside_mirror, CERTAIN), True)


@PlanarKernel
def take_largest_square_step(step: LargestSquareStep, walker: Walker) -> None:
    cross_largest_square(step, walker)
