"""Level sets, moving ends and unions, each as one expression that is negative inside."""

from __future__ import annotations

from typing import Any

import numpy as np

from domains import Domain
from domains.parts.intersection import signed_distance
from domains.parts.level import Level
from domains.parts.moving_end import MovingEnd
from domains.parts.part import Part, Parts
from domains.parts.union import Union
from hybrid._model.function import Function
from hybrid._model.tracing.expression import Expression, coordinate
from hybrid._model.tracing.opaque import Opaque
from hybrid._model.tracing.program import assemble
from hybrid._model.tracing.reading import Probes, read_function_of_time, read_scalar
from hybrid._model.tracing.symbol import Symbol, expression_of
from hybrid._walls.face import Face
from hybrid._walls.kind import (
    Builder,
    LevelAndSide,
    WallKind,
    WallSetting,
    highest,
    negated,
)
from hybrid._walls.level import level_wall
from hybrid._walls.level_face import Implicit, LevelFace


class ImplicitKind(WallKind):
    level: Expression

    def __init__(self, part: Part, level: LevelAndSide, sides: np.ndarray) -> None:
        self.part, self.sides = part, sides
        self.level, self.nearest_side = map(expression_of, level)

    @classmethod
    def read(cls, part: Any, domain: Domain, probes: Probes) -> WallKind:
        x = np.array([Symbol(coordinate(axis)) for axis in range(domain.dim)])
        return cls(part, _level_of(part, x, domain, probes), cls.sides_of(part, domain))

    @staticmethod
    def sides_of(part: Any, domain: Domain) -> np.ndarray:
        return np.array([part.side])

    def builder(self, own: np.ndarray, reflects: bool, setting: WallSetting) -> Builder:
        program, scales = assemble([self.level, self.nearest_side], setting.frame), setting.scales
        return lambda shape: level_wall(program, own, scales, shape.lanes, shape.alarm)

    def faces(self, mirrors: np.ndarray, start: np.ndarray, lengths: np.ndarray) -> list[Face]:
        return [LevelFace(Implicit(self.level, self.nearest_side, self.sides), mirrors, lengths.tolist())]

    def axes_across(self, dim: int) -> np.ndarray:
        return np.tile(np.isin(range(dim), list(Function([self.level], dim).axes)), (self.sides.size, 1))


class LevelKind(ImplicitKind, parts=[Level]):
    has_users_level = True

    @classmethod
    def as_level(cls, part: Level, x: np.ndarray, domain: Domain, probes: Probes) -> LevelAndSide:
        value = read_scalar(part.function, "the level set's f", probes, part.vectorized)
        return part.sign * Symbol(value), part.side


class MovingEndKind(ImplicitKind, parts=[MovingEnd]):
    @classmethod
    def as_level(cls, part: MovingEnd, x: np.ndarray, domain: Domain, probes: Probes) -> LevelAndSide:
        end = read_function_of_time(part.position, f"the end {domain.sides[part.side]!r}", probes)
        return part.sign * (x[0] - Symbol(end)), part.side


class UnionKind(ImplicitKind, parts=[Union]):
    @staticmethod
    def sides_of(part: Any, domain: Domain) -> np.ndarray:
        return np.arange(len(domain.sides))

    @classmethod
    def as_level(cls, part: Union, x: np.ndarray, domain: Domain, probes: Probes) -> LevelAndSide:
        regions = ([_level_of(piece, x, domain, probes) for piece in region] for region in part.regions)
        return negated(highest([negated(highest(region)) for region in regions]))


def level_face(parts: Parts, domain: Domain, probes: Probes, lengths: np.ndarray) -> Face:
    """The surface of their intersection, as one face that reflects."""
    x = np.array([Symbol(coordinate(axis)) for axis in range(domain.dim)])
    value, _ = highest([_level_of(part, x, domain, probes) for part in parts])
    return LevelFace(
        Implicit(expression_of(value), 0.0, np.zeros(1, int)), np.ones(1, bool), lengths.tolist()
    )


def _level_of(part: Part, x: np.ndarray, domain: Domain, probes: Probes) -> LevelAndSide:
    if level := WallKind.by_part[type(part)].as_level(part, x, domain, probes):
        return level
    distance = Opaque(lambda x, t: np.array(signed_distance((part,), x.T, t)), "the domain", (2,), True)
    value, side = distance.expressions()
    return Symbol(value), Symbol(side)
