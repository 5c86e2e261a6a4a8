"""Whether memory will do, which is settled before a run begins."""

from __future__ import annotations

from dataclasses import replace

from hybrid._running.job import Job
from hybrid._running.resources import free_memory

_MOST_PARTICLES = 10**15  # counts are exact in floating point


def check_memory(job: Job, lifetimes: float = 1.0, path_steps: float = 0.0, n: int | None = None) -> None:
    """For the job, or for `n` particles in its place. A population ends about n in each lifetime."""
    replica = job.n / job.control.replicas if job.control else 0.0
    job = replace(job, n=n or job.n)
    domain, starts = job.starts.domain, job.starts.count
    if job.n > _MOST_PARTICLES:
        raise ValueError(f"n is {job.n:.3g}; the limit is {_MOST_PARTICLES:.0e}")
    per_particle = 2.2 * 8 * (domain.dim + 3) + 4 * max(map(len, domain.sides), default=1) * 2 + 16
    positions = len(job.snapshots) + (1 if job.starts.sampler else 0)
    per_particle += 8 * (3 * domain.dim + 4) * positions
    needs = [
        (
            job.keep_particles * per_particle * job.n * starts * lifetimes,
            "the particles' records",
            "fewer snapshots, or a smaller n" if job.snapshots else "keep_particles=False",
        ),
        (
            8.0 * (job.times.size + 1) * (job.sides + 2) * (4 * starts + 10),
            "exit_cdf",
            "fewer times, or pool sides",
        ),
        (32.0 * (domain.dim + 1) * path_steps * job.keep_paths * starts, "the paths", "a smaller keep_paths"),
        (300.0 * domain.dim * replica, "one replica", "more replicas"),
    ]
    for size, what, remedy in needs:
        if size and size > 2**24 and size > (free := free_memory()):
            raise ValueError(
                f"n is {job.n:,}: {what} would need {size / 2**30:,.2f} GiB of memory, and "
                f"{free / 2**30:,.2f} GiB are free; use {remedy}"
            )
