"""Reactive walls, membranes, layers and killing on default settings, beside answers from series and solvers.

usage: python studies/reactive_cases.py [n] [part of a case's name ...]
"""

import sys
import time
import warnings

import numpy as np

import hybrid
from domains import Ball, Interval
from hybrid import SDE

inf = np.inf
LINE, RIGHT, UNIT = Interval(-inf, inf), Interval(0, inf), Interval(-1, 1)


def fick(diffusivity, drift=0):
    return SDE(drift, lambda x, t: np.sqrt(2 * diffusivity(x)), calculus="fick")


def of(name, **where):
    return lambda run: (run[name].sel(where).item(), run[f"{name}_se"].sel(where).item())


def mean_of(function):
    return lambda run: of("value")(hybrid.expectation(run, function(run)))


def alive_at(t):
    return mean_of(lambda run: run.exit_time > t)


def cases():
    """By name: the problem, and pairs of an estimate and its true value."""
    mean_time, upper = of("mean_time"), of("exit_probability", side="upper")
    varying = SDE(lambda x, t: -x, lambda x, t: 1 + x / 2)
    later = {"lower": lambda x, t: np.where(t < 1, 0, inf)}
    cell = Ball([0, 0, 0], 2).divided_by(Ball([0, 0, 0], 1), 0.5)
    layers = fick(lambda x: np.where(x < 0, 1 + x / 2, 0.2 + x**2 / 10), 0.5)
    jump = SDE(0, lambda x, t: np.where(x < 0, 1.0, 3.0), calculus="stratonovich")
    return {
        "reactive end": (
            (SDE(), Interval(0, inf, reactive={"lower": 1}), 0.3, 1),
            [(of("survival"), 0.524596)],
        ),
        "reactive ball": (
            (SDE(0, np.sqrt(2)), Ball([0, 0, 0], 1, reactive={"sphere": 2}), (0, 0, 0)),
            [(mean_time, 1 / 3), (alive_at(0.5), 0.188932)],
        ),
        "two rates": (
            (varying, Interval(-1, 1, reactive={"lower": 2, "upper": 0.5}), 0),
            [(upper, 0.378848), (mean_time, 5.39880)],
        ),
        "sheared noise": (
            (SDE(0, [[1, 1], [0, 1]]), Ball([0, 0], 1, reactive={"sphere": 1}), (0.3, 0.2)),
            [(mean_time, 0.964)],
        ),
        "a wall that changes": ((SDE(), Interval(0, inf, reactive=later), 0, 2), [(of("survival"), 0.5)]),
        "two layers": (
            (fick(lambda x: np.where(x < 0, 1, 4)), LINE.divided_by(RIGHT), -0.5, 1),
            [(mean_of(lambda run: run.exit_position[:, 0] > 0), 0.482449)],
        ),
        "flat membrane": (
            (SDE(), LINE.divided_by(RIGHT, 1), 0.3, 1),
            [(mean_of(lambda run: run.exit_position[:, 0] < 0), 0.297568)],
        ),
        "cell": (
            (fick(lambda x: np.where(x @ x < 1, 0.25, 1)), cell, (0, 0, 0)),
            [(mean_time, 11 / 6), (alive_at(1), 0.747952)],
        ),
        "layers with drift": (
            (layers, UNIT.divided_by(RIGHT), -0.5),
            [(upper, 0.353386), (mean_time, 0.877111)],
        ),
        "killing": (
            (SDE(killing=lambda x, t: x @ x), Ball([0, 0], 1), (0, 0)),
            [(of("exit_probability", side="sphere"), 0.885770)],
        ),
        "Stratonovich jump": ((jump, UNIT.divided_by(RIGHT), 0), [(upper, 0.75)]),
    }


if __name__ == "__main__":
    n, wanted = int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000, sys.argv[2:] or [""]
    warnings.simplefilter("error", hybrid.AccuracyWarning)
    for name, (problem, estimates) in cases().items():
        if not any(part in name for part in wanted):
            continue
        began = time.perf_counter()
        run = hybrid.simulate(*problem, n=n, seed=0)
        for estimate, truth in estimates:
            value, error = estimate(run)
            verdict = "holds" if abs(value - truth) < 4 * error + 0.005 * truth else "FAILS"
            print(
                f"{name:22}{value:10.6f} ± {error:.6f}{value / truth - 1:+9.2%}"
                f"{run.euler_steps / n:7.0f} steps{time.perf_counter() - began:6.1f} s  {verdict}",
                flush=True,
            )
