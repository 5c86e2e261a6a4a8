"""A Markov chain that mimics the process: its states are the cells of a grid, and its step is one stage.

It is found by exploring. Particles are launched from each cell that any has reached, however unlikely that
was, so the chain gets round corners and into tails, and never starts from a point outside the domain.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from hybrid._engine.engine import Engine
from hybrid._engine.particles import new_particles
from hybrid._engine.walker import ALIVE
from hybrid._estimators.rare.features import Feature
from hybrid._problem.problem import Problem

_BITS = 20  # of each index in a cell's key
_MOST_CELLS, _MOST_LAUNCHES, _MOST_STAGES = 40_000, 3_000_000, 600
#: Particles at each visit, by the number of features; fewer if every stage needs its own.
_PER_CELL = {True: (600, 60, 20), False: (100, 24, 10)}
#: Noise in a guide costs far more later than exploring does now, so a small chain gets more particles.
_EARLY_FACTOR, _EARLY_LAUNCHES = 4, 200_000


class Moves(NamedTuple):
    """One row for each particle of a stage."""

    source: np.ndarray
    destination: np.ndarray  # -1 if it has ended
    hit: np.ndarray  # whether at the target


class Transitions(NamedTuple):
    matrix: scipy.sparse.csr_array
    hit: np.ndarray
    known: np.ndarray  # whether any particle was launched from the cell


class Chain:
    def __init__(self, features: list[Feature], cell: np.ndarray, duration: float, steady: bool) -> None:
        """If `steady`, all stages are alike and share their particles."""
        self.features, self.cell, self.duration, self.steady = features, cell, duration, steady
        self.keys = np.empty(0, np.int64)  # of the cells, in the order of their discovery
        self.stages: list[Moves] = []
        self.first_cells = np.empty(0, np.int64)
        self.complete = True  # whether exploration ended before its budget did
        self.crowded = False  # whether it ran out of cells or particles, rather than stages

    def indices(self) -> np.ndarray:
        """The index of every cell along each feature; cell 0 is centred on the feature's zero."""
        shifts = _BITS * np.arange(len(self.features))[:, None]
        return (self.keys >> shifts) % 2**_BITS - 2 ** (_BITS - 1)

    def locate(self, x: np.ndarray) -> np.ndarray:
        """The cells of points (d, k); new ones are added."""
        keys = np.zeros(x.shape[1], np.int64)
        for k, (feature, cell) in enumerate(zip(self.features, self.cell, strict=True)):
            index = (np.round(feature(x) / cell) + 2 ** (_BITS - 1)).clip(0, 2**_BITS - 1)
            keys += index.astype(np.int64) << _BITS * k
        distinct, inverse = np.unique(keys, return_inverse=True)
        self.keys = np.append(self.keys, np.setdiff1d(distinct, self.keys, assume_unique=True))
        order = np.argsort(self.keys)
        return order[np.searchsorted(self.keys, distinct, sorter=order)][inverse]

    def transitions(self) -> list[Transitions]:
        stages = [Moves(*map(np.concatenate, zip(*self.stages, strict=True)))] if self.steady else self.stages
        return [_transitions(moves, self.keys.size) for moves in stages]

    def explore(self, problem: Problem, engine: Engine, x: np.ndarray, target: int | None) -> None:
        """Beginning at the points x."""
        units, rng = engine.plan.dynamics.program.frame.units[:, None], engine.rng
        per_cell = _PER_CELL[self.steady][len(self.features) - 1]
        cells = self.first_cells = self.locate(x)
        visits, launches, first_hit = np.zeros(0, int), 0, math.inf
        last = round(problem.horizon / self.duration) if problem.horizon < math.inf else math.inf
        # Where it could go on for ever, exploration ends some time after the target is found.
        ends = np.isfinite(problem.domain.bounds).all() if self.steady else last < math.inf
        patience = 2 if self.steady else 20
        for stage in range(int(min(last, _MOST_STAGES))):
            visits = np.pad(visits, (0, self.keys.size - visits.size))
            # Three visits mix the points within a cell, which at first are all on the side it was entered by.
            open_ = visits[cells] < 3 if self.steady else np.ones(cells.size, bool)
            if not open_.any() or (not ends and stage > patience * (first_hit + 10)):
                return
            if self.keys.size > _MOST_CELLS or launches > _MOST_LAUNCHES:
                self.crowded = True
                break
            count = per_cell * (_EARLY_FACTOR if launches < _EARLY_LAUNCHES else 1)
            chosen = np.flatnonzero(open_)[_draw_from_each(cells[open_], count, rng)]
            batch = new_particles(len(x), chosen.size)
            batch.x[:], batch.t[:] = x[:, chosen] / units, 0.0 if self.steady else stage * self.duration
            # Rounding must not end the last stage before a watch at T.
            stop = problem.horizon if stage + 1 == last else (stage + 1) * self.duration
            engine.advance(batch, min(self.duration, problem.horizon) if self.steady else stop)
            alive, source, destination = batch.side == ALIVE, cells[chosen], np.full(chosen.size, -1)
            x = batch.x[:, alive] * units
            cells = destination[alive] = self.locate(x)
            self.stages.append(Moves(source, destination, batch.side == target))
            visits[source] += 1
            launches += chosen.size
            first_hit = min(first_hit, stage) if self.stages[-1].hit.any() else first_hit
        self.complete = len(self.stages) >= last


def _draw_from_each(cells: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    order = np.argsort(cells, kind="stable")
    _, first, sizes = np.unique(cells[order], return_index=True, return_counts=True)
    return order[(first[:, None] + sizes[:, None] * rng.random((first.size, count))).astype(int).ravel()]


def _transitions(moves: Moves, cells: int) -> Transitions:
    launched, alive = np.bincount(moves.source, minlength=cells), moves.destination >= 0
    share = 1 / launched[moves.source]
    entries = share[alive], (moves.source[alive], moves.destination[alive])
    matrix = scipy.sparse.csr_array(entries, shape=(cells, cells))
    return Transitions(matrix, np.bincount(moves.source, share * moves.hit, cells), launched > 0)
