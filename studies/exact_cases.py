"""Problems with constant coefficients and known answers, by the exact walk and by the hybrid scheme.

python studies/exact_cases.py [n]
"""

import sys
import time

import numpy as np

import hybrid
from domains import Box, Interval

BROWNIAN, LINE = hybrid.SDE(), Interval(-1, 1)
REFLECTED = Interval(0, 1, reflecting=["lower"])
ROOM = Box([0, 0], [1, 1], reflecting=["lower0", "lower1", "upper1"])


def cube(dim):
    return Box([-1] * dim, [1] * dim)


def u(x, t):
    return (x[0] ** 4 + x[1] ** 4) / 12


def v(x, t):
    return (x[0] ** 2 + x[1] ** 2) / 2


# A name, the problem, the data for `solve` if any, and the answers by variable or by side.
CASES = [
    ("drift", (hybrid.SDE(1), LINE, 0), None, {"upper": 0.880797, "mean_time": 0.761594}),
    ("drift, T = 0.8", (hybrid.SDE(1), LINE, 0, 0.8), None, {"survival": 0.349231}),
    ("mirror", (BROWNIAN, REFLECTED, 0), None, {"mean_time": 1}),
    ("mirror, T = 1", (BROWNIAN, REFLECTED, 0, 1), None, {"survival": 0.370777}),
    ("three mirrors", (BROWNIAN, ROOM, ROOM.uniform), None, {"mean_time": 2 / 3}),
    ("cube, T = 1", (BROWNIAN, cube(3), [0] * 3, 1), None, {"mean_time": 0.435930, "survival": 0.0509730}),
    ("ten dimensions", (BROWNIAN, cube(10), [0] * 10), None, {"mean_time": 0.240132}),
    (
        "heated plate",
        (hybrid.SDE(0, np.sqrt(2)), cube(2), [0, 0], 0.424011387),
        None,
        dict.fromkeys(["survival", *cube(2).sides], 0.2),
    ),
    ("microns", (hybrid.SDE(0, np.sqrt(4e-9)), Interval(-1e-6, 1e-6), 0), None, {"mean_time": 2.5e-4}),
    *(
        (
            f"biharmonic {f.__name__}{x}",
            (BROWNIAN, cube(2), x),
            {"boundary": f, "source": source},
            {"u": f(x, 0)},
        )
        for x in [(0.3, 0.5), (0.7, 0.8), (0.9, 0.9)]
        for f, source in [(u, lambda x, t: -v(x, t)), (v, -1)]
    ),
    ("discounted lifetime", (BROWNIAN, LINE, 0), {"potential": -1, "source": 1}, {"u": 0.540902}),
]


def estimate(run, name):
    if name not in run:
        run, name = run.sel(side=name), "exit_probability"
    return float(run[name]), float(run[f"{name}_se"])


def main(n):
    misses = 0
    for method, allowance in [(None, 0), (hybrid.Hybrid(), 0.005)]:
        print(f"\nmethod={method}, n = {n:,}: within 4 standard errors + {allowance:.1%}?")
        print(f"{'case':24}{'of':10}{'answer':>11}{'estimate':>12}{'error':>9}{'in se':>7}{'seconds':>9}")
        for seed, (name, problem, data, answers) in enumerate(CASES):
            options = {"n": n, "method": method, "seed": seed, "workers": 1, "progress": False}
            began = time.process_time()
            if data is None:
                run = hybrid.simulate(*problem, keep_particles=False, **options)
            else:
                run = hybrid.solve(*problem, **data, **options)
            seconds = time.process_time() - began
            for quantity, answer in answers.items():
                value, error = estimate(run, quantity)
                holds = abs(value - answer) <= 4 * error + allowance * answer
                misses += not holds
                print(
                    f"{name:24}{quantity:10}{answer:11.6g}{value:12.6g}{value / answer - 1:+9.2%}"
                    f"{(value - answer) / error:+7.1f}{seconds:9.2f}  {'yes' if holds else 'NO'}"
                )
    return misses


if __name__ == "__main__":
    sys.exit(main(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000))
