"""The bias of a run, from an independent one whose steps are four times as long.

If the bias is like h**p, the two differ by 4**p - 1 times that of the finer. Their difference is noisy, so
only the part of it that the noise cannot explain is evidence for a shorter step.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

RATIO = 4.0
#: A bias below this share of the value is accepted, however small the standard error is.
ACCEPTED_SHARE, ACCEPTED_IN_A_GRADIENT = 0.003, 0.015
_IMPROBABLE = 3.7  # deviations


class Measure(NamedTuple):
    """One of a run's estimates; arrays have the starts first."""

    value: np.ndarray
    error: np.ndarray
    watched: np.ndarray  # which entries the check answers for
    grain: float = 0.0  # the change that one particle makes to a share
    replicas: int = 0  # from which the error was estimated, under population control
    accepted_share: float = ACCEPTED_SHARE

    @property
    def accepted_bias(self) -> np.ndarray:
        return np.maximum(self.error, self.accepted_share * np.abs(self.value))


class Bias(NamedTuple):
    likely: np.ndarray
    proven: np.ndarray  # the part of it that is not noise


def from_coarser(fine: Measure, coarse: Measure, order: float) -> Bias:
    gain, (gap, noise) = RATIO**order - 1, _compared(fine, coarse)
    # So many deviations that an unbiased run all but never fails, in any of its entries.
    with np.errstate(all="ignore"):
        margin = np.fmax(_improbable(fine) - gain * fine.error / noise, 2.0)
    proven = np.fmax(gap - margin * noise, 0.0) / gain
    return Bias(np.maximum(proven, np.fmin(np.minimum(gap, noise) / gain, 0.6 * fine.error)), proven)


def against_reference(bias: Bias, fine: Measure, reference: Measure) -> Bias:
    """Two steps that miss the same thin layer agree with each other, but not with one that looks ahead."""
    gap, is_real = _compared(fine, reference)[0], differs(fine, reference)
    return Bias(*(np.where(is_real, np.maximum(each, gap), each) for each in bias))


def differs(measure: Measure, reference: Measure) -> np.ndarray:
    """By more than chance and the accepted bias explain."""
    gap, noise = _compared(measure, reference)
    return gap > _improbable(measure) * noise + ACCEPTED_SHARE * np.abs(reference.value)


def _compared(one: Measure, other: Measure) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(invalid="ignore"):
        gap = np.nan_to_num(np.abs(one.value - other.value), nan=0.0, posinf=0.0)
    return gap, np.hypot(_cautious_error(one), _cautious_error(other))


def _cautious_error(measure: Measure) -> np.ndarray:
    """A share that few particles reach has a standard error that is itself unsure; so do few replicas."""
    if not measure.replicas:
        return measure.error + measure.grain
    return measure.error * stdtrit(measure.replicas - 1, ndtr(_IMPROBABLE)) / _IMPROBABLE


def _improbable(measure: Measure) -> float:
    return max(_IMPROBABLE, math.sqrt(2 * math.log(1 + np.count_nonzero(measure.watched))) + 1)
