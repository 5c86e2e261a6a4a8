"""Polygons, obstacles and polytopes with many faces, which a search answers for lane by lane.

The search offers a step up to three planes: two that absorb and one mirror. An absorbing plane need not be a
wall, so long as the wall lies behind it. The step's move is then traced, so nothing is ever passed through.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hybrid._engine.walker import (
    ALIVE,
    Walker,
    arrive,
    is_duplicate,
    look_around,
    new_walker,
    rounding_across,
    simple_radius,
    travel,
)
from hybrid._methods.adaptive.found import FoundPlane, FoundQuadric
from hybrid._model.equation import Noise
from hybrid._model.lanewise import (
    HUGE,
    Direction,
    Point,
    at_most,
    between,
    both,
    call,
    either,
    larger,
    norm,
    sqrt,
    total,
)
from hybrid._model.tasks import Shared
from hybrid._model.tracing.expression import Expression
from hybrid._native.kernel import Kernel, PlanarKernel, inline
from hybrid._native.struct import Floats
from hybrid._native.task import Call
from hybrid._native.vectors import dot, sparse, stored
from hybrid._walls.kind import (
    WallKind,
)
from hybrid._walls.outline import Outline
from hybrid._walls.wall import EngineShape, Survey, Walls

_PLANES = 3
_FURTHER = 4  # results that follow the planes: three radii, and the mirror's side
_HESSIAN = 9  # results for each absorbing plane, last of all, if they may bend


class PolyhedraTask(Call):
    walker: Walker
    normal: Floats
    reports_bounces: bool


@inline
def _write_plane(task: PolyhedraTask, slot: int, survey: Survey, index: int, k: int) -> None:
    """Its gap, margin and inward normal; or one that is infinitely far, if `index` is negative."""
    walker, flat = task.walker, survey.flats[max(index, 0)]
    first = slot * (walker.dim + 2)
    on_it = flat.distance <= walker.tolerance + 4 * rounding_across(walker, flat.normal)
    task.results[first][k] = HUGE if index < 0 else 0.0 if on_it else flat.distance
    task.results[first + 1][k] = flat.margin
    for i in range(walker.dim):
        task.results[first + 2 + i][k] = 0.0 if index < 0 else -flat.normal[i]


@inline
def _write_hessian(task: PolyhedraTask, first: int, index: int, k: int) -> None:
    flat = task.walker.absorbing.flats[max(index, 0)]
    for n in range(_HESSIAN):
        task.results[first + n][k] = flat.hessian[n] if index >= 0 and flat.curvature > 0 else 0.0


@PlanarKernel
def survey_lanes(task: PolyhedraTask) -> None:
    walker = task.walker
    dim, absorbing, mirrors = walker.dim, walker.absorbing, walker.mirrors
    for k in range(task.count):
        for i in range(dim):
            walker.x[i] = task.arguments[i][k]
        look_around(walker, task.arguments[dim][k] + 4 * walker.tolerance, task.arguments[dim + 1][k])
        radius, second = simple_radius(walker), -1
        for n in range(absorbing.count):
            if n == absorbing.closest or is_duplicate(walker, absorbing, n):
                continue
            third = n
            if second < 0 or absorbing.flats[n].distance < absorbing.flats[second].distance:
                second, third = n, second
            if third >= 0:
                radius = min(radius, absorbing.flats[third].distance)
        _write_plane(task, 0, absorbing, absorbing.closest if absorbing.count else -1, k)
        _write_plane(task, 1, absorbing, second, k)
        _write_plane(task, 2, mirrors, mirrors.closest if mirrors.count else -1, k)
        first = _PLANES * (dim + 2)
        task.results[first][k] = radius
        task.results[first + 1][k] = max(mirrors.one_plane_radius, mirrors.distance)
        task.results[first + 2][k] = walker.clear
        task.results[first + 3][k] = mirrors.flats[mirrors.closest].side if mirrors.count else 0
        if absorbing.curves:
            _write_hessian(task, first + _FURTHER, absorbing.closest if absorbing.count else -1, k)
            _write_hessian(task, first + _FURTHER + _HESSIAN, second, k)


@inline
def _write_bounces(task: PolyhedraTask, first: int, k: int) -> None:
    bounces, dim, results = task.walker.bounces, task.walker.dim, task.results
    results[first][k], results[first + 1][k], results[first + 2][k] = (
        bounces.pressure,
        bounces.side,
        bounces.t,
    )
    for i in range(dim):
        results[first + 3 + i][k], results[first + 3 + dim + i][k] = bounces.x[i], bounces.normal[i]


@PlanarKernel
def trace_lanes(task: PolyhedraTask) -> None:
    walker, arguments = task.walker, task.arguments
    dim, noise = walker.dim, walker.noise
    for k in range(task.count):
        for i in range(dim):
            walker.x[i], walker.move[i] = arguments[i][k], arguments[dim + i][k]
            task.normal[i] = -arguments[2 * dim + i][k]
        for entry in range(noise.count):
            noise.value[entry] = arguments[3 * dim + 1 + entry][k]
        walker.variance = dot(noise.value, noise.value, noise.count) if noise.count else 0.0
        walker.t, walker.side, walker.bounces.pressure = 0.0, ALIVE, 0.0
        if not dot(walker.move, walker.move, dim) < math.inf:
            walker.t = math.nan
        elif arguments[3 * dim][k] >= 0:
            arrive(walker, task.normal, arguments[3 * dim][k], 1.0)
        else:
            travel(walker, 1.0)
        for i in range(dim):
            task.results[i][k] = walker.x[i]
        task.results[dim][k], task.results[dim + 1][k] = walker.side, walker.t
        if task.reports_bounces:
            _write_bounces(task, dim + 2, k)


def _task(
    kernel: Kernel,
    walls: Walls,
    pattern: np.ndarray,
    shared: Shared,
    bounces: bool = False,
    curves: bool = False,
) -> Call:
    dim, drivers = pattern.shape
    shape = EngineShape(shared.lanes, dim, drivers, shared.alarm)
    built = [build(shape) for build in walls.builders]
    walker = new_walker(sparse(pattern), built, shared.stream, walls.tolerance)
    walker.stands_still = walker.mirrors.rough = True
    walker.absorbing.curves = walker.mirrors.curves = curves
    return PolyhedraTask(
        run=kernel.entry(shape.planar), walker=walker, normal=np.zeros(len(pattern)), reports_bounces=bounces
    )


class Bounce(NamedTuple):
    """The bounces of a move; see walker.py. The pressure is in the user's units, and 0 if there was none."""

    pressure: Expression
    side: Expression
    share: Expression
    x: Point


class Nearby(NamedTuple):
    absorbing: list[FoundPlane]
    mirror: FoundPlane | None
    simple: Expression  # within this radius the planes stand for the walls
    one_plane_radius: Expression  # within this one the mirror is the only one, and whole
    clear: Expression  # and within this one there is no wall


@dataclass(frozen=True, eq=False)
class Polyhedra:
    """Lengths are in `units`, in which the noise is about the same on all axes."""

    kinds: list[WallKind]
    mirrors: np.ndarray  # which of the domain's sides are
    walls: Walls  # of those kinds
    units: list[float]
    pattern: np.ndarray  # of the noise

    @property
    def defining_data(self) -> tuple[object, ...]:
        return (
            [kind.part for kind in self.kinds],
            self.mirrors,
            self.walls.tolerance,
            self.units,
            self.pattern,
        )

    @cached_property
    def outline(self) -> Outline | None:
        if len(self.kinds) > 1:
            return None
        return self.kinds[0].outline(self.mirrors, np.array(self.units), self.walls.tolerance)

    def are_alike(self, kinds: np.ndarray) -> bool:
        """Whether all its mirrors are of one of these kinds, which are by side."""
        sides = np.concatenate([kind.sides for kind in self.kinds])
        return np.unique(kinds[sides[self.mirrors[sides]]]).size <= 1

    def length(self, vector: Direction) -> Expression:
        return norm(entry * (1 / self.units[axis]) for axis, entry in vector.items())

    def deviation(self, noise: Noise) -> Expression:
        """About the largest in any direction, per root of time."""
        variances = [v * (1 / unit**2) for v, unit in zip(noise.variances, self.units, strict=True)]
        return sqrt(larger(*variances) if noise.equation.diagonal else total(variances))

    def survey(self, x: Sequence[Expression], reach: Expression, slack: Expression) -> Nearby:
        """Walls beyond `reach` may be left out, and so may detail finer than `slack`."""
        hessians: Point = []
        if self.outline:
            lines, radii = self.outline.survey(self._scaled(x), slack)
            rows = [[line.distance, 0.0, line.inward_x, line.inward_y] for line in lines]
        else:
            curves, size = any(kind.has_quadrics for kind in self.kinds), len(x) + 2
            build, last = (
                partial(_task, survey_lanes, self.walls, self.pattern, curves=curves),
                _PLANES * size,
            )
            found = call(build, [*self._scaled(x), reach, slack], last + _FURTHER + 2 * _HESSIAN * curves)
            rows = [found[k * size : (k + 1) * size] for k in range(_PLANES)]
            radii, hessians = found[last : last + _FURTHER], found[last + _FURTHER :]
        *radii, side = radii
        absorbing = [FoundPlane(x, row, self.units, None) for row in rows[:-1]]
        if hessians:  # one mesh offers one face
            absorbing = [
                FoundQuadric(x, rows[k], self.units, hessians[k * _HESSIAN : (k + 1) * _HESSIAN])
                for k in range(min(len(self.kinds), 2))
            ]
        mirror = FoundPlane(x, rows[-1], self.units, side)
        reflects = self.mirrors[np.concatenate([kind.sides for kind in self.kinds])]
        return Nearby([] if reflects.all() else absorbing, mirror if reflects.any() else None, *radii)

    def may_cross(self, start: Point, end: Point, nearby: Nearby) -> Expression:
        """Whether the straight move needs a trace."""
        if self.outline:
            return self.outline.may_cross(self._scaled(start), self._scaled(end))
        length = self.length(between(start, end))
        may = at_most(nearby.clear, length)
        if (
            nearby.mirror is None
            and len(nearby.absorbing) == 1
            and isinstance(face := nearby.absorbing[0], FoundQuadric)
        ):
            return both(may, either(at_most(nearby.simple, length), face.may_cross(end)))
        return may

    def trace(
        self, start: Point, end: Point, noise: Noise, normal: Point, margin: Expression, bounces: bool
    ) -> tuple[Point, Bounce | None]:
        """Where the straight move ends, the side that stops it and the share of it that is made.

        If `margin` is not negative, the move ends on the found plane with this unit normal and margin.
        The bounces on the way are given if they are asked for.
        """
        values = dict(zip(noise.equation.entries, noise.values, strict=True))
        entries = [
            values.get((i, j), 0.0) * (1 / self.units[i])
            for i, j in np.argwhere(stored(self.pattern)).tolist()
        ]
        move = self._scaled([b - a for a, b in zip(start, end, strict=True)])
        build, dim = partial(_task, trace_lanes, self.walls, self.pattern, bounces=bounces), len(start)
        arguments = [*self._scaled(start), *move, *normal, margin, *entries]
        found = call(build, arguments, 3 * dim + 5 if bounces else dim + 2)
        traced = [*self._unscaled(found[:dim]), *found[dim : dim + 2]]
        if not bounces:
            return traced, None
        pressure, side, share, *rest = found[dim + 2 :]
        return traced, Bounce(
            pressure * norm(self._scaled(rest[dim:])), side, share, self._unscaled(rest[:dim])
        )

    def _unscaled(self, x: Point) -> Point:
        return [entry * unit for entry, unit in zip(x, self.units, strict=True)]

    def _scaled(self, x: Sequence[Expression]) -> Point:
        return [entry * (1 / unit) for entry, unit in zip(x, self.units, strict=True)]
