"""Problems on which one guessed step is wrong, run with no settings. Takes about three minutes.

usage: python studies/hard_cases.py [n] [parts of the cases' names]

A case holds if it is within 4 standard errors and 1 %, with no warning. The last five cannot mean what they
seem to, and hold if they are right or warned of. The answers are closed forms, quadratures of the scale
function, or Crank-Nicolson solves on two grids.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import hybrid
from domains import Ball, Box, Interval, LevelSet
from hybrid import SDE

inf = np.inf
LINE, UNIT, PLANE = Interval(-inf, inf), Interval(-1, 1), Box([-inf, -inf], [inf, inf])
OU = SDE(lambda x, t: -x)


class Case(NamedTuple):
    run: Callable  # of n; gives the value and its standard error
    truth: float
    unsure: float = 0.0  # the standard error of the truth
    may_warn: bool = False


def simulated(name, *problem, side=None, share=1.0, **options):
    def run(n):
        result = hybrid.simulate(*problem, n=int(share * n), seed=1, **options)
        result = result.sel(side=side) if side else result
        return result[name].item(), result[f"{name}_se"].item()

    return run


def solved(*problem, share=1.0, **data):
    def run(n):
        result = hybrid.solve(*problem, n=int(share * n), seed=1, **data)
        return result.u.item(), result.u_se.item()

    return run


def upper(drift, T=inf, noise=1):
    return simulated("exit_probability", SDE(drift, noise), UNIT, 0, T, side="upper")


def upper_by_probability(drift, T=inf):
    def run(n):
        result = hybrid.probability(SDE(drift), UNIT, 0, T, side="upper", seed=1)
        return result.value.item(), result.value_se.item()

    return run


def langevin(force, noise):
    return SDE(lambda x, t: np.array([x[1], force(*x)]), [0, noise])


def pulse(x, t):
    return np.where((t > 0.3) & (t < 0.301), 500.0, 0.0)


def thin_barrier(x, t):
    return 5e4 * (x - 0.3) * np.exp(-(((x - 0.3) / 0.01) ** 2))


def barrier_at_wall(x, t):
    return -250 * np.exp(100 * (x - 1))


def mixed_layer():
    def slope(z, t):
        return -0.00495 / 0.2 / np.cosh((z - 20) / 0.2) ** 2

    def noise(z, t):
        return np.sqrt(2 * (1e-4 + 0.00495 * (1 - np.tanh((z - 20) / 0.2))))

    column = Interval(0, 40, reflecting=["lower", "upper"])
    return solved(SDE(slope, noise), column, column.uniform, 86_400, terminal=lambda z, t: z[0] < 20)


def conflict(x, t):
    return 0.5 + 20 * np.exp(-t / 30) * (np.e * t / 30) * (1 / t - 1 / 30)


def long_and_oscillating():
    wells = langevin(lambda x, v: x - x**3 - 0.1 * v, np.sqrt(0.016)), Box([-inf, -inf], [0, inf]), (-1, 0)
    damped = langevin(lambda x, v: -x - 0.1 * v, np.sqrt(0.2)), Box([-3, -inf], [3, inf]), (0, 0), 60
    undamped = langevin(lambda x, v: -x, 0.1), PLANE, (1, 0), 100
    forced = SDE(lambda x, t: np.cos(2 * np.pi * t)), LINE, 10, 200
    shaking = SDE(0, 0.1), Interval(-inf, lambda t: 1 + 0.3 * np.sin(2 * np.pi * t)), 0, 100
    return {
        "passage to 2": Case(simulated("mean_time", OU, Interval(-inf, 2), 0), 56.5943),
        "passage to 2.5": Case(simulated("mean_time", OU, Interval(-inf, 2.5), 0), 407.716),
        "Kramers time": Case(simulated("mean_time", *wells), 204, 5),
        "oscillator's energy": Case(solved(*undamped, terminal=lambda x, t: x @ x), 2),
        "damped oscillator": Case(simulated("survival", *damped), 0.928, 0.002),
        "stationary tail": Case(solved(OU, LINE, 0, 1000, terminal=lambda x, t: x[0] > 1), 0.0786496),
        "periodic drift": Case(solved(*forced, terminal=lambda x, t: x[0]), 10),
        "shaking wall": Case(simulated("survival", *shaking), 0.540293),
    }


def thin_and_brief():
    early = SDE(lambda x, t: -x, lambda x, t: 1 + x / 2), UNIT, 0.8, 1
    sink = {"boundary": 1, "potential": lambda x, t: np.where(abs(x[0] - 0.5) < 0.00025, -2000.0, 0.0)}
    return {
        "pulse": Case(upper(pulse, 1), 0.5635),
        "pulse, by probability": Case(upper_by_probability(pulse, 1), 0.5635),
        "thin barrier": Case(upper(thin_barrier), 0.305366),
        "thin barrier, by probability": Case(upper_by_probability(thin_barrier), 0.305366),
        "barrier at a wall": Case(upper(barrier_at_wall), 0.420171),
        "barrier at a wall, by probability": Case(upper_by_probability(barrier_at_wall), 0.420171),
        "mixed layer": Case(mixed_layer(), 0.5),
        "early exits": Case(simulated("exit_cdf", *early, side="upper", times=[0.004]), 0.0258326),
        "thin sink": Case(solved(SDE(), UNIT, 0, **sink), 0.714259),
    }


def singular_and_endless():
    bessel, elastic = SDE(lambda x, t: 0.5 / x), SDE(0, lambda x, t: x**0.6)
    share = SDE(lambda x, t: 0.1 * x, lambda x, t: 0.3 * x)
    sudden = SDE(lambda x, t: 0.5 / np.sqrt(t), 0.1), Interval(-inf, 2), 0, 4

    def lower(*problem):
        return simulated("exit_probability", *problem, side="lower")

    return {
        "noise x^0.6": Case(lower(elastic, Interval(0, inf), 1, 1), 0.0687631),
        "unreachable wall": Case(simulated("survival", bessel, Interval(0, inf), 0.3, 1), 1),
        "small target": Case(lower(bessel, Interval(0.001, 1), 0.5), 0.100343),
        "drift 0/0 at first": Case(simulated("mean_time", SDE(conflict, 4), Interval(-75, 75), 0), 132.0),
        "drift infinite at first": Case(simulated("survival", *sudden), 0.462),
        "ball in space": Case(simulated("exit_probability", SDE(), ~Ball([0, 0, 0], 1), (2, 0, 0)), 0.5),
        "share that escapes": Case(lower(share, Interval(50, inf), 100), 0.428622),
    }


def misleading():
    growth = SDE(0, lambda x, t: x), LINE, 1, 25
    jump = SDE(0, lambda x, t: np.where(x < 0, 1.0, 3.0), calculus="stratonovich"), UNIT, 0
    bouncing = langevin(lambda x, v: 0, 1), Box([0, -inf], [inf, inf], reflecting=["lower0"]), (0.1, 0), 1
    stepped = LevelSet(lambda x, t: np.where(x @ x < 1, -1.0, 1.0), 2)
    cases = {
        "infinite mean": (simulated("mean_time", SDE(), Interval(0, inf), 1), inf),
        "mean carried by few": (solved(*growth, terminal=lambda x, t: x[0], share=0.05), 1),
        "Stratonovich jump": (simulated("exit_probability", *jump, side="upper"), 0.75),
        "mirror without noise": (solved(*bouncing, terminal=lambda x, t: x[0] ** 2), 0.01 + 1 / 3),
        "level set without slope": (simulated("survival", SDE(), stepped, (0, 0), 1), 0.0888897),
    }
    return {name: Case(run, truth, may_warn=True) for name, (run, truth) in cases.items()}


def report(name, case, n):
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value, error = case.run(n)
    right = abs(value - case.truth) <= 4 * np.hypot(error, case.unsure) + 0.01 * case.truth < inf
    holds = right or bool(caught) if case.may_warn else right and not caught
    print(
        f"{name:34}{value:12.6g} ± {error:<9.2g} true {case.truth:<10.6g}"
        f"{time.perf_counter() - began:5.1f} s  {'holds' if holds else 'FAILS'}",
        *(f"\n    {str(warning.message)[:100]}" for warning in caught),
        flush=True,
    )


if __name__ == "__main__":
    n, wanted = int(float(sys.argv[1])) if sys.argv[1:] else 20_000, sys.argv[2:] or [""]
    for name, case in (
        long_and_oscillating() | thin_and_brief() | singular_and_endless() | misleading()
    ).items():
        if any(part in name for part in wanted):
            report(name, case, n)
