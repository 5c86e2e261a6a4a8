"""How often value ± 2 hypot(se, bias) holds the truth, on default settings; and a run to a tight tolerance.

usage: python studies/error_bars.py [seeds]
"""

import sys
import time

import numpy as np
from five_sided import PROBLEM

import hybrid
from domains import Ball, Interval
from hybrid import SDE

inf = np.inf
N, MEAN_TIME = 20_000, 0.149025


def estimate(result, name):
    return result[name].item(), np.hypot(result[f"{name}_se"], result[f"{name}_bias"]).item()


def five_sided(seed):
    return estimate(hybrid.simulate(*PROBLEM, n=N, seed=seed), "mean_time")


def passage(seed):
    run = hybrid.simulate(SDE(lambda x, t: -x), Interval(-inf, 2), 0, n=N // 4, seed=seed)
    return estimate(run, "mean_time")


def collapsing_bounds(seed):
    run = hybrid.simulate(SDE(1), Interval(lambda t: t - 1, lambda t: 1 - t), 0, n=N, seed=seed)
    return estimate(run.sel(side="upper"), "exit_probability")


def narrow_escape(seed):
    cell = Ball([0, 0], 1, patches={"window": ([1, 0], 0.1)}, reflecting=["sphere"])
    return estimate(hybrid.simulate(SDE(0, np.sqrt(2)), cell, (0, 0), n=N // 4, seed=seed), "mean_time")


def knock_out_call(seed):
    share = SDE(lambda x, t: 0.1 * x, lambda x, t: 0.25 * x)
    data = {"terminal": lambda x, t: max(x[0] - 100, 0), "potential": -0.1}
    return estimate(hybrid.solve(share, Interval(80, 120), 100, 0.25, rtol=0.005, seed=seed, **data), "u")


CASES = {
    five_sided: MEAN_TIME,
    passage: 56.5943,
    collapsing_bounds: 0.77520,
    narrow_escape: 3.246149,
    knock_out_call: 2.638713,
}

if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 200
    for case, truth in CASES.items():
        values, errors = np.array([case(seed) for seed in range(seeds)]).T
        print(
            f"{case.__name__.replace('_', ' '):20}covered {np.mean(abs(values - truth) < 2 * errors):6.1%}   "
            f"mean error {values.mean() / truth - 1:+.2%} ± {values.std() / truth / np.sqrt(seeds):.2%}",
            flush=True,
        )
    began = time.perf_counter()
    run = hybrid.simulate(*PROBLEM, rtol=3e-4, keep_particles=False, seed=0)
    value, error = estimate(run, "mean_time")
    print(
        f"rtol=3e-4: the five-sided mean time is {value:.6f} ± {error:.6f}, {value / MEAN_TIME - 1:+.3%} "
        f"from the truth, after {run.attrs['n']:,} particles and {time.perf_counter() - began:.0f} s"
    )
