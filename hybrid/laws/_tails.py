"""Tilted Gaussian tail integrals, from which every reflection and every mass at short times is built.

With φ the normal density and He the Hermite polynomials,

    T[power, order](a, b) = ∫ u^power exp(b u) He[order](a + u) φ(a + u) du     over u > 0,

so that -dT[power, order]/da = T[power, order + 1]. T falls like exp(-ψ), where ψ = a²/2 for a >= b and
ψ = a b - b²/2 for a < b. The functions here return T exp(ψ), which is of moderate size.
"""

from math import comb

import numpy as np
from scipy.special import erfcx

from ._paths import Array

_RECURRENCE_LIMIT = 10.0
_FRACTION_DEPTH = 14
# Below this relative change a difference is found by integrating the derivative; both ways keep 13 digits.
_NARROW = 0.03
_GAUSS_RULE = (1 - 0.6**0.5, 5 / 9), (1.0, 8 / 9), (1 + 0.6**0.5, 5 / 9)


def tail(power: int, order: int, a: Array, b: Array, *half_widths: Array) -> Array:
    """T exp(ψ(a)), after applying f -> (f(a) - f(a + 2 w)) / w once for each half-width w.

    Where ψ(a + 2 w) < ψ(a) the result is scaled by the former instead, so it cannot overflow.
    """
    if not half_widths:
        return _plain_tail(power, order, a, b)
    width = half_widths[0]
    narrow = width * np.maximum(np.abs(np.maximum(a + width, b)), 1) < _NARROW
    if not narrow.any():
        return _by_subtraction(power, order, a, b, *half_widths)
    result = np.empty(a.shape)
    for chosen, method in (narrow, _by_quadrature), (~narrow, _by_subtraction):
        if chosen.any():
            result[chosen] = method(power, order, *(column[chosen] for column in (a, b, *half_widths)))
    return result


def _by_subtraction(power: int, order: int, a: Array, b: Array, width: Array, *others: Array) -> Array:
    rise = _rise(a, b, 2 * width)
    near = np.exp(np.minimum(rise, 0)) * tail(power, order, a, b, *others)
    far = np.exp(-np.maximum(rise, 0)) * tail(power, order, a + 2 * width, b, *others)
    return (near - far) / width


def _by_quadrature(power: int, order: int, a: Array, b: Array, width: Array, *others: Array) -> Array:
    nodes, weights = np.array(_GAUSS_RULE).T
    steps = np.outer(nodes, width)
    repeated = (np.tile(column, nodes.size) for column in (b, *others))
    slopes = tail(power, order + 1, (a + steps).ravel(), *repeated).reshape(steps.shape)
    scales = np.exp(np.minimum(_rise(a, b, 2 * width), 0) - _rise(a, b, steps))
    return (weights[:, None] * scales * slopes).sum(axis=0)


def _rise(a: Array, b: Array, step: Array) -> Array:
    """ψ(a + step) - ψ(a), without forming either."""
    linear_part = np.minimum(np.maximum(b - a, 0), step)
    return b * linear_part + (step - linear_part) * (a + (step + linear_part) / 2)


def _plain_tail(power: int, order: int, a: Array, b: Array) -> Array:
    moments = _moments(a - b, power + order)
    hermite: list[Array | float] = [1.0, a]
    for n in range(1, order):
        hermite.append(a * hermite[n] - n * hermite[n - 1])
    total = moments[power + order]
    for k in range(order):
        total = total + comb(order, k) * hermite[order - k] * moments[power + k]
    return total


def _moments(z: Array, highest: int) -> list[Array]:
    """∫ u^k φ(z + u) du over u > 0 for k = 0, ..., highest, times exp(z²/2) where z > 0."""
    mills = erfcx(np.abs(z) * 0.5**0.5) / 2
    gaussian = np.exp(-(np.clip(z, -37, 0) ** 2) / 2)
    moments = [np.where(z < 0, 1 - gaussian * mills, mills)]
    if highest == 0:
        return moments
    moments.append(gaussian / np.sqrt(2 * np.pi) - z * moments[0])
    for k in range(1, highest):
        moments.append(k * moments[k - 1] - z * moments[k])

    # Upwards the recurrence cancels for large z; downwards it is a continued fraction for the ratios.
    far = np.flatnonzero(z > _RECURRENCE_LIMIT)
    if far.size:
        far_z = z[far]
        ratios = {_FRACTION_DEPTH + 1: _FRACTION_DEPTH / far_z}
        for k in range(_FRACTION_DEPTH, 0, -1):
            ratios[k] = k / (far_z + ratios[k + 1])
        for k in range(1, highest + 1):
            moments[k][far] = moments[k - 1][far] * ratios[k]
    return moments
