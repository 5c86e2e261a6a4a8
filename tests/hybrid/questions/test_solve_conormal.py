"""Reflection follows the co-normal on the wall. One taken a step away from it would give order 1/2."""

import numpy as np
from known import assert_near, solve

import hybrid
from domains import Ball, Box


def test_a_flat_mirror():
    """The co-normal is along x₂ on the wall, so x₁ is a martingale. The wrong one would give 0.04."""
    sde = hybrid.SDE(0, lambda x, t: np.array([[0.3, np.sin(x[1])], [0, 1]]))
    half_plane = Box([-np.inf, 0], [np.inf, np.inf], reflecting=["lower1"])
    run = solve(
        sde, half_plane, (0, 0), 1, terminal=lambda x, t: x[0], method=hybrid.Hybrid(dt=0.01), n=50_000
    )
    assert_near(run, "u", 0)


def test_a_curved_mirror():
    """The noise is white on the circle, where x₁(3 - |x|²) is flat. The wrong co-normal would give 0.08."""

    def noise(x, t):
        return np.eye(2) + 1.5 * (1 - x @ x) * np.array(
            [[-x[0] * x[1], -(x[1] ** 2)], [x[0] ** 2, x[0] * x[1]]]
        )

    def source(x, t):
        return np.sum(noise(x, t) @ noise(x, t).T * np.array([[3 * x[0], x[1]], [x[1], x[0]]]))

    problem = hybrid.SDE(0, noise), Ball([0, 0], 1, reflecting=["sphere"]), (0, 1), 0.3
    data = {"terminal": lambda x, t: x[0] * (3 - x @ x), "source": source}
    assert_near(solve(*problem, method=hybrid.Hybrid(dt=0.004), **data), "u", 0)
