"""Warnings about results that should not be trusted."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hybrid._engine.walker import ALIVE, UNFINISHED
from hybrid._errors import point, warn
from hybrid._methods.adaptive.ladder import Escape
from hybrid._running.job import Job
from hybrid._running.tail import KEPT
from hybrid._running.totals import Totals

_LEAST_EFFECTIVE, _LEAST_EFFECTIVE_SHARE = 100, 0.01
_UNDERFLOW = 1e-300
_MOST_SPREAD = 0.5


class Health:
    """Collects the doubts about all starts, and gives one warning for each kind."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.doubts: dict[str, list[str]] = {}

    def check_particles(self, start: int, totals: Totals) -> None:
        job = self.job
        if totals.unfinished:
            self._doubt(
                "unfinished",
                start,
                f"{totals.unfinished:,} particles (a share of {totals.share(UNFINISHED).value:.3g}) "
                f"reached the limit of {job.plan.max_steps:,} steps, or ran away for ever. They count "
                "neither as survivors nor as exits, so these are too low; raise max_steps, or use a longer "
                "dt or a shorter T",
            )
        mean, error = totals.average("weight")
        if totals.replicated or (mean == 1 and not error > 0):
            return
        size = totals.effective_size()
        few = size < max(_LEAST_EFFECTIVE_SHARE * totals.n, min(_LEAST_EFFECTIVE, totals.n / 4))
        if few or not abs(mean - 1) <= min(0.15, max(5 * error, 1e-9)):
            self._doubt(
                "weights",
                start,
                f"the weights are unstable: their mean is {mean:.3g} (it should be 1) and the effective "
                f"sample size is {size:,.0f} of {totals.n:,}, so estimates and their errors may be far off; "
                "lower n_max, use a milder proposal, or use population=hybrid.Population()",
            )

    def check_events(self, start: int, totals: Totals, unreachable: Callable[[], list[int]]) -> None:
        domain = self.job.starts.domain
        absorbing = ~np.isin(domain.sides, domain.reflecting)
        if not totals.hits[:UNFINISHED][absorbing].all():
            absorbing[unreachable()] = False
        unseen = np.flatnonzero((totals.hits[:UNFINISHED] == 0) & absorbing)
        events = [f"side {domain.sides[k]!r}" for k in unseen[:5]]
        if unseen.size > 5:
            events.append(f"{unseen.size - 5:,} more sides")
        if totals.hits[ALIVE] == 0 and self.job.horizon < math.inf:
            events.append("survival to T")
        if events and not totals.unfinished and not self._ends_at_once(totals):
            bound = ""
            if totals.n >= 10 and not totals.replicated and totals.average("weight").error == 0:
                bound = f", only that it is below about {3 / totals.n:.1g}"
            self._doubt(
                "unseen",
                start,
                f"no particle reached {', '.join(events)}: 0 ± 0 does not say that the chance is zero"
                f"{bound}; hybrid.probability estimates rare events",
            )
        if totals.replicated and totals.hits[ALIVE]:
            self._check_survivors(start, totals)

    def check_tails(self, start: int, totals: Totals, source_varies: bool) -> None:
        """Weights that vary have their own check. A source may have a peak that few particles meet."""
        if totals.average("weight").error > 0 or totals.unfinished:
            return
        solves, times = self.job.payoff is not None, totals.tail("time")
        name, tail = ("u", totals.tail("payoff")) if solves else ("mean_time", times)
        if not solves and totals.mean_time().value == math.inf:
            return
        if tail.has_no_mean and times.has_no_mean and self._is_unbounded():
            self._doubt(
                "tail",
                start,
                f"{name} is probably infinite: every particle leaves, but the chance of a time beyond t "
                f"falls only like t^-{times.exponent(KEPT):.2f}, so the average grows with n and its "
                "standard error means nothing; use a finite T, or read the survival curve",
            )
        elif tail.rests_on_few(self._is_unbounded()) or (source_varies and tail.is_in_ten):
            self._doubt(
                "tail",
                start,
                f"{name} is carried by a few particles: the 10 largest of {totals.n:,} make "
                f"{100 * tail.share_of(10):.0f} % of it, so it may be far too low, and its standard error "
                "too; raise n, shorten T, or use population=hybrid.Population(guide=...)",
            )

    def check_escape(self, start: int, totals: Totals, escape: Escape) -> None:
        """For a run in which some particles were stopped as gone for good."""
        if escape.comeback == 1:
            self._doubt(
                "escape",
                start,
                "the mean exit time is infinite: particles come back from any distance, but so slowly that "
                f"a share of {totals.share(ALIVE).value:.2g} was given up and counted in survival; use a "
                "finite T",
            )
        elif escape.still_earning and self.job.payoff:
            self._doubt(
                "escape",
                start,
                "u is probably infinite: some particles never leave, and the source's integral keeps growing "
                "for them; use a finite T, or a negative potential",
            )

    def emit_warnings(self) -> None:
        for first, *others in self.doubts.values():
            warn(first + (f" (likewise from {len(others):,} more starts)" if others else ""))

    def _check_survivors(self, start: int, totals: Totals) -> None:
        survival, error = totals.share(ALIVE)
        if survival < _UNDERFLOW:
            self._doubt(
                "underflow", start, "survival is too small for floating point; use log_survival_curve"
            )
        elif error > _MOST_SPREAD * survival and self.job.control and not self.job.control.guide:
            self._doubt(
                "replicas",
                start,
                f"survival, {survival:.2g} ± {error:.2g}, rests on very few of the replicas and may be far "
                "too low; raise n, so that each replica is larger",
            )

    def _is_unbounded(self) -> bool:
        return not np.isfinite(self.job.starts.domain.bounds).all()

    def _ends_at_once(self, totals: Totals) -> bool:
        """With no time to move, or from an absorbing wall, the zeros are exact."""
        return bool(totals.mean_time().value == 0)

    def _doubt(self, kind: str, start: int, message: str) -> None:
        starts = self.job.starts
        origin = f"from x0={point(starts.points[start])}, " if starts.several else ""
        self.doubts.setdefault(kind, []).append(origin + message)
