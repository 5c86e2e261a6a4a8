"""A double knock-out call at many spot prices, against the sine series of the Black-Scholes equation.

python studies/barrier_option.py [picture.png]
"""

from __future__ import annotations

import sys

import numpy as np
from matplotlib.figure import Figure
from xarray import Dataset

import domains
import hybrid

RATE, VOLATILITY, STRIKE, EXPIRY = 0.1, 0.25, 100.0, 0.25
LOWER, UPPER = 80.0, 120.0


def exact_prices(spots: np.ndarray) -> np.ndarray:
    """The logarithm of the price is a Brownian motion with drift, killed at both ends of an interval."""
    width, tilt = np.log(UPPER / LOWER), RATE / VOLATILITY**2 - 1 / 2
    waves = np.arange(1, 50)[:, None] * np.pi / width
    x, y = np.log(spots / LOWER), np.linspace(np.log(STRIKE / LOWER), width, 20_001)
    payoff = np.trapezoid((LOWER * np.exp(y) - STRIKE) * np.exp(tilt * y) * np.sin(waves * y), y)
    decay = np.exp(-EXPIRY * (RATE + VOLATILITY**2 * (tilt**2 + waves**2) / 2))
    return 2 / width * np.exp(-tilt * x) * (payoff @ (decay * np.sin(waves * x)))


def draw(prices: Dataset, path: str) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    spots, fine = prices.x0.values[:, 0], np.linspace(LOWER, UPPER, 200)
    left.plot(fine, exact_prices(fine), color="black", linewidth=1, label="exact")
    left.plot(spots, prices.u, "o", label="solve")
    left.set(xlabel="spot", ylabel="price")
    left.legend()
    right.axhline(0, color="black", linewidth=1)
    right.errorbar(spots, prices.u - exact_prices(spots), 2 * prices.u_se, fmt="o")
    right.set(xlabel="spot", ylabel="error, ± 2 standard errors")
    figure.savefig(path, dpi=90)


def main() -> None:
    spots = np.arange(82.0, 120, 3)
    prices = hybrid.solve(
        hybrid.SDE(lambda x, t: RATE * x, lambda x, t: VOLATILITY * x),
        domains.Interval(LOWER, UPPER),
        spots,
        EXPIRY,
        terminal=lambda x, t: np.maximum(x - STRIKE, 0),
        potential=-RATE,
        n=400_000,
        seed=0,
    )
    print(f"{'spot':>6}{'price':>10}{'se':>10}{'exact':>10}")
    for row in zip(spots, prices.u.values, prices.u_se.values, exact_prices(spots), strict=True):
        print("{:6.0f}{:10.4f}{:10.4f}{:10.4f}".format(*row))
    for path in sys.argv[1:]:
        draw(prices, path)


if __name__ == "__main__":
    main()
