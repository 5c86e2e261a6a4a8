"""Arithmetic on numbers too small or too large for a float."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ._paths import Array

TINY = 1e-300


class Scaled(NamedTuple):
    """The number mantissa * exp(exponent); the mantissa carries the sign."""

    exponent: Array
    mantissa: Array

    def times(self, factor: Array | float) -> "Scaled":
        return Scaled(self.exponent, factor * self.mantissa)


def log_sum(*terms: Scaled) -> Array:
    """Logarithm of a sum that is known to be positive, added from left to right."""
    top = reduce(np.maximum, (term.exponent for term in terms))
    total = sum(term.mantissa * np.exp(term.exponent - top) for term in terms)
    return np.where(top == -np.inf, top, top + np.log(np.maximum(total, TINY)))


def mean_decay(rate: Array | float) -> Array:
    """(1 - exp(-rate)) / rate for rate >= 0: the mean of exp(-rate u) over u in [0, 1]."""
    rate = np.clip(rate, TINY, 1 / TINY)
    return -np.expm1(-rate) / rate
