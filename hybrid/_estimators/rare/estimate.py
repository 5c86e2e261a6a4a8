"""Sample until the error is as small as was asked, at one step or at two."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hybrid._native.kernel import clock
from hybrid._native.stopping import Cancelled
from hybrid._running.job import Job
from hybrid._running.runner import Runner
from hybrid._running.totals import Totals

#: The coarse step is this many fine ones.
RATIO = 4
_MOST_GROWTH = 2.5  # in one round, since an early estimate of the variance may be far too high
_ENOUGH_REPLICAS = 16


class Extrapolation(NamedTuple):
    gain: float  # the two levels are taken to differ by this many times the bias of the fine one
    residual: float  # the share of that bias that may be left once it is removed
    order: float = 1.0


FOR_EULER = Extrapolation(RATIO - 1, 1 / 3)
#: The true gain is between 3 and 15, for an order between 1 and 2; either leaves this residual at most.
FOR_ADAPTIVE = Extrapolation(5, 2 / 3)
#: Between 5 and 20, where nothing is sharp or singular and all walls absorb.
FOR_SMOOTH = Extrapolation(8, 0.6, 1.5)


class Answer(NamedTuple):
    value: float
    error: float
    bias: float

    @property
    def accuracy(self) -> float:
        return math.hypot(self.error, self.bias) / self.value if self.value > 0 else math.inf


class Level:
    """The samples at one step. `job` is the first batch; later ones have more replicas or particles."""

    def __init__(
        self, job: Job, attributes: dict[str, Any], outcome: int, extrapolation: Extrapolation, coarse: bool
    ) -> None:
        self.extrapolation = extrapolation
        self.patience = 0  # particles to try before an event that none has seen is given up
        self.replicas = _ENOUGH_REPLICAS // (2 if coarse else 1)  # the coarse level adds little to the error
        self.job, self.attributes, self.outcome, self.totals = job, attributes, outcome, Totals(job)

    def add(self, runner: Runner, stage: int, n: float, deadline: float) -> None:
        job, control = self.job, self.job.control
        if control:
            replicas = 2 * math.ceil(n / job.n * control.replicas / 2)
            job = replace(
                job, n=job.n // control.replicas * replicas, control=control._replace(replicas=replicas)
            )
        else:
            job = replace(job, n=math.ceil(n))
        for chunk, tally in runner.tallies(replace(job, seed=runner.seed, stage=stage)):
            self.totals.add(chunk, tally)
            if clock() > deadline and self.totals.n >= self.job.n / 2:
                break

    @property
    def answer(self) -> Answer:
        value, error = self.totals.share(self.outcome) if self.totals.n else (math.nan, math.nan)
        return Answer(float(value), float(error), 0.0)

    @property
    def least(self) -> int:
        """Particles before the standard error can be believed."""
        control = self.job.control
        return self.job.n // control.replicas * self.replicas if control else self.job.n


def combine(levels: list[Level]) -> Answer:
    """Richardson's extrapolation, of logarithms, since the bias of a rare event is a factor."""
    fine = levels[0].answer
    if len(levels) == 1:
        return fine
    coarse = levels[1].answer
    if not (fine.value > 0 and coarse.value > 0):
        return coarse._replace(bias=math.nan) if math.isnan(fine.value) else fine._replace(bias=fine.value)
    gain, residual, _ = levels[0].extrapolation
    correction = math.log(fine.value / coarse.value) / gain
    value = min(fine.value * math.exp(correction), 1.0)
    error = math.hypot((gain + 1) * fine.error / fine.value, coarse.error / coarse.value) / gain
    return Answer(value, value * error, value * abs(correction) * residual)


@dataclass
class Sampler:
    runner: Runner
    rtol: float
    deadline: float
    stages: Iterator[int]

    def sample(self, make_levels: Callable[[int], list[Level]]) -> tuple[Answer, list[Level]]:
        """`make_levels(refinement)` gives the fine level and, if there is a step, the coarse one."""
        refinement, levels, best = 1, make_levels(1), None
        try:
            while True:
                for level, n in reversed(list(zip(levels, self._shortfalls(levels), strict=True))):
                    if n > 0:
                        level.add(self.runner, next(self.stages), n, self.deadline)
                answer = combine(levels)
                settled = all(level.totals.n >= level.least for level in levels)
                given_up = not answer.value > 0 and levels[0].totals.n >= levels[0].patience
                if settled and (answer.accuracy <= self.rtol or given_up):
                    break
                if clock() > self.deadline:
                    break
                if settled and answer.value > 0 and (factor := self._refinement(levels, answer)) > 1:
                    best, refinement = (answer, levels), refinement * factor
                    levels = make_levels(refinement)
        except Cancelled:
            pass
        answer = combine(levels)
        return best if best and not answer.accuracy < best[0].accuracy else (answer, levels)

    def _shortfalls(self, levels: list[Level]) -> list[float]:
        """How many more particles each level needs, shared out for the least work."""
        if not levels[0].totals.n:
            return [level.job.n for level in levels]
        answer, counts = combine(levels), [level.totals.n for level in levels]
        if not all(level.answer.value > 0 for level in levels):
            return [
                max(level.least - level.totals.n, level.job.n, min(level.totals.n, level.patience))
                for level in levels
            ]
        allowed = self.rtol**2 - min(answer.bias / answer.value, 0.6 * self.rtol) ** 2
        gain = levels[0].extrapolation.gain
        factors = [(gain + 1) / gain, 1 / gain] if len(levels) > 1 else [1.0]
        spreads = [
            factor * level.answer.error / level.answer.value * math.sqrt(level.totals.n)
            for factor, level in zip(factors, levels, strict=True)
        ]
        roots = [math.sqrt(level.totals.steps[0] / level.totals.n) for level in levels]  # of the costs
        work = sum(spread * root for spread, root in zip(spreads, roots, strict=True)) / allowed
        wanted = [
            max(min(work * spread / root, _MOST_GROWTH * n), level.least)
            for spread, root, n, level in zip(spreads, roots, counts, levels, strict=True)
        ]
        if all(want <= n for want, n in zip(wanted, counts, strict=True)):
            wanted = [1.1 * n for n in counts]
        return [max(want - n, 0.05 * n) if want > n else 0 for want, n in zip(wanted, counts, strict=True)]

    def _refinement(self, levels: list[Level], answer: Answer) -> int:
        """By how much the step must shrink, once it is clear that the bias leaves too little room."""
        if len(levels) == 1:
            return 1
        noise = math.hypot(*(level.answer.error / (level.answer.value or 1.0) for level in levels))
        bias = answer.bias / answer.value
        gain, residual, order = levels[0].extrapolation
        if bias - noise * residual / gain < 0.7 * self.rtol:
            return 1
        return min(math.ceil((bias / (0.6 * self.rtol)) ** (1 / order)), 8)
