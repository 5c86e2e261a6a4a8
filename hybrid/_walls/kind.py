"""A kind of wall: all that the methods need of one kind of part.

A file in this folder that subclasses `WallKind` is found by itself. It gives the kernels of wall.py for the
methods with a fixed step; and for `Adaptive`, its faces (face.py), unless those kernels are to be searched.
"""

from __future__ import annotations

import abc
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from domains import Domain
from domains.parts.part import Part
from hybrid._model.tracing.expression import Expression
from hybrid._model.tracing.program import Frame
from hybrid._model.tracing.reading import Probes
from hybrid._walls.face import Face
from hybrid._walls.outline import Outline
from hybrid._walls.wall import EngineShape, Wall

Builder = Callable[[EngineShape], Wall]
#: A function of x that is negative inside, and the side that is nearest; as symbols.
LevelAndSide = tuple[Any, Any]


class StepScales(NamedTuple):
    length: float
    duration: float
    horizon: float


class WallSetting(NamedTuple):
    """What all the walls of an engine are built for."""

    frame: Frame
    scales: StepScales
    tolerance: float  # a particle this near a wall is on it
    #: For the planes (normals, offsets), in the user's units: see Flat.variance_slope.
    find_variance_slopes: Callable[[np.ndarray, np.ndarray], np.ndarray]


class WallKind(abc.ABC):
    """The arguments `mirrors` and `own` are masks over all of the domain's sides."""

    by_part: ClassVar[dict[type[Part], type[WallKind]]] = {}
    #: Whether it is made of planes that stand still; whether it is convex too; and whether it is a box.
    is_flat = is_convex = is_box = False
    #: The function whose zeros it is, if its kernels work from one.
    level: Expression | None = None
    has_users_level = False  # which may lack a slope
    has_quadrics = False  # whether its survey can give flats that bend; see Flat.hessian
    has_corners = False  # of a kind that is not flat; a flat one has them if it has several sides
    sides: np.ndarray

    def __init_subclass__(cls, parts: Sequence[type[Part]] = ()) -> None:
        cls.by_part.update(dict.fromkeys(parts, cls))

    def __init__(self, part: Any) -> None:
        self.part, self.sides = part, part.all_sides()

    @classmethod
    def read(cls, part: Any, domain: Domain, probes: Probes) -> WallKind:
        """The wall of a part. It may turn out to be of a simpler kind than this class."""
        return cls(part)

    @classmethod
    def as_level(cls, part: Any, x: np.ndarray, domain: Domain, probes: Probes) -> LevelAndSide | None:
        """The part as a level set, which a union needs. None uses the part's own distance, in Python."""
        return None

    @abc.abstractmethod
    def builder(self, own: np.ndarray, reflects: bool, setting: WallSetting) -> Builder:
        """A function that builds the Wall of the sides that `own` marks, among all the domain's.

        It is asked once for the absorbing sides and once for those that reflect.
        """

    def faces(self, mirrors: np.ndarray, start: np.ndarray, lengths: np.ndarray) -> list[Face] | None:
        """Its faces, for `Adaptive`; with None, that method uses the slower `survey` and `trace`.

        `lengths` are the problem's scales along the axes.
        """
        return None

    def membrane_face(self, start: np.ndarray, lengths: np.ndarray) -> Face | None:
        """All of it as one face that reflects; None leaves that to `as_level`."""
        faces = self.faces(np.ones(self.sides.max() + 1, bool), start, lengths)
        return faces[0] if faces and len(faces) == 1 else None

    def outline(self, mirrors: np.ndarray, units: np.ndarray, tolerance: float) -> Outline | None:
        """What is quicker than a search, if it is the only wall that needs one."""
        return None

    def largest_coordinate(self, units: np.ndarray) -> float:
        """Whose rounding blurs the whole wall."""
        return 0.0

    def axes_across(self, dim: int) -> np.ndarray | None:
        """For each of its sides, the axes that the normal has; None if it has all."""
        return None

    def centre(self, start: np.ndarray) -> np.ndarray | None:
        """For a guide: the point whose distance best tells how near the wall is."""
        return start

    def directions(self, target: int | None, any_side: bool, start: np.ndarray) -> Sequence[np.ndarray]:
        """For a guide: the directions to the target, or to any side, the nearest first."""
        return ()


class FlatKind(WallKind):
    """What the walk on rectangles needs besides."""

    is_flat = True
    #: Whether its faces end where no grid of their planes can tell.
    has_hidden_ends = False

    @abc.abstractmethod
    def planes(self, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outward normal of every face, and its offset from the origin."""

    @abc.abstractmethod
    def meets_box(self, middle: np.ndarray, half: np.ndarray) -> bool: ...

    def vertices(self) -> list[np.ndarray]:
        return []


def highest(levels: Sequence[LevelAndSide]) -> LevelAndSide:
    value, side = levels[0]
    for other, other_side in levels[1:]:
        value, side = np.maximum(value, other), np.where(value < other, other_side, side)
    return value, side


def negated(level: LevelAndSide) -> LevelAndSide:
    return -level[0], level[1]
