"""Which walls are singular: the noise and the drift across each face are read at tiny distances from it.

At distance y the noise is taken to be like y^β, and the inflow to be m v / 2y, where v is the variance and m
is called the pull. bessel.py has the step for such a wall.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybrid._model.equation import Equation, Noise
from hybrid._model.function import Sample
from hybrid._model.lanewise import Point, same
from hybrid._model.tracing.expression import Expression, coordinate
from hybrid._problem.problem import Problem
from hybrid._walls.face import Contact, Face

_NEAR, _NEARER = 1e-10, 1e-40  # as shares of the problem's length, or the first of the wall's coordinates
#: A large β leaves _NEAR a long way in the Bessel process's terms. This share of those is then kept clear.
_NEAR_IN_Z, _FLOAT_RESOLUTION, _SMALLEST_SHARE = 1e-5, 1e-13, 1e-120
_MOST_PULL_TO_STOP = 0.6  # with less, hardly any particle comes back from so near
_MOST_TIME_SKIPPED = 0.003


class Singularity(NamedTuple):
    """By default, that of a wall that cannot be reached and needs no step of its own."""

    is_bessel: bool = False
    exponent: float = 0.0  # β
    nearest: float = 0.0  # a particle is kept this far from the wall, where coefficients may be 0 or infinite
    absorbs: bool = False  # as far as can be told beforehand
    stops_nearer: bool = False  # whether a particle that comes nearer still counts as on the wall
    time_skipped: float = 0.0  # by that, as a share of the time to cross the problem's length


class _Powers(NamedTuple):
    exponent: float
    pull: float
    pull_beyond: float  # at 16 times the distance

    @property
    def is_regular(self) -> bool:
        return abs(self.exponent) < 1e-3 and abs(self.pull) < 1e-3

    @property
    def drift_outgrows_noise(self) -> bool:
        return abs(self.pull) > max(1.05 * abs(self.pull_beyond), 1e-3)

    @property
    def is_bessel(self) -> bool:
        return not (self.is_regular or self.drift_outgrows_noise or self.exponent > 1 - 1e-3)


def find_singularity(
    problem: Problem, equation: Equation, face: Face, length: float, elapsed: float
) -> Singularity | None:
    if (equation.rates.defined_everywhere and not equation.noise.axes) or face.may_hide:
        return None
    probe = _Probe(problem, equation, face, elapsed)
    if equation.rates.defined_everywhere and equation.noise.defined_everywhere and probe.is_noisy():
        return None
    nearest = _NEAR * max(probe.coordinates, length)
    powers = probe.powers(nearest)
    if powers is None or powers.is_regular:
        return None
    beyond = probe.powers(16 * nearest) or powers
    if not (powers.is_bessel and abs(beyond.exponent - powers.exponent) < 0.02):
        # The wall may only be near a singular point, as 1e-9 is to 0 for a share price.
        nearer = _NEAR * probe.coordinates or _NEARER * length
        if found := probe.powers(nearer):
            powers, nearest = found, nearer
    if not powers.is_bessel:
        attracts = powers.drift_outgrows_noise and powers.pull < 0
        return None if powers.is_regular or attracts else Singularity()
    exponent = round(powers.exponent, 4) + 0.0
    varies = bool((equation.rates.axes | equation.noise.axes) - probe.contact.normal.keys())
    absorbs = not same(face.reflects(probe.contact.x, 0.0), 1.0) and (powers.pull < 1 - 1e-4 or varies)
    if not (absorbs and exponent > 0.5 and powers.pull < _MOST_PULL_TO_STOP):
        return Singularity(True, exponent, nearest, absorbs)
    share = max(_NEAR_IN_Z ** (1 / (1 - exponent)), _SMALLEST_SHARE)
    nearest = max(share * length, _FLOAT_RESOLUTION * probe.coordinates)
    return Singularity(True, exponent, nearest, True, True, (nearest / length) ** (2 - 2 * exponent))


def check_none_reacts(
    problem: Problem, faces: Sequence[Face], singularities: Sequence[Singularity | None]
) -> None:
    x: Point = [coordinate(axis) for axis in range(problem.domain.dim)]
    for face, singularity in zip(faces, singularities, strict=True):
        if singularity and problem.reactivity and problem.reactivity.may_react(side := face.side(x, 0.0)):
            name = (
                problem.sides[int(side)] if isinstance(side, float) else next(iter(problem.domain.reactive))
            )
            raise ValueError(
                f"the noise vanishes, or the drift is infinite, at the reactive side {name!r}, so a rate "
                "has no meaning there; let it absorb or reflect"
            )


def doubts_about(singularities: Sequence[Singularity | None]) -> list[str]:
    return [
        f"the noise vanishes like the distance to the power {each.exponent:.3g} at a wall, and floats cannot "
        f"follow a particle nearer than {each.nearest:.2g}, so exits there come too early; shift that wall "
        "to 0, or use the logarithm of the distance as the coordinate"
        for each in singularities
        if each and each.time_skipped > _MOST_TIME_SKIPPED
    ]


class _Probe:
    """Looks at a face from opposite a few starts."""

    def __init__(self, problem: Problem, equation: Equation, face: Face, elapsed: float) -> None:
        self.problem, self.elapsed = problem, elapsed
        x: Point = [coordinate(axis) for axis in range(equation.dim)]
        self.contact = contact = Contact(face, Noise(equation, Sample(x, 0.0, equation.noise.expressions)))
        self.foot = self._evaluate(face.project(x, 0.0), problem.probes.x)
        self.inward = self._evaluate([contact.normal.get(axis, 0.0) for axis in range(len(x))], self.foot)
        #: The size of the numbers whose rounding blurs the face.
        self.coordinates = float(np.nanmax(np.abs(self.foot * self.inward).sum(axis=0), initial=0.0))
        inflow = contact.inflow(equation.drift) + face.bending(contact)
        self.values = problem.function_of([contact.gap, contact.variance, inflow])

    def is_noisy(self) -> bool:
        """Whether the noise across the face is far from vanishing on it."""
        places, count = np.hstack([self.foot, self.problem.probes.x]), self.foot.shape[1]
        variance = self.values(places, np.full(2 * count, self.elapsed), np.nan)[1]
        return bool((variance[:count] > 1e-6 * variance[count:]).all())

    def powers(self, distance: float) -> _Powers | None:
        points = np.array([self.foot + distance * self.inward, self.foot + 16 * distance * self.inward])
        seen = self.problem.domain.contains(np.moveaxis(points, 1, 2), self.problem.t0 + self.elapsed).all(0)
        if not seen.any():
            return None
        elapsed = np.full(np.count_nonzero(seen), self.elapsed)
        (y, v, inflow), (y_far, v_far, inflow_far) = (
            self.values(x[:, seen], elapsed, np.nan) for x in points
        )
        with np.errstate(all="ignore"):
            exponent = np.log(v_far / v) / (2 * np.log(y_far / y))
            found = np.array([exponent, 2 * inflow * y / v, 2 * inflow_far * y_far / v_far])
        usable = np.isfinite(found).all(axis=0)
        return _Powers(*np.median(found[:, usable], axis=1).tolist()) if usable.any() else None

    def _evaluate(self, terms: Sequence[Expression], x: np.ndarray) -> np.ndarray:
        return self.problem.where_defined(terms, x, np.full(x.shape[1], self.elapsed), np.nan)
