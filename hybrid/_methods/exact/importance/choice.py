"""From the proposal of `Rectangles` to its step."""

from __future__ import annotations

import numpy as np

from hybrid._methods.exact.cover import Cover
from hybrid._methods.exact.importance.given import Given
from hybrid._methods.exact.importance.variance import check_variance
from hybrid._methods.exact.importance.weighted_step import (
    GuidedStep,
    ProposedStep,
    RepulsiveStep,
    WeightedStep,
)
from hybrid._methods.proposals import Guided, Proposal, Repulsive
from hybrid._model.tracing.program import Frame, assemble
from hybrid._problem.problem import Problem


def weighted_step(
    proposal: Proposal | Repulsive | Guided,
    problem: Problem,
    cover: Cover,
    frame: Frame,
    has_poisson_clock: bool,
) -> WeightedStep:
    """`has_poisson_clock` says that a Poisson clock cuts the steps."""
    starts = problem.starts.points[:1024].T / frame.units[:, None]
    y = cover.to_frame @ (starts - cover.origin[:, None])
    gaps = np.abs(cover.bounds[0, :, :, None] - y[:, None])
    clearance = float(gaps.max(where=np.isfinite(gaps), initial=0.0)) or 1.0
    if isinstance(proposal, Repulsive):
        return RepulsiveStep(proposal.p, cover, clearance, has_poisson_clock)
    if isinstance(proposal, Guided):
        return GuidedStep(
            assemble([problem.read(proposal.guide, "guide")], frame), cover, clearance, has_poisson_clock
        )
    step = ProposedStep(Given(proposal, cover, frame), clearance, has_poisson_clock)
    check_variance(step, starts, problem.horizon)
    return step
