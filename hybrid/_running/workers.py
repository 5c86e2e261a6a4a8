"""Where chunks run: in this thread, on threads, or on the user's executor."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from hybrid._engine import engine
from hybrid._errors import whole_number
from hybrid._native.stopping import Stop
from hybrid._running.chunk import run_chunk
from hybrid._running.job import Chunk, Job
from hybrid._running.remote import Remote
from hybrid._running.resources import cores
from hybrid._running.tally import Tally

_MOST_THREADS = 1024


class Workers:
    def __init__(self, workers: int | None, executor: Any) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor is {executor!r:.80}; expected a dask.distributed.Client or a "
                "concurrent.futures executor"
            )
        self.threads = None if workers is None else min(whole_number("workers", workers, 1), _MOST_THREADS)
        self.executor, self.stop = executor, Stop()
        self.sent: dict[str, Any] = {}  # see Remote
        self.pool: ThreadPoolExecutor | None = None

    def open(self, job: Job) -> Local | Remote:
        if isinstance(self.executor, ThreadPoolExecutor):
            return Local(self.executor, job, self.stop)
        if self.executor is not None:
            return Remote(self.executor, job, self.sent)
        if job.starts.count * job.chunks_per_start == 1:
            return Local(None, job, self.stop)
        # Python functions gain nothing from threads, and may not be safe in them.
        threads = self.threads or (1 if job.plan.slow else cores())
        if threads == 1:
            return Local(None, job, self.stop)
        self.pool = self.pool or ThreadPoolExecutor(threads, "hybrid")
        return Local(self.pool, job, self.stop)

    def close(self) -> None:
        self.stop.wanted = True
        if self.pool:
            self.pool.shutdown(cancel_futures=True)
        self.sent.clear()
        engine.local.engine = None


class Local:
    """Hands out the chunks of one job: `batch` of them to a task, with `window` tasks under way."""

    batch = 1

    def __init__(self, pool: ThreadPoolExecutor | None, job: Job, stop: Stop) -> None:
        self.pool, self.job, self.stop = pool, job, stop
        self.window = 3 * pool._max_workers if pool else 1
        engine.engine_for(job.plan)  # any compiling is done in this thread, where Ctrl-C can stop it

    def submit(self, chunks: list[Chunk]) -> Future[list[Tally]]:
        if self.pool:
            return self.pool.submit(self._run, chunks)
        future: Future[list[Tally]] = Future()
        future.set_result(self._run(chunks))
        return future

    def result(self, future: Future[list[Tally]]) -> list[Tally]:
        return future.result()

    def cancel(self, future: Future[list[Tally]]) -> None:
        future.cancel()

    def _run(self, chunks: list[Chunk]) -> list[Tally]:
        with self.stop.watched():
            return [run_chunk(self.job, chunk) for chunk in chunks]
