"""The bias of a run, from an independent one whose steps are four times as long.

If the bias is like h**p, the two differ by 4**p - 1 times that of the finer. Their difference is noisy, so
only the part of it that the noise cannot explain is evidence for a shorter step.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

RATIO = 4.0
#: A bias below this share of the value is accepted, however small the standard error is.
ACCEPTED_SHARE = 0.003


class Measure(NamedTuple):
    """One of a run's estimates; arrays have the starts first."""

    value: np.ndarray
    error: np.ndarray
    watched: np.ndarray  # which entries the check answers for
    grain: float = 0.0  # the change that one particle makes to a share

    @property
    def accepted_bias(self) -> np.ndarray:
        return np.maximum(self.error, ACCEPTED_SHARE * np.abs(self.value))


class Bias(NamedTuple):
    likely: np.ndarray
    proven: np.ndarray  # the part of it that is not noise


def from_coarser(fine: Measure, coarse: Measure, order: float) -> Bias:
    gain, (gap, noise) = RATIO**order - 1, _compared(fine, coarse)
    # So many deviations that an unbiased run all but never fails, in any of its entries.
    with np.errstate(all="ignore"):
        margin = np.fmax(_improbable(fine) - gain * fine.error / noise, 1.0)
    proven = np.fmax(gap - margin * noise, 0.0) / gain
    return Bias(np.maximum(proven, np.fmin(np.minimum(gap, noise) / gain, 0.6 * fine.error)), proven)


def against_reference(bias: Bias, fine: Measure, reference: Measure) -> Bias:
    """Two steps that miss the same thin layer agree with each other, but not with one that looks ahead."""
    gap, noise = _compared(fine, reference)
    differs = gap > _improbable(fine) * noise + ACCEPTED_SHARE * np.abs(reference.value)
    return Bias(*(np.where(differs, np.maximum(each, gap), each) for each in bias))


def _compared(one: Measure, other: Measure) -> tuple[np.ndarray, np.ndarray]:
    """A share that few particles reach has a standard error that is itself unsure, or even 0."""
    with np.errstate(invalid="ignore"):
        gap = np.nan_to_num(np.abs(one.value - other.value), nan=0.0, posinf=0.0)
    return gap, np.hypot(one.error + one.grain, other.error + other.grain)


def _improbable(measure: Measure) -> float:
    return max(3.7, math.sqrt(2 * math.log(1 + np.count_nonzero(measure.watched))) + 1)
