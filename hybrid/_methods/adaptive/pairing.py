"""Paired runs, whose payoffs change smoothly with a parameter.

Each particle draws the same numbers in all of them (_model/keyed.py). That alone is not enough: whether a
bridge meets a wall is all or nothing, so a few particles would differ by their whole payoff. Here a step that
ends inside instead splits the particle. The share that the bridge gives to the wall earns the boundary data,
and the rest walks on (Glasserman, 2004, section 6.4).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hybrid._engine.walker import ALIVE
from hybrid._methods.adaptive.outcome import Outcome
from hybrid._model.function import Function
from hybrid._model.lanewise import both, equal, larger, less, same, total, where, where_needed
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression, lookup

#: An exit that is surely less likely than this is left to chance.
LEAST_SPLIT = 1e-3


class Pairing(NamedTuple):
    """The boundary data: a side earns terms[choice[side]], or nothing if its choice is negative."""

    terms: list[Expression]
    choice: np.ndarray

    def with_settings(self, numbers: Numbers) -> Pairing:
        return self._replace(terms=numbers.within(self.terms))

    def split(self, going_on: Outcome, ending: Outcome, chance: Expression, t: Expression) -> Outcome:
        """`ending` is at the time t."""
        worth = ending.income + ending.growth * self._data_at(ending, t, less(0.0, chance))
        earned = going_on.earned + going_on.kept * where(less(0.0, chance), chance * worth, 0.0)
        return going_on._replace(kept=going_on.kept * (1 - chance), earned=earned)

    def _data_at(self, ending: Outcome, t: Expression, wanted: Expression) -> Expression:
        choice: Expression = float(self.choice[0])
        if (self.choice != choice).any():
            choice = lookup(1.0 * self.choice, larger(ending.side, 0.0))
        found = []
        for k, term in enumerate(self.terms):
            if not same(term, 0.0):  # it may be undefined on other sides
                applies = both(wanted, less(ALIVE, ending.side), equal(choice, float(k)))
                found += where_needed(applies, Function([term], len(ending.end))(ending.end, t).values, [0.0])
        return total(found)
