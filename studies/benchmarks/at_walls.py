"""The default method at every kind of wall, in units of one particle of the five-sided NumPy loop."""

import numpy as np

import hybrid
from domains import Ball, Interval, LevelSet, Polygon
from hybrid import SDE

from ..five_sided import PROBLEM, SURVIVAL
from ..five_sided import SDE as SHEARED
from . import numpy_loop
from .timing import error_of, take_turns

inf = np.inf
UNIT_PARTICLES = 100_000
SWIRL = SDE(lambda x, t: np.array([1 - x[1], x[0] - 1]), SHEARED.diffusion)


def _courtyard():
    outline, hole = [(0, 0), (2, 0), (2, 1), (1.2, 1), (1, 2), (0, 1.6)], [(0.4, 0.4), (0.8, 0.4), (0.6, 0.8)]
    return Polygon(outline, [hole], reflecting=["1", "5", "6"])


def _many_mirrors():
    angles = 2 * np.pi * np.arange(200) / 200
    return Polygon(np.column_stack([np.cos(angles), np.sin(angles)]), names="rim", reflecting=["rim"])


def _survival(run):
    return run.survival


def _mean_time(run):
    return run.mean_time


def _mean_square(run):
    return np.mean(run.exit_position.values**2) * 2


def problems():
    """By name: the problem, n, the estimate and its true value, or None if none is known."""
    share = SDE(lambda x, t: 0.05 * x, lambda x, t: 0.25 * x), Interval(95, inf), 100, 1
    collapsing = SDE(1), Interval(lambda t: t - 1, lambda t: 1 - t), 0
    ellipse = SDE(), LevelSet(lambda x, t: x[0] ** 2 / 4 + x[1] ** 2 - 1, 2), (0, 0)
    cell = Ball([0, 0], 1, patches={"window": ([1, 0], 0.1)}, reflecting=["sphere"])
    dart = Polygon([(0, 0), (2.2, 0.2), (1.1, 0.9), (1.6, 2.1), (-0.2, 1.5)])
    return {
        "five-sided": ((*PROBLEM, 1), 1_000_000, _survival, SURVIVAL[1]),
        "share above a barrier": (share, 1_000_000, _survival, 0.175697),
        "collapsing bounds": (collapsing, 400_000, _mean_time, 0.3670),
        "ball in space": ((SDE(), Ball([0, 0, 0], 1), (0, 0, 0)), 400_000, _mean_time, 1 / 3),
        "ellipse as a level set": (ellipse, 400_000, _mean_time, 0.8),
        "non-convex pentagon": ((SWIRL, dart, (0.7, 0.8), 1), 100_000, _mean_time, None),
        "courtyard": ((SWIRL, _courtyard(), (0.5, 1.2), 1), 50_000, _survival, 0.10523),
        "narrow escape": ((SDE(0, np.sqrt(2)), cell, (0, 0)), 20_000, _mean_time, 3.246149),
        "200-gon of mirrors": ((SDE(), _many_mirrors(), (0, 0), 0.5), 20_000, _mean_square, 0.48278),
    }


def in_units(calls):
    """`calls` maps names to (function of a seed, what its time is divided by, true value or None)."""
    contestants = {name: call for name, (call, _, _) in calls.items()}
    timings = take_turns(contestants | {"unit": lambda seed: numpy_loop.crude(UNIT_PARTICLES, seed)})
    unit = timings["unit"].seconds / UNIT_PARTICLES
    print(f"the unit is {1e6 * unit:.2f} µs")
    for name, (_, count, truth) in calls.items():
        error = error_of(timings[name], truth) if truth else ""
        print(f"{name:36}{timings[name].seconds / count / unit:12.3g}{error:>18}")


def default_method():
    """time for each particle on one thread, with the check of the bias"""

    def call(problem, n, estimate):
        return lambda seed: estimate(hybrid.simulate(*problem, n=n, seed=seed, workers=1))

    in_units({name: (call(*case), case[1], truth) for name, (*case, truth) in problems().items()})


def small_calls():
    """time for a whole call with n = 100, when a number in the model has changed"""

    def decision(seed):
        return hybrid.simulate(SDE(1 + seed / 10), Interval(-1, 1), 0, 2, n=100, seed=seed)

    def leaky(seed):
        sde = SDE(lambda x, t: 1 - (1 + seed / 10) * x)
        return hybrid.simulate(sde, Interval(-1, 1), 0, 2, n=100, seed=seed)

    def five_sided(seed):
        return hybrid.simulate(*PROBLEM, 1 + seed / 10, n=100, seed=seed)

    def repeated(call):
        return lambda seed: [call(seed + 10 * k) for k in range(10)]

    calls = {"constant drift": decision, "varying drift": leaky, "five-sided": five_sided}
    in_units({name: (repeated(call), 10, None) for name, call in calls.items()})


def rare_problems():
    """By name: the problem, and the side if it is not survival."""
    dart = problems()["non-convex pentagon"][0][:3]
    hairpin = Polygon([(0, 0), (4, 0), (4, 2.5), (0, 2.5), (0, 1.5), (3, 1.5), (3, 1), (0, 1)])
    return {
        "five-sided survival to T = 5": ((*PROBLEM, 5), None),
        "late survival, non-convex": ((*dart, 4), None),
        "corridor that turns back": ((SDE(), hairpin, (0.5, 0.5)), "4"),
        "out of a steep well": ((SDE(lambda x, t: -20 * x), Interval(-1, 1), 0, 1), "upper"),
    }


def rare_events():
    """time for `probability` to reach 1 % on two threads, in millions of units"""

    def call(problem, side):
        return lambda seed: hybrid.probability(*problem, side=side, seed=seed, workers=2).value

    in_units({name: (call(*case), 1e6, None) for name, case in rare_problems().items()})
