"""How long the command takes to start, with and without compiling."""

import logging
import os
import subprocess
import sys
import tempfile

import domains
import hybrid

from .timing import take_turns


def _run(*arguments, cache=None):
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)


def _first_run(_):
    with tempfile.TemporaryDirectory() as empty:
        _run("-m", "hybrid", "run", "five-sided", cache=empty)


def commands():
    """seconds, and times that of importing numba, xarray and scipy.special"""
    timings = take_turns(
        {
            "imports": lambda _: _run("-c", "import numba, xarray, scipy.special"),
            "hybrid --help": lambda _: _run("-m", "hybrid", "--help"),
            "hybrid run five-sided": lambda _: _run("-m", "hybrid", "run", "five-sided"),
            "the same, compiling": _first_run,
        }
    )
    for name, timing in timings.items():
        print(f"{name:28}{timing.seconds:7.2f}{timing.seconds / timings['imports'].seconds:7.2f}")

    compiled = []
    for rate in (1.0, 2.0):
        compiled.clear()
        logging.getLogger("hybrid.compile").setLevel("INFO")
        logging.getLogger("hybrid.compile").addFilter(compiled.append)
        hybrid.simulate(hybrid.SDE(lambda x, t, rate=rate: -rate * x), domains.Interval(-1, 1), 0, 1, n=100)
    print(f"kernels compiled after changing a number in a model: {len(compiled)}")
