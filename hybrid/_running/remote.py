"""Chunks in other processes: on a Dask cluster or a `concurrent.futures` executor."""

from __future__ import annotations

import copyreg
import functools
import io
import math
import pickle
import pkgutil
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import cloudpickle

from hybrid._model.grids.grid import Grid
from hybrid._native.kernel import Kernel, PlanarKernel, clock
from hybrid._native.stopping import Stop
from hybrid._running.chunk import run_chunk
from hybrid._running.job import Chunk, Job
from hybrid._running.tally import Tally
from hybrid._version import __version__

# Sending a task costs about as much as running a cheap chunk, so a task is as many chunks as fill this time.
_TASK_SECONDS = 0.5
_MOST_CHUNKS = 64
_RECOUNT_SECONDS = 2.0


def _by_name(kernel: Kernel) -> tuple[Any, ...]:
    """Compiled code cannot travel. Each process finds its own."""
    return pkgutil.resolve_name, (f"{kernel.function.__module__}:{kernel.function.__name__}",)


copyreg.pickle(Kernel, _by_name)
copyreg.pickle(PlanarKernel, _by_name)


def _itself(data: Any) -> Any:
    return data


class _Pickler(cloudpickle.Pickler):
    """A grid may be large, and all the jobs of a call share it."""

    def __init__(self, file: io.BytesIO, keeps_grids_apart: bool) -> None:
        super().__init__(file)
        self.keeps_grids_apart, self.grids = keeps_grids_apart, dict[str, Grid]()

    def persistent_id(self, thing: Any) -> str | None:
        if not (self.keeps_grids_apart and isinstance(thing, Grid)):
            return None
        self.grids[thing.key] = thing
        return thing.key


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, grids: tuple[Grid, ...]) -> None:
        super().__init__(io.BytesIO(pickled))
        self.grids = {grid.key: grid for grid in grids}

    def persistent_load(self, key: str) -> Grid:
        return self.grids[key]


class Remote:
    """Hands out the chunks of one job."""

    def __init__(self, executor: Any, job: Job, sent: dict[Any, Any]) -> None:
        """`sent` has the futures of the grids that earlier jobs of the call have put on the cluster."""
        self.expires = job.plan.expires
        self.executor, self.chunks = executor, job.starts.count * job.chunks_per_start
        self.dask, self.batch = hasattr(executor, "nthreads"), 1
        self._threads, self._counted = getattr(executor, "_max_workers", 32), -math.inf
        try:
            pickler = _Pickler(file := io.BytesIO(), keeps_grids_apart=self.dask)
            pickler.dump(job)
        except Exception as error:
            raise TypeError(
                f"the problem cannot be sent to the executor ({error}); expected functions that hold no "
                "open files, locks or connections: load their data into memory, or leave out the executor"
            ) from None
        self.job, self.grids = file.getvalue(), {}
        if self.dask:
            self.job = self._send(self.job)
            for key, grid in pickler.grids.items():
                self.grids[key] = sent[key] = sent.get(key) or self._send(grid)

    def _send(self, data: Any) -> Any:
        """As a task's result, it reaches each worker once and survives the loss of any."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.executor.submit(_itself, data, pure=False)

    @property
    def window(self) -> int:
        """A cluster may grow while the job runs."""
        if self.dask and time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._threads, self._counted = sum(self.executor.nthreads().values()), time.monotonic()
        return 3 * max(self._threads, 2)

    def submit(self, chunks: list[Chunk]) -> Any:
        options = {"pure": False} if self.dask else {}
        return self.executor.submit(
            _run_task, __version__, self.job, self.grids, chunks, self.expires - clock(), **options
        )

    def result(self, future: Any) -> list[Tally]:
        report = future.result()
        if isinstance(report, _Failure):
            raise report.error() from _WorkerTraceback(report.trace)
        tallies, seconds = report
        filling = _TASK_SECONDS * len(tallies) / max(seconds, 1e-9)
        self.batch = max(int(min(filling, _MOST_CHUNKS, self.chunks / (2 * self.window))), 1)
        return tallies

    def cancel(self, future: Any) -> None:
        (future.release if self.dask else future.cancel)()  # Dask's cancel waits for the scheduler


class _WorkerTraceback(Exception):
    """Where in the worker an exception was raised."""


class _Failure(NamedTuple):
    """An exception as bytes. Executors lose one whose class is local, or has an `__init__` of its own."""

    forms: list[bytes]  # the most faithful first
    trace: str

    def error(self) -> BaseException:
        for form in self.forms:
            try:
                return cloudpickle.loads(form)()
            except Exception:
                continue
        return RuntimeError(f"a worker failed, with an exception that cannot be sent:\n{self.trace}")


def _failure(error: Exception) -> _Failure:
    notes = {"__notes__": getattr(error, "__notes__", [])}
    builders: list[Callable[[], Exception]] = [
        functools.partial(_rebuild, type(error), error.args, vars(error)),
        functools.partial(_rebuild, type(error), (str(error),), notes),
    ]
    if type(error).__module__ == "builtins":  # some keep their state where only their own pickling finds it
        builders.insert(0, lambda: error)
    forms = []
    for builder in builders:
        try:
            forms.append(cloudpickle.dumps(builder))
        except Exception:
            continue
    return _Failure(forms, "\n" + "".join(traceback.format_exception(error)))


def _rebuild(kind: type[Exception], arguments: tuple[Any, ...], state: dict[str, Any]) -> Exception:
    error = kind.__new__(kind)
    error.args = arguments
    vars(error).update(state)
    return error


def _run_task(
    version: str, pickled: bytes, grids: dict[str, Grid], chunks: list[Chunk], seconds: float
) -> tuple[list[Tally], float] | _Failure:
    """It has so many seconds: the caller's clock and its flag to stop mean nothing here."""
    try:
        if version != __version__:
            raise RuntimeError(
                f"a worker has hybrid-sde {__version__}; expected {version}, as in this process"
            )
        job, began = _unpickle(pickled, *grids.values()), time.perf_counter()
        job = replace(job, plan=replace(job.plan, expires=clock() + seconds))
        with Stop().watched():
            return [run_chunk(job, chunk) for chunk in chunks], time.perf_counter() - began
    except Exception as error:
        return _failure(error)


@functools.lru_cache(maxsize=2)
def _unpickle(pickled: bytes, *grids: Grid) -> Job:
    return _Unpickler(pickled, grids).load()
