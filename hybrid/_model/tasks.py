"""Tasks: the loops over the lanes that make up a routine. Each reads some rows and writes others."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from hybrid._model.grids.bounds import BoundsTask, bounds_task, give_detail
from hybrid._model.grids.grid import Grid, NamedGrid
from hybrid._model.grids.interpolation import grid_task
from hybrid._model.lanewise import NamedTable
from hybrid._model.tracing.machine import Op, transcendental
from hybrid._model.tracing.opaque import Opaque
from hybrid._native.kernel import Alarm, Kernel, inline, invoke, python_entry
from hybrid._native.random import Stream, fill_exponentials, fill_normals, fill_uniforms
from hybrid._native.struct import Floats, Ints, Rows, Struct
from hybrid._native.task import Call, Task

_NORMAL, _UNIFORM, _EXPONENTIAL = range(3)
_UNROLLED = 16  # it divides every engine's number of lanes
_LAWS = {"normal": _NORMAL, "uniform": _UNIFORM, "exponential": _EXPONENTIAL}


@dataclass(frozen=True)
class Shared:
    """What the tasks of one engine have in common."""

    lanes: int
    stream: Stream
    alarm: Alarm
    #: The names of settings that are tables or grids, each with what hands it to a task.
    takers: list[tuple[str, Callable[[Any], None]]] = field(default_factory=list)
    stores: dict[int, Any] = field(
        default_factory=dict
    )  # what several tasks keep together, by its owner's id


class Fused(Task):
    """The layout that _native/fused.py expects."""

    rows: Floats
    constants: Floats


class Tasks(Struct):
    length: int
    tasks: list[Task]


@inline
def run_tasks(routine: Tasks, count: int) -> None:
    for k in range(routine.length):
        task = routine.tasks[k]
        task.count = count
        invoke(task.run, task)


class Builtin(Call):
    op: int


class Draw(Call):
    law: int
    stream: Stream


class Lookup(Call):
    table: Floats
    size: int


class Branch(Call):
    """Its arguments are the condition, the results where that is false, and what the inner routine reads."""

    inner: Tasks
    inner_arguments: Rows
    inner_results: Rows
    argument_count: int
    result_count: int
    chosen: Ints


@Kernel
def apply_builtin(task: Builtin) -> None:
    padded = (task.count + _UNROLLED - 1) // _UNROLLED * _UNROLLED
    for k in range(task.count, padded):  # lanes left over from a vector loop would cost as much as the rest
        task.arguments[0][k] = task.arguments[1][k] = 1.0
    transcendental(task.op, task.arguments[0], task.arguments[1], task.results[0], padded)


@Kernel
def draw_variates(task: Draw) -> None:
    if task.law == _NORMAL:
        fill_normals(task.stream, task.results[0], task.count)
    elif task.law == _UNIFORM:
        fill_uniforms(task.stream, task.results[0], task.count)
    else:
        fill_exponentials(task.stream, task.results[0], task.count)


@Kernel
def look_up(task: Lookup) -> None:
    index, out = task.arguments[0], task.results[0]
    for k in range(task.count):
        out[k] = task.table[int(index[k])] if 0 <= index[k] < task.size else math.nan


@Kernel
def run_branch(task: Branch) -> None:
    condition, chosen, count, size = task.arguments[0], task.chosen, task.count, 0
    for k in range(count):  # without a branch, which the processor could not predict
        chosen[size] = k
        size += condition[k] != 0
    for row in range(task.result_count):
        source, target = task.arguments[1 + row], task.results[row]
        for k in range(count):
            target[k] = source[k]
    if size == 0:
        return
    for row in range(task.argument_count):
        source, target = task.arguments[1 + task.result_count + row], task.inner_arguments[row]
        for k in range(size):
            target[k] = source[chosen[k]]
    run_tasks(task.inner, size)
    for row in range(task.result_count):
        source, target = task.inner_results[row], task.results[row]
        for k in range(size):
            target[chosen[k]] = source[k]


def builtin_task(op: str, shared: Shared) -> Call:
    return Builtin(run=apply_builtin.entry(), op=Op[op])


def draw_task(law: str, shared: Shared) -> Call:
    return Draw(run=draw_variates.entry(), law=_LAWS[law], stream=shared.stream)


def lookup_task(table: np.ndarray | NamedTable, shared: Shared) -> Call:
    task = Lookup(run=look_up.entry())
    if isinstance(table, NamedTable):
        shared.takers.append((table.name, partial(give_table, task)))
    else:
        give_table(task, table)
    return task


def give_table(task: Lookup, table: np.ndarray) -> None:
    task.table, task.size = np.ascontiguousarray(table, float).ravel(), table.size


@dataclass(frozen=True)
class GridCall:
    """The values of a grid's components, or with `bounds` their bounds. Equal builders make one call."""

    grid: Grid | NamedGrid
    slopes: frozenset[int]
    bounds: bool = False

    def __call__(self, shared: Shared) -> Call:
        task = bounds_task(self.slopes) if self.bounds else grid_task(self.slopes, shared.lanes)

        def give(grid: Grid) -> None:
            if isinstance(task, BoundsTask):
                give_detail(task, self.slopes, grid)
            else:
                task.grid = grid.table

        if isinstance(self.grid, NamedGrid):
            shared.takers.append((self.grid.name, give))
        else:
            give(self.grid)
        return task


@dataclass(frozen=True)
class PythonCall:
    """Builders of one function are equal, so that its calls with the same arguments become one."""

    function: Opaque

    def __call__(self, shared: Shared) -> Call:
        return _python_task(self.function, shared)


def _python_task(function: Opaque, shared: Shared) -> Call:
    """Its arguments are x and t. Where they are not finite the function is not called, and gives NaN."""
    task = Call()

    def run() -> None:
        count = task.count
        points = np.array([row[:count] for row in task.arguments])
        if math.isfinite(points.sum()):
            values = function(points[:-1], points[-1])
        else:
            values, finite = np.full((function.size, count), math.nan), np.isfinite(points).all(axis=0)
            if finite.any():
                values[:, finite] = function(points[:-1, finite], points[-1, finite])
        for row, value in zip(task.results, values, strict=True):
            row[:count] = value

    task.run = python_entry(shared.alarm.guard(run))
    return task
