"""The coefficients of an SDE as expressions, in Itô's form."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from domains import Domain
from hybrid._model.calculus import SHIFTS
from hybrid._model.sde import SDE, is_list_of_functions
from hybrid._model.tracing.expression import Expression, Node, apply, field_nodes, is_constant, reduce
from hybrid._model.tracing.program import Frame, Program, assemble
from hybrid._model.tracing.reading import Probes, describe, read_function, read_scalar
from hybrid._native.vectors import stored

_MOST_DRIVERS = 1000


class Dynamics(NamedTuple):
    """The program's outputs are the fields of Coefficients, in order."""

    program: Program
    pattern: np.ndarray  # which entries of the noise are not zero
    integrates: bool
    poisson_rate: float
    tilts: bool
    names: tuple[str, ...]  # of the argument that each output comes from; "" for none
    killing: Program | None = None  # if it reads a field, which may have to explain a fault


@dataclass(frozen=True, eq=False)
class Model:
    drift: np.ndarray  # (d,)
    noise: np.ndarray  # (d, m)
    potential: Expression = 0.0
    source: Expression = 0.0
    killing: Expression = 0.0
    tilt: tuple[Expression, ...] = ()  # see _engine/tilt.py

    @property
    def constant(self) -> bool:
        return is_constant([*self.drift, *self.noise.flat])

    @property
    def pattern(self) -> np.ndarray:
        return np.asarray(self.noise != 0.0, bool)

    @property
    def has_full_constant_noise(self) -> bool:
        if not is_constant(self.noise.flat):
            return False
        noise = self.noise.astype(float)
        sizes = np.linalg.norm(noise, axis=1, keepdims=True)
        return bool(sizes.all() and np.linalg.matrix_rank(noise / sizes, 1e-6) == len(noise))

    def with_few_drivers(self) -> Model:
        """The same law with at most d drivers, so that a square has 2d sides."""
        dim, drivers = self.noise.shape
        if drivers <= dim:
            return self
        if is_constant(self.noise.flat):
            return replace(self, noise=np.linalg.qr(self.noise.astype(float).T).R.T.astype(object))
        return replace(self, noise=_cholesky_of_square(self.noise))

    def dynamics(self, frame: Frame, poisson_rate: float = 0.0) -> Dynamics:
        """With a `poisson_rate`, a potential or source that varies is sampled at random times."""
        pattern = stored(self.pattern)
        rows, columns = np.nonzero(pattern)
        units = frame.units.tolist()
        drift = [apply("multiply", 1 / unit, b) for unit, b in zip(units, self.drift, strict=True)]
        noise = [apply("multiply", 1 / units[i], s) for i, s in zip(rows, self.noise[pattern], strict=True)]
        integrands = [self.potential, self.source]
        sampled = [term if poisson_rate and isinstance(term, Node) else 0.0 for term in integrands]
        frozen = [0.0 if other is term else term for term, other in zip(integrands, sampled, strict=True)]
        speed = apply("sqrt", _dot(drift, drift))
        for term in integrands:  # the engine watches the speed for NaN
            speed = apply("add", speed, apply("subtract", term, term))
        outputs = [
            *drift,
            *noise,
            _largest_variance(noise, rows, columns),
            speed,
            *frozen,
            *sampled,
            *self.tilt,
        ]
        names = ("drift",) * len(drift) + ("diffusion",) * len(noise) + ("", "") + ("potential", "source") * 2
        return Dynamics(
            assemble(outputs, frame),
            pattern,
            [*integrands, self.killing] != [0.0, 0.0, 0.0],
            poisson_rate,
            bool(self.tilt),
            names + ("",) * len(self.tilt),
            assemble([self.killing], frame) if field_nodes([self.killing]) else None,
        )


def read_model(sde: SDE, domain: Domain, probes: Probes) -> Model:
    drift, noise = _read_drift(sde, domain.dim, probes), _read_noise(sde, domain.dim, probes)
    if noise.shape[1] > _MOST_DRIVERS:
        raise ValueError(f"diffusion has {noise.shape[1]:,} columns; the limit is {_MOST_DRIVERS:,}")
    if sde.calculus != "ito" and not is_constant(noise.flat):
        shifts = zip(drift, SHIFTS[sde.calculus](noise, domain, probes), strict=True)
        drift = np.array([apply("add", b, apply("multiply", 0.5, shift)) for b, shift in shifts], object)
    return Model(drift, noise, killing=read_scalar(sde.killing, "killing", probes, sde.vectorized))


def _read_drift(sde: SDE, dim: int, probes: Probes) -> np.ndarray:
    drift = read_function(sde.drift, "drift", probes, sde.vectorized)
    if (
        drift.shape in ((dim,), (dim, 1))
        or (drift.size == 1 and dim == 1)
        or (drift.ndim == 0 and is_constant(drift.flat))
    ):
        return np.resize(drift, dim)
    raise ValueError(
        f"{describe(sde.drift, 'drift', drift.shape, probes)}; expected ({dim},) for a {dim}-D domain"
    )


def _read_noise(sde: SDE, dim: int, probes: Probes) -> np.ndarray:
    if is_list_of_functions(sde.diffusion):
        return np.column_stack([_read_column(sde, j, dim, probes) for j in range(len(sde.diffusion))])
    noise = read_function(sde.diffusion, "diffusion", probes, sde.vectorized)
    if noise.shape in ((), (dim,)):
        diagonal = np.full((dim, dim), 0.0, object)
        np.fill_diagonal(diagonal, noise)
        return diagonal
    if noise.shape[0] == dim and noise.size and (noise.ndim == 2 or (dim == 1 and noise.shape[2:] == (1,))):
        return noise.reshape(dim, -1)
    raise ValueError(
        f"{describe(sde.diffusion, 'diffusion', noise.shape, probes)}; "
        f"expected a number, ({dim},) or ({dim}, m) for a {dim}-D domain"
    )


def _read_column(sde: SDE, j: int, dim: int, probes: Probes) -> np.ndarray:
    function, name = sde.diffusion[j], f"diffusion[{j}]"
    column = read_function(function, name, probes, sde.vectorized)
    if column.size != dim:
        raise ValueError(
            f"{describe(function, name, column.shape, probes)}; expected ({dim},) for a {dim}-D domain"
        )
    return column.ravel()


def _dot(a: Iterable[Expression], b: Iterable[Expression]) -> Expression:
    return reduce("add", map(partial(apply, "multiply"), a, b))


def _largest_variance(entries: list[Expression], rows: np.ndarray, columns: np.ndarray) -> Expression:
    """The squared norm of the noise, or Schur's bound on it."""
    if not entries:
        return 0.0
    if is_constant(entries):
        matrix = np.zeros((rows.max() + 1, columns.max() + 1))
        matrix[rows, columns] = entries
        return float(np.linalg.norm(matrix, 2) ** 2)
    if (rows.max(), columns.max(), len(entries)) == (1, 1, 4):
        return _largest_planar_variance(*entries)
    sizes = np.array([apply("absolute", entry) for entry in entries], object)
    largest = [
        reduce("maximum", (reduce("add", sizes[index == k]) for k in np.unique(index)))
        for index in (rows, columns)
    ]
    return apply("multiply", *largest)


def _largest_planar_variance(a: Expression, b: Expression, c: Expression, d: Expression) -> Expression:
    """Gershgorin's bound."""
    rows = apply("maximum", _dot((a, b), (a, b)), _dot((c, d), (c, d)))
    return apply("add", rows, apply("absolute", _dot((a, b), (c, d))))


def _cholesky_of_square(noise: np.ndarray) -> np.ndarray:
    lower = np.full((len(noise),) * 2, 0.0, object)
    for i, j in zip(*np.tril_indices(len(noise)), strict=True):
        rest = apply("subtract", _dot(noise[i], noise[j]), _dot(lower[i, :j], lower[j, :j]))
        if i == j:
            lower[i, j] = apply("sqrt", apply("maximum", rest, 0.0))
        else:
            lower[i, j] = apply("where", lower[j, j], apply("divide", rest, lower[j, j]), 0.0)
    return lower
