"""Runs that check themselves: the step is shortened until its bias is small, and n grows to the tolerance.

Every decision rests on counts and sums, so a run is the same wherever it is done, and after a resume. Only
`max_seconds` looks at a clock.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybrid._engine.engine import NotFinite
from hybrid._estimators.bias import RATIO, Bias, Measure, against_reference, differs, from_coarser
from hybrid._estimators.goal import Goal
from hybrid._estimators.sample import Estimates, Sample
from hybrid._native.kernel import clock
from hybrid._running.memory import check_memory
from hybrid._running.runner import Runner

#: The estimates that a tolerance governs.
GOVERNED = ("survival", "exit_probability", "mean_time", "u", "gradient")
_FINEST = RATIO**-4
#: A run is repeated with shorter steps only while that would take fewer than this many; or at least once.
_MOST_STEPS, _MOST_SLOW_STEPS = 4e9, 4e7
FIRST_BATCH, _MOST_GROWTH, _MOST_PARTICLES = 2048, 8, 1e12
_AMPLE_CHECK = 40_000  # particles
_BIAS_SHARE = 0.6  # of a tolerance


class Scheme(NamedTuple):
    """A method on one problem."""

    sample: Callable[[float], Sample]  # an empty one, whose steps are in proportion to the argument
    order: float | None = None  # that its bias is taken to have; None if the step is not ours to choose
    exact: bool = False
    reference: Callable[[float], Sample] | None = None  # for a method that does not look ahead
    first_stage: int = 0


class Result(NamedTuple):
    sample: Sample
    bias: dict[str, np.ndarray]
    doubts: list[str]


@dataclass
class Checker:
    runner: Runner
    scheme: Scheme
    goal: Goal
    estimates: Estimates

    def run(self) -> Result:
        self.stages, self.fineness, self.began = itertools.count(self.scheme.first_stage), 1.0, clock()
        self.fine = self.scheme.sample(1.0)
        self.coarse: Sample | None = None
        self.reference: Sample | None = None
        if self.scheme.order is not None:
            self.coarse = self.scheme.sample(RATIO)
            self.coarse.forget_particles()
            self.reference = self.scheme.reference(1.0) if self.scheme.reference else None
            self.reference_fineness, self.reference_is_checked = 1.0, False
        n = self.fine.template.n
        while True:
            began, before = clock(), self.fine.n
            measures, bias = self._sample(n)
            n, seconds_each = self.fine.n, (clock() - began) / (self.fine.n - before)
            time_for = (self.goal.deadline - clock()) / max(seconds_each, 1e-12)
            biased = self._too_biased(measures, bias)
            if biased and self.coarse and self.coarse.n < n:  # a second look is cheaper than a shorter step
                measures, bias = self._sample(n, thorough=True)
                biased = self._too_biased(measures, bias)
            if biased and self._may_refine() and time_for > RATIO * n:
                self._refine()
                continue
            needed = self._particles_needed(measures, bias)
            out_of_reach = self.goal.deadline == math.inf and needed > _MOST_PARTICLES
            if needed <= n or biased or out_of_reach or time_for < 0.05 * n:
                doubts = self._doubts(measures, bias, biased, needed)
                return Result(self.fine, {name: each.likely for name, each in bias.items()}, doubts)
            if self.goal.deadline == math.inf:
                check_memory(self.fine.job, n=math.ceil(needed))
            self.runner.bar.expect(n, min(needed, n + time_for), self.fine.template.starts.count)
            n = math.ceil(min(max(1.05 * needed, 1.1 * n), _MOST_GROWTH * n, n + 0.9 * time_for))
            check_memory(self.fine.job, n=n)

    def _sample(self, n: int, thorough: bool = False) -> tuple[dict[str, Measure], dict[str, Bias]]:
        self._top_up(self.fine, n, "particles")
        measures, order = self.fine.measures(self.estimates), self.scheme.order
        if order is None or self.coarse is None or any(totals.unfinished for totals in self.fine.totals):
            known = 0.0 if self.scheme.exact else math.nan
            return measures, {name: _uniform(measure, known) for name, measure in measures.items()}
        try:
            self._top_up(self.coarse, n if thorough else self._size_of_check(n, order), "checking the step")
        except NotFinite:  # the longer step is unstable, so ours is checked against a shorter one
            if self.fineness < 1:
                raise
            self._refine()
            return self._sample(n)
        coarse = self.coarse.measures(self.estimates)
        bias = {name: from_coarser(measures[name], coarse[name], order) for name in measures}
        if self.reference:
            reference = self._reference_for(measures, self.reference, n)
            bias = {name: against_reference(bias[name], measures[name], reference[name]) for name in measures}
        return measures, bias

    def _reference_for(self, measures: dict[str, Measure], sample: Sample, n: int) -> dict[str, Measure]:
        """Before the reference is believed against the method, it must agree with its own shorter step."""
        assert self.scheme.reference is not None
        self._top_up(sample, n, "checking the step")
        reference = sample.measures(self.estimates)
        while _disagree(measures, reference) and not self.reference_is_checked:
            self.reference_fineness /= RATIO
            self.reference = self.scheme.reference(self.reference_fineness)
            self._top_up(self.reference, n, "checking the step")
            longer, reference = reference, self.reference.measures(self.estimates)
            self.reference_is_checked = not _disagree(longer, reference) or self.reference_fineness <= _FINEST
        return reference

    def _size_of_check(self, n: int, order: float) -> int:
        """Its noise counts against a tolerance. Without one, a large run needs a smaller share."""
        if order <= 1:
            return math.ceil(n / 3)
        if self.goal.has_tolerance:
            return math.ceil(n / 6)
        return math.ceil(max(min(n / 6, _AMPLE_CHECK), n / 16))

    def _top_up(self, sample: Sample, n: int, label: str) -> None:
        if n > sample.n:
            self.runner.bar.begin(label)
            sample.add(self.runner, next(self.stages), n - sample.n)

    def _refine(self) -> None:
        self.fine.forget_particles()
        self.fineness /= RATIO
        self.coarse, self.fine = self.fine, self.scheme.sample(self.fineness)

    def _may_refine(self) -> bool:
        most = _MOST_SLOW_STEPS if self.fine.template.plan.slow else _MOST_STEPS
        affordable = self.fineness == 1 or self.goal.has_tolerance or RATIO * self.fine.steps[0] < most
        return self.fineness > _FINEST and affordable

    def _too_biased(self, measures: dict[str, Measure], bias: dict[str, Bias]) -> list[str]:
        """The names of the estimates that are."""
        names = []
        for name, measure in measures.items():
            accepted = measure.accepted_bias
            if self.goal.has_tolerance and name in GOVERNED:
                # One below the standard error cannot be told from noise until there are more particles.
                allowed = _BIAS_SHARE * self.goal.allowed(name, measure, self.fine.n)
                accepted = np.maximum(np.minimum(accepted, allowed), measure.error)
            if (measure.watched & (bias[name].proven > accepted + 1e-12 * np.abs(measure.value))).any():
                names.append(name)
        return names

    def _particles_needed(self, measures: dict[str, Measure], bias: dict[str, Bias]) -> float:
        n, needed = self.fine.n, 0.0
        if self.goal.n is not None:
            return n
        if not self.goal.has_tolerance:
            return math.inf
        for name, measure in measures.items():
            if name in GOVERNED and not (name == "mean_time" and self._mean_may_be_infinite()):
                error = np.hypot(measure.error, np.nan_to_num(bias[name].likely))
                with np.errstate(all="ignore"):
                    excess = error / self.goal.allowed(name, measure, n)
                needed = max(
                    needed, n * np.max(excess, where=measure.watched & (error > 0), initial=0.0) ** 2
                )
        return needed

    def _mean_may_be_infinite(self) -> bool:
        return any(totals.tail("time").has_no_mean for totals in self.fine.totals)

    def _doubts(
        self, measures: dict[str, Measure], bias: dict[str, Bias], biased: list[str], needed: float
    ) -> list[str]:
        timed_out = self.goal.deadline < math.inf
        if biased:
            name = biased[0]
            with np.errstate(all="ignore"):
                excess = np.where(measures[name].watched, bias[name].proven / measures[name].accepted_bias, 0)
            worst = np.nan_to_num(excess).argmax()
            stopped = (
                "max_seconds ran out"
                if timed_out and self._may_refine()
                else "the step could not be made short enough"
            )
            remedy = (
                "this method's fixed step misses something, such as a thin layer, a pulse or a singular "
                "wall; leave method out"
                if self.reference
                else "the results converge slowly, as they do where a coefficient jumps or is singular; "
                "smooth it, or give method=hybrid.Adaptive(dt) a shorter step"
            )
            return [
                f"{stopped}: at dt={self.fine.template.plan.stepping.dt:.3g}, {name} of "
                f"{measures[name].value.flat[worst]:.4g} still has a bias of about "
                f"{bias[name].likely.flat[worst]:.2g}. Likely {remedy}"
            ]
        if needed <= self.fine.n or not self.goal.has_tolerance:
            return []
        stopped = "max_seconds ran out" if timed_out else "the tolerance is out of reach"
        return [
            f"{stopped}: the error is {math.sqrt(needed / self.fine.n):.3g} times the tolerance after "
            f"{self.fine.n:,} particles, and about {needed:.2g} are needed; loosen rtol or atol"
            + (", or allow more time" if timed_out else "")
        ]


def _disagree(measures: dict[str, Measure], reference: dict[str, Measure]) -> bool:
    return any((each.watched & differs(each, reference[name])).any() for name, each in measures.items())


def _uniform(measure: Measure, bias: float) -> Bias:
    return Bias(np.full(measure.value.shape, bias), np.zeros(measure.value.shape))
