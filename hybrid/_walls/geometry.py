"""From the parts of a domain to the walls of an engine."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable
from functools import partial

import numpy as np

from domains import Domain
from domains.parts import parts_of
from hybrid import _walls
from hybrid._model.tracing.expression import is_opaque
from hybrid._model.tracing.program import Frame
from hybrid._model.tracing.reading import Probes
from hybrid._walls.kind import (
    Builder,
    FlatKind,
    StepScales,
    WallKind,
    WallSetting,
)
from hybrid._walls.wall import ROUNDING, EngineShape, Wall, Walls

for _module in pkgutil.iter_modules(_walls.__path__):  # each kind of wall enters itself in WallKind.by_part
    importlib.import_module(f"{_walls.__name__}.{_module.name}")


class Geometry:
    """A domain, with its functions read once and what is costly to build remembered."""

    def __init__(self, domain: Domain, probes: Probes) -> None:
        self.domain, parts = domain, parts_of(domain)
        # Reactive sides reflect too.
        self.mirrors = np.isin(domain.sides, [*domain.reflecting, *domain.reactive])
        self.kinds = [WallKind.by_part[type(part)].read(part, domain, probes) for part in parts]
        self.flat = all(kind.is_flat for kind in self.kinds)
        self.aligned = all(kind.is_box for kind in self.kinds)
        self.levels = [kind.level for kind in self.kinds if kind.level is not None]
        #: Whether the axes may have different units.
        self.stretchable = all(part.is_stretchable for part in parts)

    @property
    def flat_kinds(self) -> list[FlatKind]:
        return [kind for kind in self.kinds if isinstance(kind, FlatKind)]

    def walls(
        self,
        frame: Frame,
        scales: StepScales,
        find_variance_slopes: Callable[[np.ndarray, np.ndarray], np.ndarray],
        kinds: list[WallKind] | None = None,
    ) -> Walls:
        """The walls of these kinds, or of all."""
        builders, kinds = [], self.kinds if kinds is None else kinds
        size = max((kind.largest_coordinate(frame.units) for kind in kinds), default=0.0)
        setting = WallSetting(
            frame, scales, 1e-12 * scales.length + 10 * ROUNDING * size, find_variance_slopes
        )
        for kind in kinds:
            for reflects in np.unique(self.mirrors[kind.sides]).tolist():
                builder = kind.builder(self.mirrors == reflects, reflects, setting)
                builders.append(partial(_of_kind, builder, reflects))
        return Walls(tuple(builders), setting.tolerance, not self.levels, is_opaque(self.levels))


def _of_kind(builder: Builder, reflects: bool, shape: EngineShape) -> Wall:
    wall = builder(shape)
    wall.reflects = reflects
    return wall
