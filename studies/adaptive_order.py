"""The error of Adaptive(dt) against dt, at absorbing, curved and reflecting walls. Takes a few minutes.

usage: python studies/adaptive_order.py [n] [part of a case's name]
"""

import sys
import warnings

import numpy as np
from scipy.integrate import cumulative_trapezoid

import domains
import hybrid

STEPS = (0.16, 0.04, 0.01)
LINE = hybrid.SDE(lambda x, t: -x, lambda x, t: 1 + x / 2)
ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
DART = [(0, 0), (2.2, 0.2), (1.1, 0.9), (1.6, 2.1), (-0.2, 1.5)]


def drift(x, t):
    return np.array([1 - x[1], x[0] - 1])


def noise(x, t):
    return np.array([[1, 0.5 * np.sin(x[0] + x[1])], [0, 1]])


PLANE = hybrid.SDE(drift, noise)


def solution(x, t):
    return x[0] ** 2 + x[0] * x[1] + np.sin(x[1])


def source(x, t):
    """Minus the generator of PLANE, applied to the solution."""
    b, s = drift(x, t), 0.5 * np.sin(x[0] + x[1])
    return -(b[0] * (2 * x[0] + x[1]) + b[1] * (x[0] + np.cos(x[1])) + 1 + s * s + s - np.sin(x[1]) / 2)


def mean_time_on_line(b, sigma, lower, x0, upper, mirror):
    """By the scale function and the speed measure. The upper end absorbs."""
    x = np.linspace(lower, upper, 200_001)
    slope = np.exp(-cumulative_trapezoid(2 * b(x) / sigma(x) ** 2, x, initial=0))
    speed = cumulative_trapezoid(2 / (sigma(x) ** 2 * slope), x, initial=0)
    time, scale = (cumulative_trapezoid(each, x, initial=0) for each in (slope * speed, slope))
    shape = 1.0 if mirror else scale / scale[-1]
    return np.interp(x0, x, time[-1] * shape - time)


def made_up(domain, x0):
    return (PLANE, domain, x0), {"boundary": solution, "source": source}, solution(np.array(x0), 0)


def mean_time(sde, domain, x0, truth):
    return (sde, domain, x0), {"source": 1}, truth


def cases():
    on_line = (lambda x: -x), (lambda x: 1 + x / 2), -1, 0, 1
    radial = (lambda r: 0.5 / r - r), (lambda r: 1 + 0 * r), 0.5, 1, 1.5
    pentagon = domains.Polygon([(0, 0), (0.95, 0), (1.3, 1.25), (0.6, 1.75), (0, 1.6)])
    courtyard = domains.Polygon(
        [(0, 0), (2, 0), (2, 1), (1.2, 1), (1, 2), (0, 1.6)],
        holes=[[(0.4, 0.4), (0.8, 0.4), (0.6, 0.8)]],
        reflecting=["1", "5", "6"],
    )
    ring = domains.Ball((0, 0), 1.5, names="outer") & ~domains.Ball(
        (0, 0), 0.5, names="inner", reflecting=["inner"]
    )
    ellipse = domains.LevelSet(lambda x, t: (x[0] - 1) ** 2 / 2 + (x[1] - 1) ** 2 - 1, 2)
    half_mirrored = domains.Interval(-1, 1, reflecting=["lower"])
    return {
        "absorbing: interval": mean_time(
            LINE, domains.Interval(-1, 1), 0, mean_time_on_line(*on_line, False)
        ),
        "absorbing: five-sided": mean_time(hybrid.SDE(0, noise), pentagon, (0.3, 0.36), 0.149025),
        "absorbing: L-shape": made_up(domains.Polygon(ELL), (0.7, 0.8)),
        "absorbing: dart": made_up(domains.Polygon(DART), (0.7, 0.8)),
        "curved: disc": made_up(domains.Ball((1, 1), 1), (0.7, 0.8)),
        "curved: level set": made_up(ellipse, (0.7, 0.8)),
        "mirror: interval": mean_time(LINE, half_mirrored, 0, mean_time_on_line(*on_line, True)),
        "mirror: ring": mean_time(
            hybrid.SDE(lambda x, t: -x), ring, (1, 0), mean_time_on_line(*radial, True)
        ),
        "mirror: courtyard": mean_time(PLANE, courtyard, (0.5, 1.2), 0.46022),
    }


def main():
    n, wanted = int(float(sys.argv[1])) if sys.argv[1:] else 8_000_000, "".join(sys.argv[2:3])
    warnings.simplefilter("error", hybrid.AccuracyWarning)
    print(f"{'error in %, and steps':24}" + "".join(f"{f'dt = {dt}':>24}" for dt in STEPS) + "   order")
    for name, (problem, data, truth) in cases().items():
        if wanted not in name:
            continue
        runs = [hybrid.solve(*problem, **data, method=hybrid.Adaptive(dt), n=n, seed=0) for dt in STEPS]
        errors = [(100 * (run.u.item() / truth - 1), 100 * run.u_se.item() / truth) for run in runs]
        cells = [
            f"{e:+.3f} ± {se:.3f} ({run.euler_steps / n:.0f})"
            for (e, se), run in zip(errors, runs, strict=True)
        ]
        print(f"{name:24}" + "".join(f"{cell:>24}" for cell in cells) + f"   {order(errors)}", flush=True)


def order(errors):
    """From the first step to the shortest whose error is clear of the noise; or else a lower bound."""
    clear = [abs(error) > 3 * se for error, se in errors]
    if not clear[0]:
        return "no error is seen"
    last = max(k for k, is_clear in enumerate(clear) if is_clear and all(clear[:k]))
    if last == 0:
        bound = np.log(abs(errors[0][0]) / (abs(errors[1][0]) + 2 * errors[1][1])) / np.log(4)
        return f"over {bound:.1f}" if bound > 0.5 else "too small to tell"
    return f"{np.log(abs(errors[0][0] / errors[last][0])) / np.log(4**last):.1f}"


if __name__ == "__main__":
    main()
