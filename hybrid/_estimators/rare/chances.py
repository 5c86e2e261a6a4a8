"""Solve a chain for the chance of the event, and judge the solution."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse.linalg

from hybrid._estimators.rare.chain import Chain, Transitions

_MOST_STAGES, _JUDGED_STAGES = 8000, 400
_MOST_FACTORED = 3000  # cells; the factors of a larger matrix can fill in, and take minutes
_MOST_PRODUCTS = 2e9  # of entries, in an iteration


def _eventual_chance(stage: Transitions) -> np.ndarray:
    matrix, hit, _ = stage
    if hit.size <= _MOST_FACTORED:
        identity = scipy.sparse.eye_array(hit.size)
        return scipy.sparse.linalg.spsolve((identity * (1 + 1e-9) - matrix).tocsc(), hit).clip(0)
    # Sums of positive terms keep their relative accuracy however small they are; Krylov methods do not.
    chance = hit
    for _ in range(min(_MOST_STAGES, int(_MOST_PRODUCTS / (matrix.nnz + 1)))):
        earlier, chance = chance, matrix @ chance + hit
        if (chance <= earlier * (1 + 1e-4)).all():
            break
    return chance


def solve_chain(
    stages: list[Transitions], target: int | None, count: float
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The chance and the worth of every cell at the start of each stage; the last holds from then on.

    For survival each stage has its own scale, since only ratios matter and the chance could underflow.
    """
    last = stages[-1]
    if count > _MOST_STAGES and target is not None:
        chance, count = _eventual_chance(last), len(stages)
    else:
        chance = np.full(last.hit.size, float(target is None))
    chances: list[np.ndarray] = []
    worths = []
    for stage in reversed(range(round(min(count, _MOST_STAGES)))):
        matrix, hit, known = stages[min(stage, len(stages) - 1)]
        if target is None and chance.any():
            chance = chance / chance.max()
        worths.append(np.where(known, np.sqrt(matrix @ chance**2 + hit), np.nan))
        chance = matrix @ chance + hit
        may_settle = len(stages) == 1 and chances and stage
        if may_settle and np.allclose(chance, np.nan_to_num(chances[-1]), 1e-3, 0):
            # Nothing changes any more, and the earlier stages can share this one's values.
            repeats = min(stage, 1) if count > _MOST_STAGES else stage
            return [chances[-1]] * (repeats + 1) + chances[::-1], [worths[-1]] * repeats + worths[::-1]
        chances.append(np.where(known, chance, np.nan))
    return chances[::-1], worths[::-1]


def roughness(
    chain: Chain, stages: list[Transitions], chances: list[np.ndarray], worths: list[np.ndarray]
) -> float:
    """How unevenly a stage treats the paths that lead to the event, at its worst over some stages."""
    density, found = np.bincount(chain.first_cells, minlength=chain.keys.size) * 1.0, []
    to_come = 1.0  # the share of the event
    judged = min(_JUDGED_STAGES, len(chances)) if len(chances) > 1 else 30
    for stage in range(judged):
        chance, worth = (np.nan_to_num(values[min(stage, len(values) - 1)]) for values in (chances, worths))
        if not density @ chance > 0:
            break
        found.append(2 * math.log(density @ worth / (density @ chance)))
        matrix, hit, _ = stages[min(stage, len(stages) - 1)]
        to_come *= 1 - density @ hit / (density @ chance)
        if to_come < 0.1:
            break
        density = density @ matrix
        density /= density.max() or 1.0
    return float(np.quantile(found, 0.7))
