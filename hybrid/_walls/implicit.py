"""Level sets, moving ends and unions, as one expression that is negative inside."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from domains import Domain
from domains._distance import signed_distance
from domains._parts import Level, MovingEnd, Obstacle, Part, Planes, Sphere, Union
from hybrid._functions.expression import Expression, coordinate
from hybrid._functions.opaque import Opaque
from hybrid._functions.reading import Probes, read_function_of_time, read_scalar
from hybrid._functions.symbol import Symbol, expression_of

_MOST_PLANES = 200


@dataclass(frozen=True, eq=False)
class Implicit:
    value: Expression
    side: Expression  # that is nearest
    sides: np.ndarray  # that it can be


def read_implicit(part: Level | MovingEnd | Union, domain: Domain, probes: Probes) -> Implicit:
    value, side = _level_of(part, domain, probes)
    sides = np.arange(len(domain.sides)) if isinstance(part, Union) else np.array([part.side])
    return Implicit(expression_of(value), expression_of(side), sides)


def _level_of(part: Part, domain: Domain, probes: Probes) -> tuple[Any, Any]:
    x = np.array([Symbol(coordinate(axis)) for axis in range(domain.dim)])
    match part:
        case Level():
            value = read_scalar(part.function, "the level set's f", probes, part.vectorized)
            return part.sign * Symbol(value), part.side
        case MovingEnd(position=position):
            end = read_function_of_time(position, f"the end {domain.sides[part.side]!r}", probes)
            return part.sign * (x[0] - Symbol(end)), part.side
        case Union():
            regions = ([_level_of(piece, domain, probes) for piece in region] for region in part.regions)
            return _negated(_highest([_negated(_highest(region)) for region in regions]))
        case Planes() | Obstacle() if len(part.sides) <= _MOST_PLANES:
            highest = _highest(list(zip(part.normals @ x - part.offsets, part.sides, strict=True)))
            return highest if isinstance(part, Planes) else _negated(highest)
        case Sphere():
            outward, side = x - part.center, part.side
            radius = np.sqrt(outward @ outward)
            for k in reversed(range(len(part.patch_sides))):
                within = part.patch_directions[k] @ outward >= np.cos(part.patch_half_angles[k]) * radius
                side = np.where(within, part.patch_sides[k], side)  # type: ignore[assignment]
            return (radius - part.radius) * (1 if part.inside else -1), side
    distance = Opaque(lambda x, t: np.array(signed_distance((part,), x.T, t)), "the domain", (2,), True)
    value, side = distance.expressions()
    return Symbol(value), Symbol(side)


def _highest(levels: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    return functools.reduce(lambda a, b: (np.maximum(a[0], b[0]), np.where(a[0] < b[0], b[1], a[1])), levels)


def _negated(level: tuple[Any, Any]) -> tuple[Any, Any]:
    return -level[0], level[1]
