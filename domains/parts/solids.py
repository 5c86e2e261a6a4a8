"""Simple solids that can be sampled directly, and ways to fit them round a shape."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from domains.parts.convex import interior_point, simplex_vertices, support

_PIECE_VERTICES = 400


class Parallelotope:
    def __init__(self, corner: np.ndarray, spans: np.ndarray) -> None:
        self.corner, self.spans = corner, spans
        self.log_volume = float(np.linalg.slogdet(spans)[1])

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.corner + rng.random((count, len(self.corner))) @ self.spans


class SolidBall:
    def __init__(self, center: np.ndarray, radius: float) -> None:
        self.center, self.radius = center, radius
        dim = len(center)
        self.log_volume = dim * math.log(radius * math.sqrt(math.pi)) - math.lgamma(dim / 2 + 1)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        directions = rng.standard_normal((count, len(self.center)))
        radii = self.radius * rng.random(count) ** (1 / len(self.center))
        return self.center + directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


class Simplices:
    """Simplices that do not overlap, given by vertices of shape (count, d + 1, d)."""

    def __init__(self, vertices: np.ndarray) -> None:
        self.corners, self.spans = vertices[:, 0], vertices[:, 1:] - vertices[:, :1]
        log_volumes = np.linalg.slogdet(self.spans)[1] - math.lgamma(vertices.shape[1])
        self.log_volume = float(np.logaddexp.reduce(log_volumes))
        self.shares = np.exp(log_volumes - log_volumes.max())
        self.shares /= self.shares.sum()

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        weights = rng.dirichlet(np.ones(self.corners.shape[1] + 1), count)[:, 1:]
        if len(self.shares) == 1:
            return self.corners + weights @ self.spans[0]
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        return self.corners[chosen] + np.einsum("ki,kij->kj", weights, self.spans[chosen])


class Boxes:
    """Boxes that do not overlap, given by their corners."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower, self.upper = lower, upper
        volumes = np.prod(upper - lower, axis=1)
        self.log_volume, self.shares = math.log(volumes.sum()), volumes / volumes.sum()

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        return rng.uniform(self.lower[chosen], self.upper[chosen])


Cover = Parallelotope | SolidBall | Simplices | Boxes


def triangles(polygon: Any) -> Simplices:
    """A triangulation of the polygon, cut first into small pieces since triangulating is quadratic."""
    small, large = [], list(shapely.get_parts(polygon))
    while large:
        piece = large.pop()
        vertices = shapely.get_coordinates(piece)
        if len(vertices) <= _PIECE_VERTICES:
            small.append(piece)
            continue
        lower, upper = vertices.min(axis=0), vertices.max(axis=0)
        cut = np.arange(2) == np.argmax(upper - lower)
        middle = (lower + upper) / 2
        halves = [
            shapely.box(*lower, *np.where(cut, middle, upper)),
            shapely.box(*np.where(cut, middle, lower), *upper),
        ]
        pieces = shapely.get_parts(shapely.intersection(piece, halves))
        for half in pieces[shapely.area(pieces) > 0]:
            # Round a star's hub, cutting adds as many vertices as it removes.
            shrank = shapely.get_num_coordinates(half) < len(vertices) or half.area > 1e-6 * piece.area
            (large if shrank and half.area < piece.area else small).append(half)
    closed = shapely.get_coordinates(shapely.constrained_delaunay_triangles(small))
    return Simplices(closed.reshape(-1, 4, 2)[:, :3])


def convex_covers(normals: np.ndarray, offsets: np.ndarray) -> Iterator[Cover]:
    """Covers of a bounded convex region: its narrowest slabs, and itself if it is a simplex in disguise."""
    from scipy.linalg import qr

    count, dim = normals.shape
    inner = interior_point(normals, offsets)
    if inner is None:
        return
    # Each plane tried costs a linear program, so try the nearest ones and enough others to span the space.
    nearest = np.argsort(offsets - normals @ inner)[: 4 * dim + 20]
    tried = np.union1d(nearest, qr(normals.T, mode="r", pivoting=True)[1][:dim])
    floors = -support(normals, offsets, -normals[tried], inner)
    widths = offsets[tried] - floors
    if np.isfinite(widths).all():
        narrowest = qr(normals[tried].T / widths, mode="r", pivoting=True)[1][:dim]
        inverse = np.linalg.inv(normals[tried[narrowest]])
        yield Parallelotope(inverse @ floors[narrowest], (inverse * widths[narrowest]).T)
    if len(tried) == count:
        needed = np.ones(count, dtype=bool)
        for k in reversed(range(count)):
            needed[k] = False
            reach = support(normals[needed], offsets[needed], normals[k : k + 1], inner)[0]
            needed[k] = reach > offsets[k] + 1e-6 * widths[k]
        if (vertices := simplex_vertices(normals[needed], offsets[needed])) is not None:
            yield Simplices(vertices[None])
