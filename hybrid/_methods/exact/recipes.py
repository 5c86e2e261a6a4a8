"""Recipes for the exact steps. Each engine builds its own copy, since a step holds scratch space."""

from __future__ import annotations

import math

import numpy as np

from hybrid._engine.plan import Stepping
from hybrid._engine.unit_interval import exit_time_table
from hybrid._methods.exact.cover import Cover
from hybrid._methods.exact.largest_square import LargestSquareStep, take_largest_square_step
from hybrid._methods.exact.rectangle import RectangleStep, take_rectangle_step
from hybrid._methods.fixed_step.recipes import SquareBuilder
from hybrid._native.vectors import sparse
from hybrid._walls.wall import EngineShape


def largest_square_stepping(square: SquareBuilder, corner: float) -> Stepping:
    def build(shape: EngineShape) -> LargestSquareStep:
        take = take_largest_square_step.entry(shape.planar)
        return LargestSquareStep(take=take, square=square(shape), corner=corner, largest=math.inf)

    return Stepping(build)


def rectangle_stepping(cover: Cover, fallback: Stepping) -> Stepping:
    def build(shape: EngineShape) -> RectangleStep:
        assert callable(fallback.build)
        normals = cover.to_frame / np.linalg.norm(cover.to_frame, axis=1, keepdims=True)
        return RectangleStep(
            take=take_rectangle_step.entry(),
            fallback=fallback.build(shape),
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
            **{name: np.zeros(shape.dim) for name in ("start", "position", "half", "began", "ends")},
        )

    return Stepping(build)
