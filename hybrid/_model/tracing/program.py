"""Programs: expressions laid out as instructions for the machine. They are plain data, and travel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hybrid._model.grids.grid import Grid
from hybrid._model.grids.interpolation import MOST_AXES, grid_task
from hybrid._model.tracing.expression import Expression, Node, in_order
from hybrid._model.tracing.machine import Machine, Op, run_program
from hybrid._model.tracing.opaque import Opaque
from hybrid._native.kernel import Alarm, python_entry
from hybrid._native.struct import aligned

_BLOCK = 1024
_SYNONYMS = {"smaller": "minimum", "larger": "maximum", "both": "minimum", "either": "maximum"}


class Frame(NamedTuple):
    """The engine's coordinates. Units are powers of two, so converting to them rounds nothing."""

    units: np.ndarray
    t0: float


@dataclass(frozen=True, eq=False)
class Program:
    """Registers 0 to dim - 1 hold x in the frame's units, and register dim the time since its t0."""

    frame: Frame
    size: int
    instructions: np.ndarray  # rows: op, three arguments, result
    constants: dict[int, float]
    tables: np.ndarray
    calls: tuple[tuple[Opaque, list[int], list[int]], ...]  # a function, its components, their registers
    outputs: tuple[int, ...]
    fields: tuple[tuple[Grid, frozenset[int]], ...] = ()  # each with the axes of its derivative

    @property
    def dim(self) -> int:
        return self.frame.units.size

    def in_frame(self, frame: Frame) -> Program:
        """The same function of points that are given in other units."""
        factors = frame.units / self.frame.units
        if (factors == 1).all():
            return self
        scaled, constants = self.size + np.arange(self.dim), self.size + self.dim + np.arange(self.dim)
        renamed = np.concatenate([scaled, np.arange(self.dim, self.size)])
        scaling = [np.full(self.dim, Op.multiply), np.arange(self.dim), constants, constants, scaled]
        instructions = np.hstack([scaling, [self.instructions[0], *renamed[self.instructions[1:]]]])
        return replace(
            self,
            frame=frame,
            size=self.size + 2 * self.dim,
            instructions=np.ascontiguousarray(instructions, np.int64),
            constants=self.constants | dict(zip(constants.tolist(), factors.tolist(), strict=True)),
            outputs=tuple(renamed[list(self.outputs)].tolist()),
        )

    def load(self, width: int, alarm: Alarm, inputs: Sequence[np.ndarray] | None = None) -> Machine:
        """A machine for `width` points. It reads x and t from `inputs`, if given."""
        registers = list(aligned(self.size, width))
        if inputs is not None:
            registers[: self.dim + 1] = inputs
        for register, value in self.constants.items():
            registers[register][:] = value
        op, first, second, third, result = self.instructions
        machine = Machine(run=run_program.entry(), registers=registers, tables=self.tables, length=op.size)
        machine.x, machine.t = registers[: self.dim], registers[self.dim]
        machine.outputs = [registers[register] for register in self.outputs]
        machine.op, machine.result = op, result
        if self.fields:
            machine.held = aligned(MOST_AXES, width)
            machine.fields = [grid_task(slopes, width) for _, slopes in self.fields]
            for task, (grid, _) in zip(machine.fields, self.fields, strict=True):
                task.grid, task.arguments, task.results = (
                    grid.table,
                    machine.held,
                    aligned(grid.components, width),
                )
        machine.first, machine.second, machine.third = first, second, third

        def call_python() -> None:
            count = machine.count
            x = np.array([row[:count] for row in machine.x]) * self.frame.units[:, None]
            t = self.frame.t0 + machine.t[:count]
            for function, components, targets in self.calls:
                for target, values in zip(targets, function(x, t)[components], strict=True):
                    registers[target][:count] = values

        if self.calls:
            machine.call_python = python_entry(alarm.guard(call_python))
        return machine

    def __call__(self, x: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        """The outputs (one row each) at points x (d, k) and times of the frame."""
        alarm = Alarm()
        machine = self.load(min(_BLOCK, -(-elapsed.size // 8) * 8), alarm)
        values = np.empty((len(self.outputs), elapsed.size))
        for start in range(0, elapsed.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            machine.count = count = elapsed[block].size
            for register, source in zip([*machine.x, machine.t], [*x, elapsed], strict=True):
                register[:count] = source[block]
            run_program(machine)
            alarm.check()
            for row, register in zip(values, machine.outputs, strict=True):
                row[block] = register[:count]
        return values

    def why_missing(self, x: np.ndarray, elapsed: float) -> str:
        """Empty unless a field that it reads has no value at this one point."""
        if not self.fields:
            return ""
        for line in np.flatnonzero(self.instructions[0] == Op.field):
            machine = replace(self, instructions=self.instructions[:, : line + 1].copy()).load(8, Alarm())
            machine.count = 1
            for register, value in zip([*machine.x, machine.t], [*x, elapsed], strict=True):
                register[0] = value
            run_program(machine)
            _, number, _, _, result = self.instructions[:, line]
            grid = self.fields[int(self.constants[number])][0]
            point = machine.held[: len(grid.axes), 0]
            if np.isnan(machine.registers[result][0]) and np.isfinite(point).all():
                return grid.why_missing(point.tolist())
        return ""


def assemble(outputs: Sequence[Expression], frame: Frame) -> Program:
    return _Assembler(frame).assemble(outputs)


class _Assembler:
    """Gives each distinct value a number, then shares registers between values that are no longer needed."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.dim = frame, frame.units.size
        self.numbers: dict[Any, int] = {("input", k): k for k in range(self.dim + 1)}
        self.of_node: dict[Node, int] = {}
        self.lines: list[list[int]] = []
        self.fields: dict[tuple[Grid, frozenset[int]], int] = {}
        self.tables: dict[int, tuple[int, np.ndarray]] = {}

    def assemble(self, outputs: Sequence[Expression]) -> Program:
        for node in in_order(outputs):
            self.of_node[node] = self._number_node(node)
        results = [self._number(output) for output in outputs]
        register = self._allocate(set(results))
        calls: dict[Opaque, tuple[list[int], list[int]]] = {}
        constants = {}
        for (kind, *details), number in self.numbers.items():
            if kind == "constant":
                constants[register[number]] = details[0]
            elif kind == "python":
                components, targets = calls.setdefault(details[0], ([], []))
                components.append(details[1])
                targets.append(register[number])
        lines = [[op, *(register[number] for number in numbers)] for op, *numbers in self.lines]
        return Program(
            frame=self.frame,
            size=max(register.values()) + 1,
            instructions=np.array(lines, np.int64).reshape(-1, 5).T.copy(),
            constants=constants,
            tables=np.concatenate([[], *(table.ravel() for _, table in self.tables.values())]),
            calls=tuple((function, *lists) for function, lists in calls.items()),
            outputs=tuple(register[number] for number in results),
            fields=tuple(self.fields),
        )

    def _number(self, expression: Expression) -> int:
        if isinstance(expression, Node):
            return self.of_node[expression]
        return self.numbers.setdefault(("constant", expression), len(self.numbers))

    def _number_node(self, node: Node) -> int:
        if node.op == "x":
            unit = float(self.frame.units[node.detail])
            return (
                self._instruction(Op.multiply, node.detail, self._number(unit)) if unit != 1 else node.detail
            )
        if node.op == "t":
            t0 = self.frame.t0
            return self._instruction(Op.add, self.dim, self._number(t0)) if t0 else self.dim
        if node.op == "python":
            return self.numbers.setdefault(("python", *node.detail), len(self.numbers))
        if node.op == "field":
            return self._number_field(node)
        arguments = node.arguments
        if node.op == "lookup":
            end = sum(table.size for _, table in self.tables.values())
            start, table = self.tables.setdefault(id(node.detail), (end, node.detail))
            arguments = (*arguments, float(start), float(table.size))
        return self._instruction(Op[_SYNONYMS.get(node.op, node.op)], *map(self._number, arguments))

    def _number_field(self, node: Node) -> int:
        """An instruction has too few arguments for a point, so its coordinates are handed over one by one."""
        (grid, component, slopes), point = node.detail, list(map(self._number, node.arguments))
        field = self.fields.setdefault((grid, slopes), len(self.fields))
        key = ("field", field, component, *point)
        if key not in self.numbers:
            lines = [[Op.hold, x, self._number(float(axis))] for axis, x in enumerate(point)]
            lines.append([Op.field, self._number(float(field)), self._number(float(component))])
            for line, name in zip(
                lines, [*(("held", axis, *key) for axis in range(len(point))), key], strict=True
            ):
                self.numbers[name] = len(self.numbers)
                self.lines.append([*line, 0, self.numbers[name]])
        return self.numbers[key]

    def _instruction(self, op: int, *arguments: int) -> int:
        key = (op, *arguments, *[0] * (3 - len(arguments)))
        if key not in self.numbers:
            self.numbers[key] = len(self.numbers)
            self.lines.append([*key, self.numbers[key]])
        return self.numbers[key]

    def _allocate(self, kept: set[int]) -> dict[int, int]:
        computed = {line[4] for line in self.lines}
        register = {n: k for k, n in enumerate(n for n in self.numbers.values() if n not in computed)}
        last_use = {number: k for k, line in enumerate(self.lines) for number in line[1:4]}
        free: list[int] = []
        size, temporary = len(register), computed - kept
        for k, (_, *arguments, result) in enumerate(self.lines):
            # Taken before the arguments are freed: a loop that writes over its input does not vectorise.
            register[result], size = (free.pop(), size) if free else (size, size + 1)
            free += [register[n] for n in sorted(set(arguments) & temporary) if last_use[n] == k]
        return register
