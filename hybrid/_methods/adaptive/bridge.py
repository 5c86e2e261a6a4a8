"""Between the ends of a step, the gap to a face is taken for a Brownian bridge.

A bridge from gap a to gap b, with variance v over the step, meets the face with chance exp(-2ab/v) (Gobet,
2000). Faces count as independent, and one uniform variate decides for all of them, in turn: none is met if it
is above the sum of their chances.
"""

from __future__ import annotations

from typing import NamedTuple

from hybrid._model.lanewise import at_most, clip, draw, larger, less, ratio, same, smaller, sqrt, where
from hybrid._model.tracing.expression import Expression
from hybrid._walls.face import Contact

#: The variance that a bridge is given is kept within this factor of that at the particle.
MOST_CHANGE = 2.0
#: And the factor by which a bend in the mean path may change it.
MOST_SAG = 1.25


class Bridge(NamedTuple):
    before: Expression
    after: Expression
    variance: Expression

    @property
    def chance(self) -> Expression:
        """The exponential is the 64th power of a short series, which is right to 1e-9 and needs no call."""
        x = smaller(ratio(self.before * larger(self.after, 0.0), 32 * self.variance), 0.7)
        power = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720))))))
        for _ in range(6):
            power = power * power
        return power

    @property
    def most_chance(self) -> Expression:
        """A cheap upper bound: exp(r) is at least (1 + r / 8)**8."""
        spread = 4 * self.variance + 1e-300
        root = spread / (spread + self.before * larger(self.after, 0.0))
        for _ in range(3):
            root = root * root
        return root

    def hitting_share(self) -> Expression:
        """The share of the step before a hit, given one.

        Its odds are inverse Gaussian (Michael et al., 1976).
        """
        normal, product = draw("normal"), self.before * abs(self.after)
        spread = 0.5 * self.variance * normal * normal
        root = product + spread + sqrt(spread) * sqrt(spread + 2 * product)
        early = at_most(draw("uniform") * (root + product), root)
        first, last = self.before * self.before, self.after * self.after
        return ratio(where(early, first, root), where(early, first, last) + root)


class SharedUniform:
    """Whatever one test leaves of the variate is uniform again, and serves the next."""

    def __init__(self, uniform: Expression | None = None) -> None:
        self.uniform = draw("uniform") if uniform is None else uniform
        self._uniform: Expression = self.uniform
        self._span: Expression = 1.0

    def meets(self, chance: Expression) -> tuple[Expression, Expression]:
        """Whether a bridge with this chance meets its face, and the variate that was compared with it."""
        uniform, span = self._uniform, self._span
        threshold = span * chance
        meets = less(uniform, threshold)
        self._uniform, self._span = (
            where(meets, uniform, uniform - threshold),
            where(meets, threshold, span - threshold),
        )
        return meets, ratio(uniform, span)


def variance_near(other: Contact, contact: Contact) -> Expression:
    """That of `other`, which is the same face as seen from nearer to where the bridge runs."""
    if not contact.face.curved and all(map(same, other.noise.values, contact.noise.values)):
        return contact.variance
    return clip(other.variance, contact.variance * (1 / MOST_CHANGE), contact.variance * MOST_CHANGE)
