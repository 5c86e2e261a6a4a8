"""The weak order of `solve`, on a manufactured solution.

Noise, drift, potential and source all vary, and the side x₂ = 0 reflects. The noise is correlated except on
that side, so there the co-normal derivative is the one along x₂, which vanishes for this solution.

    python studies/solve_order.py [n]
"""

import sys

import numpy as np

import hybrid
from domains import Box

ROOM, START, T = Box([-2, 0], [2, 4], reflecting=["lower1"]), (0.2, 0.3), 1
# Longer steps would flatter the scheme, which shortens them wherever two kinds of wall are in reach.
STEPS = 0.02 / 2 ** np.arange(4)


def drift(x, t):
    return np.array([0.5 - x[1], x[0] * t - 0.3])


def diffusion(x, t):
    return np.array([[1 + 0.3 * np.sin(x[0] + t), 0.4 * np.sin(x[1])], [0, 0.8 + 0.2 * x[0]]])


def potential(x, t):
    return 0.5 * x[0] - t


def solution(x, t):
    return np.exp(-t) * (2 + np.sin(x[0])) * np.cos(x[1])


def source(x, t):
    u, fade, sigma = solution(x, t), np.exp(-t), diffusion(x, t)
    gradient = np.array([np.cos(x[0]) * np.cos(x[1]), -(2 + np.sin(x[0])) * np.sin(x[1])]) * fade
    mixed = -fade * np.cos(x[0]) * np.sin(x[1])
    hessian = np.array([[-fade * np.sin(x[0]) * np.cos(x[1]), mixed], [mixed, -u]])
    return u - drift(x, t) @ gradient - np.sum(sigma @ sigma.T * hessian) / 2 - potential(x, t) * u


def main(n):
    data = {"boundary": solution, "terminal": solution, "potential": potential, "source": source}
    sde, exact = hybrid.SDE(drift, diffusion), solution(START, 0)
    print(f"n = {n:,}; u = {exact:.6f}\n{'method':8}{'dt':>8}{'error':>11}{'se':>10}{'error / dt':>12}")
    for method in (hybrid.Hybrid, hybrid.Euler):
        errors, spreads = np.zeros((2, STEPS.size))
        for k, dt in enumerate(STEPS):
            run = hybrid.solve(
                sde,
                ROOM,
                START,
                T,
                n=n,
                method=method(dt=dt),
                seed=k + 10 * (method is hybrid.Euler),
                workers=1,
                **data,
            )
            errors[k], spreads[k] = run.u - exact, run.u_se
            print(f"{method.__name__:8}{dt:8g}{errors[k]:+11.5f}{spreads[k]:10.5f}{errors[k] / dt:+12.3f}")
        sizes = np.abs(errors)
        fit, covariance = np.polyfit(np.log(STEPS), np.log(sizes), 1, w=sizes / spreads, cov="unscaled")
        print(f"{method.__name__:8}order {fit[0]:.2f} ± {np.sqrt(covariance[0, 0]):.2f}")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000)
