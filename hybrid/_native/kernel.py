"""Kernels: compiled functions that call each other through addresses.

Each wall, step and proposal is compiled on its own, when a run first needs it, and is cached on disk.
That keeps the engine ignorant of them, and no run waits for code that it does not use.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import threading
import time
import typing
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from hybrid._native.cache import KernelCache
from hybrid._native.struct import Struct, numba_type

Function = TypeVar("Function", bound=Callable[..., Any])
#: A field that holds a kernel's entry point; 0 in compiled code when it was left out.
Entry = Annotated[Any, types.int64]

_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_compiling = threading.RLock()
_compile_seconds: list[float] = []


def clock() -> float:
    """Seconds, not counting those spent compiling."""
    return time.time() - sum(_compile_seconds)


def helper(function: Function, always_inline: bool = False) -> Function:
    """A function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": always_inline}
    compiled = numba.njit(**options, **_OPTIONS)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT, which is reported when a kernel is needed
        return function
    # Numba would compile it again for every constant that it is called with.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda arguments, named: resolve(
        tuple(map(types.unliteral, arguments)), named
    )
    return compiled


def inline(function: Function) -> Function:
    """A helper that is always inlined, as the body of a vector loop must be."""
    return helper(function, always_inline=True)


class EntryPoint(NamedTuple):
    address: int
    code: Any


class Kernel:
    """A function of structs that returns nothing. Python calls it without the interpreter lock."""

    defined: ClassVar[list[Kernel]] = []
    has_planar_form = False

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function
        self._entries: dict[bool, EntryPoint] = {}
        self.defined.append(self)

    def entry(self, planar: bool = False) -> EntryPoint:
        """The compiled code; with `planar`, the version in which every `Size` is 2."""
        assert self.has_planar_form or not planar
        if planar not in self._entries:
            with _compiling:
                self._entries[planar] = self._entries.get(planar) or self._compile(planar)
        return self._entries[planar]

    def bound(self, planar: bool = False) -> Callable[..., None]:
        """The compiled code as a Python function of structs."""
        function = _prototype(self.function.__code__.co_argcount)(self.entry(planar).address)
        return lambda *structs: function(*(struct.address for struct in structs))

    def __call__(self, *structs: Struct) -> None:
        self.bound()(*structs)

    def _compile(self, planar: bool) -> EntryPoint:
        if numba.config.DISABLE_JIT:
            raise RuntimeError("NUMBA_DISABLE_JIT is set, but the engine runs only compiled; unset it")
        hints = typing.get_type_hints(self.function)
        arguments = tuple(numba_type(hint, planar) for name, hint in hints.items() if name != "return")
        code: Any = CFunc(self.function, (arguments, types.void), locals={}, options=dict(_OPTIONS))
        with contextlib.suppress(RuntimeError):  # with no writable folder, every process compiles
            code._cache = KernelCache(self.function)
        began = time.time()
        code.compile()
        _compile_seconds.append(time.time() - began)
        return EntryPoint(code.address, code)


class PlanarKernel(Kernel):
    """A kernel with a second form for two dimensions, in which its short loops unroll."""

    has_planar_form = True


@functools.cache
def _prototype(count: int) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)


class Alarm:
    """Carries an exception out of Python code that a kernel has called. The engine watches `raised`."""

    def __init__(self) -> None:
        self.raised = np.zeros(1, np.int64)
        self.error: BaseException | None = None

    def guard(self, function: Callable[[], None]) -> Callable[[], None]:
        def guarded() -> None:
            try:
                if self.error is None:
                    function()
            except BaseException as error:
                self.error, self.raised[0] = error, 1

        return guarded

    def check(self) -> None:
        error, self.error, self.raised[0] = self.error, None, 0
        if error is not None:
            raise error


def python_entry(function: Callable[[], None]) -> EntryPoint:
    """An entry point, to be invoked with one struct, that runs Python code. It must not raise."""
    code = _prototype(1)(lambda _: function())
    return EntryPoint(ctypes.cast(code, ctypes.c_void_p).value or 0, code)


@intrinsic
def invoke(_: Any, entry: Any, *structs: Any) -> Any:
    """Call the kernel at an entry point."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = [builder.extract_value(arguments[1], k) for k in range(len(structs))]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)

    return types.void(entry, types.StarArgTuple.from_types(structs)), emit


@intrinsic
def wide_vectors(_: Any) -> Any:
    """Let the calling helper use 512-bit vectors where the CPU has them; LLVM stops at 256 otherwise."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("noinline")
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return types.void(), emit
