"""A plan: all that an engine is built from. It holds no addresses, so it can travel to other processes."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hybrid._engine.block import Block
from hybrid._engine.lanes import LaneStep
from hybrid._engine.walker import Step
from hybrid._model.model import Dynamics
from hybrid._walls.wall import EngineShape, Walls


class Stepping(NamedTuple):
    build: Callable[[EngineShape], Step] | LaneStep
    dt: float = 0.0  # of the block's Euler step; 0 for a method that has none
    zone: float = -np.inf
    bridge: bool = True
    slow: bool = False
    #: Stands in for the block's Euler step, in Python. It marks the lanes it moves ARRIVED, and counts them.
    move_block: Callable[[Block, np.random.Generator], int] | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    dynamics: Dynamics
    walls: Walls
    stepping: Stepping
    max_steps: int
    expires: float = np.inf  # by kernel.clock; the engine then gives up
    breaks: tuple[float, ...] = ()  # times since t0 at which every step ends
    keyed: bool = False  # whether a particle's draws follow from its `uses`; see _model/keyed.py
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def slow(self) -> bool:
        """Whether its steps call Python."""
        return bool(self.dynamics.program.calls) or self.walls.slow or self.stepping.slow
