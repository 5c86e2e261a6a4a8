"""Short vectors and sparse matrices, for kernels that move one particle."""

from __future__ import annotations

import numpy as np

from hybrid._native.kernel import inline
from hybrid._native.struct import Floats, Ints, Size, Struct


class Sparse(Struct):
    height: Size
    width: Size
    count: int
    row: Ints
    column: Ints
    value: Floats


def sparse(matrix: np.ndarray) -> Sparse:
    row, column = np.array(np.nonzero(matrix), order="C")
    height, width = matrix.shape
    value = matrix[row, column].astype(float)
    return Sparse(height=height, width=width, count=row.size, row=row, column=column, value=value)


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
    for j in range(matrix.width):
        out[j] = 0.0
    for k in range(matrix.count):
        out[matrix.column[k]] += matrix.value[k] * vector[matrix.row[k]]
    return dot(out, out, matrix.width)
