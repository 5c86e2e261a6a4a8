"""Runs the jobs of one call. Tallies come back in a fixed order, so that their sums have the same bits."""

from __future__ import annotations

import collections
import contextlib
import numbers
import secrets
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from hybrid._errors import instance, whole_number
from hybrid._running.checkpoint import Checkpoint
from hybrid._running.interrupts import relayed_signals
from hybrid._running.job import Chunk, Job
from hybrid._running.progress import Bar
from hybrid._running.remote import Remote
from hybrid._running.tally import Tally
from hybrid._running.workers import Local, Workers


class _Task(NamedTuple):
    chunks: list[Chunk]
    future: Any = None
    saved: Tally | None = None  # in place of a future


class Runner:
    def __init__(self, seed: Any, workers: int | None, executor: Any, progress: bool | None) -> None:
        if isinstance(seed, np.random.Generator):
            seed = seed.integers(2**63)
        instance("seed", seed, numbers.Real | None, "a whole number, a NumPy Generator or None")
        self.seeded = seed is not None
        self.seed = whole_number("seed", seed, 0) if self.seeded else secrets.randbits(63)
        self.workers, self.bar = Workers(workers, executor), Bar(progress)
        self.checkpoint: Checkpoint | None = None
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(relayed_signals(self.workers.stop))
        self._cleanup.enter_context(self.workers.stop.watched())
        self._cleanup.callback(self.bar.close)
        self._cleanup.callback(self.workers.close)
        return self

    def __exit__(self, *failure: Any) -> None:
        self._cleanup.__exit__(*failure)

    def resume(self, path: Any, identity: dict[str, Any]) -> None:
        """Keep a checkpoint. A call without a seed takes that of the run that it resumes."""
        self.checkpoint = Checkpoint(path, identity, self.seed, self.seeded)
        self._cleanup.callback(self.checkpoint.close)
        self.seed = self.checkpoint.seed

    def tallies(self, job: Job) -> Generator[tuple[Chunk, Tally], None, None]:
        tallies = self._tallies(job)
        self._cleanup.callback(tallies.close)  # if left half-way, while the checkpoint is still open
        return tallies

    def _tallies(self, job: Job) -> Generator[tuple[Chunk, Tally], None, None]:
        pool = self.workers.open(job)
        under_way: collections.deque[_Task] = collections.deque()
        try:
            self.bar.show(0, job.n * job.starts.count)
            for task in self._tasks(job, pool):
                under_way.append(task)
                while len(under_way) >= pool.window:
                    yield from self._collect(job, pool, under_way)
            while under_way:
                yield from self._collect(job, pool, under_way)
        finally:
            self._abandon(job, pool, [task for task in under_way if task.saved is None])

    def _tasks(self, job: Job, pool: Local | Remote) -> Iterator[_Task]:
        """Each is submitted only when it is asked for."""
        chunks: list[Chunk] = []
        for chunk in job.chunks():
            saved = self.checkpoint.load(job, chunk) if self.checkpoint else None
            if saved is None:
                chunks.append(chunk)
            if chunks and (saved or len(chunks) >= pool.batch):
                yield _Task(chunks, pool.submit(chunks))
                chunks = []
            if saved:
                yield _Task([chunk], saved=saved)
        if chunks:
            yield _Task(chunks, pool.submit(chunks))

    def _collect(
        self, job: Job, pool: Local | Remote, under_way: collections.deque[_Task]
    ) -> Iterator[tuple[Chunk, Tally]]:
        task = under_way[0]
        tallies = [task.saved] if task.saved else self._finish(job, pool, task)
        under_way.popleft()
        for chunk, tally in zip(task.chunks, tallies, strict=True):
            self.bar.show(chunk.start * job.n + chunk.first + chunk.size, job.n * job.starts.count)
            yield chunk, tally

    def _finish(self, job: Job, pool: Local | Remote, task: _Task) -> list[Tally]:
        tallies = pool.result(task.future)
        if self.checkpoint:
            self.checkpoint.save(job, task.chunks, tallies)
        return tallies

    def _abandon(self, job: Job, pool: Local | Remote, tasks: list[_Task]) -> None:
        """Keep what has been finished out of turn, and call off the rest."""
        for task in tasks:
            with contextlib.suppress(Exception):  # it would hide the reason for stopping
                if self.checkpoint and task.future.done():
                    self._finish(job, pool, task)
            pool.cancel(task.future)
