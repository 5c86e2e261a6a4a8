"""Section 5.3 of Deaconu and Lejay (2010): the chance of leaving a corridor by its far end.

The paper shows its domains, and the side probabilities that it sets by hand, only in figures. The elbow and
the zigzag are stand-ins that reach the same orders of magnitude, and the hand-set probabilities are ours, in
the paper's manner. The true values are from finite elements.
"""

import time
import warnings

import numpy as np
from scipy import stats

import hybrid
from domains import Polygon

STARTS = [(0.5, 0.5), (1, 0.25), (1.5, 0.5), (2.5, 0.75), (3.5, 0.5)]
# Side probabilities are in the order lower0, upper0, lower1, upper1.
_ALONG, _UP, _ON = ((0, 0), (4, 1)), ((3, 0), (4, 3)), ((3, 2), (6.5, 3))
#: name: the domain, the far end, rectangles with their side probabilities, and the answer from each start.
SHAPES = {
    "elbow": (
        Polygon([(0, 0), (4, 0), (4, 2.5), (3, 2.5), (3, 1), (0, 1)]),
        "3",
        {_ALONG: [0.05, 0.1, 0.05, 0.8], ((3, 0), (4, 2.5)): [0.15, 0.15, 0.1, 0.6]},
        [7.344e-7, 2.603e-6, 1.776e-5, 3.288e-4, 2.767e-3],
    ),
    "zigzag": (
        Polygon([(0, 0), (4, 0), (4, 2), (6.5, 2), (6.5, 3), (3, 3), (3, 1), (0, 1)]),
        "4",
        {_ALONG: [0.05, 0.1, 0.05, 0.8], _UP: [0.05, 0.8, 0.05, 0.1], _ON: [0.05, 0.75, 0.1, 0.1]},
        [2.336e-10, 8.279e-10, 5.648e-9, 1.045e-7, 8.906e-7],
    ),
}


def ways(shape, side, by_hand):
    duration = lambda step: stats.expon(scale=np.sqrt(step.width / 2))  # noqa: E731
    proposal = hybrid.Proposal(list(by_hand.values()), duration, stats.uniform())
    guide = hybrid.find_guide(hybrid.SDE(), shape, STARTS[0], side=side)
    return {
        "true law": {},
        "set by hand": {"method": hybrid.Rectangles(list(by_hand), proposal)},
        "guided squares": {"method": hybrid.Squares(0.25, hybrid.Guided(guide))},
        "guided population": {"population": hybrid.Population(guide=guide)},
    }


def main(n=100_000):
    print(__doc__ + f"\nEach cell is estimate / truth ± its standard error, for n = {n:,}.")
    warnings.simplefilter("ignore", hybrid.AccuracyWarning)  # the common sides are not what is wanted here
    for name, (shape, side, by_hand, truths) in SHAPES.items():
        print(f"\n{name:20}" + "".join(f"{truth:16.3e}" for truth in truths) + "   seconds each")
        for way, options in ways(shape, side, by_hand).items():
            began = time.perf_counter()
            run = hybrid.simulate(hybrid.SDE(), shape, STARTS, n=n, seed=0, keep_particles=False, **options)
            seconds, run = (time.perf_counter() - began) / len(STARTS), run.sel(side=side)
            pairs = zip(
                run.exit_probability.values / truths, run.exit_probability_se.values / truths, strict=True
            )
            cells = (f"{value:.2f} ± {error:.2f}" if value else "never seen" for value, error in pairs)
            print(f"{way:20}" + "".join(f"{cell:>16}" for cell in cells) + f"{seconds:12.2f}", flush=True)


if __name__ == "__main__":
    main()
