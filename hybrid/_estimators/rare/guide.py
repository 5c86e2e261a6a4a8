"""A guide as a table: the logarithm of the event's chance, on a grid of features and times."""

from __future__ import annotations

import itertools
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.ndimage

from hybrid._estimators.rare.chain import Chain
from hybrid._estimators.rare.features import Feature
from hybrid._model.tracing.expression import lookup
from hybrid._model.tracing.symbol import Symbol

_MOST_ENTRIES = 2_000_000
_NOTHING = -700.0


@dataclass(frozen=True, eq=False, repr=False)
class Guide:
    """A function f(x, t) that compiles. It interpolates between cells, and is constant beyond them."""

    features: list[Feature]
    first: np.ndarray  # the centre of the first cell
    cell: np.ndarray
    t0: float
    period: float  # of each row of the table
    table: np.ndarray
    seen: np.ndarray  # which entries were measured, not filled in

    def __call__(self, x: Any, t: Any) -> Any:
        index, fractions = self.place(x, t)
        total: Any = 0.0
        for corner in itertools.product((0, 1), repeat=len(fractions)):
            term = entry(self.table, index + float(np.dot(corner, self.strides[1:])))
            for upper, fraction in zip(corner, fractions, strict=True):
                term = term * (fraction if upper else 1 - fraction)
            total = total + term
        return np.exp(total)

    def log_gradient(self, x: Any, t: Any) -> list[Any]:
        """That of the nearest cell."""
        index, _ = self.place(x, t, nearest=True)
        slopes = [entry(self._slopes(k), index) for k in range(len(self.features))]
        gradients = zip(*(feature.gradient(x) for feature in self.features), strict=True)
        return [sum(map(operator.mul, slopes, along)) for along in gradients]

    def _slopes(self, feature: int) -> np.ndarray:
        """Differences between measured entries alone: beyond a wall the table says nothing."""
        logs = np.moveaxis(np.where(self.seen, self.table, np.nan), feature + 1, -1)
        steps = np.diff(logs, prepend=np.nan, append=np.nan) / self.cell[feature]
        sides = np.array([steps[..., :-1], steps[..., 1:]])
        slopes = np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)
        return np.ascontiguousarray(np.moveaxis(slopes, -1, feature + 1))

    @property
    def strides(self) -> np.ndarray:
        return np.array(self.table.strides) // self.table.itemsize

    def place(self, x: Any, t: Any, nearest: bool = False) -> tuple[Any, list[Any]]:
        """The flat index of the entry below the point, and how far it is towards the next on each feature."""
        shape, strides, fractions = self.table.shape, self.strides.astype(float), []
        index: Any = 0.0
        if shape[0] > 1:
            index = np.clip(np.floor((t - self.t0) * (1 / self.period) + 1e-6), 0, shape[0] - 1) * strides[0]
        for k, feature in enumerate(self.features):
            position = (feature(x) - (self.first[k] - nearest * self.cell[k] / 2)) * (1 / self.cell[k])
            position = np.clip(position, 0, shape[k + 1] - 1.000001 + nearest)
            fractions.append(position - np.floor(position))
            index = index + np.floor(position) * strides[k + 1]
        return index, fractions


def entry(table: np.ndarray, index: Any) -> Any:
    if isinstance(index, Symbol):
        return Symbol(lookup(table, index.expression))
    return table.ravel()[np.asarray(index).astype(int)]


def tabulate(chain: Chain, values: list[np.ndarray], t0: float) -> Guide:
    """`values` are for each stage and cell; NaN where unknown."""
    indices = chain.indices()
    merged = 1  # cells along each feature that share an entry
    while np.prod(np.ptp(indices // merged, axis=1) + 2.0) > _MOST_ENTRIES / min(len(values), 20):
        merged += 1
    indices = indices // merged
    first = indices.min(axis=1)
    indices = indices - first[:, None]
    shape = tuple(np.maximum(indices.max(axis=1) + 1, 2))
    skip = -(-len(values) * int(np.prod(shape)) // _MOST_ENTRIES)
    table = np.array([_fill(shape, indices, row) for row in values[::skip]])
    seen = np.zeros(table.shape, bool)
    for row, found in zip(seen, values[::skip], strict=True):
        row[*indices[:, found > 0]] = True
    centre = (first * merged + (merged - 1) / 2) * chain.cell
    return Guide(chain.features, centre, chain.cell * merged, t0, chain.duration * skip, table, seen)


def _fill(shape: tuple[int, ...], indices: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Away from the cells that have a chance, it falls like a normal tail.

    A floor would be worse: hopeless particles carry nearly all the weight, and would crowd out the others.
    """
    positive = values > 0
    if not positive.any():
        return np.full(shape, _NOTHING)
    logs = np.full(shape, np.nan)
    logs[*indices[:, positive]] = np.log(values[positive])
    distance, nearest = scipy.ndimage.distance_transform_edt(np.isnan(logs), return_indices=True)
    return np.maximum(logs[*nearest] - distance * (2 + distance) / 4, _NOTHING)
