"""A plan: all that an engine is built from. It holds no addresses, so it can travel to other processes."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hybrid._engine.block import Block
from hybrid._engine.lanes import LaneStep
from hybrid._functions.program import Program
from hybrid._native.kernel import Alarm
from hybrid._steps.walker import Step
from hybrid._walls.wall import Wall


class Workshop(NamedTuple):
    """What the parts of one engine share."""

    lanes: int
    dim: int
    drivers: int
    alarm: Alarm

    @property
    def planar(self) -> bool:
        return self.dim == self.drivers == 2


class Walls(NamedTuple):
    builders: tuple[Callable[[Workshop], Wall], ...]
    tolerance: float  # see Walker
    solid: bool
    slow: bool  # whether they call Python


class Stepping(NamedTuple):
    build: Callable[[Workshop], Step] | LaneStep
    dt: float = 0.0  # of the block's Euler step; 0 for a method that has none
    zone: float = -np.inf
    bridge: bool = True
    slow: bool = False
    #: Stands in for the block's Euler step, in Python. It marks the lanes it moves ARRIVED, and counts them.
    move_block: Callable[[Block, np.random.Generator], int] | None = None


class Dynamics(NamedTuple):
    """The program's outputs are the fields of Coefficients, in order."""

    program: Program
    pattern: np.ndarray  # which entries of the noise are not zero
    integrates: bool
    ring_rate: float
    tilts: bool
    names: tuple[str, ...]  # of the argument that each output comes from; "" for none


@dataclass(frozen=True, eq=False)
class Plan:
    dynamics: Dynamics
    walls: Walls
    stepping: Stepping
    max_steps: int
    expires: float = np.inf  # by kernel.clock; the engine then gives up
    breaks: tuple[float, ...] = ()  # times since t0 at which every step ends
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def slow(self) -> bool:
        """Whether its steps call Python."""
        return bool(self.dynamics.program.calls) or self.walls.slow or self.stepping.slow
