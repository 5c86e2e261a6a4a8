"""Section 5.1 of Deaconu and Lejay (2010): one square, left by the true law and by the triangular proposal.

python studies/section_5_1.py [n]
"""

import sys
import time

import numpy as np

import hybrid
from domains import Box

# T: the variance by quadrature; and the paper's variance, seconds for the true law and for the proposal.
KNOWN = {
    0.1: (0.28268, 0.28, 94, 3.2),
    0.2: (0.01397, 0.014, 82, 1.8),
    0.5: (0.02161, 0.021, 10, 1.2),
    1: (0.01771, 0.017, 10, 1),
    np.inf: (0.01538, 0.015, 10, 0.98),
}


def timed(T, proposal, n):
    """The run, and the median seconds of five; the first may compile."""
    problem, seconds = (hybrid.SDE(), Box([-1, -1], [1, 1]), (0, 0), T), []
    for _ in range(5):
        began = time.process_time()
        run = hybrid.simulate(*problem, n=n, method=hybrid.Squares(L=1, proposal=proposal), seed=0, workers=1)
        seconds.append(time.process_time() - began)
    return run, np.median(seconds)


def main(n):
    print(f"n = {n:,}, one thread. The paper's seconds are for a million samples on its authors' computer.")
    print(f"{'':15}{'variance of the weights':^38}{'seconds, true law':>20}{'triangular':>16}")
    print(
        f"{'T':>5}{'mean':>10}{'here':>20}{'exact':>10}{'paper':>8}{'here':>12}{'paper':>8}{'here':>8}{'paper':>8}"
    )
    for T, (exact, printed, paper_true, paper_weighted) in KNOWN.items():
        (_, true), (run, weighted) = timed(T, None, n), timed(T, hybrid.Triangular(), n)
        error = float(((run.weight - 1) ** 2).std()) / np.sqrt(n)
        print(
            f"{T:5g}{float(run.weight_mean):10.4f}{float(run.weight_variance):10.5f} ± {error:.5f}"
            f"{exact:10.5f}{printed:8g}{true:12.2f}{paper_true:8g}{weighted:8.2f}{paper_weighted:8g}"
        )


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000)
