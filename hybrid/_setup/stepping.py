"""Recipes for the steps. Each engine builds its own copy, since a step holds scratch space."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hybrid._engine.plan import Stepping, Workshop
from hybrid._functions.program import Program
from hybrid._native.vectors import sparse
from hybrid._setup.cover import Cover
from hybrid._steps.hybrid import HybridStep, take_hybrid_step
from hybrid._steps.largest_square import LargestSquareStep, take_largest_square_step
from hybrid._steps.proposals import GuidedProposal, RepulsiveProposal, draw_triangular, follow_guide, repel
from hybrid._steps.rectangle import RectangleStep, take_rectangle_step
from hybrid._steps.square import Proposal, Square, new_square
from hybrid._steps.unit_interval import exit_time_table

SquareBuilder = Callable[[Workshop], Square]


def true_law(workshop: Workshop) -> Proposal:
    return Proposal()


def repulsive(p: float, workshop: Workshop) -> Proposal:
    return RepulsiveProposal(sides=repel.entry(), only_touching=True, p=p)


def triangular(workshop: Workshop) -> Proposal:
    return Proposal(position=draw_triangular.entry())


def guided(guide: Program, workshop: Workshop) -> Proposal:
    machine = guide.load(2 * workshop.drivers, workshop.alarm)
    return GuidedProposal(sides=follow_guide.entry(), guide=machine)


def squares(aligned: bool, law: Callable[[Workshop], Proposal] = true_law, n_max: float = 0) -> SquareBuilder:
    """`aligned` says that the squares' sides are parallel to all walls, so their corners need no room."""

    def build(workshop: Workshop) -> Square:
        proposal = law(workshop)
        proposal.n_max = n_max
        return new_square(
            workshop.dim, workshop.drivers, 1 if aligned else math.sqrt(workshop.drivers), proposal
        )

    return build


def hybrid_stepping(
    square: SquareBuilder, dt: float, half: float, zone: float, bridge: bool, throughout: bool = False
) -> Stepping:
    def build(workshop: Workshop) -> HybridStep:
        take = take_hybrid_step.entry(workshop.planar)
        return HybridStep(
            take=take,
            dt=dt,
            root_dt=math.sqrt(dt),
            bridge=bridge,
            square=square(workshop),
            zone=zone,
            half=half,
            throughout=throughout,
        )

    return Stepping(build) if throughout else Stepping(build, dt, zone, bridge)


def euler_stepping(dt: float, bridge: bool) -> Stepping:
    return hybrid_stepping(squares(True), dt, 0.0, -math.inf, bridge)


def largest_square_stepping(square: SquareBuilder, corner: float) -> Stepping:
    def build(workshop: Workshop) -> LargestSquareStep:
        take = take_largest_square_step.entry(workshop.planar)
        return LargestSquareStep(take=take, square=square(workshop), corner=corner, largest=math.inf)

    return Stepping(build)


def rectangle_stepping(cover: Cover, fallback: Stepping) -> Stepping:
    def build(workshop: Workshop) -> RectangleStep:
        assert callable(fallback.build)
        normals = cover.to_frame / np.linalg.norm(cover.to_frame, axis=1, keepdims=True)
        return RectangleStep(
            take=take_rectangle_step.entry(),
            fallback=fallback.build(workshop),
            table=exit_time_table(),
            origin=cover.origin,
            to_frame=sparse(cover.to_frame),
            to_space=sparse(cover.to_space),
            outward=[sign * normal for normal in normals for sign in (-1.0, 1.0)],
            drift=cover.drift,
            margin=cover.margin,
            least_room=cover.least_room,
            count=len(cover.bounds),
            bounds=cover.bounds,
            kinds=cover.kinds,
            sides=cover.sides,
            levels=cover.levels,
            **{name: np.zeros(workshop.dim) for name in ("start", "position", "half", "began", "ends")},
        )

    return Stepping(build)
