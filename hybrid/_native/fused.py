"""Straight-line arithmetic on rows of numbers, compiled into one vector loop.

The loop is written in LLVM's language with explicit vectors, so it needs no optimiser and compiles in
milliseconds. Constants are read from a table: a model with other numbers reuses the code.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Sequence
from typing import NamedTuple

from llvmlite import binding

from hybrid._native.kernel import EntryPoint

#: A loop rounds its count up to a multiple of this, and its rows need room for that.
VECTOR = 8

_NUMBERS, _MASK = f"<{VECTOR} x double>", f"<{VECTOR} x i1>"
_ONES = "<" + ", ".join(["double 1.0"] * VECTOR) + ">"
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs", "floor": "floor"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
_LOGIC = {"both": "and", "either": "or"}
#: `minimum` and `maximum` keep a NaN, as NumPy's do. `smaller` and `larger` then give their second argument.
_EXTREMES = {"smaller": "olt", "larger": "ogt", "minimum": "olt", "maximum": "ogt"}
OPERATIONS = frozenset([*_ARITHMETIC, *_INTRINSICS, *_COMPARISONS, *_LOGIC, *_EXTREMES, "where"])

_compiling = threading.Lock()


class Line(NamedTuple):
    """An operation on earlier lines' values; or "load" (row), "constant" (slot), "store" (line, row)."""

    op: str
    arguments: tuple[int, ...]


def fused_loop(lines: tuple[Line, ...], stride: int) -> EntryPoint:
    """The code takes a struct whose words 1, 2 and 3 are the count, the first row and the constants."""
    with _compiling:
        return _compile(lines, stride)


@functools.lru_cache(maxsize=512)
def _compile(lines: tuple[Line, ...], stride: int) -> EntryPoint:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(), features=_host_features(), opt=2, jit=True
    )
    module = binding.parse_assembly(_Writer(stride).function(lines), binding.create_context())
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return EntryPoint(engine.get_function_address("loop"), engine)


@functools.cache
def _host_features() -> str:
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some platforms cannot tell
        return ""


class _Writer:
    """A truth value is kept as a mask, and becomes 0 or 1 only where it is used as a number."""

    def __init__(self, stride: int) -> None:
        self.stride = stride
        self.body: list[str] = []
        self.numbers: dict[int, str] = {}
        self.masks: dict[int, str] = {}

    def function(self, lines: Sequence[Line]) -> str:
        for index, line in enumerate(lines):
            self._write(index, line)
        declarations = (
            f"declare {_NUMBERS} @llvm.{name}.v{VECTOR}f64({_NUMBERS})" for name in _INTRINSICS.values()
        )
        return _TEMPLATE.format(
            declarations="\n".join(declarations), body="\n".join(self.body), vector=VECTOR
        )

    def _write(self, index: int, line: Line) -> None:
        op, arguments = line
        if op == "store":
            value, address = self._number(arguments[0]), self._row(arguments[1])
            self.body.append(f"store {_NUMBERS} {value}, {_NUMBERS}* {address}, align 8")
        elif op in _COMPARISONS:
            self.masks[index] = self._compare(_COMPARISONS[op], *map(self._number, arguments))
        elif op in _LOGIC:
            a, b = map(self._mask, arguments)
            self.masks[index] = self._emit(f"{_LOGIC[op]} {_MASK} {a}, {b}")
        else:
            self.numbers[index] = self._value(op, arguments)

    def _value(self, op: str, arguments: tuple[int, ...]) -> str:
        if op == "load":
            return self._emit(f"load {_NUMBERS}, {_NUMBERS}* {self._row(arguments[0])}, align 8")
        if op == "constant":
            address = self._emit(f"getelementptr double, double* %constants, i64 {arguments[0]}")
            scalar = self._emit(f"load double, double* {address}")
            first = self._emit(f"insertelement {_NUMBERS} undef, double {scalar}, i32 0")
            spread = f"<{VECTOR} x i32> zeroinitializer"
            return self._emit(f"shufflevector {_NUMBERS} {first}, {_NUMBERS} undef, {spread}")
        if op == "where":
            return self._select(self._mask(arguments[0]), *map(self._number, arguments[1:]))
        a, b = self._number(arguments[0]), self._number(arguments[-1])
        if op in _INTRINSICS:
            return self._emit(f"call {_NUMBERS} @llvm.{_INTRINSICS[op]}.v{VECTOR}f64({_NUMBERS} {a})")
        if op in _ARITHMETIC:
            return self._emit(f"{_ARITHMETIC[op]} contract {_NUMBERS} {a}, {b}")
        extreme = self._select(self._compare(_EXTREMES[op], a, b), a, b)
        if op in ("minimum", "maximum"):
            return self._select(self._compare("uno", a, a), a, extreme)
        return extreme

    def _emit(self, instruction: str) -> str:
        name = f"%v{len(self.body)}"
        self.body.append(f"{name} = {instruction}")
        return name

    def _row(self, row: int) -> str:
        address = self._emit(f"getelementptr double, double* %lane, i64 {row * self.stride}")
        return self._emit(f"bitcast double* {address} to {_NUMBERS}*")

    def _compare(self, predicate: str, a: str, b: str) -> str:
        return self._emit(f"fcmp {predicate} {_NUMBERS} {a}, {b}")

    def _select(self, mask: str, a: str, b: str) -> str:
        return self._emit(f"select {_MASK} {mask}, {_NUMBERS} {a}, {_NUMBERS} {b}")

    def _number(self, index: int) -> str:
        if index not in self.numbers:
            self.numbers[index] = self._select(self.masks[index], _ONES, "zeroinitializer")
        return self.numbers[index]

    def _mask(self, index: int) -> str:
        if index not in self.masks:
            self.masks[index] = self._compare("une", self.numbers[index], "zeroinitializer")
        return self.masks[index]


_TEMPLATE = """
{declarations}
define void @loop(i64* %task) nounwind "min-legal-vector-width"="512" {{
entry:
%count.word = getelementptr i64, i64* %task, i64 1
%rows.word = getelementptr i64, i64* %task, i64 2
%constants.word = getelementptr i64, i64* %task, i64 3
%count = load i64, i64* %count.word
%rows.address = load i64, i64* %rows.word
%constants.address = load i64, i64* %constants.word
%rows = inttoptr i64 %rows.address to double*
%constants = inttoptr i64 %constants.address to double*
br label %body
body:
%k = phi i64 [0, %entry], [%next, %body]
%lane = getelementptr double, double* %rows, i64 %k
{body}
%next = add i64 %k, {vector}
%more = icmp slt i64 %next, %count
br i1 %more, label %body, label %done
done:
ret void
}}
"""
