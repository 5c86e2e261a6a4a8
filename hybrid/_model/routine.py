"""Routines: lanewise expressions laid out as tasks. They are plain data, and travel.

Arithmetic between two calls becomes one fused loop, and only values that outlive their loop get a row.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hybrid._model import tasks
from hybrid._model.lanewise import state
from hybrid._model.numbering import Formula, Values, evaluate_formulas
from hybrid._model.tasks import Branch, Fused, Shared, Tasks
from hybrid._model.tracing.expression import Expression
from hybrid._native.fused import OPERATIONS, VECTOR, Line, fused_loop
from hybrid._native.struct import aligned
from hybrid._native.task import Call, Task

_LONGEST_LOOP = 600  # operations; compiling takes more than proportionally longer
_CHEAP = OPERATIONS - {"divide", "sqrt"}
_BUILDERS: dict[str, Callable[..., Call]] = {"draw": tasks.draw_task, "lookup": tasks.lookup_task}


class _Loop(NamedTuple):
    lines: tuple[Line, ...]
    constants: np.ndarray  # their places among the formulas


class _Call(NamedTuple):
    build: Callable[[Shared], Call] | _Sequence  # a sequence is that of a branch
    arguments: list[int]
    results: list[int]


class _Sequence(NamedTuple):
    """It reads its first `inputs` rows, and writes the rows `outputs`."""

    size: int
    inputs: int
    outputs: tuple[int, ...]
    tasks: tuple[_Loop | _Call, ...]


@dataclass(frozen=True, eq=False)
class Routine:
    sequence: _Sequence
    formulas: tuple[Formula, ...]


class LoadedRoutine:
    """The compiled tasks and their rows. It must be given its settings before it runs."""

    def __init__(self, routine: Routine, shared: Shared) -> None:
        self.routine, self.shared = routine, shared
        self._constants: list[tuple[np.ndarray, np.ndarray]] = []
        self.tasks, self.rows = self._load(routine.sequence)

    def set(self, settings: Mapping[str, Any]) -> None:
        for name, give in self.shared.takers:
            give(settings[name])
        values = evaluate_formulas(self.routine.formulas, settings)
        for constants, places in self._constants:
            constants[:] = values[places]

    def _load(self, sequence: _Sequence) -> tuple[Tasks, np.ndarray]:
        # Rows of 2**k numbers would evict each other from the cache.
        rows = aligned(sequence.size, self.shared.lanes + VECTOR)
        loaded = [self._load_task(task, rows) for task in sequence.tasks]
        return Tasks(length=len(loaded), tasks=loaded), rows

    def _load_task(self, task: _Loop | _Call, rows: np.ndarray) -> Task:
        if isinstance(task, _Loop):
            self._constants.append((constants := np.zeros(task.constants.size), task.constants))
            return Fused(run=fused_loop(task.lines, rows.shape[1]), rows=rows, constants=constants)
        loaded = (
            self._load_branch(task.build) if isinstance(task.build, _Sequence) else task.build(self.shared)
        )
        loaded.arguments = [rows[row] for row in task.arguments]
        loaded.results = [rows[row] for row in task.results]
        return loaded

    def _load_branch(self, sequence: _Sequence) -> Call:
        inner, rows = self._load(sequence)
        return Branch(
            run=tasks.run_branch.entry(),
            inner=inner,
            inner_arguments=rows[: sequence.inputs],
            inner_results=[rows[row] for row in sequence.outputs],
            argument_count=sequence.inputs,
            result_count=len(sequence.outputs),
            chosen=np.zeros(self.shared.lanes + 1, np.int64),
        )


def routine_for(names: Sequence[str], updates: Mapping[str, Expression]) -> Routine:
    """Row k holds the state `names[k]`. The routine replaces those that have an update."""
    inputs = [state(name) for name in names]
    values = Values([*inputs, *updates.values()])
    targets = [names.index(name) for name in updates]
    layout = _Layout(values, values.numbers(inputs), values.numbers(updates.values()))
    return Routine(layout.sequence(targets), tuple(values.formulas))


class _Layout:
    """The tasks that compute some values from others."""

    def __init__(self, values: Values, inputs: list[int], outputs: list[int]) -> None:
        self.values, self.inputs, self.outputs = values, inputs, outputs
        self.branches: dict[int, _Layout] = {}
        self.needs, _ = self._walk(outputs, set(inputs), into_branches=False)
        # A call that is made in all lanes leaves all its results there, also those that only a branch reads.
        spare = {v: values.arguments[v] for v in values.results if values.arguments[v][0] in self.needs}
        available = {*inputs, *self.needs, *spare}
        for value in [value for value in self.needs if values.op[value] == "branch"]:
            results = list(values.arguments[value][1 + values.detail[value] :])
            _, gathered = self._walk(results, available, into_branches=True)
            gathered = self._without_the_cheap(gathered)
            self.branches[value] = _Layout(values, gathered, results)
            self.needs[value] += tuple(gathered)
            self.needs |= {result: spare[result] for result in gathered if result in spare}
        self.needs = dict(sorted(self.needs.items()))

    def _without_the_cheap(self, gathered: list[int]) -> list[int]:
        """A value that is a few cheap operations away from the others is computed again, not gathered."""
        values, kept = self.values, set[int]()

        def follows(value: int, depth: int) -> bool:
            if value in kept or values.is_uniform(value):
                return True
            cheap = depth > 0 and values.op[value] in _CHEAP
            return cheap and all(follows(argument, depth - 1) for argument in values.arguments[value])

        for value in gathered:
            if not follows(value, 3):
                kept.add(value)
        return sorted(kept)

    def _walk(
        self, roots: list[int], given: set[int], into_branches: bool
    ) -> tuple[dict[int, tuple[int, ...]], list[int]]:
        """The values to compute, in order, each with its arguments; and the given ones that they use."""
        values, needs, used, pending = self.values, {}, set(), list(roots)
        while pending:
            value = pending.pop()
            if value in given:
                used.add(value)
            elif value not in needs and not values.is_uniform(value):
                needs[value] = values.arguments[value]
                if values.op[value] == "branch" and not into_branches:
                    needs[value] = needs[value][: 1 + values.detail[value]]
                pending += needs[value]
        return dict(sorted(needs.items())), sorted(used)

    def sequence(self, targets: list[int] | None = None) -> _Sequence:
        """`targets` are the rows of the outputs; by default they get new ones."""
        size = len(self.inputs)
        if targets is None:
            targets, size = list(range(size, size + len(self.outputs))), size + len(self.outputs)
        groups = self._groups()
        self.last_use = {
            need: k for k, group in enumerate(groups) for value in group for need in self.needs[value]
        } | dict.fromkeys(self.outputs, len(groups) - 1)
        self.rows = _Rows(self.inputs, size)
        self.results: dict[int, list[int]] = {}
        for value in self.needs:
            if self.values.op[value] == "result":
                self.results.setdefault(self.needs[value][0], []).append(value)
        made: list[_Loop | _Call] = []
        for k, group in enumerate(groups):
            if group and self.values.op[group[0]] not in OPERATIONS:
                made += self._call(group[0], k)
            else:
                stores = list(zip(self.outputs, targets, strict=True)) if k == len(groups) - 1 else []
                made.append(self._loop(group, k, stores))
            self.rows.release(k)
        return _Sequence(self.rows.size, len(self.inputs), tuple(targets), tuple(made))

    def _groups(self) -> list[list[int]]:
        """The values of each task. Calls come as early, and arithmetic as late, as they can."""
        op, stage = self.values.op, dict[int, int]()
        for value, needs in self.needs.items():  # calls have odd stages, and loops even ones
            ready = max([0, *(stage.get(need, 0) for need in needs)])
            if op[value] in OPERATIONS or op[value] == "result":
                stage[value] = ready + ready % 2
            else:
                stage[value] = ready + 1 + ready % 2 if needs else -1
        last = max([0, *stage.values()])
        latest = dict.fromkeys(self.outputs, last)
        for value in reversed(self.needs):
            if op[value] in OPERATIONS:
                stage[value] = latest[value]
            for need in self.needs[value]:
                latest[need] = min(latest.get(need, last), stage[value] - stage[value] % 2)
        groups: list[list[int]] = []
        computed = sorted((value for value in self.needs if op[value] != "result"), key=stage.__getitem__)
        for number, members in itertools.groupby(computed, stage.__getitem__):
            group, size = list(members), 1 if number % 2 else _LONGEST_LOOP
            groups += [group[k : k + size] for k in range(0, len(group), size)]
        if not groups or op[groups[-1][0]] not in OPERATIONS:
            groups.append([])
        return groups

    def _loop(self, group: list[int], number: int, stores: list[tuple[int, int]]) -> _Loop:
        """`stores` come last, since they may write over inputs."""
        lines: list[Line] = []
        constants: list[int] = []
        line_of: dict[int, int] = {}

        def read(value: int) -> int:
            if value not in line_of:
                line_of[value] = len(lines)
                if self.values.is_uniform(value):
                    lines.append(Line("constant", (len(constants),)))
                    constants.append(self.values.detail[value])
                else:
                    lines.append(Line("load", (self.rows.of[value],)))
            return line_of[value]

        for value in group:
            arguments = tuple(map(read, self.needs[value]))
            line_of[value] = len(lines)
            lines.append(Line(self.values.op[value], arguments))
            if self.last_use[value] > number:
                self.rows.of[value] = self.rows.take(self.last_use[value])
                lines.append(Line("store", (line_of[value], self.rows.of[value])))
        final = [Line("store", (read(value), row)) for value, row in stores]
        return _Loop((*lines, *final), np.array(constants, int))

    def _call(self, value: int, number: int) -> list[_Loop | _Call]:
        op, detail, needs = self.values.op[value], self.values.detail[value], self.needs[value]
        uniform = {need: self.rows.take(number) for need in needs if self.values.is_uniform(need)}
        filling = [self._loop([], number, list(uniform.items()))] if uniform else []
        arguments = [uniform[need] if need in uniform else self.rows.of[need] for need in needs]
        if op in ("call", "branch"):
            build, count = detail if op == "call" else (self.branches[value].sequence(), detail)
            wanted = {self.values.detail[result]: result for result in self.results[value]}
        else:
            build = partial(_BUILDERS[op], detail) if op in _BUILDERS else partial(tasks.builtin_task, op)
            count, wanted, arguments = 1, {0: value}, (arguments * 2)[:2]
        results = [self.rows.take(self.last_use[wanted[k]] if k in wanted else number) for k in range(count)]
        self.rows.of.update((result, results[k]) for k, result in wanted.items())
        return [*filling, _Call(build, arguments, results)]


class _Rows:
    """A row is used again once its value has been read for the last time, which keeps the rows in cache."""

    def __init__(self, inputs: list[int], size: int) -> None:
        self.of, self.size = {value: row for row, value in enumerate(inputs)}, size
        self._free: list[int] = []
        self._held_until: dict[int, list[int]] = {}

    def take(self, until: int) -> int:
        if not self._free:
            self._free.append(self.size)
            self.size += 1
        self._held_until.setdefault(until, []).append(self._free[-1])
        return self._free.pop()

    def release(self, task: int) -> None:
        self._free += self._held_until.pop(task, [])
