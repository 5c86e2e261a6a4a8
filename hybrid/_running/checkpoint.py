"""Checkpoints: an SQLite file with the run's identity and the tally of each finished chunk.

SQLite makes every write atomic. The layout is format 1 of docs/long-runs.md, and later releases must read it.
"""

from __future__ import annotations

import contextlib
import io
import json
import os
import sqlite3
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hybrid._errors import instance, warn
from hybrid._running.identity import digest
from hybrid._running.job import Chunk, Job
from hybrid._running.tally import Tally

_FORMAT = 1
_LARGEST_ROW = 2**29  # bytes; SQLite refuses more than 1e9
_MOST_UNSAVED = 2**28
_APPLICATION = int.from_bytes(b"hsde")
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {_FORMAT}",
    "CREATE TABLE run (identity TEXT, seed TEXT)",
    "CREATE TABLE chunk (key TEXT PRIMARY KEY, tally BLOB)",
)


class Checkpoint:
    def __init__(self, path: Any, identity: dict[str, Any], seed: int, seeded: bool) -> None:
        instance("checkpoint", path, str | os.PathLike, "the path of a file")
        self.path = Path(path).expanduser()
        self._unsaved: list[tuple[str, bytes]] = []
        self._failure, self._dropped, self._next_try = "", False, 0.0
        with self._errors():
            fresh = not self.path.exists() or self.path.stat().st_size == 0
            if not fresh:
                self._check_kind()
            self.database = sqlite3.connect(self.path.absolute(), isolation_level=None)
            try:
                self.seed = self._begin(identity, seed, seeded)
            except BaseException:
                self.database.close()
                raise

    def load(self, job: Job, chunk: Chunk) -> Tally | None:
        key, parts = _key(job, chunk), list[bytes]()
        with self._errors():
            while not parts or len(parts[-1]) == _LARGEST_ROW:
                wanted = [_part_key(key, len(parts))]
                if not (
                    row := self.database.execute("SELECT tally FROM chunk WHERE key = ?", wanted).fetchone()
                ):
                    break
                parts.append(row[0])
        if not parts:
            return None
        try:
            return _rescaled(Tally(**np.load(io.BytesIO(b"".join(parts)))), 1 / _units(job))
        except Exception:  # its checksum failed; the chunk is simply run again
            return None

    def save(self, job: Job, chunks: list[Chunk], tallies: list[Tally]) -> None:
        """What cannot be written now waits for the next try. The run goes on in any case."""
        for chunk, tally in zip(chunks, tallies, strict=True):
            pack = np.savez if job.keep_particles else np.savez_compressed  # positions do not compress
            pack(packed := io.BytesIO(), **vars(_rescaled(tally, _units(job))))
            content = packed.getvalue()
            for part, start in enumerate(range(0, len(content), _LARGEST_ROW)):
                self._unsaved.append(
                    (_part_key(_key(job, chunk), part), content[start : start + _LARGEST_ROW])
                )
        if time.monotonic() >= self._next_try:
            self._write(patience=0.05)

    def close(self) -> None:
        self._write(patience=1.0)
        self.database.close()
        if self._failure:
            warn(
                f"checkpoint is {self.path}, which cannot be written: {self._failure}. The results are "
                "whole, but a repeat of this call will run some chunks again",
                UserWarning,
            )

    def _write(self, patience: float) -> None:
        """`patience` is how many seconds to wait for another program that holds the file."""
        if not self._unsaved:
            return
        try:
            self.database.execute(f"PRAGMA busy_timeout = {int(1000 * patience)}")
            with self.database:
                self.database.execute("BEGIN")
                self.database.executemany("REPLACE INTO chunk VALUES (?, ?)", self._unsaved)
            self._unsaved, self._failure = [], self._failure if self._dropped else ""
        except sqlite3.Error as error:
            self._failure, self._next_try = str(error), time.monotonic() + 1
            if sum(len(content) for _, content in self._unsaved) > _MOST_UNSAVED:
                self._unsaved, self._dropped = [], True
        finally:
            self.database.execute("PRAGMA busy_timeout = 5000")

    def _check_kind(self) -> None:
        with self.path.open("rb") as file:
            header = file.read(100)
        # A run killed while it made the file leaves a journal, from which SQLite restores an empty one.
        if int.from_bytes(header[68:72]) != _APPLICATION and not Path(f"{self.path}-journal").exists():
            raise ValueError(f"checkpoint is {self.path}, which holds something else; expected a new path")

    def _begin(self, identity: dict[str, Any], seed: int, seeded: bool) -> int:
        database = self.database
        is_new = not database.execute("SELECT name FROM sqlite_master").fetchone()
        database.execute("BEGIN IMMEDIATE" if is_new else "BEGIN")  # a reader must not hold up a resume
        if not database.execute("SELECT name FROM sqlite_master").fetchone():
            for statement in _SCHEMA:
                database.execute(statement)
            database.execute("INSERT INTO run VALUES (?, ?)", [json.dumps(identity), str(seed)])
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) != _FORMAT:
            raise ValueError(
                f"checkpoint {self.path} has format {version}; this release reads format {_FORMAT}"
            )
        saved, saved_seed = database.execute("SELECT identity, seed FROM run").fetchone()
        saved, identity = json.loads(saved), json.loads(json.dumps(identity))
        differing = [name for name in saved if not _same(saved[name], identity.get(name))]
        if seeded and seed != int(saved_seed):
            differing.append("seed")
        if differing:
            raise ValueError(
                f"checkpoint {self.path} is of a different run (it differs in {', '.join(differing)}), "
                "and was left as it is; repeat the call that made it, or give a new path"
            )
        database.execute("COMMIT")
        return int(saved_seed)

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        """Before the run, a path that cannot be written is bad input."""
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            reason = error if self.path.absolute().parent.is_dir() else "its folder does not exist"
            raise ValueError(f"checkpoint is {self.path}, which cannot be written: {reason}") from None
        except sqlite3.DatabaseError as error:
            raise ValueError(f"checkpoint {self.path} is damaged ({error}); give a new path") from None


def is_from_first_release(path: Any) -> bool:
    """Whether the file holds a run that 0.1 began. Anything wrong with it is reported when it is resumed."""
    if not isinstance(path, str | os.PathLike) or not (file := Path(path).expanduser()).is_file():
        return False
    try:
        with file.open("rb") as opened:
            if int.from_bytes(opened.read(100)[68:72]) != _APPLICATION:
                return False
        with contextlib.closing(sqlite3.connect(file.absolute())) as database:
            return "scheme" not in json.loads(database.execute("SELECT identity FROM run").fetchone()[0])
    except (OSError, sqlite3.Error, TypeError, ValueError):
        return False


def _key(job: Job, chunk: Chunk) -> str:
    """A stage alone is not enough: `probability` numbers them differently when it has more time."""
    dt, every = job.plan.stepping.dt, job.control.every if job.control else 0
    origin = "" if job.starts.sampler else digest(job.starts.points[chunk.start])[:16]
    return "/".join(map(str, [job.stage, *chunk, f"{dt:.9g}", f"{every:.9g}", origin]))


def _part_key(key: str, part: int) -> str:
    return f"{key}#{part}" if part else key


def _units(job: Job) -> np.ndarray:
    return job.plan.dynamics.program.frame.units


def _rescaled(tally: Tally, factors: np.ndarray) -> Tally:
    """The file has positions in the user's units. The engine's differ by powers of two."""
    ends = tally.ends * np.append([1, 1, 1], factors)[:, None] if tally.ends.size else tally.ends
    snapshots = tally.snapshots
    if snapshots.size:
        snapshots = snapshots * np.append([1, 1], factors)[:, None]
    return replace(tally, ends=ends, snapshots=snapshots, trail=tally.trail * np.append([1, 1], factors))


def _same(saved: Any, given: Any) -> bool:
    """Numbers may differ by rounding, as they do between processors."""
    if isinstance(saved, list | tuple) and isinstance(given, list | tuple):
        return len(saved) == len(given) and all(map(_same, saved, given))
    if isinstance(saved, dict) and isinstance(given, dict):
        return _same(list(saved.items()), list(given.items()))
    if isinstance(saved, float) and isinstance(given, float):
        return bool(np.isclose(saved, given, rtol=1e-12, atol=0, equal_nan=True))
    return bool(saved == given)
