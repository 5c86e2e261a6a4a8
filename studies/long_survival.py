"""Survival in the five-sided problem up to T = 5, and error against time for each way to estimate it."""

import sys
import time
import warnings

import matplotlib.pyplot as plt
import numpy as np
from five_sided import PROBLEM, SURVIVAL
from matplotlib.ticker import LogLocator

import hybrid

METHOD = hybrid.Hybrid(L=0.05)
QUIET = {"seed": 0, "keep_particles": False}


def draw_curve(ax):
    run = hybrid.simulate(*PROBLEM, 5, n=50_000, method=METHOD, population=hybrid.Population(), **QUIET)
    plain = hybrid.simulate(*PROBLEM, 5, n=1_000_000, method=METHOD, **QUIET)
    ax.semilogy(run.time, run.survival_curve, label="population of 50,000")
    ax.semilogy(
        plain.time, plain.survival_curve.where(plain.survival_curve > 0), "--", label="a million, plain"
    )
    ax.semilogy(list(SURVIVAL), list(SURVIVAL.values()), "k.", label="finite elements")
    ax.set(xlabel="T", ylabel="survival")
    ax.legend()
    print(f"decay rate {float(run.decay_rate):.3f} ± {float(run.decay_rate_se):.3f} (finite elements: 6.178)")


def draw_errors(ax):
    repulsive = hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.7), n_max=5)
    guided = hybrid.Squares(0.1, hybrid.Guided(hybrid.find_guide(*PROBLEM, 1)))
    ways = {
        "plain": (400_000, {"method": METHOD}),
        "repulsive": (200_000, {"method": repulsive}),
        "guided squares": (5000, {"method": guided}),
        "population": (20_000, {"method": METHOD, "population": hybrid.Population()}),
    }
    calls = {
        name: [lambda n=k * n, o=options: _simulated(n, o) for k in (1, 1, 4, 16)]
        for name, (n, options) in ways.items()
    }
    calls["probability"] = [lambda rtol=rtol: _asked(rtol) for rtol in (0.1, 0.02, 0.01, 0.005)]
    for name, series in calls.items():
        seconds, values, errors = np.transpose([_timed(call) for call in series][1:])  # the first may compile
        ax.loglog(seconds, 100 * errors / SURVIVAL[1], "o-", label=name)
        print(
            f"{name:16}{values[-1] / SURVIVAL[1] - 1:+7.2%} ± {errors[-1] / SURVIVAL[1]:.2%} "
            f"in {seconds[-1]:.1f} s; "
            f"1 % would take {seconds[-1] * (100 * errors[-1] / SURVIVAL[1]) ** 2:.1f} s"
        )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
    ax.set(xlabel="seconds", ylabel="standard error of survival at T = 1, %")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _simulated(n, options):
    run = hybrid.simulate(*PROBLEM, 1, n=n, **options, **QUIET)
    return float(run.survival), float(run.survival_se)


def _asked(rtol):
    result = hybrid.probability(*PROBLEM, 1, rtol=rtol, seed=0)
    return float(result.value), float(result.value_se)


def _timed(call):
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, *result


if __name__ == "__main__":
    warnings.simplefilter("ignore", hybrid.AccuracyWarning)  # the plain runs are meant to fail
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    draw_curve(axes[0])
    draw_errors(axes[1])
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "long-survival.png", dpi=90)
