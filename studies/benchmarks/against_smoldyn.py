"""Reactive walls and membranes beside Smoldyn, which is in the `bench` extra."""

import contextlib
import ctypes
import importlib.util
import os
import tempfile
from pathlib import Path

import numpy as np

import hybrid
from domains import Ball

from .timing import error_of, take_turns

_SPACE = """dim 3
species inner outer bound
difc inner {inner}
difc outer 1
boundaries 0 -2.5 2.5
boundaries 1 -2.5 2.5
boundaries 2 -2.5 2.5
boxsize 5
"""
_REACTIVE_BALL = """start_surface wall
action all both reflect
rate inner bsoln back 2 bound
panel sph 0 0 0 1 10 10
end_surface
reaction removal bound(back) -> 0 1e9
"""
_CELL = """start_surface membrane
action all both reflect
rate inner bsoln fsoln 0.5 outer
rate outer fsoln bsoln 0.5 inner
panel sph 0 0 0 1 10 10
end_surface
start_surface wall
action all both absorb
panel sph 0 0 0 2 10 10
end_surface
"""
_RUN = """random_seed {seed}
mol {n} inner 0 0 0
time_start 0
time_stop {T}
time_step {dt}
output_files counts.txt
cmd E molcount counts.txt
end_file
"""
#: Smoldyn's model, its inner diffusivity, and a time by which all have left; ours; and the mean time.
CASES = {
    "reactive ball": (
        (_REACTIVE_BALL, 1, 4),
        (hybrid.SDE(0, np.sqrt(2)), Ball([0, 0, 0], 1, reactive={"sphere": 2})),
        1 / 3,
    ),
    "cell with a membrane": (
        (_CELL, 0.25, 20),
        (
            hybrid.SDE(0, lambda x, t: np.sqrt(np.where(x @ x < 1, 0.5, 2)), calculus="fick"),
            Ball([0, 0, 0], 2).divided_by(Ball([0, 0, 0], 1), 0.5),
        ),
        11 / 6,
    ),
}
#: The longest, among halvings, that keep Smoldyn's error clearly below 1 %.
STEPS = {"reactive ball": 0.032, "cell with a membrane": 0.001}
N = 10_000  # for a standard error of about 0.7 %


@contextlib.contextmanager
def _silenced():
    """Smoldyn's C code prints a hundred lines a run, whatever its flags."""
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    with open(os.devnull, "w") as nowhere:
        for stream in saved:
            os.dup2(nowhere.fileno(), stream)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            for stream, copy in saved.items():
                os.dup2(copy, stream)
                os.close(copy)


def smoldyn_mean_time(model, dt, n, seed):
    import smoldyn

    surfaces, inner, T = model
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.txt")
        path.write_text((_SPACE + surfaces + _RUN).format(inner=inner, seed=seed + 1, n=n, T=T, dt=dt))
        with _silenced():
            smoldyn.Simulation.fromFile(str(path), "qt").runSim()
        counts = np.loadtxt(Path(folder, "counts.txt"))
    return np.trapezoid(counts[:, 1] + counts[:, 2], counts[:, 0]) / n


def mean_times():
    """a whole run of 10,000 particles on one thread, which gives the mean time to 1 %"""
    if importlib.util.find_spec("smoldyn") is None:
        print("(smoldyn is not installed: pip install -e '.[bench]')")
        return
    for name, (model, problem, truth) in CASES.items():
        timings = take_turns(
            {
                "hybrid": lambda seed, p=problem: (
                    hybrid.simulate(*p, (0, 0, 0), n=N, seed=seed, workers=1).mean_time
                ),
                "Smoldyn": lambda seed, m=model, dt=STEPS[name]: smoldyn_mean_time(m, dt, N, seed),
            }
        )
        for tool, timing in timings.items():
            ratio = timing.seconds / timings["hybrid"].seconds
            print(f"{name:22}{tool:9}{timing.seconds:8.3f} s{error_of(timing, truth):>18}{ratio:8.1f} ×")
