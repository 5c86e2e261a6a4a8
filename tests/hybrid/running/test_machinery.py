"""The kernel cache, limits set from outside, signals, and checkpoints under stress."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
import pytest
import xarray as xr

import domains
import hybrid
from hybrid._native import kernel
from hybrid._native.struct import Struct
from hybrid._running import checkpoint, resources

LINE = domains.Interval(-1, 1)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


class Box(Struct):
    number: int


def double(box: Box) -> None:
    box.number *= 2


def triple(box: Box) -> None:
    box.number *= 3


def result_of(function):
    """Each Kernel is new, so it must go to the cache."""
    box, fresh = Box(number=5), kernel.Kernel(function)
    kernel.Kernel.defined.remove(fresh)
    fresh(box)
    return box.number


@pytest.mark.parametrize("damage", ["none", "empty", "cut short", "flipped", "another kernel's"])
def test_a_cached_kernel_is_used_only_if_it_is_whole_and_its_own(tmp_path, monkeypatch, caplog, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert (result_of(double), result_of(triple)) == (10, 15)
    own, other = sorted(tmp_path.rglob("*.kernel"))
    whole = own.read_bytes()
    damaged = {
        "empty": b"",
        "cut short": whole[:-9],
        "flipped": whole[:99] + bytes([whole[99] ^ 1]) + whole[100:],
    }
    own.write_bytes((damaged | {"another kernel's": other.read_bytes()}).get(damage, whole))
    with caplog.at_level(logging.INFO, "hybrid.compile"):
        assert (result_of(double), result_of(double)) == (10, 10)
    assert len(caplog.records) == (damage != "none")


def test_a_full_disk_leaves_no_kernel_behind(tmp_path, monkeypatch):
    def fail_halfway(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(type(tmp_path), "write_bytes", fail_halfway)
    assert result_of(double) == 10
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/slurm/job/step", {"slurm/job/memory.max": "LIMIT", "slurm/job/step/memory.max": "max"}),
        ("4:memory:/job\n3:cpu,cpuacct:/job", {"memory/job/memory.limit_in_bytes": "LIMIT"}),
    ],
)
def test_limits_of_control_groups_are_respected(tmp_path, monkeypatch, membership, files):
    files = files | {"slurm/cpu.max": "50000 100000", "cpu,cpuacct/job/cpu.cfs_quota_us": "100000"}
    for name, text in (files | {"cpu,cpuacct/job/cpu.cfs_period_us": "100000", "own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.replace("LIMIT", str(2**20)))
    monkeypatch.setattr(resources, "_GROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "own")
    assert resources.cores() == 1
    with pytest.raises(ValueError, match=r"0\.00 GiB are free"):
        hybrid.simulate(hybrid.SDE(), LINE, 0, n=1e6)


@posix
def test_a_limit_on_the_address_space_is_respected():
    import resource

    import psutil

    earlier = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**30, earlier[1]))
    try:
        assert resources.free_memory() < 1.01 * 2**30
    finally:
        resource.setrlimit(resource.RLIMIT_AS, earlier)


@posix
@pytest.mark.parametrize("attempt", range(8))
def test_an_exception_from_any_signals_handler_ends_the_run(attempt):
    timer = threading.Timer(0.03 + 0.003 * attempt, os.kill, [os.getpid(), signal.SIGTERM])
    earlier = signal.signal(signal.SIGTERM, lambda *_: sys.exit(3))

    def drift(x, t):
        if t.size > 1000 and not timer.ident:
            timer.start()
        return -x

    try:
        with pytest.raises(SystemExit):
            hybrid.simulate(hybrid.SDE(drift, vectorized=True), LINE, 0, 1, method=hybrid.Euler(1e-6))
    finally:
        signal.signal(signal.SIGTERM, earlier)


@pytest.mark.filterwarnings("ignore::hybrid.SlowFunctionWarning")
def test_a_slow_function_in_a_thread_stops_between_points():
    calls = []

    def drift(x, t):
        if threading.current_thread() is not threading.main_thread():
            calls.append(time.sleep(0.001))
            if len(calls) == 10:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return -float(str(x[0]))

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        hybrid.simulate(hybrid.SDE(drift), LINE, 0, 1, method=hybrid.Euler(0.1), workers=2)
    signal.signal(signal.SIGINT, earlier)
    assert len(calls) < 2000  # of the 8,192 in the two blocks under way


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_pool_outlives_a_call_and_keeps_its_own_time(monkeypatch):
    problem = hybrid.SDE(1), LINE, 0, 0.8
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        first = hybrid.simulate(*problem, n=3000, seed=0, executor=pool)
        xr.testing.assert_identical(hybrid.simulate(*problem, n=3000, seed=0, executor=pool), first)
        monkeypatch.setattr(kernel, "_compile_seconds", [1000.0])  # the worker has compiled nothing
        found = hybrid.probability(*problem, rtol=0.05, max_seconds=100, seed=0, executor=pool)
    assert abs(found.value - 0.349231) < 4 * found.value_se


def test_a_reader_of_the_checkpoint_does_not_end_the_run(drifting, tmp_path):
    path, plain = tmp_path / "run", drifting(n=4000, seed=0)
    drifting(n=4000, seed=0, checkpoint=path)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as reader:
        reader.execute("DELETE FROM chunk WHERE rowid > 1")
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM chunk").fetchone()
        with pytest.warns(UserWarning, match="locked.*results are whole"):
            xr.testing.assert_identical(drifting(n=4000, seed=0, checkpoint=path), plain)


def test_a_chunk_too_large_for_one_row_is_kept_in_several(drifting, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_LARGEST_ROW", 10_000)
    first = drifting(n=1000, checkpoint=tmp_path / "run")
    monkeypatch.setattr("hybrid._running.workers.run_chunk", lambda *_: pytest.fail("it was run again"))
    np.testing.assert_array_equal(drifting(n=1000, checkpoint=tmp_path / "run").exit_time, first.exit_time)


def test_a_disabled_compiler_is_named():
    command = [sys.executable, "-m", "hybrid", "run", "five-sided"]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
    assert "Traceback" not in done.stderr
