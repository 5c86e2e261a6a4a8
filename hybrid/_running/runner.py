"""Runs the jobs of one call. Tallies come back in a fixed order, so that their sums have the same bits."""

from __future__ import annotations

import collections
import secrets
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from hybrid._errors import whole
from hybrid._running.checkpoint import Checkpoint
from hybrid._running.job import Chunk, Job
from hybrid._running.progress import Bar
from hybrid._running.tally import Tally
from hybrid._running.workers import Workers


class Runner:
    def __init__(self, seed: Any, workers: int | None, executor: Any, progress: bool | None) -> None:
        if isinstance(seed, np.random.Generator):
            seed = seed.integers(2**63)
        self.seeded = seed is not None
        self.seed = whole("seed", seed, 0) if self.seeded else secrets.randbits(63)
        self.workers, self.bar = Workers(workers, executor), Bar(progress)
        self.checkpoint: Checkpoint | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.workers.close()
        self.bar.close()
        if self.checkpoint:
            self.checkpoint.close()

    def resume(self, path: Any, identity: dict[str, Any]) -> None:
        """Keep a checkpoint. A call without a seed takes that of the run that it resumes."""
        self.checkpoint = Checkpoint(path, identity, self.seed, self.seeded)
        self.seed = self.checkpoint.seed

    def tallies(self, job: Job) -> Iterator[tuple[Chunk, Tally]]:
        submit, window = self.workers.open(job)
        under_way: collections.deque[tuple[Chunk, Any]] = collections.deque()
        try:
            self.bar.show(0, job.n * job.starts.count)
            for chunk in job.chunks():
                saved = self.checkpoint and self.checkpoint.load(job, chunk)
                under_way.append((chunk, saved or submit(chunk)))
                if len(under_way) >= window:
                    yield self._collect(job, under_way)
            while under_way:
                yield self._collect(job, under_way)
        finally:
            for chunk, future in under_way:
                if not isinstance(future, Tally):
                    self._abandon(job, chunk, future)

    def _collect(self, job: Job, under_way: collections.deque[tuple[Chunk, Any]]) -> tuple[Chunk, Tally]:
        chunk, outcome = under_way[0]
        if not isinstance(outcome, Tally):
            outcome = outcome.result()
            if self.checkpoint:
                self.checkpoint.save(job, chunk, outcome)
        under_way.popleft()
        self.bar.show(chunk.start * job.n + chunk.first + chunk.size, job.n * job.starts.count)
        return chunk, outcome

    def _abandon(self, job: Job, chunk: Chunk, future: Any) -> None:
        if self.checkpoint and future.done() and not future.cancelled() and future.exception() is None:
            self.checkpoint.save(job, chunk, future.result())
        future.cancel()
