"""Time and error beside a NumPy loop and other libraries."""

import importlib.util

import numpy as np

import domains
import hybrid

from ..five_sided import PROBLEM, SURVIVAL
from . import numpy_loop, peers
from .timing import error_of, take_turns


def _installed(name):
    found = importlib.util.find_spec(name) is not None
    if not found:
        print(f"({name} is not installed: pip install -e '.[bench]')")
    return found


def _compare(contestants, truth, baselines):
    """`contestants` maps names to (particles, function of that number and a seed)."""
    timings = take_turns({name: lambda seed, n=n, f=f: f(n, seed) for name, (n, f) in contestants.items()})
    each = {name: 1e6 * timings[name].seconds / n for name, (n, _) in contestants.items()}
    print(
        f"{'':28}{'µs each':>9}{'error':>18}{'first call, s':>15}"
        + "".join(f"   times {b}" for b in baselines)
    )
    for name, timing in timings.items():
        ratios = "".join(f"{each[name] / each[b]:{len(b) + 9}.3g}" for b in baselines)
        print(f"{name:28}{each[name]:9.2f}{error_of(timing, truth):>18}{timing.first_call:15.1f}{ratios}")


def five_sided():
    """time for each particle, and the error of survival at T = 1"""

    def ours(method, workers):
        options = {"method": method, "workers": workers}
        return lambda n, seed: hybrid.simulate(*PROBLEM, 1, n=n, seed=seed, **options).survival

    contestants = {
        "default, 1 thread": (2_000_000, ours(None, 1)),
        "default, 2 threads": (2_000_000, ours(None, 2)),
        "Hybrid, 1 thread": (1_000_000, ours(hybrid.Hybrid(L=0.05), 1)),
        "Hybrid, 2 threads": (1_000_000, ours(hybrid.Hybrid(L=0.05), 2)),
        "NumPy loop": (200_000, lambda n, seed: numpy_loop.crude(n, seed)[-1]),
        "NumPy loop with bridge": (200_000, lambda n, seed: numpy_loop.bridged(n, seed)[-1]),
    }
    for batch in (None, 16, 4000) if _installed("diffrax") else ():
        name = f"diffrax, batches of {batch or 1}"
        contestants[name] = 8000, lambda n, seed, batch=batch: peers.diffrax_survival(n, seed, batch)
    if _installed("sdeint"):
        contestants["sdeint"] = 500, peers.sdeint_survival
    _compare(contestants, SURVIVAL[1], ["default, 1 thread", "NumPy loop"])


def survival_to_one_percent():
    """five-sided survival at T = 1; the NumPy loop is timed on a part, and scaled"""
    part, needed = 200_000, (1 / SURVIVAL[1] - 1) / 0.01**2
    timings = take_turns(
        {
            "NumPy loop with bridge": lambda seed: numpy_loop.bridged(part, seed)[-1],
            "probability, 1 thread": lambda seed: hybrid.probability(*PROBLEM, 1, seed=seed, workers=1).value,
            "probability": lambda seed: hybrid.probability(*PROBLEM, 1, seed=seed + 100).value,
        }
    )
    baseline = timings.pop("NumPy loop with bridge").seconds * needed / part
    print(f"{'NumPy loop with bridge':28}{baseline:7.2f} s for {needed:.2g} particles")
    for name, timing in timings.items():
        print(
            f"{name:28}{timing.seconds:7.2f} s{error_of(timing, SURVIVAL[1]):>18}"
            f"{baseline / timing.seconds:6.0f} times sooner"
        )


def decision_model():
    """drift 1 on (-1, 1) from 0 on one thread, and the error of the mean time"""
    problem = hybrid.SDE(1), domains.Interval(-1, 1), 0
    contestants = {
        "hybrid": (2_000_000, lambda n, seed: hybrid.simulate(*problem, n=n, seed=seed, workers=1).mean_time)
    }
    if _installed("ssms"):
        contestants["ssm-simulators"] = 50_000, peers.ssms_mean_time
    _compare(contestants, np.tanh(1), ["hybrid"])
