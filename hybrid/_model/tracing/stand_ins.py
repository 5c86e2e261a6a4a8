"""Copies of functions in which `math.sin`, `float`, `np.zeros`, tables and splines accept symbols.

These insist on plain numbers, and ordinary models are full of them. The user's function is not touched.
"""

from __future__ import annotations

import copy
import dis
import functools
import itertools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special
from numba.extending import is_jitted

from hybrid._model.tracing import splines
from hybrid._model.tracing.array_functions import take_from
from hybrid._model.tracing.symbol import Symbol, SymbolArray, Untraceable, converted, expression_of
from hybrid._model.tracing.tables import ListTable, Table, TupleTable, elementwise

_LIBRARIES = ("numpy", "scipy", "xarray", "pandas", "numba", "hybrid._model.tracing.symbol")
_DEEPEST_CALL = 4
_MOST_MEMBERS = 100  # of a list, a dict or an object whose members get stand-ins too


def _symbolic(value: Any) -> bool:
    return isinstance(value, Symbol | SymbolArray)


def _math(name: str, ufunc: np.ufunc) -> Callable[..., Any]:
    def stand_in(*values: Any) -> Any:
        if any(map(_symbolic, values)):
            return ufunc(*(Symbol(expression_of(value)) for value in values))
        return getattr(math, name)(*values)

    return stand_in


def _constructor(function: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    def stand_in(*arguments: Any, **options: Any) -> np.ndarray:
        arguments = tuple(_real_type(value) for value in arguments)
        options = {name: _real_type(value) for name, value in options.items()}
        if function in (np.array, np.asarray):
            objects = function(arguments[0], dtype=object)
            if not any(map(_symbolic, objects.flat)):
                return function(*arguments, **options).view(Table)
            dtype = options.get("dtype", arguments[1] if len(arguments) > 1 else None)
            return objects.view(SymbolArray) if dtype is None else converted(objects.view(SymbolArray), dtype)
        array = function(*arguments, **options)
        return array.astype(object).view(SymbolArray) if array.dtype == float else array

    return stand_in


class _Float(float):
    dtype = np.dtype(float)

    def __new__(cls, value: Any = 0.0) -> Any:
        return Symbol(expression_of(value)) if _symbolic(value) else float(value)


class _Int(int):
    dtype = np.dtype(int)

    def __new__(cls, value: Any = 0, *base: Any) -> Any:
        return converted(Symbol(expression_of(value)), int) if _symbolic(value) else int(value, *base)


def _real_type(value: Any) -> Any:
    return float if value is _Float else int if value is _Int else value


def _isinstance(value: Any, kinds: Any) -> bool:
    kinds = tuple(map(_real_type, kinds)) if isinstance(kinds, tuple) else _real_type(kinds)
    if not isinstance(value, Symbol):
        return isinstance(value, kinds)
    if isinstance(0.0, kinds) != isinstance(np.float64(), kinds) or isinstance(0, kinds) > isinstance(
        0.0, kinds
    ):
        raise Untraceable("it asks for the exact type of x or t")
    return isinstance(0.0, kinds)


class _Module:
    def __init__(self, module: types.ModuleType, copier: _Copier) -> None:
        self._module, self._copier = module, copier

    def __getattr__(self, name: str) -> Any:
        return self._copier.replace(getattr(self._module, name), 0)


_SAME_NAME = "sin cos tan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt fabs hypot copysign floor ceil"
_UFUNCS = {name: getattr(np, name) for name in _SAME_NAME.split()} | {
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "pow": np.power,
    "erf": scipy.special.erf,
    "erfc": scipy.special.erfc,
}
_STAND_INS: dict[int, Any] = {
    **{id(getattr(math, name)): _math(name, ufunc) for name, ufunc in _UFUNCS.items()},
    **{
        id(f): _constructor(f)
        for f in (np.array, np.asarray, np.zeros, np.ones, np.empty, np.eye, np.identity)
    },
}
#: What release 0.1 did not trace.
_LATER_STAND_INS: dict[int, Any] = {
    id(np.take): take_from,
    id(np.isscalar): lambda value: isinstance(value, Symbol) or np.isscalar(value),
    id(np.asanyarray): _STAND_INS[id(np.asarray)],
    **{
        id(getattr(math, name)): _math(name, getattr(np, name))
        for name in ("trunc", "fmod", "isnan", "isinf")
    },
}


def with_stand_ins(function: Callable[..., Any], as_first_release: bool) -> Callable[..., Any]:
    return _Copier(as_first_release).replace(function, _DEEPEST_CALL)


class _Copier:
    def __init__(self, as_first_release: bool) -> None:
        self.as_first_release = as_first_release

    def replace(self, value: Any, depth: int) -> Any:
        if value is math or value is np:
            return _Module(value, self)
        if id(value) in _STAND_INS:
            return _STAND_INS[id(value)]
        if not self.as_first_release and (found := self._data(value, depth)) is not None:
            return found
        if depth == 0:
            return value
        if isinstance(value, types.MethodType):
            owner = value.__self__ if self.as_first_release else self.replace(value.__self__, depth - 1)
            return types.MethodType(self.replace(value.__func__, depth), owner)
        if isinstance(value, functools.partial):
            arguments = [self.replace(argument, depth) for argument in value.args]
            keywords = {name: self.replace(argument, depth) for name, argument in value.keywords.items()}
            return functools.partial(self.replace(value.func, depth), *arguments, **keywords)
        if isinstance(value, types.FunctionType) and not (value.__module__ or "").startswith(_LIBRARIES):
            return self._function(value, depth - 1)
        return value

    def _data(self, value: Any, depth: int) -> Any:
        """A stand-in for a table, a spline or a compiled function, or for what holds one; or None."""
        kind = type(value)
        if id(value) in _LATER_STAND_INS:
            return _LATER_STAND_INS[id(value)]
        if kind is np.ndarray and value.dtype.kind in "biuf":
            return value.view(Table)
        if splines.is_interpolator(value):
            return splines.Interpolator(value)
        if kind is types.FunctionType and value.__name__ == "splev":
            return splines.splev
        if kind is types.ModuleType:
            return _Module(value, self) if value.__name__ in ("scipy", "scipy.interpolate") else None
        if depth == 0:
            return None
        if is_jitted(value):
            return self.replace(value.py_func, depth)
        if kind is np.vectorize:
            return functools.partial(elementwise, self.replace(value.pyfunc, depth))
        return self._holder(value, depth - 1)

    def _holder(self, value: Any, depth: int) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            members = value if len(value) > _MOST_MEMBERS else [self.replace(each, depth) for each in value]
            return (ListTable if kind is list else TupleTable)(members)
        if kind is dict and len(value) <= _MOST_MEMBERS:
            return {key: self.replace(each, depth) for key, each in value.items()}
        home = kind.__module__ or ""
        is_own = not home.startswith((*_LIBRARIES, "builtins", "functools", "hybrid.", "domains"))
        if not (
            is_own
            and isinstance(getattr(value, "__dict__", None), dict)
            and len(vars(value)) <= _MOST_MEMBERS
        ):
            return None
        if any(hasattr(kind, name) for name in ("__del__", "__slots__", "__copy__", "__setstate__")):
            return None  # a copy might take something from the original, or close it
        try:
            twin = copy.copy(value)
        except Exception:
            return None
        if twin is value:
            return None
        vars(twin).update({name: self.replace(each, depth) for name, each in vars(value).items()})
        call = vars(kind).get("__call__")
        if isinstance(call, types.FunctionType):
            twin_kind = type(kind.__name__, (kind,), {"__call__": self.replace(call, depth + 1)})
            object.__setattr__(twin, "__class__", twin_kind)
        return twin

    def _function(self, function: types.FunctionType, depth: int) -> types.FunctionType:
        scope: dict[str, Any] = {"float": _Float}
        if not self.as_first_release:
            scope |= {"int": _Int, "isinstance": _isinstance}
            if _catches_exceptions(function.__code__):
                # Numbers raise exceptions that symbols do not, so the handler would never be traced.
                return _refusal(f"{function.__name__} has a try statement")
        scope |= function.__globals__
        for name in _names(function.__code__) & function.__globals__.keys():
            scope[name] = self.replace(scope[name], depth)
        cells = tuple(
            types.CellType(self.replace(c.cell_contents, depth)) for c in function.__closure__ or ()
        )
        defaults = function.__defaults__ and tuple(
            self.replace(each, depth) for each in function.__defaults__
        )
        twin = types.FunctionType(function.__code__, scope, function.__name__, defaults, cells)
        twin.__kwdefaults__ = function.__kwdefaults__
        return twin


def _refusal(reason: str) -> Any:
    def refuse(*arguments: Any, **options: Any) -> None:
        raise Untraceable(reason)

    return refuse


@functools.lru_cache(maxsize=256)
def _catches_exceptions(code: types.CodeType) -> bool:
    """`with` and `finally` also have handlers, which raise the exception again."""
    names = [instruction.opname for instruction in dis.get_instructions(code)]
    bare = ("PUSH_EXC_INFO", "POP_TOP") in itertools.pairwise(names)
    return bare or "CHECK_EXC_MATCH" in names


def _names(code: types.CodeType) -> set[str]:
    nested = [_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*nested)
