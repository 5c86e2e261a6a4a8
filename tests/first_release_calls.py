"""The calls whose checkpoints release 0.1.0 left half-finished in hybrid/questions/first-release/."""

import numpy as np

import domains
import hybrid

SDE = hybrid.SDE(lambda x, t: -x, lambda x, t: 1 + x / 2)
LINE = domains.Interval(-1, 1)
LEAN = {"n": 4096, "keep_particles": False}
PULSE = hybrid.SDE(lambda x, t: np.where(t < 0.3, 1.0, -1.0))
CALLS = {
    "default": lambda **options: hybrid.simulate(PULSE, LINE, 0, 1, times=[0.5, 1], **LEAN, **options),
    "endless": lambda **options: hybrid.simulate(SDE, LINE, 0, **LEAN, **options),
    "hybrid": lambda **options: hybrid.simulate(SDE, LINE, 0, method=hybrid.Hybrid(), **LEAN, **options),
    "population": lambda **options: hybrid.simulate(
        SDE, LINE, 0, 2, times=[1, 2], population=hybrid.Population(4), **LEAN, **options
    ),
    "solve": lambda **options: hybrid.solve(SDE, LINE, 0, source=1, n=4096, **options),
    "probability": lambda **options: hybrid.probability(SDE, LINE, 0, 8, rtol=0.2, **options),
}
