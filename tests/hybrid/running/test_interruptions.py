import contextlib
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

import domains
import hybrid
from hybrid._cli import main
from hybrid._engine.engine import Engine

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
LINE = domains.Interval(-1, 1)


def saved_chunks(path):
    if not path.exists():
        return 0
    with contextlib.closing(sqlite3.connect(path)) as database, contextlib.suppress(sqlite3.OperationalError):
        return database.execute("SELECT count(*) FROM chunk").fetchone()[0]
    return 0


@pytest.fixture(autouse=True)
def default_handler():
    """A shell starts background jobs with SIGINT ignored."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler


def test_a_run_that_is_stopped_and_then_killed_resumes_to_the_same_bits(tmp_path):
    path = tmp_path / "checkpoint"
    run = [
        "run",
        "five-sided",
        "--n",
        "1e6",
        "--seed",
        "3",
        "--set",
        "keep_particles=false",
        "--workers",
        "2",
    ]
    resumable = [*run, "--checkpoint", str(path), "--output", str(tmp_path / "resumed.nc")]
    assert main([*run, "--output", str(tmp_path / "plain.nc")]) == 0
    for stop, status in [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)]:
        before = saved_chunks(path)
        with subprocess.Popen(
            [sys.executable, "-m", "hybrid", *resumable], stderr=subprocess.PIPE
        ) as process:
            while process.poll() is None and saved_chunks(path) < before + 2:
                time.sleep(0.005)
            process.send_signal(stop)
            said = process.communicate()[1]
        assert process.returncode == status
        assert said == b"hybrid: interrupted; the same command resumes from the checkpoint\n" * (status > 0)
    assert 4 <= saved_chunks(path) < 31
    assert main(resumable) == 0
    xr.testing.assert_identical(*(xr.load_dataset(tmp_path / name) for name in ("plain.nc", "resumed.nc")))


@pytest.mark.parametrize("where", ["here", "threads", "executor", "population", *["callback"] * 5])
def test_ctrl_c_stops_chunks_that_would_take_hours(monkeypatch, where):
    """In a callback the signal mostly arrives in compiled code, and is first seen on the way into Python."""
    timer, advance = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]), Engine.advance
    once = threading.Lock()

    def advance_and_interrupt(engine, batch, *arguments, **options):
        if batch.count > 1000 and once.acquire(blocking=False):
            timer.start()
        return advance(engine, batch, *arguments, **options)

    monkeypatch.setattr(Engine, "advance", advance_and_interrupt)
    sde = hybrid.SDE(lambda x, t: -x, vectorized=where == "callback")
    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        hybrid.simulate(
            *(sde, LINE, 0, 1),
            n=1e6,
            method=hybrid.Euler(1e-7),
            workers=2 if where == "threads" else 1,
            executor=pool if where == "executor" else None,
            population=hybrid.Population() if where == "population" else None,
        )
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("hybrid")]


def test_ctrl_c_counts_even_if_the_users_function_swallows_it():
    def drift(x, t):
        if t.size > 1000:
            with contextlib.suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
        return -x

    with pytest.raises(KeyboardInterrupt):
        hybrid.simulate(hybrid.SDE(drift, vectorized=True), LINE, 0, 1)


def test_a_call_from_another_thread_works(drifting):
    with ThreadPoolExecutor(1) as pool:
        xr.testing.assert_identical(pool.submit(drifting, n=5000, seed=0).result(), drifting(n=5000, seed=0))
