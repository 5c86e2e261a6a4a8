"""Independent samples of the slope of a payoff in one parameter, by finite differences."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hybrid._running.job import Bump, Job

#: Runs a job for those particles of the chunk, and returns their payoffs.
Run = Callable[[Job, np.ndarray], np.ndarray]


def paired_slopes(bump: Bump, central: np.ndarray, run: Run) -> np.ndarray:
    """Half of the particles take each change. The mean is a central difference, for one run's cost."""
    half, slopes = central.size // 2, []
    for first, job, change in zip((0, half), bump.jobs, bump.changes, strict=True):
        which = np.arange(first, first + half)
        slopes.append((run(job, which) - central[which]) / change)
    return (slopes[0] + slopes[1]) / 2


def unpaired_slopes(bump: Bump, size: int, run: Run) -> np.ndarray:
    first, second = (run(job, np.arange(size)) for job in bump.jobs)
    return (first - second) / (bump.changes[0] - bump.changes[1])
