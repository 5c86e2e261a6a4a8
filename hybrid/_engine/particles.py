"""Particles as a structure of arrays. A batch and the engine's lanes have the same form."""

from __future__ import annotations

import numpy as np

from hybrid._engine.walker import ALIVE
from hybrid._native.kernel import inline
from hybrid._native.struct import Floats, Ints, Rows, Size, Struct, aligned

_NUMBERS = ("t", "weight", "uses", "steps", "discount", "income", "next_poisson_time")


class Particles(Struct):
    count: int
    dim: Size
    x: Rows
    t: Floats
    weight: Floats
    uses: Floats
    steps: Floats
    discount: Floats  # the exponential of the potential's integral
    income: Floats  # the integral of weight * discount * source
    next_poisson_time: Floats  # 0 before it is first set
    side: Ints
    origin: Ints  # in a lane, its place in the batch; in a batch, see recorder.py


def new_particles(dim: int, count: int) -> Particles:
    """Fresh particles, all at the origin."""
    numbers = dict(zip(_NUMBERS, aligned(len(_NUMBERS), count), strict=True))
    numbers["weight"][:] = numbers["discount"][:] = 1
    side, origin = np.full(count, ALIVE), np.arange(count)
    return Particles(count=count, dim=dim, x=aligned(dim, count), side=side, origin=origin, **numbers)


def select(particles: Particles, which: np.ndarray) -> Particles:
    """Copies of the particles at these indices."""
    arrays = {name: getattr(particles, name)[which] for name in (*_NUMBERS, "side", "origin")}
    return Particles(count=which.size, dim=particles.dim, x=particles.x.take(which, axis=1), **arrays)


def put_back(selected: Particles, particles: Particles, which: np.ndarray) -> None:
    """Undoes `select`."""
    particles.x[:, which] = selected.x
    for name in (*_NUMBERS, "side"):
        getattr(particles, name)[which] = getattr(selected, name)


def first_few(particles: Particles, count: int) -> Particles:
    """A view, not a copy."""
    arrays = {name: getattr(particles, name)[:count] for name in (*_NUMBERS, "side", "origin")}
    return Particles(count=count, dim=particles.dim, x=particles.x[:, :count], **arrays)


@inline
def copy_particle(source: Particles, j: int, target: Particles, k: int, integrates: bool) -> None:
    for i in range(source.dim):
        target.x[i][k] = source.x[i][j]
    target.t[k], target.side[k], target.steps[k] = source.t[j], source.side[j], source.steps[j]
    target.weight[k], target.uses[k] = source.weight[j], source.uses[j]
    if integrates:
        target.discount[k], target.income[k] = source.discount[j], source.income[j]
        target.next_poisson_time[k] = source.next_poisson_time[j]
