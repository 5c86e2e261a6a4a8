"""Structs: objects that Python builds and kernels receive as one pointer.

Numba copies tuples of arrays field by field at every call and counts references to each array, which
costs more than a whole step. A struct is a table of 64-bit words instead, one for each annotated field.
A subclass extends its parent's table, so a kernel written for the parent accepts it. Inside a kernel an
array is a bare pointer: it has no length and takes only integers as indices.
"""

from __future__ import annotations

import functools
import math
import typing
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

Floats = Annotated[np.ndarray, types.CPointer(types.float64)]
Ints = Annotated[np.ndarray, types.CPointer(types.int64)]
Halves = Annotated[np.ndarray, types.CPointer(types.int32)]
Singles = Annotated[np.ndarray, types.CPointer(types.float32)]
Bits = Annotated[np.ndarray, types.CPointer(types.uint64)]
#: A matrix or any sequence of vectors; kernels index it as rows[i][j].
Rows = Annotated[Any, types.CPointer(types.CPointer(types.float64))]
#: A dimension. Kernels compiled for the plane see the constant 2, and their short loops unroll.
Size = Annotated[int, "size"]

_SCALARS = {int: types.int64, Size: types.int64, bool: types.int64, float: types.float64}
_CACHE_LINE = 64


def aligned(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer: np.ndarray = np.zeros(size + _CACHE_LINE // 8, dtype)
    start = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[start : start + size].reshape(shape)


class _Field(NamedTuple):
    slot: int
    hint: Any
    scalar: bool
    several: bool  # whether it points to a table of addresses
    dtype: np.dtype | None  # of its arrays


def _read_field(slot: int, hint: Any) -> _Field:
    several = hint is Rows or typing.get_origin(hint) is list
    element = getattr(getattr(Floats if several else hint, "__metadata__", [None])[0], "dtype", None)
    return _Field(slot, hint, hint in _SCALARS, several, element and np.dtype(element.name))


def _read_fields(cls: type) -> dict[str, _Field]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {name: _read_field(slot, hint) for slot, (name, hint) in enumerate(hints.items())}


_fields: Callable[[type], dict[str, _Field]] = functools.cache(_read_fields)


class Struct:
    """Fields that are not given are zero. A struct keeps alive whatever it points to."""

    def __init__(self, **values: Any) -> None:
        words = np.zeros(len(_fields(type(self))), np.int64)
        self.__dict__.update(_words=words, _floats=words.view(float), _tables={}, address=words.ctypes.data)
        for name, value in values.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        # Only numbers get here: they live in the table alone, where kernels may change them.
        field = _fields(type(self)).get(name)
        if not (field and field.scalar):
            raise AttributeError(name)
        return (self._floats if field.hint is float else self._words).item(field.slot)

    def __setattr__(self, name: str, value: Any) -> None:
        slot, hint, scalar, several, dtype = _fields(type(self))[name]
        if scalar:
            (self._floats if hint is float else self._words)[slot] = value
            return
        self.__dict__[name] = value
        if several:
            value = self._tables[name] = np.array([_address(item, dtype) for item in value], np.int64)
        self._words[slot] = _address(value, value.dtype if several else dtype)


def _address(value: Any, dtype: np.dtype | None) -> int:
    if value is None:
        return 0
    if not isinstance(value, np.ndarray):
        return value.address
    if value.dtype != dtype or not value.flags.c_contiguous:
        raise TypeError(f"a struct needs a contiguous array of {dtype}")
    return value.ctypes.data


class StructType(types.Type):
    def __init__(self, cls: type, planar: bool) -> None:
        self.cls, self.planar = cls, planar
        super().__init__(f"{cls.__name__}{'2d' if planar else ''}")

    @property
    def key(self) -> tuple[type, bool]:
        return self.cls, self.planar


def numba_type(hint: Any, planar: bool) -> types.Type:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if typing.get_origin(hint) is Annotated:
        return hint.__metadata__[0]
    if typing.get_origin(hint) is list:
        return types.CPointer(numba_type(typing.get_args(hint)[0], planar))
    return StructType(hint, planar)


register_model(StructType)(models.OpaqueModel)


@infer_getattr
class _StructFields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> types.Type | None:
        field = _fields(struct.cls).get(name)
        return field and numba_type(field.hint, struct.planar)


def _locate(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> tuple[Any, Any]:
    slot, hint, *_ = _fields(struct.cls)[name]
    stored = context.get_value_type(numba_type(hint, struct.planar))
    table = builder.bitcast(pointer, stored.as_pointer())
    return builder.gep(table, [ir.IntType(64)(slot)], inbounds=True), hint


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    word, hint = _locate(context, builder, struct, pointer, name)
    if hint is Size and struct.planar:
        return ir.IntType(64)(2)
    value = builder.load(word)
    if hint not in (int, float, bool):
        # Kernels never change a pointer or a size, so these loads may leave their loops.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    word, hint = _locate(context, builder, signature.args[0], arguments[0], name)
    builder.store(context.cast(builder, arguments[1], signature.args[1], _SCALARS[hint]), word)
