"""The exact step beside a wall where the variance vanishes like the distance (CIR, Wright-Fisher, Heston).

With frozen coefficients the distance r obeys dr = inflow dt + sqrt(c r) dW: a squared Bessel process of
dimension 4 inflow / c. Below dimension 2 it reaches the wall, at an inverse gamma time.
"""

from __future__ import annotations

import math

from hybrid._native.kernel import helper
from hybrid._native.random import Stream, gamma, normal


@helper
def root_step(
    stream: Stream, distance: float, inflow: float, c: float, h: float, reflects: bool
) -> tuple[float, float]:
    """The new distance and the time taken, which is less than h if the wall absorbs the particle."""
    half_dimension, level = 2 * inflow / c, 2 * distance / (c * h)
    if half_dimension >= 1:
        radial = (normal(stream) + math.sqrt(2 * level)) ** 2
        return c * h / 4 * (radial + 2 * gamma(stream, half_dimension - 0.5)), h
    barrier = gamma(stream, 1 - half_dimension)
    if barrier < level:
        radial = (normal(stream) + math.sqrt(2 * (level - barrier))) ** 2
        return c * h / 4 * (radial + normal(stream) ** 2), h
    arrival = h * level / barrier if level > 0 else 0.0
    if not reflects:
        return 0.0, arrival
    return (c * (h - arrival) / 2 * gamma(stream, half_dimension) if inflow > 0 else 0.0), h
