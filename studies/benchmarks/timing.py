"""Timing that is fair on a noisy machine: contestants take turns, and each gets its median."""

import time
from typing import NamedTuple

import numpy as np

ROUNDS = 5


class Timing(NamedTuple):
    seconds: float
    first_call: float  # with any compiling; it is not among the rounds
    results: list


def take_turns(calls):
    """`calls` maps names to functions of a seed."""
    records = {name: [] for name in calls}
    for seed in range(ROUNDS + 1):
        for name, call in calls.items():
            began = time.perf_counter()
            result = call(seed)
            records[name].append((time.perf_counter() - began, result))
    return {
        name: Timing(np.median([seconds for seconds, _ in rest]), first[0], [result for _, result in rest])
        for name, (first, *rest) in records.items()
    }


def error_of(timing, truth):
    shares = np.array(timing.results, float) / truth
    return f"{shares.mean() - 1:+7.1%} ± {shares.std(ddof=1) / np.sqrt(shares.size):.1%}"
