"""The machine that runs programs: each instruction is one vector loop over a block of points.

The machine is compiled once and a program is only data, so a new model compiles nothing.
"""

# ruff: noqa: E701
from __future__ import annotations

import enum
import math

import numpy as np

from hybrid._native.elementary import LARGEST_ANGLE, choose, cos, exp, larger, log, sin, smaller
from hybrid._native.kernel import Entry, Kernel, helper, inline, invoke, wide_vectors
from hybrid._native.struct import Floats, Ints, Rows, Struct
from hybrid._native.task import Call

_SMALLEST_NORMAL = float(np.finfo(float).tiny)

Op = enum.IntEnum(
    "Op",
    "add subtract multiply divide sqrt absolute floor minimum maximum less less_equal equal where lookup "
    "hold field "
    "sin cos exp log power arctan2 tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh "
    "expm1 log1p erf erfc",
)


class Machine(Struct):
    """Instruction k puts op[k] of registers first[k], second[k] and third[k] into register result[k]."""

    run: Entry
    count: int  # of points
    x: Rows
    t: Floats
    outputs: Rows
    registers: Rows
    call_python: Entry  # fills the registers of functions that could not be traced
    tables: Floats
    held: Rows  # the coordinates of the next field that is read
    fields: list[Call]
    length: int
    op: Ints
    first: Ints
    second: Ints
    third: Ints
    result: Ints


@inline
def evaluate(machine: Machine, count: int) -> None:
    """Compute the outputs at the first `count` points of machine.x and machine.t."""
    machine.count = count
    invoke(machine.run, machine)


@helper
def _arithmetic(op: int, a: Floats, b: Floats, out: Floats, count: int) -> None:
    wide_vectors()
    if op == Op.add:
        for k in range(count):
            out[k] = a[k] + b[k]
    elif op == Op.subtract:
        for k in range(count):
            out[k] = a[k] - b[k]
    elif op == Op.multiply:
        for k in range(count):
            out[k] = a[k] * b[k]
    elif op == Op.divide:
        for k in range(count):
            out[k] = a[k] / b[k]
    elif op == Op.sqrt:
        for k in range(count):
            out[k] = math.sqrt(a[k])
    elif op == Op.absolute:
        for k in range(count):
            out[k] = abs(a[k])
    else:
        for k in range(count):
            out[k] = np.floor(a[k])


@helper
def _comparison(op: int, a: Floats, b: Floats, out: Floats, count: int) -> None:
    wide_vectors()
    if op == Op.minimum:
        for k in range(count):
            out[k] = choose(a[k] != a[k], a[k], smaller(a[k], b[k]))
    elif op == Op.maximum:
        for k in range(count):
            out[k] = choose(a[k] != a[k], a[k], larger(a[k], b[k]))
    else:
        if_less, if_equal = op != Op.equal, op != Op.less
        for k in range(count):
            out[k] = 1.0 if (if_less & (a[k] < b[k])) | (if_equal & (a[k] == b[k])) else 0.0


@helper
def _elementary(op: int, a: Floats, out: Floats, count: int) -> bool:
    """Says whether every argument was in the range of the vector version."""
    wide_vectors()
    outliers = 0
    if op == Op.sin:
        for k in range(count):
            outliers += abs(a[k]) > LARGEST_ANGLE
            out[k] = sin(a[k])
    elif op == Op.cos:
        for k in range(count):
            outliers += abs(a[k]) > LARGEST_ANGLE
            out[k] = cos(a[k])
    elif op == Op.exp:
        for k in range(count):
            out[k] = exp(a[k])
    else:
        for k in range(count):
            outliers += not ((a[k] >= _SMALLEST_NORMAL) & (a[k] < math.inf))
            out[k] = log(a[k])
    return outliers == 0


# fmt: off
@helper
def _library(op: int, a: float, b: float) -> float:
    if op == Op.power: return a**b
    if op == Op.tanh: return math.tanh(a)
    if op == Op.sin: return math.sin(a)
    if op == Op.cos: return math.cos(a)
    if op == Op.log: return math.log(a)
    if op == Op.arctan2: return math.atan2(a, b)
    if op == Op.tan: return math.tan(a)
    if op == Op.arcsin: return math.asin(a)
    if op == Op.arccos: return math.acos(a)
    if op == Op.arctan: return math.atan(a)
    if op == Op.sinh: return math.sinh(a)
    if op == Op.cosh: return math.cosh(a)
    if op == Op.arcsinh: return math.asinh(a)
    if op == Op.arccosh: return math.acosh(a)
    if op == Op.arctanh: return math.atanh(a)
    if op == Op.expm1: return math.expm1(a)
    if op == Op.log1p: return math.log1p(a)
    if op == Op.erf: return math.erf(a)
    return math.erfc(a)
# fmt: on


@helper
def transcendental(op: int, a: Floats, b: Floats, out: Floats, count: int) -> None:
    """Any operation from `sin` on."""
    if op > Op.log or not _elementary(op, a, out, count):
        for k in range(count):
            out[k] = _library(op, a[k], b[k])


@Kernel
def run_program(machine: Machine) -> None:
    if machine.call_python:
        invoke(machine.call_python, machine)
    count, registers = machine.count, machine.registers
    for line in range(machine.length):
        op, out = machine.op[line], registers[machine.result[line]]
        a, b = registers[machine.first[line]], registers[machine.second[line]]
        if op <= Op.floor:
            _arithmetic(op, a, b, out, count)
        elif op <= Op.equal:
            _comparison(op, a, b, out, count)
        elif op == Op.where:
            c = registers[machine.third[line]]
            for k in range(count):
                out[k] = b[k] if a[k] != 0 else c[k]
        elif op == Op.lookup:  # entry a of the table that lies at b and has c entries
            start, size = int(b[0]), registers[machine.third[line]][0]
            for k in range(count):
                out[k] = machine.tables[start + int(a[k])] if 0 <= a[k] < size else math.nan
        elif op == Op.hold:  # a, as the coordinate number b
            held = machine.held[int(b[0])]
            for k in range(count):
                held[k] = a[k]
        elif op == Op.field:  # component b of field number a
            task = machine.fields[int(a[0])]
            task.count = count
            invoke(task.run, task)
            values = task.results[int(b[0])]
            for k in range(count):
                out[k] = values[k]
        else:
            transcendental(op, a, b, out, count)
