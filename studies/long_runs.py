"""Memory and time of streamed runs against n, each in a process of its own.

    python studies/long_runs.py [N ...]

The problem is Brownian motion with drift 1 on (-1, 1), whose mean exit time from 0 is tanh(1).
"""

from __future__ import annotations

import math
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import domains
import hybrid

SIZES = (10**6, 10**7, 10**8)


def measure(n: int) -> tuple[float, float, float, float]:
    """Peak resident MiB, seconds, processor seconds, and the error in standard errors."""
    problem = hybrid.SDE(1), domains.Interval(-1, 1), 0
    hybrid.simulate(*problem, n=1000, seed=0)  # loads the compiled kernels
    clock, processor = time.perf_counter(), time.process_time()
    run = hybrid.simulate(*problem, n=n, keep_particles=False, seed=0, progress=False)
    clock, processor = time.perf_counter() - clock, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return peak, clock, processor, float((run.mean_time - math.tanh(1)) / run.mean_time_se)


def main() -> None:
    sizes = [int(float(word)) for word in sys.argv[1:]] or SIZES
    print(f"{'n':>13} {'peak MiB':>9} {'seconds':>8} {'CPU ns/particle':>16} {'error/se':>9}")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(measure, 1000).result()  # compiling, if it is needed, takes more memory than a run
        for n in sizes:
            peak, clock, processor, error = pool.submit(measure, n).result()
            print(f"{n:13,} {peak:9.1f} {clock:8.2f} {1e9 * processor / n:16.0f} {error:+9.1f}", flush=True)


if __name__ == "__main__":
    main()
