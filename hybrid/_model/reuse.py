"""Problems that differ only in their numbers share one routine, so that a fit's many calls build it once.

`Numbers` turns numbers into settings. `signature` then reads all that is left, so a number that was not
turned can cost a new routine, but never gives a wrong one.
"""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from hybrid._model.grids.grid import Grid, NamedGrid
from hybrid._model.lanewise import NamedTable, setting
from hybrid._model.tracing.expression import Expression, Node, in_order


class Numbers:
    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self._tables: dict[int, NamedTable] = {}
        self._grids: dict[Grid, NamedGrid] = {}

    def setting(self, value: Expression) -> Expression:
        """0 and ±1 stay, since they fold."""
        if isinstance(value, Node) or value in (0, 1, -1) or not np.isfinite(value):
            return value
        return setting(self._add(value))

    def _add(self, value: Any) -> str:
        name = f"number {len(self.settings)}"
        self.settings[name] = value
        return name

    def table(self, table: np.ndarray) -> NamedTable:
        if id(table) not in self._tables:
            extremes = (np.fmin.reduce(table, axis=None), np.fmax.reduce(table, axis=None))
            least, greatest = (setting(self._add(float(value))) for value in extremes)
            self._tables[id(table)] = NamedTable(self._add(table), least, greatest)
        return self._tables[id(table)]

    def grid(self, grid: Grid) -> NamedGrid:
        if grid not in self._grids:
            self._grids[grid] = NamedGrid(self._add(grid), grid.components)
        return self._grids[grid]

    def within(self, expressions: Iterable[Expression]) -> list[Expression]:
        """The same functions of x and t. An exponent stays too, since it decides how its power is bounded."""
        expressions, copies = list(expressions), dict[Expression, Expression]()

        def copy(expression: Expression) -> Expression:
            if expression not in copies:  # equal numbers share a setting, so that equal terms still merge
                copies[expression] = self.setting(expression)
            return copies[expression]

        for node in in_order(expressions):
            if node.op == "power" and not all(isinstance(argument, Node) for argument in node.arguments):
                arguments = tuple(copies[a] if isinstance(a, Node) else a for a in node.arguments)
            else:
                arguments = tuple(map(copy, node.arguments))
            detail: Any = self.table(node.detail) if node.op == "lookup" else node.detail
            if node.op == "field":
                detail = detail._replace(grid=self.grid(detail.grid))
            copies[node] = Node(node.op, arguments, detail) if arguments else node
        return list(map(copy, expressions))


def signature(thing: Any) -> Hashable:
    """Equal for things that are built alike from equal data. Functions count by their identity."""
    return _Reader().read(thing)


class _Reader:
    def __init__(self) -> None:
        self.seen: dict[Node, int] = {}

    def read(self, thing: Any) -> Hashable:
        if isinstance(thing, Node):
            return self._graph(thing)
        if isinstance(thing, np.ndarray):
            if thing.dtype == object:
                return thing.shape, self.read(thing.ravel().tolist())
            return thing.shape, hashlib.sha256(thing.tobytes()).digest()
        if isinstance(thing, list | tuple):
            return tuple(map(self.read, thing))
        if isinstance(thing, dict):
            return self.read(list(thing.items()))
        if isinstance(thing, Grid):
            return thing.key
        if hasattr(thing, "defining_data"):
            return type(thing).__qualname__, self.read(thing.defining_data)
        if hasattr(thing, "__dict__") and not callable(thing):
            return type(thing).__qualname__, self.read(vars(thing))
        return thing

    def _graph(self, root: Node) -> Hashable:
        new = []
        unseen = [] if root in self.seen else in_order([root])
        for node in unseen:
            if node not in self.seen:
                self.seen[node] = len(self.seen)
                arguments = tuple((self.seen[a],) if isinstance(a, Node) else a for a in node.arguments)
                new.append((node.op, arguments, self.read(node.detail)))
        return tuple(new), self.seen[root]
