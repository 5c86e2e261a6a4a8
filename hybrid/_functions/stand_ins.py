"""Copies of functions in which `math.sin`, `float` and `np.zeros` accept symbols.

These insist on plain numbers, and ordinary models are full of them. The user's function is not touched.
"""

from __future__ import annotations

import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special

from hybrid._functions.symbol import Symbol, SymbolArray, expression_of

_LIBRARIES = ("numpy", "scipy", "xarray", "pandas", "numba", "hybrid._functions.symbol")
_DEEPEST_CALL = 4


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
        arguments = tuple(float if value is _Float else value for value in arguments)
        if options.get("dtype") is _Float:
            options["dtype"] = float
        if function in (np.array, np.asarray):
            objects = function(arguments[0], dtype=object)
            if any(map(_symbolic, objects.flat)):
                return objects.view(SymbolArray)
            return function(*arguments, **options)
        array = function(*arguments, **options)
        return array.astype(object).view(SymbolArray) if array.dtype == float else array

    return stand_in


class _Float(float):
    dtype = np.dtype(float)

    def __new__(cls, value: Any = 0.0) -> Any:
        return Symbol(expression_of(value)) if _symbolic(value) else float(value)


class _Module:
    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return _replace(getattr(self._module, name), 0)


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
    id(math): _Module(math),
    id(np): _Module(np),
    **{id(getattr(math, name)): _math(name, ufunc) for name, ufunc in _UFUNCS.items()},
    **{
        id(f): _constructor(f)
        for f in (np.array, np.asarray, np.zeros, np.ones, np.empty, np.eye, np.identity)
    },
}


def with_stand_ins(function: Callable[..., Any]) -> Callable[..., Any]:
    return _replace(function, _DEEPEST_CALL)


def _replace(value: Any, depth: int) -> Any:
    if id(value) in _STAND_INS or depth == 0:
        return _STAND_INS.get(id(value), value)
    if isinstance(value, types.MethodType):
        return types.MethodType(_replace(value.__func__, depth), value.__self__)
    if isinstance(value, functools.partial):
        arguments = [_replace(argument, depth) for argument in value.args]
        return functools.partial(_replace(value.func, depth), *arguments, **value.keywords)
    if isinstance(value, types.FunctionType) and not (value.__module__ or "").startswith(_LIBRARIES):
        return _copy(value, depth - 1)
    return value


def _copy(function: types.FunctionType, depth: int) -> types.FunctionType:
    scope = {"float": _Float} | function.__globals__
    for name in _names(function.__code__) & function.__globals__.keys():
        scope[name] = _replace(scope[name], depth)
    cells = tuple(types.CellType(_replace(cell.cell_contents, depth)) for cell in function.__closure__ or ())
    copy = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _names(code: types.CodeType) -> set[str]:
    nested = [_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*nested)
