"""The changes made to each parameter for a finite difference, and the jobs that have them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hybrid._estimators.bias import RATIO
from hybrid._methods.adaptive.method import Adaptive
from hybrid._methods.adaptive.pairing import Pairing
from hybrid._methods.method import Method
from hybrid._questions.posed import PosedProblem
from hybrid._running.chunk import trial_payoffs
from hybrid._running.job import Bump, Job

#: The largest change, as a share of the parameter: in paired runs; and in others, for 100,000 particles.
_PAIRED_SHARE, _UNPAIRED_SHARE = 0.03, 0.1
#: How far a change may move the payoffs, in their deviations: one by one if paired, and else in the mean.
_MOST_MOVE, _LEAST_MOVE = 0.35, 0.005
#: A paired step costs two plain ones, so paired runs have half the particles. But their noise falls as the
#: step grows: if a gradient's relative error would exceed _NOISY, they have all, and steps this much longer.
_COARSER, _NOISY = 3.0, 0.02
LEAST_N = 24  # so that the check of the bias has two pairs
_TRIAL, _TRIES, _FACTOR = 4096, 24, 4.0


class Bumps:
    def __init__(
        self,
        pose: Callable[[dict[str, float]], PosedProblem],
        at: dict[str, float],
        centre: PosedProblem,
        job: Job,
    ) -> None:
        self._pose, self.at, self.centre, self.job = pose, at, centre, job
        self.method: Method | None = centre.method
        self.paired = isinstance(centre.planner.choose(self.method), Adaptive) and job.control is None
        #: That the check of the bias counts on. A difference has a bias even if the walk is exact.
        self.order = (
            1.0 if centre.planner.is_exact(self.method) else centre.planner.checked_order(self.method)
        )
        self._posed: dict[tuple[str, float], PosedProblem] = {}
        self.coarser = 1.0
        self._central = trial_payoffs(self._job_of(centre, 1.0), _TRIAL)
        self.changes = {name: self._choose(name) for name in at}
        if self.paired and any(map(self._is_noisy, at)):
            self.coarser = _COARSER
        elif self.paired:
            self.job = replace(job, n=max(job.n // 2, LEAST_N))

    def job_for(self, fineness: float) -> Job:
        """The changes follow the step, so that the check of its bias covers theirs too."""
        bumps = []
        for name, changes in self.changes.items():
            is_central = changes[0] == -changes[1]
            power = (self.order or 1.0) / (2 if is_central else 1)
            first, second = (change * fineness**power for change in changes)
            jobs = self._bumped(name, first, fineness), self._bumped(name, second, fineness)
            bumps.append(Bump(jobs, (first, second), self.paired))
        return replace(self._job_of(self.centre, fineness), bumps=tuple(bumps))

    def _bumped(self, name: str, change: float, fineness: float) -> Job:
        return self._job_of(self._problem(name, change), fineness)

    def _problem(self, name: str, change: float) -> PosedProblem:
        if not change:
            return self.centre
        if (name, change) not in self._posed:
            posed = self._pose(self.at | {name: self.at[name] + change})
            own, central = posed.problem, self.centre.problem
            if own.starts.points.shape != central.starts.points.shape or own.sides != central.sides:
                raise ValueError(
                    f"the starts or the sides differ when {name} changes; expected the same ones"
                )
            self._posed[name, change] = posed
        return self._posed[name, change]

    def _job_of(self, posed: PosedProblem, fineness: float) -> Job:
        job, centre = posed.job(self.job.n, 0, None), self.centre.planner
        if self.paired:
            pairing = Pairing(posed.terms[:-1], posed.choice[:-1])
            plan = posed.planner.pilot.paired(
                centre.plan(self.method, self.coarser * fineness)[0], pairing, centre.pilot
            )
        else:
            plan = posed.planner.plan(self.method, fineness)[0]
        return replace(job, control=self.job.control).with_plan(plan)

    def _choose(self, name: str) -> tuple[float, float]:
        """The check of the bias enlarges them, so there must be room for that."""
        share = _PAIRED_SHARE if self.paired else _UNPAIRED_SHARE * (1e5 / max(self.job.n, 1e4)) ** (1 / 6)
        largest = share * (abs(self.at[name]) or 1.0)
        signs, size = self._room(name, largest)
        move = self._move(name, signs, size)
        for _ in range(6):
            if self.at[name] == 0 and 0 < move < _LEAST_MOVE and self._allows(name, signs, _FACTOR * size):
                size, move = _FACTOR * size, self._move(name, signs, _FACTOR * size)
            elif move > _MOST_MOVE and (less := self._move(name, signs, size / _FACTOR)) < 0.8 * move:
                size, move = size / _FACTOR, less
            elif move > 1 and self._shift(name, signs, size) > _MOST_MOVE:  # so far that nothing is alike
                size, move = size / _FACTOR, self._move(name, signs, size / _FACTOR)
            else:
                break
        if len(signs) == 2:
            return size, -size
        # A one-sided difference has an error of the first order.
        change = signs[0] * size / _FACTOR
        return change, change if self.paired else 0.0

    def _room(self, name: str, largest: float) -> tuple[tuple[int, ...], float]:
        """Both ways if that can be; but a start on a mirror, or a rate of 0, has only one."""
        sizes = [size for k in range(_TRIES) if (size := largest / _FACTOR**k) > 1e-10 * abs(self.at[name])]
        for signs in ((1, -1), (1,), (-1,)):
            if self._allows(name, signs, largest) or self._allows(name, signs, sizes[-1]):
                return signs, next(size for size in sizes if self._allows(name, signs, size))
        try:
            self._problem(name, sizes[-1])
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{name} cannot be changed from {self.at[name]!r} either way: {error}"
            ) from error
        raise ValueError(f"{name} cannot be changed from {self.at[name]!r} either way")

    def _allows(self, name: str, signs: tuple[int, ...], size: float) -> bool:
        try:
            for sign in signs:
                self._problem(name, sign * size * RATIO ** ((self.order or 0.0) / 2))
        except (ValueError, TypeError):
            return False
        return True

    def _is_noisy(self, name: str) -> bool:
        """As far as the trial particles can tell."""
        differences = self._differences(name, (1,), self.changes[name][0])
        proven = abs(differences.mean()) - differences.std() / math.sqrt(_TRIAL)
        return bool(differences.std() / math.sqrt(self.job.n) > _NOISY * proven)

    def _differences(self, name: str, signs: tuple[int, ...], size: float) -> np.ndarray:
        """In deviations of the payoff."""
        bumped = trial_payoffs(self._bumped(name, signs[0] * size, 1.0), _TRIAL)
        return (bumped - self._central) / (max(self._central.std(), bumped.std()) or math.inf)

    def _move(self, name: str, signs: tuple[int, ...], size: float) -> float:
        if not self.paired:
            return self._shift(name, signs, size)
        return float(np.sqrt(np.mean(self._differences(name, signs, size) ** 2)))

    def _shift(self, name: str, signs: tuple[int, ...], size: float) -> float:
        return float(abs(self._differences(name, signs, size).mean()))
