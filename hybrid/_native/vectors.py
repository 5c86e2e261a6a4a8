"""Short vectors and sparse matrices, for kernels that move one particle."""

from __future__ import annotations

import numpy as np

from hybrid._native.kernel import inline
from hybrid._native.struct import Floats, Ints, Size, Struct


class Sparse(Struct):
    """Entries are stored row by row. A 2 × 2 matrix keeps all four, so that the plane needs no indices."""

    height: Size
    width: Size
    count: int
    row: Ints
    column: Ints
    value: Floats


def stored(matrix: np.ndarray) -> np.ndarray:
    return (matrix != 0) | (matrix.shape == (2, 2))


def sparse(matrix: np.ndarray) -> Sparse:
    row, column = np.array(np.nonzero(stored(matrix)), order="C")
    height, width = matrix.shape
    value = matrix[row, column].astype(float)
    return Sparse(height=height, width=width, count=row.size, row=row, column=column, value=value)


@inline
def is_planar(matrix: Sparse) -> bool:
    return matrix.height == 2 and matrix.width == 2


@inline
def dot(a: Floats, b: Floats, size: int) -> float:
    total = a[0] * b[0]
    for i in range(1, size):
        total += a[i] * b[i]
    return total


@inline
def add_scaled(out: Floats, factor: float, vector: Floats, size: int) -> None:
    for i in range(size):
        out[i] += factor * vector[i]


@inline
def set_scaled(out: Floats, factor: float, vector: Floats, size: int) -> None:
    for i in range(size):
        out[i] = factor * vector[i]


@inline
def add_product(out: Floats, factor: float, matrix: Sparse, vector: Floats) -> None:
    """out += factor * matrix @ vector"""
    if is_planar(matrix):
        a, x, y = matrix.value, factor * vector[0], factor * vector[1]
        out[0], out[1] = out[0] + a[0] * x + a[1] * y, out[1] + a[2] * x + a[3] * y
        return
    for k in range(matrix.count):
        out[matrix.row[k]] += factor * matrix.value[k] * vector[matrix.column[k]]


@inline
def set_product(out: Floats, factor: float, matrix: Sparse, vector: Floats) -> None:
    for i in range(matrix.height):
        out[i] = 0.0
    add_product(out, factor, matrix, vector)


@inline
def set_transposed_product(out: Floats, matrix: Sparse, vector: Floats) -> float:
    """out = matrix.T @ vector; returns its squared length."""
    if is_planar(matrix):
        a = matrix.value
        x, y = a[0] * vector[0] + a[2] * vector[1], a[1] * vector[0] + a[3] * vector[1]
        out[0], out[1] = x, y
        return x * x + y * y
    for j in range(matrix.width):
        out[j] = 0.0
    for k in range(matrix.count):
        out[matrix.column[k]] += matrix.value[k] * vector[matrix.row[k]]
    return dot(out, out, matrix.width)
