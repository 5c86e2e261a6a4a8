"""Twice the drift that turns an equation in Stratonovich's or Fick's form into Itô's."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from domains import Domain
from hybrid._model.tracing.derivative import derivative
from hybrid._model.tracing.expression import apply, is_opaque, reduce
from hybrid._model.tracing.opaque import Opaque
from hybrid._model.tracing.program import Frame, Program, assemble
from hybrid._model.tracing.reading import Probes


def _length(domain: Domain, probes: Probes) -> float:
    extent = np.min(domain.bounds[1] - domain.bounds[0])
    return extent if np.isfinite(extent) else np.abs(probes.x).max() or 1.0


def _stratonovich_shift(noise: np.ndarray, domain: Domain, probes: Probes) -> Any:
    """The derivative of each column along itself, summed."""
    if is_opaque(noise.flat):
        length, frame = _length(domain, probes), Frame(np.ones(domain.dim), 0.0)
        by_differences = partial(
            _differences, [assemble(column, frame) for column in noise.T], domain, length
        )
        return Opaque(by_differences, "diffusion", (domain.dim,), True).expressions()
    changes = [derivative(column, dict(enumerate(column))) for column in noise.T]
    return [reduce("add", terms) for terms in zip(*changes, strict=True)]


def _differences(columns: list[Program], domain: Domain, length: float, x: np.ndarray, t: np.ndarray) -> Any:
    total = np.zeros_like(x)
    for program in columns:
        column = program(x, t)
        size = np.abs(column).max(axis=0)
        step = (1e-7 * length + 1e-11 * np.abs(x).max(axis=0)) / np.where(size > 0, size, 1.0)
        step *= np.where(domain.contains((x + step * column).T, t), 1, -1)
        moved = np.where(domain.contains((x + step * column).T, t), x + step * column, x)
        total += (program(moved, t) - column) / step
    return total


def _fick_shift(noise: np.ndarray, domain: Domain, probes: Probes) -> Any:
    """The divergence of σσᵀ."""
    if is_opaque(noise.flat):
        program = assemble(list(noise.flat), Frame(np.ones(domain.dim), 0.0))
        by_differences = partial(_divergence, program, domain, _length(domain, probes))
        return Opaque(by_differences, "diffusion", (domain.dim,), True).expressions()
    terms: list[list[Any]] = [[] for _ in noise]
    for column in noise.T:
        rows = np.flatnonzero(column != 0.0).tolist()
        for j in rows:
            slopes = derivative([_product(column[i], column[j]) for i in rows], {j: 1.0})
            for i, slope in zip(rows, slopes, strict=True):
                terms[i].append(slope)
    return [reduce("add", row) for row in terms]


def _product(a: Any, b: Any) -> Any:
    """A root's square is taken back, since the root has no slope where it vanishes."""
    if a is b and getattr(a, "op", "") == "sqrt":
        return a.arguments[0]
    return apply("multiply", a, b)


def _divergence(noise: Program, domain: Domain, length: float, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Of two one-sided differences the smaller counts, since the other may span a membrane."""

    def matrices(points: np.ndarray) -> np.ndarray:
        return noise(points, t).reshape(len(x), -1, t.size)

    def column_of_square(sigma: np.ndarray, axis: int) -> np.ndarray:
        return (sigma * sigma[axis]).sum(axis=1)

    total, at_x = np.zeros_like(x), matrices(x)
    for axis, unit in enumerate(np.eye(len(x))[:, :, None]):
        here, slopes = column_of_square(at_x, axis), []
        for step in np.array([[1], [-1]]) * (1e-7 * length + 1e-11 * np.abs(x[axis])):
            inside = domain.contains((x + step * unit).T, t)
            change = column_of_square(matrices(np.where(inside, x + step * unit, x)), axis) - here
            slopes.append(np.where(inside, change / step, np.inf))
        smaller = np.where(np.abs(slopes[0]) < np.abs(slopes[1]), *slopes)
        total += np.where(np.isinf(smaller), 0.0, smaller)
    return total


SHIFTS = {"stratonovich": _stratonovich_shift, "fick": _fick_shift}
