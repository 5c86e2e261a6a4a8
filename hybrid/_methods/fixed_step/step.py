"""The choice between a square and an Euler step, for `Hybrid`, `Euler` and `Squares`.

Within 2L of an absorbing wall a particle crosses a square that touches the wall (square.py), as in Section
5.4 of Deaconu and Lejay (2010). Elsewhere, or where no square fits, it takes an Euler step (euler.py).
`Euler` has no such zone, and `Squares` takes squares outside it too.
"""

from __future__ import annotations

import math

from hybrid._engine.walker import Step, Walker, absorbed_on_the_spot, look_around
from hybrid._methods.fixed_step.euler import SLACK, euler_after_survey, euler_reach
from hybrid._methods.fixed_step.square import Square, cross, fit, orient
from hybrid._native.kernel import PlanarKernel, inline

#: In usual half-sides: a larger square would freeze the coefficients for too long.
_LARGEST = 3.0
#: And beside a mirror, or at a tight spot, an Euler step does better than a square smaller than these.
_SMALLEST_BY_MIRROR, _SMALLEST = 0.3, 0.003


class HybridStep(Step):
    dt: float
    root_dt: float
    bridge: bool
    square: Square
    zone: float  # squares touch the walls that are nearer than this
    half: float  # the usual half-side, in the space of the noise
    throughout: bool  # squares outside the zone too


@inline
def _plan_square(step: HybridStep, walker: Walker) -> bool:
    square, gap, mirror = step.square, walker.absorbing.distance, walker.mirrors.distance
    in_zone = gap <= step.zone
    if walker.bound or not (in_zone or step.throughout) or not walker.variance > 0:
        return False
    if mirror < gap / 2 and mirror < _SMALLEST_BY_MIRROR * step.half * walker.deviation:
        return False
    if not orient(square, walker):
        return False
    touch = in_zone and square.gap <= _LARGEST * step.half
    if not (touch or step.throughout):
        return False
    fit(square, walker, math.inf if touch else step.half, min(walker.absorbing.safe_radius, mirror))
    return square.half > 0 and (square.touching or square.half > _SMALLEST * step.half)


@PlanarKernel
def take_hybrid_step(step: HybridStep, walker: Walker) -> None:
    deviation, widest = walker.deviation, _LARGEST * step.half
    reach = max(
        euler_reach(walker, step.root_dt), (step.square.spread * deviation + walker.speed * widest) * widest
    )
    look_around(walker, max(reach, 1.01 * step.zone), SLACK * deviation * step.root_dt)
    if absorbed_on_the_spot(walker):
        return
    if _plan_square(step, walker):
        cross(step.square, walker)
    else:
        euler_after_survey(walker, step.dt, step.bridge)
