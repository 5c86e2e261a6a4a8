"""Problems that people bring, with the default method and step, against known answers.

Each distils a way in which simulators go wrong: missed crossings, particles through islands, NaN at a
degenerate end, bounds that meet. A case holds if it is within 4 standard errors and the allowance shown.
"""

import time
import warnings

import numpy as np
from five_sided import SDE as SHEARED

import hybrid
from domains import Ball, Box, Interval, Polygon
from hybrid import SDE

N, inf = 400_000, np.inf


def report(name, result, quantity, truth, allowance=0.005, **where):
    values, errors = (np.ravel(result[variable].sel(where)) for variable in (quantity, f"{quantity}_se"))
    for value, error, true in zip(values, errors, np.ravel(truth), strict=True):
        holds = abs(value - true) <= 4 * error + allowance * true
        print(
            f"{name:28}{quantity:18}{value:10.6f} ± {error:.6f}  true {true:.6f}  {value / true - 1:+7.2%}  "
            f"(allowed {allowance:.1%})  {'holds' if holds else 'FAILS'}",
            flush=True,
        )


def simulate(sde, domain, x0, T=inf, **options):
    run = hybrid.simulate(sde, domain, x0, T, n=N, seed=0, **options)
    if not domain.contains(run.exit_position[:20_000], run.exit_time[:20_000]).all():
        print("FAILS: a particle ended outside")
    return run


def polygons():
    outline, hole = [(0, 0), (2, 0), (2, 1), (1.2, 1), (1, 2), (0, 1.6)], [(0.4, 0.4), (0.8, 0.4), (0.6, 0.8)]
    swirl = SDE(lambda x, t: np.array([1 - x[1], x[0] - 1]), SHEARED.diffusion)
    problem = swirl, Polygon(outline, [hole], reflecting=["1", "5", "6"]), (0.5, 1.2)
    run, shares = simulate(*problem, 1), [0.004583, 0.01625, 0.38942, 0.06430, 0.12254, 0.29768]
    report("courtyard", run, "exit_probability", shares, side=list("234789"))
    report("courtyard", run, "survival", 0.10523)
    report("courtyard", simulate(*problem), "mean_time", 0.46022)
    run = simulate(SDE(), ~Box([1, -50], [1.001, 50]), (0, 0), 1, method=hybrid.Hybrid(dt=0.1))
    report("thin strip", run, "exit_probability", 0.317311, side="lower0")
    run = simulate(SDE([1, 1], 0), Box([-inf, -inf], [1, 0.5]), (0, 0), method=hybrid.Hybrid(dt=2))
    report("no noise", run, "mean_time", 0.5)


def curved_and_moving():
    run = simulate(SDE(), Ball([0, 0], 1), (0.5, 0))
    report("disc", run, "mean_time", 0.375)
    report("disc, exit place", hybrid.expectation(run, run.exit_position[:, 0]), "value", 0.5)
    cell = Ball([0, 0], 1, patches={"window": ([1, 0], 0.1)}, reflecting=["sphere"])
    report("narrow escape", simulate(SDE(0, np.sqrt(2)), cell, (0, 0)), "mean_time", 3.246149, 0.015)
    run = simulate(SDE(1), Interval(lambda t: t - 1, lambda t: 1 - t), 0)
    report("collapsing bounds", run, "exit_probability", 0.7752, side="upper")
    report("collapsing bounds", run, "mean_time", 0.3670)


def varying_noise():
    run = simulate(SDE(0, lambda x, t: np.sqrt(x * (1 - x))), Interval(0, 1), 0.1)
    report("Wright-Fisher", run, "exit_probability", 0.1, 0.015, side="upper")
    report("Wright-Fisher", run, "mean_time", 0.650166, 0.015)
    rate = SDE(lambda x, t: 0.1 * (0.1 - x), lambda x, t: 0.5 * np.sqrt(x))
    problem = rate, Interval(0, inf, reflecting=["lower"]), 0.05, 5
    run = simulate(*problem)
    report("CIR", hybrid.expectation(run, run.exit_position[:, 0]), "value", 0.0696735, 0.015)
    bond = hybrid.solve(*problem, terminal=1, potential=lambda x, t: -x, n=N, seed=0)
    report("CIR bond", bond, "u", 0.821656, 0.015)
    for calculus, truth in (("ito", 1 / 3), ("stratonovich", 1 / 2)):
        run = simulate(SDE(0, lambda x, t: x, calculus=calculus), Interval(0.5, 2), 1)
        report(f"dX = X dW, {calculus}", run, "exit_probability", truth, side="upper")
    stock = SDE(lambda x, t: 0.1 * x, lambda x, t: 0.25 * x)
    data = {"terminal": lambda x, t: max(x[0] - 100, 0), "potential": -0.1}
    report(
        "double knock-out",
        hybrid.solve(stock, Interval(80, 120), 100, 0.25, n=N, seed=0, **data),
        "u",
        2.638713,
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "no particle reached")
    began = time.perf_counter()
    polygons()
    curved_and_moving()
    varying_noise()
    print(f"{time.perf_counter() - began:.0f} s")
