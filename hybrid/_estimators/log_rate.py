"""A smooth rate, fitted to counts in bins by Poisson regression.

The logarithm of the rate is a sum of log t, 1 / t and some smooth steps in log t. The first two give the rise
of a first-passage law, which is like exp(-c / t), and the steps level off as a hazard does. Ever more steps
are tried until the counts are explained, and a penalised likelihood chooses among the fits, as in Kooperberg,
Stone and Truong's hazard regression (1995).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, xlogy

_STEPS = (2, 4, 7, 12, 20, 36, 64, 110, 200)
_EVENTS_FOR_A_TERM = 12
_PENALTY = 3.0  # for each term, on the deviance; Akaike's is 2
_RIDGE = 1e-4
_EXPECTED_IN_A_GROUP = 25


class Fit(NamedTuple):
    """Rows are the series; columns are the bins' middles, and then the times that were asked for."""

    log_rate: np.ndarray
    error: np.ndarray  # of the logarithm, at those times alone


def fit_log_rates(middles: np.ndarray, counts: np.ndarray, exposure: np.ndarray, times: np.ndarray) -> Fit:
    """`counts` and `exposure` have a row for each series. The times lie within the bins."""
    bins, points = middles.size, np.append(middles, times)
    events = counts.sum(axis=1)
    log_rate = np.log(events / exposure.sum(axis=1))[:, None] + np.zeros(points.size)
    error = 1 / np.sqrt(events)[:, None] + np.zeros(times.size)
    score = _deviance(counts, exposure * np.exp(log_rate[:, :bins])) + _PENALTY
    active, just_chosen = np.arange(len(counts)), np.ones(len(counts), bool)
    for basis in _bases(points, middles, counts.sum(axis=0)):
        if not (active := active[events[active] >= _EVENTS_FOR_A_TERM * (basis.shape[1] - 2)]).size:
            break
        seen, exposed = counts[active], exposure[active]
        new, covariance = _regress(basis, seen, exposed, log_rate[active, :bins])
        new_error = np.sqrt(np.sum(basis[bins:] @ covariance * basis[bins:], axis=-1).clip(0))
        new_score = _deviance(seen, exposed * np.exp(new[:, :bins])) + _PENALTY * basis.shape[1]
        better = new_score < score[active]
        # The chosen fit has a bias that its own error leaves out; the next richer one shows its size.
        widened = np.maximum(new_error, np.abs(new[:, bins:] - log_rate[active, bins:]))
        error[active] = np.where(just_chosen[active, None], widened, error[active])
        chosen, just_chosen[active] = active[better], better
        log_rate[chosen], error[chosen], score[chosen] = new[better], new_error[better], new_score[better]
        unexplained = [_misfit(counts[k], exposure[k] * np.exp(log_rate[k, :bins])) for k in active]
        active = active[better | unexplained]
    return Fit(log_rate, error)


def _bases(points: np.ndarray, middles: np.ndarray, counts: np.ndarray) -> Iterator[np.ndarray]:
    u, known = np.log(points), np.log(middles)
    if middles.size < 4:
        return
    smooth = np.array([np.ones(u.size), (u - known.mean()) / known.std(), middles[0] / points])
    yield smooth.T
    # Steps lie closer together where there are more events, but the tails get their share.
    reach = np.cumsum(np.cbrt(counts * np.gradient(known) ** 2) + 1e-12)
    for count in (count for count in _STEPS if count <= middles.size / 2):
        knots = np.interp(np.linspace(reach[0], reach[-1], 2 * count + 1), reach, known)
        steps = ndtr((u - knots[1::2, None]) / (0.7 * np.diff(knots[::2])[:, None]))
        yield np.vstack([smooth, steps]).T


def _regress(
    basis: np.ndarray, counts: np.ndarray, exposure: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method. Returns the logarithms of the rates, and the covariances of the coefficients."""
    design, ridge = basis[: counts.shape[1]], np.full(basis.shape[1], _RIDGE)
    ridge[0] *= 1e-4

    def information(expected: np.ndarray) -> np.ndarray:
        return (design.T * expected[:, None]) @ design + np.diag(ridge)

    def expected_and_loss(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_rate = coefficients @ design.T
        expected = exposure * np.exp(np.minimum(log_rate, 300))
        return expected, (expected - counts * log_rate).sum(axis=1) + coefficients**2 @ ridge / 2

    weights = exposure * np.exp(start) + 1e-3 * (exposure > 0)
    coefficients = np.linalg.solve(information(weights), ((weights * start) @ design)[..., None])[..., 0]
    expected, loss = expected_and_loss(coefficients)
    for _ in range(60):
        gradient, curvature = (counts - expected) @ design - ridge * coefficients, information(expected)
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        if np.max(np.sum(gradient * step, axis=1)) < 0.02:
            break
        for _ in range(30):
            expected, new_loss = expected_and_loss(coefficients + step)
            if not (worse := ~(new_loss <= loss + 1e-3)).any():
                break
            step[worse] /= 2
        coefficients, loss = coefficients + step, new_loss
    return np.minimum(coefficients @ basis.T, 300), np.linalg.inv(curvature)


def _deviance(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return 2 * (xlogy(counts, counts / np.maximum(expected, 1e-300)) - counts + expected).sum(axis=-1)


def _misfit(counts: np.ndarray, expected: np.ndarray) -> bool:
    """Whether they differ by more than chance, in groups of bins that are large enough to tell."""
    group = (np.cumsum(expected) / _EXPECTED_IN_A_GROUP).astype(int)
    group = np.cumsum(np.diff(group, prepend=0) > 0)
    groups = group[-1] + 1
    deviance = _deviance(np.bincount(group, counts), np.bincount(group, expected))
    return bool(deviance > groups + 3 * np.sqrt(2 * groups))
