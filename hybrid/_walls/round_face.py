"""A sphere as one face of `Adaptive`. Its gap is R − |x − centre| from inside, and the negative from outside.

A step is kept short against the radius, and against the distance to a rim between patches of two kinds.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from domains.parts.sphere import Sphere
from hybrid._model import lanewise
from hybrid._model.lanewise import (
    TINY,
    Direction,
    Point,
    at_most,
    larger,
    less,
    norm,
    ratio,
    smaller,
    sqrt,
    squared,
    total,
    where,
)
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import REACH, Contact, Face
from hybrid._walls.wall import (
    ROUNDING,
)

#: In radii: how far noise and drift may carry a particle beside the sphere in one step.
_NOISE_INSIDE, _NOISE_OUTSIDE, _NOISE_AT_MIRROR, _DRIFT = 0.25, 0.2, 0.15, 0.1
_MOST_AXES = 6  # with more, the moves along the sphere add up to a notable move away from its tangent plane
_RIM = 2e-3  # the shortest step beside the rim of a patch, in radii of the patch


class RoundFace(Face):
    curved = True

    def __init__(self, sphere: Sphere, mirrors: np.ndarray) -> None:
        self.sphere, self.mirrors, self.radius = sphere, mirrors, float(sphere.radius)
        self.sign: Expression = 1.0 if sphere.inside else -1.0
        self.rounding = 4 * ROUNDING * float(np.linalg.norm(sphere.center) + sphere.radius)

    def oriented(self, sign: Expression) -> Face:
        turned = copy.copy(self)
        turned.sign, turned.rounding = self.sign * sign, 0.0
        return turned

    def gap(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self.sign * (self.radius - norm(self._from_centre(x)))

    def normal(self, x: Sequence[Expression], t: Expression) -> Direction:
        return {axis: -self.sign * entry for axis, entry in enumerate(self._outward(x))}

    def side(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._by_patch(x, self.sphere.patch_sides, self.sphere.side)

    def reflects(self, x: Sequence[Expression], t: Expression) -> Expression:
        return self._by_patch(x, self.mirrors[self.sphere.patch_sides], self.mirrors[self.sphere.side])

    def project(self, x: Sequence[Expression], t: Expression) -> Point:
        return [
            c + self.radius * u for c, u in zip(self.sphere.center.tolist(), self._outward(x), strict=True)
        ]

    def concave_gap(self, contact: Contact, x: Sequence[Expression], t: Expression) -> Expression:
        from_outside = lanewise.dot(contact.normal, self._from_centre(x)) - self.radius
        return where(less(0.0, self.sign), self.gap(x, t), from_outside)

    def bending(self, contact: Contact) -> Expression:
        along = total(contact.noise.variances) - contact.variance
        return -self.sign * ratio(along, 2 * norm(self._from_centre(contact.x)))

    def longest_step(self, contact: Contact, drift: Point, fineness: Expression) -> Expression:
        variances, root = contact.noise.variances, sqrt(fineness)
        variance = larger(contact.variance, total(variances) * (1 / min(len(variances), _MOST_AXES)))
        if not contact.noise.equation.diagonal:
            variance = larger(variance, *variances)
        absorbing = _NOISE_INSIDE if self.sphere.inside else _NOISE_OUTSIDE
        beside = where(self.reflects(contact.x, contact.t), _NOISE_AT_MIRROR, absorbing) * self.radius * root
        deviation = larger(beside, contact.gap * (1 / REACH))
        drifted = larger(_DRIFT * self.radius * root, 0.5 * contact.gap)
        for rim, shortest in self.seams(contact.x, self.mirrors):
            deviation = smaller(deviation, larger(rim * (1 / REACH), shortest * fineness))
            drifted = smaller(drifted, larger(0.5 * rim, shortest * fineness))
        return smaller(ratio(deviation * deviation, variance), ratio(drifted, norm(drift)))

    def _from_centre(self, x: Sequence[Expression]) -> Point:
        return [entry - centre for entry, centre in zip(x, self.sphere.center.tolist(), strict=True)]

    def _outward(self, x: Sequence[Expression]) -> Point:
        """At the centre any direction will do."""
        offset = self._from_centre(x)
        distance = norm(offset)
        first, *others = (entry * (1 / larger(distance, TINY)) for entry in offset)
        return [where(less(distance, TINY), 1.0, first), *others]

    def _chord(self, outward: Point, patch: int) -> Expression:
        """To the middle of a patch, on the unit sphere. Unlike a cosine, it resolves very narrow patches."""
        middle = self.sphere.patch_directions[patch].tolist()
        return norm([u - m for u, m in zip(outward, middle, strict=True)])

    def _by_patch(self, x: Sequence[Expression], values: np.ndarray, elsewhere: float) -> Expression:
        outward, found = self._outward(x), float(elsewhere)
        chosen: Expression = found
        for patch in reversed(range(len(values))):
            widest = 2 * math.sin(self.sphere.patch_half_angles[patch] / 2)
            chosen = where(at_most(self._chord(outward, patch), widest), float(values[patch]), chosen)
        return chosen

    def seams(self, x: Sequence[Expression], kinds: np.ndarray) -> list[tuple[Expression, float]]:
        sphere, rims = self.sphere, []
        other_kind = kinds[sphere.patch_sides] != kinds[sphere.side]
        offset = self._from_centre(x)
        for middle, angle in zip(sphere.patch_directions, sphere.patch_half_angles, strict=True):
            apart = np.arccos(np.clip(sphere.patch_directions @ middle, -1, 1))
            if (other_kind & (apart <= angle + sphere.patch_half_angles)).any():
                along = lanewise.dot(dict(enumerate(middle.tolist())), offset)
                sideways = sqrt(
                    squared(entry - along * m for entry, m in zip(offset, middle.tolist(), strict=True))
                )
                rim_along, rim_radius = self.radius * math.cos(angle), self.radius * math.sin(angle)
                rims.append((norm([along - rim_along, sideways - rim_radius]), _RIM * rim_radius))
        return rims
