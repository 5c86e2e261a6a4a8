"""The particles that have been run at one step, in one batch or in several."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hybrid._estimators.bias import ACCEPTED_IN_A_GRADIENT, Measure
from hybrid._running.job import Job
from hybrid._running.runner import Runner
from hybrid._running.totals import Estimate, Totals

#: The estimates of one start, by name, each with the entries whose bias is checked.
Estimates = Callable[[Totals], dict[str, tuple[Estimate, Any]]]
_SHARES = ("survival", "exit_probability", "survival_curve", "exit_cdf")


class Sample:
    """Under population control, all batches have replicas of the size that `job` has."""

    def __init__(self, job: Job, attributes: dict[str, Any]) -> None:
        self.template, self.attributes = job, attributes
        self.totals = [Totals(job) for _ in range(job.starts.count)]
        self.n = self.replicas = 0

    @property
    def job(self) -> Job:
        """As if it had been run in one batch."""
        job = self.template
        return replace(job, n=self.n, control=job.control and job.control._replace(replicas=self.replicas))

    @property
    def steps(self) -> np.ndarray:
        """The number of all steps, and of square steps."""
        return np.sum([totals.steps for totals in self.totals], axis=0)

    def add(self, runner: Runner, stage: int, n: int) -> None:
        job = replace(
            self.template, stage=stage, keep_paths=0 if self.n else min(self.template.keep_paths, n)
        )
        if job.control and n != job.n:
            size = job.n // job.control.replicas
            replicas = max(math.ceil(n / size), 2)
            job, n = replace(job, control=job.control._replace(replicas=replicas)), replicas * size
        for totals in self.totals:
            if totals.kept:
                totals.kept.make_room(n)
        for chunk, tally in runner.tallies(replace(job, n=n)):
            self.totals[chunk.start].add(chunk, tally)
        self.n, self.replicas = self.n + n, self.replicas + (job.control.replicas if job.control else 0)

    def forget_particles(self) -> None:
        """It is kept only to be compared with."""
        self.template = self.template.without_records()
        for totals in self.totals:
            totals.kept, totals.trails = None, []

    def measures(self, estimates: Estimates) -> dict[str, Measure]:
        by_start, measures = [estimates(totals) for totals in self.totals], {}
        for name in by_start[0]:
            value, error = np.moveaxis(np.array([each[name][0] for each in by_start]), 1, 0)
            watched = np.array([np.broadcast_to(each[name][1], value.shape[1:]) for each in by_start])
            grain = 1 / self.n if name in _SHARES else 0.0
            measures[name] = Measure(value, error, watched & np.isfinite(value), grain, self.replicas)
            if name == "gradient":
                measures[name] = measures[name]._replace(accepted_share=ACCEPTED_IN_A_GRADIENT)
        return measures
