"""Recipes for the steps. Each engine builds its own copy, since a step holds scratch space."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from hybrid._engine.plan import Stepping
from hybrid._methods.fixed_step.square import Proposal, Square, new_square
from hybrid._methods.fixed_step.square_laws import (
    GuidedProposal,
    RepulsiveProposal,
    draw_triangular,
    follow_guide,
    repel,
)
from hybrid._methods.fixed_step.step import HybridStep, take_hybrid_step
from hybrid._model.tracing.program import Program
from hybrid._walls.wall import EngineShape

SquareBuilder = Callable[[EngineShape], Square]


class Sizes(NamedTuple):
    """See HybridStep."""

    dt: float
    half: float
    zone: float
    bridge: bool = True
    throughout: bool = False


def true_law(shape: EngineShape) -> Proposal:
    return Proposal()


def repulsive(p: float, shape: EngineShape) -> Proposal:
    return RepulsiveProposal(sides=repel.entry(), only_touching=True, p=p)


def triangular(shape: EngineShape) -> Proposal:
    return Proposal(position=draw_triangular.entry())


def guided(guide: Program, shape: EngineShape) -> Proposal:
    machine = guide.load(2 * shape.drivers, shape.alarm)
    return GuidedProposal(sides=follow_guide.entry(), guide=machine)


def squares(
    aligned: bool, law: Callable[[EngineShape], Proposal] = true_law, n_max: float = 0
) -> SquareBuilder:
    """`aligned` says that the squares' sides are parallel to all walls, so their corners need no room."""

    def build(shape: EngineShape) -> Square:
        proposal = law(shape)
        proposal.n_max = n_max
        return new_square(shape.dim, shape.drivers, 1 if aligned else math.sqrt(shape.drivers), proposal)

    return build


def hybrid_stepping(square: SquareBuilder, sizes: Sizes) -> Stepping:
    dt, half, zone, bridge, throughout = sizes

    def build(shape: EngineShape) -> HybridStep:
        take = take_hybrid_step.entry(shape.planar)
        return HybridStep(
            take=take,
            dt=dt,
            root_dt=math.sqrt(dt),
            bridge=bridge,
            square=square(shape),
            zone=zone,
            half=half,
            throughout=throughout,
        )

    return Stepping(build) if throughout else Stepping(build, dt, zone, bridge)


def euler_stepping(dt: float, bridge: bool) -> Stepping:
    return hybrid_stepping(squares(aligned=True), Sizes(dt, half=0.0, zone=-math.inf, bridge=bridge))
