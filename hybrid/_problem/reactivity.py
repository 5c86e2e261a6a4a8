"""The rates at which reactive sides absorb."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from domains import Domain
from domains.parts import with_sides
from hybrid._model.function import Function
from hybrid._model.lanewise import NamedTable, both, equal, where_needed
from hybrid._model.reuse import Numbers
from hybrid._model.tracing.expression import Expression, Node


class Reactivity(NamedTuple):
    """A side's rate is functions[choice[side]] or, if that choice is negative, its constant."""

    constants: np.ndarray | NamedTable  # 0 for a side that does not react
    functions: list[Expression]
    choice: np.ndarray
    names: list[str]  # of the functions
    kinds: np.ndarray  # equal for sides with the same rate, and 0 for those without any
    greatest: Expression  # of the constants

    def with_settings(self, numbers: Numbers) -> Reactivity:
        assert isinstance(self.constants, np.ndarray)
        changed: dict[str, Any] = {
            "constants": numbers.table(self.constants),
            "functions": numbers.within(self.functions),
        }
        return self._replace(**changed, greatest=numbers.setting(self.greatest))

    def may_react(self, side: Expression) -> bool:
        return isinstance(side, Node) or bool(self.kinds[int(side)])

    def functions_of(self, side: Expression) -> list[int]:
        """The indices of the functions that may apply on this side."""
        return [
            k for k in range(len(self.functions)) if isinstance(side, Node) or self.choice[int(side)] == k
        ]

    def choice_of(self, side: Expression) -> Expression:
        return (
            Node("lookup", (side,), 1.0 * self.choice)
            if isinstance(side, Node)
            else float(self.choice[int(side)])
        )

    def at(self, side: Expression, x: Sequence[Expression], t: Expression, wanted: Expression) -> Expression:
        """A function is called only where `wanted`, and on its own side; it may make no sense elsewhere."""
        rate: Expression = Node("lookup", (side,), self.constants)
        for k in self.functions_of(side):
            values = Function([self.functions[k]], len(x))(x, t).values
            (rate,) = where_needed(both(wanted, equal(self.choice_of(side), float(k))), values, [rate])
        return rate


def without_limiting_rates(domain: Domain) -> Domain:
    """A side whose rate is 0 is a plain mirror, and one whose rate is inf plainly absorbs."""
    rates = domain.reactive
    finite = {name: rate for name, rate in rates.items() if rate not in (0, math.inf)}
    if len(finite) == len(rates):
        return domain
    mirrors = {*domain.reflecting, *(name for name, rate in rates.items() if rate == 0)}
    return with_sides(domain, domain.sides, tuple(name for name in domain.sides if name in mirrors), finite)


def read_reactivity(domain: Domain, read: Callable[[Any, str], Expression]) -> Reactivity | None:
    if not (rates := domain.reactive):
        return None
    constants, choice = np.zeros(len(domain.sides)), np.full(len(domain.sides), -1)
    functions: list[Expression] = []
    names: list[str] = []
    known: dict[int, int] = {}  # many sides may share one function
    for side in np.flatnonzero(np.isin(domain.sides, list(rates))):
        name, rate = f"reactive[{domain.sides[side]!r}]", rates[domain.sides[side]]
        if not callable(rate):
            constants[side] = rate
            continue
        if id(rate) not in known:
            known[id(rate)] = len(functions)
            functions.append(read(rate, name))
            names.append(name)
        choice[side] = known[id(rate)]
    labels = np.where(choice < 0, constants, -1.0 - choice)
    kinds = np.where(labels == 0, 0, 1 + np.unique(labels, return_inverse=True)[1])
    return Reactivity(constants, functions, choice, names, kinds, float(constants.max()))
