"""Section 5.2 of Deaconu and Lejay (2010): a biharmonic problem on [-1, 1]², from one rectangle step.

With exit time τ and place X, u = E[u(X) - τ v(X) + τ²/2] and v = E[v(X) - τ].

    python studies/section_5_2.py [n]
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats

import hybrid
from domains import Box

DECAY = np.pi**2 / 4  # of the true law of τ


def naive(step):
    return stats.expon(scale=step.distance)


def capped(step):
    return stats.expon(scale=np.maximum(step.distance, 1 / DECAY))


PROPOSALS = {
    "true law": None,
    "paper's proposal": hybrid.Proposal([1, 1, 1, 1], naive, stats.uniform()),
    "its rate capped": hybrid.Proposal([1, 1, 1, 1], capped, stats.uniform()),
}
# The paper's Table 2 at n = 1e6: u, its half-width, v, its half-width, and seconds.
PRINTED = {
    (0.3, 0.5): [(0.0059, 0.0004, 0.1696, 0.0008, 381), (0.0059, 0.0004, 0.1698, 0.0008, 2.2)],
    (0.7, 0.8): [(0.0542, 0.0002, 0.5650, 0.0006, 726), (0.0536, 0.0002, 0.5654, 0.0006, 2.5)],
    (0.9, 0.9): [(0.1093, 0.0001, 0.8100, 0.0003, 1100), (0.1087, 0.0001, 0.8097, 0.0003, 2)],
}


def exact(x):
    return np.sum(np.power(x, 4), axis=-1) / 12, np.sum(np.square(x), axis=-1) / 2


def measure(x0, proposal, n):
    """A row like those of the table, and whether the variance was said to be infinite."""
    method, began = hybrid.Rectangles(proposal=proposal), time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hybrid.AccuracyWarning)
        run = hybrid.simulate(hybrid.SDE(), Box([-1, -1], [1, 1]), x0, n=n, method=method, seed=0, workers=1)
    seconds, (u, v), tau = time.process_time() - began, exact(run.exit_position.values), run.exit_time.values
    means = hybrid.expectation(run, np.column_stack([u - tau * v + tau**2 / 2, v - tau]))
    row = *np.column_stack([means.value, 2 * means.value_se]).ravel(), seconds
    return row, any("infinite variance" in str(warning.message) for warning in caught)


def show(label, row, note=""):
    print("  {:26}{:8.4f} ± {:.4f}{:9.4f} ± {:.4f}{:9.2f}  {}".format(label, *row, note).rstrip())


def main(n):
    measure((0, 0), None, 1000)  # compiles
    print(f"n = {n:,}, one thread; ± two standard errors. Printed rows are the paper's, at n = 1,000,000.")
    print(f"{'u':>36}{'v':>18}{'seconds':>18}")
    for x0, printed in PRINTED.items():
        print("{:28}{:8.4f}{:18.4f}".format(f"{x0}, exact", *exact(x0)))
        for k, (name, proposal) in enumerate(PROPOSALS.items()):
            row, warned = measure(x0, proposal, n)
            show(name, row, "infinite variance" * warned)
            if k < len(printed):
                show("  as printed", printed[k])


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000)
