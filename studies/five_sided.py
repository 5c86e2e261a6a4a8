"""Section 5.4 of Deaconu and Lejay (2010): the five-sided experiment, beside their table and the true values.

The paper shows its domain only in a figure. This pentagon is a reconstruction, fitted to the paper's P1 rows,
so agreement with those rows proves nothing. The test of the code is the reference, from finite elements.
"""

import argparse
import warnings

import numpy as np

import domains
import hybrid

SDE = hybrid.SDE(diffusion=lambda x, t: np.array([[1, 0.5 * np.sin(x[0] + x[1])], [0, 1]]))
ROOM = domains.Polygon([(0, 0), (0.95, 0), (1.3, 1.25), (0.6, 1.75), (0, 1.6)])
PROBLEM = SDE, ROOM, (0.3, 0.36)
SIDES = np.array([0.31322, 0.13106, 0.04238, 0.003727, 0.50788])
SURVIVAL = {0.25: 0.17948, 0.5: 0.038130, 1: 1.7410e-3, 2: 3.6144e-6, 5: 3.2316e-14}

#: (p, n_max): the paper's estimated shares of the five sides and of survival, in %, and its variance.
PAPER = {
    (0.7, 5): ([31.55, 12.39, 4.16, 0.44, 51.27, 0.17], "9.3"),
    (0.7, 10): ([30.81, 13.19, 4.06, 0.32, 51.43, 0.17], "29.9"),
    (0.7, 20): ([31.05, 13.83, 4.37, 0.42, 50.14, 0.17], "30.0"),
    (0.7, 100): ([30.96, 13.54, 4.08, 0.36, 50.84, 0.19], "56.55"),
    (0.91, 5): ([29.45, 12.11, 3.49, 0.58, 54.19, 0.14], "426"),
    (0.91, 10): ([33.76, 11.78, 5.71, 0.37, 48.16, 0.19], "unstable"),
    (0.91, 20): ([31.28, 14.19, 3.75, 0.44, 50.10, 0.21], "unstable"),
    (0.91, 100): ([29.87, 13.73, 2.83, 0.30, 53.03, 0.23], "unstable"),
}


def row(label, shares, *rest):
    cells = "".join(" " * 8 if np.isnan(share) else f"{share:8.3f}" for share in shares)
    print(f"{label:26}{cells}" + "".join(f"{cell:>11}" for cell in rest))


def show(label, n, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = hybrid.simulate(*PROBLEM, 1, n=n, seed=0, keep_particles=False, **options)
    unstable = any("unstable" in str(warning.message) for warning in caught)
    survival = float(run.survival)
    row(
        label,
        100 * np.append(run.exit_probability, survival),
        f"{100 * float(run.survival_se):.4f}",
        f"{survival / SURVIVAL[1] - 1:+.1%}",
        f"{100 * float(run.simulated_survival):.2f}",
        f"{float(run.weight_mean):.3f}",
        "unstable" if unstable else f"{float(run.weight_variance):.3g}",
    )


def main(n):
    print(__doc__)
    columns = ("std. error", "its error", "simulated", "mean w", "var w")
    names = "".join(f"{name:>8}" for name in (*(f"side {k}" for k in ROOM.sides), "alive"))
    print(f"{f'n = {n:,}; shares in %':26}{names}" + "".join(f"{name:>11}" for name in columns))
    row("reference", 100 * np.append(SIDES, SURVIVAL[1]))
    show("hybrid, true law", n, method=hybrid.Hybrid(L=0.05))
    show("crude Euler", n, method=hybrid.Euler(0.0025, bridge=False))
    row("    paper", [np.nan] * 5 + [0.33])
    for (p, n_max), (shares, variance) in PAPER.items():
        method = hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(p), n_max=n_max)
        show(f"{'P1' if p == 0.7 else 'P2'}, n_max = {n_max}", n, method=method)
        row("    paper", shares, "", "", "", "", variance)
    method = hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.7))
    show("P1 with a population", n, method=method, population=hybrid.Population())
    row("    paper", [np.nan] * 5 + [0.17])
    show("true law with a population", n, method=hybrid.Hybrid(L=0.05), population=hybrid.Population())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--n", type=float, default=1e5, help="particles in each row (default: the paper's 1e5)"
    )
    main(int(parser.parse_args().n))
