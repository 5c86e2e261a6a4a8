"""An equation's coefficients as functions that a lanewise step can call."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from hybrid._model.function import Function, Sample
from hybrid._model.lanewise import Direction, Point, as_direction, squared, total
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression


class Equation:
    def __init__(
        self, drift: Sequence[Expression], noise: np.ndarray, potential: Expression, source: Expression
    ) -> None:
        self.dim, self.drivers = self.shape = noise.shape
        #: The row and the column of each entry of the noise that is not zero.
        self.entries = [(int(i), int(j)) for i, j in np.argwhere(noise != 0.0)]
        self.noise = Function([noise[entry] for entry in self.entries], self.dim)
        #: What is integrated over time: the drift, the potential and the source.
        self.rates = Function([*drift, potential, source], self.dim)
        self.drift, self.potential, self.source = list(drift), potential, source
        self.in_row: list[list[int]] = [[] for _ in range(self.dim)]
        self.in_column: list[list[int]] = [[] for _ in range(self.drivers)]
        for k, (i, j) in enumerate(self.entries):
            self.in_row[i].append(k)
            self.in_column[j].append(k)

    @property
    def defining_data(self) -> tuple[object, ...]:
        return self.shape, self.entries, self.rates, self.noise

    @property
    def terms(self) -> list[Expression]:
        return [*self.rates.expressions, *self.noise.expressions]

    def with_settings(self, numbers: Numbers) -> Equation:
        return self.with_terms(numbers.within(self.terms))

    def with_terms(self, terms: Sequence[Expression]) -> Equation:
        noise = np.full(self.shape, 0.0, object)
        for entry, term in zip(self.entries, terms[self.dim + 2 :], strict=True):
            noise[entry] = term
        return Equation(terms[: self.dim], noise, *terms[self.dim : self.dim + 2])

    @cached_property
    def diagonal(self) -> bool:
        """Whether the noises of different axes are independent."""
        return all(len(column) <= 1 for column in self.in_column)

    def noise_varies_on(self, axes: Iterable[int]) -> bool:
        return any(self.noise.axes_of(self.noise.expressions[k]) for axis in axes for k in self.in_row[axis])

    def axes_behind(self, axes: set[int]) -> set[int]:
        """These axes and all that their motion depends on, time included."""
        found, pending = set(axes), list(axes)
        while pending:
            if (axis := pending.pop()) < self.dim:
                noises = (self.noise.axes_of(self.noise.expressions[k]) for k in self.in_row[axis])
                new = self.rates.axes_of(self.drift[axis]).union(*noises) - found
                found |= new
                pending += new
        return found


class Noise:
    """The matrix σ at one point."""

    def __init__(self, equation: Equation, sample: Sample) -> None:
        self.equation, self.sample, self.values = equation, sample, sample.values

    @cached_property
    def variances(self) -> Point:
        """Along each axis."""
        return [squared(self.values[k] for k in row) for row in self.equation.in_row]

    def column(self, driver: int) -> Direction:
        return {self.equation.entries[k][0]: self.values[k] for k in self.equation.in_column[driver]}

    def times(self, drivers: Direction) -> Direction:
        """σ w"""
        return self._product(drivers, self.equation.in_column, 0)

    def across(self, normal: Direction) -> Direction:
        """σᵀ n"""
        return self._product(normal, self.equation.in_row, 1)

    def _product(self, vector: Direction, entries_of: list[list[int]], position: int) -> Direction:
        terms: dict[int, list[Expression]] = {}
        for index, factor in vector.items():
            for k in entries_of[index]:
                terms.setdefault(self.equation.entries[k][position], []).append(self.values[k] * factor)
        sums = as_direction(map(total, terms.values()))
        return {index: sums[k] for k, index in enumerate(terms) if k in sums}
