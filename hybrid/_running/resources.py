"""The memory and the cores that this process may use. A container or a batch system may allow it few."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def free_memory() -> float:
    """In bytes."""
    process = psutil.Process()
    used, free = process.memory_info(), [float(psutil.virtual_memory().available)]
    for group in _control_groups("memory"):
        free += [limit - used.rss for limit in _numbers(group, "memory.max", "memory.limit_in_bytes")]
    if hasattr(process, "rlimit"):  # `ulimit -v` and `ulimit -d`
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, getattr(used, "data", 0))):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free.append(limit - taken)
    return max(min(free), 0.0)


def cores() -> int:
    allowed = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        share = _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(share) == 2 and share[0] > 0:
            allowed.append(math.ceil(share[0] / share[1]))
    return min(allowed)


def _control_groups(controller: str) -> Iterator[Path]:
    """The process's own and all above it, since SLURM sets a job's limits on a parent."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):  # version 2 names none
            own = Path(path.lstrip("/"))
            yield from (_GROUPS / controllers / folder for folder in (own, *own.parents))


def _numbers(group: Path, *names: str) -> list[int]:
    """The numbers in the files that exist; none from one that says "max"."""
    found: list[int] = []
    for name in names:
        with contextlib.suppress(OSError, ValueError):
            found += [int(word) for word in (group / name).read_text().split()]
    return found
