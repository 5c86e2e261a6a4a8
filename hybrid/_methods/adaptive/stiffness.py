"""The longest step that the rates of change of a particle's coefficients allow.

Rates come from the Jacobian's diagonal and its loops of two axes, which no change of units alters.
"""

from __future__ import annotations

from collections.abc import Sequence

from hybrid._methods.adaptive.settings import DT, FINENESS
from hybrid._methods.adaptive.surroundings import Surroundings
from hybrid._model.equation import Equation
from hybrid._model.function import Function
from hybrid._model.lanewise import is_finite, larger, less, ratio, same, smaller, sqrt, state, total, where
from hybrid._model.ranges import Range, ranges
from hybrid._model.tracing.derivative import derivative
from hybrid._model.tracing.expression import Expression, is_opaque

#: The step times the rate at which the drift, and the square of that at which the noise, changes with x.
DRIFT_RATE, NOISE_RATE = 0.25, 0.04
_RATE_IN_REACH = 1.5  # the same for the drift's fastest rate anywhere within the step's reach
_SHORTEST_AT_A_CUSP = 1 / 16  # of the longest step, where that rate may have no bound
_MOST_COUPLED = 8  # axes; beyond, only each one's dependence on itself is followed from step to step

Matrix = dict[tuple[int, int], Expression]


class Stiffness:
    def __init__(self, equation: Equation) -> None:
        self.equation = equation
        self.of_drift = _Jacobian(equation.rates, equation.drift, range(equation.dim))
        rows = [row for row, _ in equation.entries]
        self.of_noise = _Jacobian(equation.noise, equation.noise.expressions, rows)

    @property
    def varies(self) -> bool:
        """Whether the rates at a particle may say little of those around it."""
        return bool(self.of_drift.slopes.axes or self.equation.rates.axes_of(self.equation.potential))

    def longest_step(self, here: Surroundings) -> Expression:
        equation, squares = self.equation, Matrix()
        for (entry, axis), slope in self.of_noise.at(here).items():
            key = equation.entries[entry][0], axis
            squares[key] = squares.get(key, 0.0) + slope * slope
        by_noise = larger(_rate(squares), self._bend_of_noise(here))
        rates = [(DRIFT_RATE, _rate(self.of_drift.at(here))), (NOISE_RATE, by_noise)]
        if equation.rates.axes_of(equation.potential) or equation.rates.axes_of(equation.source):
            rates.append((DRIFT_RATE, _while_it_matters(abs(here.rates.values[equation.dim]))))
        return smaller(*(ratio(share * FINENESS, rate) for share, rate in rates if not same(rate, 0.0)))

    def _bend_of_noise(self, here: Surroundings) -> Expression:
        """At the bottom of a dip its slope is 0, but particles spend most of their time there."""
        equation, first = self.equation, self.of_noise
        if equation.noise.defined_everywhere or equation.dim > _MOST_COUPLED:
            return 0.0
        second, bends = first.slopes.gradient, list[Expression]()
        for (k, axis), bend in zip(second.keys, second.function(here.x, here.t).values, strict=True):
            entry, along = first.keys[k]
            if equation.entries[entry][0] == along == axis:
                bends.append(where(is_finite(bend), abs(bend * here.noise.values[entry]) * (1 / 3), 0.0))
        return larger(0.0, *bends)

    def excess(self, h: Expression, box: Sequence[Range], potential: Range) -> Expression:
        """For look_ahead.py. Between two wells the rate passes through 0, and would allow any step."""
        in_potential = _while_it_matters(potential.width) * h / (_RATE_IN_REACH * FINENESS)
        if not self.of_drift.slopes.axes or self.of_drift.slopes.needs_scan:
            return in_potential
        in_drift = _rate(self.of_drift.largest(box)) * h / (_RATE_IN_REACH * sqrt(FINENESS))
        if not self.of_drift.slopes.defined_everywhere:
            in_drift = smaller(in_drift, h / (_SHORTEST_AT_A_CUSP * DT))
        return larger(in_drift, in_potential)


class _Jacobian:
    """Derivatives of the traced terms, by (term, axis). `rows` has the axis that each term moves."""

    def __init__(self, function: Function, terms: Sequence[Expression], rows: Sequence[int]) -> None:
        dim, entries = function.dim, Matrix()
        for k, (term, row) in enumerate(zip(terms, rows, strict=True)):
            axes = function.axes_of(term) - {dim} if dim <= _MOST_COUPLED else function.axes_of(term) & {row}
            if axes and not (function.opaque and is_opaque([term])):
                entries |= {(k, axis): derivative([term], {axis: 1.0})[0] for axis in sorted(axes)}
        self.keys, self.slopes = list(entries), Function(entries.values(), dim)

    def at(self, here: Surroundings) -> Matrix:
        values = self.slopes(here.x, here.t).values
        if not self.slopes.defined_everywhere:  # a singular point is left to the look ahead
            values = [where(is_finite(value), value, 0.0) for value in values]
        return dict(zip(self.keys, values, strict=True))

    def largest(self, box: Sequence[Range]) -> Matrix:
        return {key: found.largest for key, found in zip(self.keys, ranges(self.slopes, box), strict=True)}


def _rate(jacobian: Matrix) -> Expression:
    if not any((j, i) in jacobian for i, j in jacobian if i != j):
        return larger(0.0, *(abs(entry) for (i, j), entry in jacobian.items() if i == j))
    loops: dict[int, list[Expression]] = {}
    for (i, j), entry in jacobian.items():
        if (j, i) in jacobian:
            loops.setdefault(i, []).append(abs(entry * jacobian[j, i]))
    return sqrt(larger(0.0, *map(total, loops.values())))


def _while_it_matters(rate: Expression) -> Expression:
    """A discount that has all but vanished need not be followed."""
    return 0.0 if same(rate, 0.0) else where(less(1e-12, state("discount")), rate, 0.0)
