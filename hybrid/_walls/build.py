"""From the parts of a domain to the walls of an engine."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from domains import Domain
from domains._parts import Edges, Level, MovingEnd, Obstacle, Part, Planes, Sphere, Union
from hybrid._engine.plan import Walls, Workshop
from hybrid._functions.expression import is_opaque
from hybrid._functions.program import Frame, assemble
from hybrid._functions.reading import Probes
from hybrid._walls.edge_tree import edge_tree, turns
from hybrid._walls.edges import edge_wall
from hybrid._walls.implicit import Implicit, read_implicit
from hybrid._walls.level import level_wall
from hybrid._walls.obstacle import obstacle_wall
from hybrid._walls.planes import plane_wall
from hybrid._walls.sphere import sphere_wall
from hybrid._walls.wall import NEARLY_PARALLEL, ROUNDING, Wall

Builder = Callable[[Workshop], Wall]
#: For the planes (normals, offsets), in the user's units: see Flat.root.
RootFinder = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Geometry:
    """A domain, with its functions read once and what is dear to build remembered."""

    def __init__(self, domain: Domain, probes: Probes) -> None:
        self.domain = domain
        self.mirrors = np.isin(domain.sides, domain.reflecting)
        self.parts = [_read_part(part, domain, probes) for part in domain._parts]
        self.flat = not any(isinstance(part, Sphere | Implicit) for part in self.parts)
        self.levels = [part.value for part in self.parts if isinstance(part, Implicit)]
        #: Whether the axes may have different units.
        self.stretchable = not any(isinstance(part, Sphere | Union) for part in domain._parts)
        self._trees: dict[Any, Any] = {}

    @cached_property
    def aligned(self) -> bool:
        """Whether it is a box."""
        return all(isinstance(p, Planes) and np.count_nonzero(p.normals) == len(p.sides) for p in self.parts)

    def walls(
        self,
        frame: Frame,
        scales: tuple[float, float, float],
        find_roots: RootFinder,
        parts: list[Any] | None = None,
    ) -> Walls:
        """Of these parts, or of all. `scales` are the length and the duration of a step, and the horizon."""
        builders, size, parts = [], 0.0, self.parts if parts is None else parts
        for part in parts:
            if isinstance(part, Edges | Sphere):
                extremes = part.starts if isinstance(part, Edges) else np.abs(part.center) + part.radius
                size = max(size, np.abs(extremes / frame.units).max())
        tolerance = 1e-12 * scales[0] + 10 * ROUNDING * size
        for part in parts:
            for reflects, own in self._kinds(part):
                builder = self._builder(part, own, reflects, frame, scales, tolerance, find_roots)
                builders.append(partial(_of_kind, builder, reflects))
        return Walls(tuple(builders), tolerance, not self.levels, is_opaque(self.levels))

    def _kinds(self, part: Any) -> Iterator[tuple[bool, np.ndarray]]:
        """The kinds of wall that a part has, each with its sides marked among the domain's."""
        sides = np.append(part.patch_sides, part.side) if isinstance(part, Sphere) else part.sides
        for reflects in np.unique(self.mirrors[sides.astype(np.int64)]):
            yield bool(reflects), self.mirrors == reflects

    def _builder(
        self,
        part: Any,
        own: np.ndarray,
        reflects: bool,
        frame: Frame,
        scales: tuple[float, float, float],
        tolerance: float,
        find_roots: RootFinder,
    ) -> Builder:
        if isinstance(part, Sphere):
            return lambda shop: sphere_wall(part, own, reflects, shop.lanes, shop.planar)
        if isinstance(part, Implicit):
            program = assemble([part.value, part.side], frame)
            return lambda shop: level_wall(program, own, scales, shop.lanes, shop.alarm)
        mine = own[part.sides]
        if isinstance(part, Edges):
            scaled, key = replace(part, starts=part.starts / frame.units), (part, reflects, *frame.units)
            tree = self._trees[key] = self._trees.get(key) or edge_tree(scaled, mine)
            lower, upper = scaled.starts.min(axis=0), scaled.starts.max(axis=0)
            return lambda shop: edge_wall(tree, lower, upper, tolerance)
        stretch = (
            np.linalg.norm(part.normals * frame.units, axis=1)
            if (frame.units != 1).any()
            else np.ones(mine.size)
        )
        normals, offsets = part.normals * frame.units / stretch[:, None], part.offsets / stretch
        if isinstance(part, Obstacle):
            return lambda shop: obstacle_wall(normals, offsets, part.sides, mine, shop.planar)
        root = find_roots(part.normals[mine], part.offsets[mine]) / stretch[mine]
        faces = normals[mine], offsets[mine], part.sides[mine]
        return lambda shop: plane_wall(*faces, root, shop.lanes, shop.planar)


def _of_kind(builder: Builder, reflects: bool, workshop: Workshop) -> Wall:
    wall = builder(workshop)
    wall.reflects = reflects
    return wall


def _read_part(part: Part, domain: Domain, probes: Probes) -> Any:
    if isinstance(part, Level | MovingEnd | Union):
        return read_implicit(part, domain, probes)
    return _as_planes(part) if isinstance(part, Edges) and _is_plain_convex(part) else part


def _is_plain_convex(edges: Edges) -> bool:
    one_chain = (edges.following[:-1] > np.arange(len(edges.following) - 1)).all()
    return bool(one_chain and (turns(edges) > math.acos(NEARLY_PARALLEL)).all())


def _as_planes(edges: Edges) -> Planes:
    along = edges.starts[edges.following] - edges.starts
    normals = np.column_stack([along[:, 1], 0.0 - along[:, 0]]) / np.hypot(*along.T)[:, None]
    return Planes(normals, np.sum(normals * edges.starts, axis=1), edges.sides)
