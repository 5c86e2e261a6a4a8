"""The density of the exit time by side, and the hazard, from a run's fine histogram.

The hazard is fitted first, from all exits. Then each side's share of them is, which most often varies slowly,
so that a rare side gains from the others. A side's density is its hazard times the survival that follows from
the fit, scaled to that side's mass.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hybrid._engine.walker import UNFINISHED
from hybrid._estimators.log_rate import Fit, fit_log_rates
from hybrid._running.histogram import bin_edges
from hybrid._running.job import Job
from hybrid._running.totals import Estimate, Totals

_SIDES_AT_ONCE = 16
_EMPTY_BINS = 8  # before the first exit and after the last; that none came there is evidence too
_LEAST_SHARE = 1e-17  # of the living weight that one event may stand for; a proposal can make it underflow
_AT_ONCE = 3e-3  # exits begin at t0 if the first comes this much sooner than the median


class ExitLaw(NamedTuple):
    density: Estimate  # (time, side)
    hazard: Estimate


class _Exits:
    """The histogram, with the weight that is still alive when each bin begins."""

    def __init__(self, job: Job, totals: Totals, table: np.ndarray) -> None:
        bins, self.side = np.divmod(table[0].astype(np.int64), job.sides + 2)
        edges, place = bin_edges(bins, job.times)
        self.hits, self.weights, self.squared = table[1:]
        self.weighted = not np.array_equal(self.hits, self.weights)
        self.survivors = totals.weights[:, UNFINISHED:].sum()
        by_count = np.cumsum(np.bincount(place, self.hits))
        self.early, median = edges[1 + np.searchsorted(by_count, by_count[-1] * np.array([0.005, 0.5]))]
        self.at_once = edges[0] < _AT_ONCE * median
        self.rise = 0.4 * math.log(median / edges[0])
        before = edges[0] * np.exp(np.linspace(-self.rise, 0, _EMPTY_BINS + 1)[:-1])
        if self.at_once:
            before = before[:0]
        self.edges = np.concatenate([before, edges])
        last = job.horizon if job.horizon < math.inf else 3 * edges[-1]
        if self.survivors and last > edges[-1] * (1 + 1e-6):
            self.edges = np.append(self.edges, np.geomspace(edges[-1], last, _EMPTY_BINS + 1)[1:])
        self.edges[-1] = min(self.edges[-1], max(last, self.edges[-2] * (1 + 1e-9)))
        self.place, self.widths = place + before.size, np.diff(self.edges)
        self.middles = np.sqrt(self.edges[1:]) * np.sqrt(self.edges[:-1])
        self.left = np.bincount(self.place, self.weights, self.widths.size)
        self.alive = self.survivors + self.left[::-1].cumsum()[::-1]

    def exposure(self) -> np.ndarray:
        """The time lived in each bin, for a hazard that is constant within it."""
        lost = (self.left / self.alive).clip(1e-9, 0.8)
        return self.alive * self.widths * lost / -np.log1p(-lost)

    def counts(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the chosen cells: their weights by bin, and the weight that counts as one event there."""
        place, size = self.place[chosen], self.widths.size
        left = np.bincount(place, self.weights[chosen], size)
        if not self.weighted:
            return left, np.ones(size)
        seen = np.flatnonzero(left)
        hits, squared = (np.bincount(place, row[chosen], size)[seen] for row in (self.hits, self.squared))
        # Under a population, weights fall as survival does; their squares may underflow.
        squared = np.maximum(squared / self.alive[seen], left[seen] / self.alive[seen] * left[seen] / hits)
        nearby = np.ones(min(seen.size, 41))
        sums = (np.convolve(row / self.alive[seen], nearby, "same") for row in (squared, left[seen]))
        share = np.interp(np.arange(size), seen, next(sums) / next(sums))
        return left, self.alive * np.maximum(share, _LEAST_SHARE)


def exit_law(job: Job, totals: Totals, wanted: np.ndarray, curve: Estimate) -> ExitLaw:
    """At the `wanted` times since t0, at which the survival is `curve`."""
    table, shape = totals.exit_times(), (wanted.size, job.sides)
    table = table[:, table[2] > 1e-290]
    if not table.size:
        fill = 0.0 if job.counts_exit_times else math.nan
        return ExitLaw(Estimate(*np.full((2, *shape), fill)), Estimate(*np.full((2, shape[0]), fill)))
    exits = _Exits(job, totals, table)
    bins, times = exits.widths.size, wanted.clip(exits.edges[0], exits.edges[-1])
    if exits.at_once:
        times = np.where(wanted < exits.edges[0], exits.early, times)
    left, unit = exits.counts(np.ones(table.shape[1], bool))
    exposure = exits.exposure()
    total = _fit(exits, left[None], exposure[None], unit[None], times)
    hazard = np.exp(total.log_rate[0])
    lost = np.append(0.0, np.cumsum(hazard[:bins] * exits.widths))
    survival = np.exp(-np.interp(wanted, exits.edges, lost))
    mass_in_bin = np.exp(-lost[:-1]) * -np.expm1(-np.diff(lost))

    rate, error = np.zeros(shape), np.zeros(shape)
    reached, expected = np.unique(exits.side), exposure * hazard[:bins]
    for sides in np.split(reached, range(_SIDES_AT_ONCE, reached.size, _SIDES_AT_ONCE)):
        left, unit = np.array([exits.counts(exits.side == side) for side in sides]).transpose(1, 0, 2)
        if reached.size == 1:
            share = Fit(np.zeros(total.log_rate.shape), np.zeros(total.error.shape))
        else:
            share = _fit(exits, left, expected, unit, times)
        shares = np.exp(share.log_rate)
        scale = left.sum(axis=1) / totals.n / np.maximum(shares[:, :bins] @ mass_in_bin, 1e-300)
        rate[:, sides] = (scale[:, None] * shares[:, bins:] * hazard[bins:]).T
        error[:, sides] = np.hypot(share.error, total.error).T
    return _assembled(job, exits, wanted, curve, Estimate(rate, error), survival, total.error[0])


def _fit(exits: _Exits, left: np.ndarray, exposure: np.ndarray, unit: np.ndarray, times: np.ndarray) -> Fit:
    """Weights count as events of the size `unit`."""
    scale = left.sum(axis=1, keepdims=True) / np.sum(exposure, axis=-1, keepdims=True)
    fit = fit_log_rates(exits.middles, left / unit, scale * exposure / unit, times)
    return fit._replace(log_rate=fit.log_rate + np.log(scale))


def _assembled(
    job: Job,
    exits: _Exits,
    wanted: np.ndarray,
    curve: Estimate,
    rate: Estimate,
    survival: np.ndarray,
    hazard_error: np.ndarray,
) -> ExitLaw:
    """Errors come in as shares. Before the bins the rates fall away, and after them they are held."""
    rates, beyond = rate.value, (wanted - exits.edges[-1]).clip(0, 1e300)
    if not exits.at_once:
        with np.errstate(divide="ignore"):
            too_early = np.log(exits.edges[0] / wanted).clip(0) / exits.rise
        rates = rates * np.exp(-10 * too_early)[:, None]
    if exits.survivors and job.horizon == math.inf:  # they have gone for good
        rates = rates * (exits.edges[-1] / (exits.edges[-1] + beyond))[:, None] ** 2
    hazard = rates.sum(axis=1)
    with np.errstate(all="ignore"):
        survival = survival * np.exp(-hazard * beyond)
        unsure = np.nan_to_num(curve.error / curve.value, nan=1.0)
    outside = (beyond > 0) | (wanted < exits.edges[0])
    density = rates * survival[:, None]
    error = np.where(outside[:, None], 1.0, np.hypot(rate.error, unsure[:, None]))
    hazard_error = np.where(outside, 1.0, hazard_error)
    return ExitLaw(Estimate(density, density * error), Estimate(hazard, hazard * hazard_error))
