"""A user's function, applied to points that are themselves expressions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from hybrid._model.grids.grid import Reading
from hybrid._model.lanewise import both, call, exp, larger, less, log, same, smaller, where
from hybrid._model.tasks import GridCall, PythonCall
from hybrid._model.tracing.derivative import derivative
from hybrid._model.tracing.expression import Expression, Node, apply, in_order
from hybrid._model.tracing.opaque import Opaque

#: Made of these alone, a function is as well defined beyond a wall as within, and may be called there.
_NEVER_UNDEFINED = frozenset(["x", "t", "add", "subtract", "multiply", "sin", "cos"])


class Sample(NamedTuple):
    """A function's values at one point and time."""

    x: Sequence[Expression]
    t: Expression
    values: list[Expression]


class Partials(NamedTuple):
    keys: list[tuple[int, int]]  # the expression and the axis
    function: Function


class Function:
    """Several expressions in x and t. Among its axes, time has the number `dim`."""

    def __init__(self, expressions: Iterable[Expression], dim: int) -> None:
        self.expressions, self.dim = list(expressions), dim
        self.nodes = in_order(self.expressions)
        self._axes: dict[Expression, frozenset[int]] = {}
        for node in self.nodes:
            self._axes[node] = self._read_axes(node)
        self.axes = frozenset[int]().union(*map(self.axes_of, self.expressions))
        self.opaque = any(node.op == "python" for node in self.nodes)
        self.needs_scan = self.opaque or any(node.op == "lookup" for node in self.nodes)
        self.defined_everywhere = all(map(self._is_defined_everywhere, self.nodes))

    @property
    def defining_data(self) -> tuple[list[Expression], int]:
        """All else follows from it; see reuse.py."""
        return self.expressions, self.dim

    def axes_of(self, expression: Expression) -> frozenset[int]:
        """The axes that the expression depends on."""
        return self._axes.get(expression, frozenset())

    def __call__(self, x: Sequence[Expression], t: Expression, near: Sample | None = None) -> Sample:
        """Values that cannot differ from those of the sample `near` are the very same expressions."""
        values = list(near.values if near else self.expressions)
        if near:
            here, there = [*x, t], [*near.x, near.t]
            changed = {axis for axis in self.axes if not same(here[axis], there[axis])}
            wanted = [k for k, entry in enumerate(self.expressions) if self.axes_of(entry) & changed]
            nodes = in_order(self.expressions[k] for k in wanted)
        else:
            wanted, nodes = list(range(len(values))), self.nodes
        found = substitute(nodes, x, t)
        for k in wanted:
            values[k] = found.get(self.expressions[k], self.expressions[k])
        return Sample(x, t, values)

    @cached_property
    def gradient(self) -> Partials:
        """Its derivatives in x that are not zero. Opaque parts count as constant."""
        found = {
            (k, axis): derivative([expression], {axis: 1.0})[0]
            for k, expression in enumerate(self.expressions)
            for axis in sorted(self.axes_of(expression) - {self.dim})
        }
        kept = {key: slope for key, slope in found.items() if not same(slope, 0.0)}
        return Partials(list(kept), Function(kept.values(), self.dim))

    def _is_defined_everywhere(self, node: Node) -> bool:
        if node.op == "divide":
            return not self.axes_of(node.arguments[1])
        return node.op in _NEVER_UNDEFINED or not self.axes_of(node)

    def _read_axes(self, node: Node) -> frozenset[int]:
        if node.op == "x":
            return frozenset([node.detail])
        if node.op == "t":
            return frozenset([self.dim])
        if node.op == "python":
            return frozenset([self.dim] if node.detail[0].ignores_x else range(self.dim + 1))
        return frozenset[int]().union(*map(self.axes_of, node.arguments))


def substitute(nodes: list[Node], x: Sequence[Expression], t: Expression) -> dict[Expression, Expression]:
    """The value of each node, given after its arguments, at x and t."""
    found: dict[Expression, Expression] = {}
    calls: dict[Opaque, list[Expression]] = {}
    for node in nodes:
        arguments = [found.get(argument, argument) for argument in node.arguments]
        if node.op == "x":
            found[node] = x[node.detail]
        elif node.op == "t":
            found[node] = t
        elif node.op == "python":
            opaque, component = node.detail
            if opaque not in calls:
                place = [0.0] * len(x) if opaque.ignores_x else x
                calls[opaque] = call(PythonCall(opaque), [*place, t], opaque.size)
            found[node] = calls[opaque][component]
        elif node.op == "field":
            found[node] = read_field(node.detail, arguments)
        elif tuple(arguments) == node.arguments:  # a setting, or a value that a step has worked out
            found[node] = node
        elif node.op == "lookup":
            found[node] = Node("lookup", tuple(arguments), node.detail)
        else:
            found[node] = in_vector_form(node.op, *arguments)
    return found


def read_field(reading: Reading, point: Sequence[Expression]) -> Expression:
    return call(GridCall(reading.grid, reading.slopes), point, reading.grid.components)[reading.component]


def rebuilt(expressions: Iterable[Expression], replacements: Mapping[Node, Expression]) -> list[Expression]:
    """With other expressions in place of some of their nodes."""
    expressions, found = list(expressions), dict[Expression, Expression]()
    for node in in_order(expressions):
        arguments = tuple(found.get(argument, argument) for argument in node.arguments)
        copy = Node(node.op, arguments, node.detail) if arguments != node.arguments else node
        found[node] = replacements.get(node, copy)
    return [found.get(expression, expression) for expression in expressions]


def in_vector_form(op: str, *arguments: Expression) -> Expression:
    """The machine has only library calls for these, which are ten times slower than its exp and log."""
    a, b = arguments[0], arguments[-1]
    if op == "power" and not isinstance(a, Node) and a > 0:
        return exp(b * log(a))
    if op == "power" and not isinstance(b, Node) and not b.is_integer():
        at_zero = where(less(a, 0.0), float("nan"), 0.0 if b > 0 else float("inf"))
        return where(less(0.0, a), exp(b * log(larger(a, 1e-307))), at_zero + (a - a))
    if op == "cosh":
        growth = exp(abs(a))
        return 0.5 * (growth + 1 / growth)
    if op == "tanh":
        near_zero = both(less(a, 1e-3), less(-1e-3, a))
        return where(near_zero, a * (1 - a * a * (1 / 3)), 1 - 2 / (exp(2 * smaller(a, 40.0)) + 1) + (a - a))
    return apply(op, *arguments)
