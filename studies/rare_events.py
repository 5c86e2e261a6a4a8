"""`probability` on rare events with known answers: its accuracy, its time, and its error bars."""

import argparse
import time

import numpy as np
from benchmarks import numpy_loop
from five_sided import PROBLEM, SIDES, SURVIVAL
from scipy import stats
from section_5_3 import SHAPES, STARTS

import hybrid
from domains import Box, Interval

BROWNIAN, inf = hybrid.SDE(), np.inf
STRIP = Box([-5, -0.5], [5, 0.5], names=["short", "short", "long", "long"])
#: name: the problem, the side, and the answer.
CASES = {
    "10 × 1 rectangle": ((BROWNIAN, STRIP, (0, 0)), "short", 3.83758798e-7),
    "interval, T = 20": ((BROWNIAN, Interval(-1, 1), 0, 20), None, 2.44976e-11),
    "cube of 10 axes": ((BROWNIAN, Box([-1] * 10, [1] * 10), [0] * 10, 1), None, 4.91058e-5),
    **{f"five-sided, T = {T}": ((*PROBLEM, T), None, SURVIVAL[T]) for T in (1, 2, 5)},
    **{
        f"{name} from {x0}": ((BROWNIAN, shape, x0), side, truth)
        for name, (shape, side, _, truths) in SHAPES.items()
        for x0, truth in zip(STARTS, truths, strict=True)
    },
    "against a drift": ((hybrid.SDE(12), Interval(-1, 1), 0), "lower", 1 / (1 + np.exp(24))),
    "surviving a drift": (
        (hybrid.SDE(6), Interval(-1, 1), 0, 1.5),
        None,
        hybrid.laws.IntervalLaw(-1, 1, drift=6).survival(1.5, 0),
    ),
    "short horizon": ((BROWNIAN, Interval(-inf, 1), 0, 0.02), "upper", 2 * stats.norm.sf(0.02**-0.5)),
}


def accuracy():
    began = time.perf_counter()
    numpy_loop.crude(200_000, 0)
    unit = 5 * (time.perf_counter() - began)
    print(f"rtol = 0.01. Times are in units of the NumPy loop's for a million particles, {unit:.1f} s.")
    for name, (problem, side, truth) in CASES.items():
        began = time.perf_counter()
        result = hybrid.probability(*problem, side=side, seed=0)
        seconds, value = time.perf_counter() - began, float(result.value)
        print(
            f"{name:26}{value:11.4e}  error {value / truth - 1:+6.2%}  "
            f"se {float(result.value_se) / value:5.2%}  "
            f"bias {float(result.value_bias) / value:5.2%}  {seconds:5.1f} s = {seconds / unit:4.1f} units",
            flush=True,
        )


def coverage(seeds=200, rtol=0.05):
    cases = {
        "five-sided survival": ((*PROBLEM, 1), None, SURVIVAL[1]),
        "five-sided side 4": ((*PROBLEM, 1), "4", SIDES[3]),
        "elbow": CASES["elbow from (1.5, 0.5)"],
    }
    for name, (problem, side, truth) in cases.items():
        results = [hybrid.probability(*problem, side=side, rtol=rtol, seed=seed) for seed in range(seeds)]
        errors = np.array([result.value - truth for result in results])
        bars = np.array([np.hypot(result.value_se, result.value_bias) for result in results])
        print(
            f"{name:22} covered {np.mean(abs(errors) <= 2 * bars):.1%} of {seeds} seeds; "
            "root-mean-square error "
            f"{np.sqrt(np.mean(errors**2)) / truth:.2%} at rtol = {rtol}, "
            f"mean error {errors.mean() / truth:+.2%}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "coverage"])
    {"accuracy": accuracy, "coverage": coverage}[parser.parse_args().part]()
