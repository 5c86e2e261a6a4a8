"""Where chunks run: in this thread, on threads, or on the user's executor."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import cloudpickle

from hybrid._engine import engine
from hybrid._errors import whole
from hybrid._running.chunk import run_chunk, run_pickled_chunk
from hybrid._running.job import Chunk, Job

_MOST_THREADS = 1024
Submit = Callable[[Chunk], Any]


class Workers:
    def __init__(self, workers: int | None, executor: Any) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor is {executor!r:.80}; expected a dask.distributed.Client or a "
                "concurrent.futures executor"
            )
        self.threads = None if workers is None else min(whole("workers", workers, 1), _MOST_THREADS)
        self.executor, self.cancelled = executor, threading.Event()
        self.pool: ThreadPoolExecutor | None = None

    def open(self, job: Job) -> tuple[Submit, int]:
        """A function from a chunk to its future, and how many chunks to keep under way."""
        if self.executor is not None:
            return self._open_executor(job)
        # Python functions gain nothing from threads, and may not be safe in them.
        threads = self.threads or (1 if job.plan.slow else _cores())
        if threads == 1 or job.starts.count * job.chunks_per_start == 1:
            return partial(_run_here, job), 1
        self.pool = self.pool or ThreadPoolExecutor(threads, "hybrid", self._watch)
        submit: Any = self.pool.submit
        return partial(submit, run_chunk, job), 3 * threads

    def close(self) -> None:
        self.cancelled.set()
        if self.pool:
            self.pool.shutdown(cancel_futures=True)
        engine.local.engine = None

    def _watch(self) -> None:
        engine.local.cancelled = self.cancelled

    def _open_executor(self, job: Job) -> tuple[Submit, int]:
        executor, pickled = self.executor, cloudpickle.dumps(job)
        if hasattr(executor, "nthreads"):
            # As a task's result, the job is sent once and survives the loss of a worker.
            shared = executor.submit(bytes, pickled, pure=False)
            window = max(3 * sum(executor.nthreads().values()), 16)
            return partial(executor.submit, run_pickled_chunk, shared, pure=False), window
        return partial(executor.submit, run_pickled_chunk, pickled), 3 * getattr(executor, "_max_workers", 32)


def _run_here(job: Job, chunk: Chunk) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(run_chunk(job, chunk))
    return future


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
