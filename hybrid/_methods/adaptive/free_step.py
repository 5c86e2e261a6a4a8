"""The step away from walls. It has weak order 2 for any noise.

The noise's part is the simplified weak Taylor expansion (Kloeden and Platen, 1992, section 14.2); differences
may stand for its derivatives. The drift's part is the classical Runge-Kutta method,
so oscillators keep their energy. Its stages are displaced by the noise's increment W and by the path's mean
height H above its chord (Foster, dos Reis and Strange, 2024), which gives a linear drift order 3.
"""

from __future__ import annotations

import math

from hybrid._methods.adaptive.surroundings import Surroundings, scale_for
from hybrid._model.lanewise import Direction, Point, as_direction, draw, ratio, same, total
from hybrid._model.tracing.expression import Expression

#: The roots of e2 + e3 = 3 and e2² + e3² = 6, which give the stages the path's mean and its mean square.
_HEIGHTS = (3 - math.sqrt(3)) / 2, (3 + math.sqrt(3)) / 2
_WIDTH = math.sqrt(3)  # in deviations: the nodes of the three-point Gauss-Hermite rule
_MOST_DERIVED = 40  # operations in a noise; a larger one's second derivatives cost more than differences


class FreeStep:
    def __init__(
        self, here: Surroundings, h: Expression, root_h: Expression, span: Expression, tilt: Point
    ) -> None:
        """`span` is h, less a hair at its end. The drivers get the drift `tilt`, if there is one."""
        self.here, self.h, self.root_h, self.span = here, h, root_h, span
        self.end_time = here.t + span
        drivers = range(here.equation.drivers)
        normals = [draw("normal") for _ in drivers]
        shifts = [drift * root_h for drift in tilt] or [0.0 for _ in drivers]
        #: Of the true law against the tilted one.
        self.log_ratio = -total(shift * (z + 0.5 * shift) for shift, z in zip(shifts, normals, strict=True))
        self.w: Point = [(z + shift) * root_h for shift, z in zip(shifts, normals, strict=True)]
        # Only its variance, h / 12, matters at this order.
        self.height: Point = [(draw("uniform") - 0.5) * root_h for _ in drivers]
        self.mean_noise, self.slopes = self._expand_noise()
        self.by_noise = self.noise_increment(self.w, h, areas=True)
        *self.by_drift, self.potential, self.source = (h * rate for rate in self._mean_rates())
        self.end: Point = [x + (a + b) for x, a, b in zip(here.x, self.by_drift, self.by_noise, strict=True)]

    def noise_increment(self, w: Point, duration: Expression, areas: bool = False) -> Point:
        """The move as the drivers go by w in `duration`. Lévy's areas are replaced by like variates."""
        entries, height = self.here.equation.entries, self.height
        terms: list[list[Expression]] = [[] for _ in self.here.x]
        for (i, k), value in zip(entries, self.mean_noise, strict=True):
            terms[i].append(value * w[k])
        for j, slopes in enumerate(self.slopes):
            for entry, slope in slopes.items():
                i, k = entries[entry]
                twice_iterated = w[j] * w[k]
                if j == k:
                    twice_iterated = twice_iterated - duration
                elif areas:
                    twice_iterated = twice_iterated + math.sqrt(6) * (height[j] * w[k] - w[j] * height[k])
                terms[i].append(0.5 * slope * twice_iterated)
        return list(map(total, terms))

    def _expand_noise(self) -> tuple[Point, list[Direction]]:
        """The mean of σ over the step, and its slopes along each driver's column."""
        here, function = self.here, self.here.equation.noise
        base, move = here.noise.sample, as_direction(0.5 * self.h * b for b in here.drift)
        changes = here.change(function, base, move, 0.5 * self.span)
        mean = [value + change for value, change in zip(base.values, changes, strict=True)]
        slopes: list[Direction] = []
        along = (
            self._derivatives
            if function.defined_everywhere and len(function.nodes) <= _MOST_DERIVED
            else self._differences
        )
        for driver in range(here.equation.drivers):
            column = here.noise.column(driver)
            first, second = along(column) if column.keys() & function.axes else ({}, {})
            slopes.append(first)
            for entry, bend in second.items():
                mean[entry] = mean[entry] + 0.25 * bend
        return mean, slopes

    def _derivatives(self, column: Direction) -> tuple[Direction, Direction]:
        """The derivatives of σ's entries along a column: the first, and h times the second."""
        here, gradient = self.here, self.here.equation.noise.gradient
        hessian, first, second = gradient.function.gradient, Direction(), Direction()
        for (entry, axis), slope in zip(gradient.keys, gradient.function(here.x, here.t).values, strict=True):
            first[entry] = first.get(entry, 0.0) + slope * column.get(axis, 0.0)
        for (k, other), bend in zip(hessian.keys, hessian.function(here.x, here.t).values, strict=True):
            entry, axis = gradient.keys[k]
            second[entry] = second.get(entry, 0.0) + bend * (column.get(axis, 0.0) * column.get(other, 0.0))
        first = {entry: slope for entry, slope in first.items() if not same(slope, 0.0)}
        return first, {entry: bend * self.h for entry, bend in second.items()}

    def _differences(self, column: Direction) -> tuple[Direction, Direction]:
        """The same over one step's width, for a function whose derivatives may be unknown or wild."""
        here, function, width = self.here, self.here.equation.noise, _WIDTH * self.root_h
        base, first, second = here.noise.sample, Direction(), Direction()
        moves = [{axis: sign * width * entry for axis, entry in column.items()} for sign in (1.0, -1.0)]
        # Beside a wall one move is cut short. The slope must hold there too: a mirror's push counts on it.
        a, b = (here.share_for(function, move) for move in moves)
        ahead, behind = (
            here.sample(function, base, move, 0.0, share).values
            for move, share in zip(moves, (a, b), strict=True)
        )
        per_span = scale_for(0.5 * (a + b))
        per_width, per_square = ratio(0.5 * per_span, width), per_span * scale_for(a) * scale_for(b)
        for k, value in enumerate(base.values):
            if not same(ahead[k], value):
                first[k] = (ahead[k] - behind[k]) * per_width
                second[k] = (b * (ahead[k] - value) + a * (behind[k] - value)) * (
                    per_square * (1 / _WIDTH**2)
                )
        return first, second

    def _mean_rates(self) -> Point:
        here, first = self.here, self.here.rates.values
        height = here.noise.times(dict(enumerate(self.height)))
        changes: list[Point] = [[0.0] * len(first)]
        for share, lift in ((0.5, _HEIGHTS[0]), (0.5, _HEIGHTS[1]), (1.0, 0.0)):
            move = as_direction(
                share * (self.h * (first[i] + changes[-1][i]) + noise) + lift * height.get(i, 0.0)
                for i, noise in enumerate(self.by_noise)
            )
            changes.append(here.change(here.equation.rates, here.rates, move, share * self.span))
        _, second, third, fourth = changes
        return [
            rate + (2 * (b + c) + d) * (1 / 6)
            for rate, b, c, d in zip(first, second, third, fourth, strict=True)
        ]
