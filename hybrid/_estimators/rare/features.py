"""The few coordinates in which a guide is tabulated. In up to three dimensions, x itself is tried first."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hybrid._problem.problem import Problem

_MOST = 3


class Feature(NamedTuple):
    """direction @ (x - origin), or without a direction the distance from the origin."""

    origin: np.ndarray
    direction: np.ndarray | None

    def __call__(self, x: Any) -> Any:
        """x is points (d, k), or one point of numbers or symbols."""
        if self.direction is None:
            return np.sqrt(sum((x[i] - centre) ** 2 for i, centre in enumerate(self.origin)))
        return sum(self.direction[i] * (x[i] - self.origin[i]) for i in np.flatnonzero(self.direction))

    def gradient(self, x: Any) -> list[Any]:
        if self.direction is None:
            return [(x[i] - centre) / np.maximum(self(x), 1e-300) for i, centre in enumerate(self.origin)]
        return self.direction.tolist()


def choose_features(problem: Problem, target: int | None) -> list[Feature]:
    if problem.domain.dim > _MOST:
        return main_features(problem, target)
    return [Feature(problem.starts.points[0], axis) for axis in np.eye(problem.domain.dim)]


def main_features(problem: Problem, target: int | None) -> list[Feature]:
    """The way to the target and the way of the drift. There may be none.

    For survival in an unbounded domain, the nearest planes stand for the target.
    """
    start = problem.starts.points[0]
    any_side = target is None and not np.isfinite(problem.domain.bounds).all()
    radial: list[Feature] = []
    directions: list[np.ndarray] = []
    for kind in problem.geometry.kinds:
        if (centre := kind.centre(start)) is not None:
            radial.append(Feature(centre, None))
        directions.extend(kind.directions(target, any_side, start))
    directions.append(problem.evaluate(list(problem.model.drift), start[:, None])[:, 0])
    features = radial[:1]
    basis: list[np.ndarray] = []
    for direction in directions:
        rest = direction - sum((direction @ known) * known for known in basis)
        if len(features) < _MOST and np.linalg.norm(rest) > 0.1 * np.linalg.norm(direction):
            basis.append(rest / np.linalg.norm(rest))
            features.append(Feature(start, basis[-1]))
    return features


def step_sizes(problem: Problem, features: list[Feature], duration: float, x: np.ndarray) -> np.ndarray:
    """How far each feature moves in that time, from the points x."""
    model, sizes = problem.model, []
    drift = problem.evaluate(list(model.drift), x)
    noise = problem.evaluate(list(model.noise[model.pattern]), x)
    rows, columns = np.nonzero(model.pattern)
    for feature in features:
        direction = np.full(len(x), len(x) ** -0.5) if feature.direction is None else feature.direction
        across = (columns == np.arange(model.noise.shape[1])[:, None]) * direction[rows] @ noise
        variance, speed = np.mean(np.sum(across**2, axis=0)), np.sqrt(np.mean((direction @ drift) ** 2))
        sizes.append(np.sqrt(variance * duration) if variance > 0 else speed * duration)
    return np.array(sizes)
