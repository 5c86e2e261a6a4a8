"""Vectors of three numbers as tuples, which stay in registers."""

from __future__ import annotations

import math

from hybrid._native.kernel import inline
from hybrid._native.struct import Floats

Vector = tuple[float, float, float]


@inline
def load(table: Floats, first: int) -> Vector:
    return table[first], table[first + 1], table[first + 2]


@inline
def store(table: Floats, first: int, a: Vector) -> None:
    table[first], table[first + 1], table[first + 2] = a


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scaled(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def shifted(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
