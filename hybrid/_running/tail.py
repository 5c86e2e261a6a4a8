"""The largest values of an averaged quantity, which tell whether its mean and error can be believed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

KEPT = 400
#: A tail like x**-exponent has no mean up to 1, and no variance up to 2. These allow for noise.
_NO_MEAN, _FEW_CARRY = 1.15, 1.4
_LEAST = 10


def largest(values: np.ndarray) -> np.ndarray:
    """KEPT of them, by size, in no order; padded with zeros."""
    sizes = np.pad(np.abs(values), (0, max(KEPT - values.size, 0)))
    return np.partition(sizes, -KEPT)[-KEPT:]


class Tail(NamedTuple):
    sizes: np.ndarray  # the largest, in falling order
    n: int
    total: float

    def exponent(self, most: int) -> float:
        """Hill's (1975) estimate from the top of the sample; inf if there is too little to go on."""
        count = min(most, self.n // 10, int(np.count_nonzero(self.sizes)) - 1)
        if count < _LEAST or not np.isfinite(self.sizes[0]):
            return np.inf
        spread = np.mean(np.log(self.sizes[:count]) - np.log(self.sizes[count]))
        return float(1 / spread) if spread > 0 else np.inf

    @property
    def has_no_mean(self) -> bool:
        return self.exponent(KEPT) < _NO_MEAN and self.exponent(KEPT // 10) < 2 * _NO_MEAN

    def rests_on_few(self, unbounded: bool) -> bool:
        """A start near a wall gives a power tail too, which is harmless where something cuts it off."""
        most = 0.6 if unbounded else 0.9
        if np.count_nonzero(self.sizes) > 10 * _LEAST and self.share_of(_LEAST) > most:
            return True
        return unbounded and self.exponent(KEPT // 4) < _FEW_CARRY and self.share_of(_LEAST) > 0.1

    @property
    def is_in_ten(self) -> bool:
        """Whether ten of many make nearly all of the sum, even if the others are 0."""
        return self.n > 100 * _LEAST and self.total > 0 and self.share_of(_LEAST) > 0.9

    def share_of(self, count: int) -> float:
        """How much of the sum the largest values make."""
        return float(self.sizes[:count].sum() / max(self.total, self.sizes.sum()))
