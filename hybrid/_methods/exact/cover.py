"""Covers of a domain by rectangles, in a frame where the noise is white and every wall is along the axes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from domains.parts import parts_of
from domains.parts.intersection import signed_distance
from hybrid._errors import point
from hybrid._methods.exact.rectangle import ABSORBING, MIRROR, OPEN
from hybrid._model.tracing.reading import read_constant
from hybrid._problem.problem import Problem
from hybrid._walls.wall import ROUNDING

_MOST_CELLS = 20_000
_MOST_RECTANGLES = 2_000
_SKEW = 1e-11  # a cosine this small is a right angle


class NoCover(ValueError):
    """Rectangles do not apply to this problem."""


class Cover(NamedTuple):
    """The frame is y = to_frame @ (x - origin), for x in the engine's units."""

    origin: np.ndarray
    to_frame: np.ndarray
    to_space: np.ndarray
    drift: np.ndarray
    bounds: np.ndarray  # (rectangle, axis, lower or upper)
    kinds: np.ndarray  # of the same faces
    margin: float  # see RectangleStep
    least_room: float
    sides: np.ndarray  # of the faces that are wholly one absorbing wall, if there is one rectangle; else -1
    levels: np.ndarray  # of those walls; see Crossing


def find_cover(problem: Problem, units: np.ndarray, size: float, given: Any = None) -> Cover:
    """`size` is the problem's length scale, in the engine's units."""
    noise = problem.model.with_few_drivers().noise.astype(float)
    origin = problem.starts.points[0]
    normals, offsets, sides = _faces(problem, origin)
    to_frame = _frame(noise, normals if given is None else np.eye(origin.size))
    to_space = np.linalg.inv(to_frame)
    along = normals @ to_space
    axis = np.abs(along).argmax(axis=1)
    slope = along[np.arange(axis.size), axis]
    cuts = offsets / slope
    rounding = 64 * ROUNDING * np.max(np.abs(to_frame) @ np.abs(origin))
    # Above the walls' tolerance, or a particle that has bounced would step straight back, for ever.
    least_room = _SKEW * np.abs(cuts).max(initial=size * np.linalg.norm(to_frame * units, 2)) + rounding
    # A wall can also end, or turn from absorbing to reflecting, at a vertex where no other wall crosses it.
    vertices = (_vertices(problem) - origin) @ to_frame.T
    planes = [cuts[axis == i] for i in range(origin.size)]
    grid = _Grid(problem, origin, to_space, planes, least_room)
    fine = _Grid(problem, origin, to_space, list(map(np.append, planes, vertices.T)), least_room)
    sole, levels = np.full((origin.size, 2), -1), np.zeros((origin.size, 2))
    if given is not None:
        bounds = (_read_cover(problem, given) - origin[:, None]) * np.diag(to_frame)[:, None]
        kinds = fine.kinds(bounds)
        if any(kind.has_hidden_ends for kind in problem.geometry.flat_kinds):
            kinds[kinds == MIRROR] = OPEN  # the grid cannot tell where its faces end
    elif all(kind.is_convex for kind in problem.geometry.kinds):
        bounds, kinds = np.tile([-np.inf, np.inf], (1, origin.size, 1)), np.full((1, origin.size, 2), OPEN)
        own_offsets = np.concatenate([[], *(kind.part.offsets for kind in problem.geometry.kinds)])
        for k in np.argsort(-cuts * np.sign(slope)):  # the innermost plane is written last
            face = 0, axis[k], int(slope[k] > 0)
            bounds[face], kinds[face] = cuts[k], MIRROR if problem.geometry.mirrors[sides[k]] else ABSORBING
            sole[face[1:]] = -1 if kinds[face] == MIRROR else sides[k]
            levels[face[1:]] = own_offsets[k] / np.linalg.norm(normals[k] * units)
    else:
        bounds = grid.rectangles()
        kinds = fine.kinds(bounds)
    drift, scaled = to_frame @ problem.model.drift.astype(float), to_space / units[:, None]
    margin = 0.0 if np.count_nonzero(to_frame) == origin.size else least_room * np.linalg.norm(scaled, 2)
    return Cover(
        origin / units,
        to_frame * units,
        scaled,
        drift,
        bounds,
        kinds,
        margin,
        float(least_room),
        sole,
        levels,
    )


def _faces(problem: Problem, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The plane of every wall, with its offset from the origin."""
    faces = [(np.empty((0, origin.size)), np.empty(0), np.empty(0, int))]
    faces += [(*kind.planes(origin), kind.sides) for kind in problem.geometry.flat_kinds]
    normals, offsets, sides = map(np.concatenate, zip(*faces, strict=True))
    return normals, offsets, sides


def _vertices(problem: Problem) -> np.ndarray:
    starts = (each for kind in problem.geometry.flat_kinds for each in kind.vertices())
    return np.vstack([np.empty((0, problem.domain.dim)), *starts])


def _frame(noise: np.ndarray, normals: np.ndarray) -> np.ndarray:
    across = normals @ noise
    deviations = np.linalg.norm(across, axis=1, keepdims=True)
    across, axes, unseen = across / deviations, [], np.arange(len(normals))
    while unseen.size:
        axes.append(unseen[0])
        cosines = across[unseen] @ across[unseen[0]]
        square = np.abs(cosines) < _SKEW
        if np.abs(across[unseen[~square]] - np.outer(cosines[~square], across[unseen[0]])).max() > _SKEW:
            raise NoCover(
                "Rectangles needs walls that meet at right angles once the noise is whitened, and these do "
                "not; method=None is exact here too"
            )
        unseen = unseen[square]
    rows = (normals / deviations)[axes]
    if len(axes) < len(noise):
        rest = np.linalg.svd(np.vstack([across[axes], np.zeros(len(noise))]))[2][len(axes) :]
        rows = np.vstack([rows, rest @ np.linalg.inv(noise)])
    # In the order and sense of the user's axes, where those serve.
    leading = np.abs(rows).argmax(axis=1)
    return (rows * np.sign(rows[np.arange(len(rows)), leading])[:, None])[
        np.argsort(leading, kind="stable")
    ] + 0.0


def _read_cover(problem: Problem, given: Any) -> np.ndarray:
    dim, domain = problem.domain.dim, problem.domain
    corners = read_constant(given, "cover")
    corners = corners[..., None] if dim == 1 and corners.ndim == 2 else corners
    if corners.shape[1:] != (2, dim) or not 0 < len(corners) <= _MOST_RECTANGLES:
        raise ValueError(
            f"cover has shape {corners.shape}; expected (k, 2, {dim}): the lower and upper corners of "
            f"at most {_MOST_RECTANGLES:,} rectangles"
        )
    for lower, upper in corners:
        if (
            not (lower < upper).all()
            or not domain.contains((lower + upper) / 2)
            or _meets_wall(problem, lower, upper)
        ):
            raise ValueError(
                f"cover has the rectangle from {point(lower)} to {point(upper)}; expected lower < upper, "
                "and all of it in the domain"
            )
    return corners.transpose(0, 2, 1).copy()


def _meets_wall(problem: Problem, lower: np.ndarray, upper: np.ndarray) -> bool:
    middle, half = (lower + upper) / 2, (upper - lower) / 2 * (1 - 1e-9)
    return any(kind.meets_box(middle, half) for kind in problem.geometry.flat_kinds)


class _Grid:
    """The cells into which the walls' planes cut the frame."""

    def __init__(
        self, problem: Problem, origin: np.ndarray, to_space: np.ndarray, cuts: list[np.ndarray], blur: float
    ) -> None:
        self.problem, self.origin, self.to_space, self.blur = problem, origin, to_space, blur
        cuts = [np.sort(values) for values in cuts]
        self.cuts = [np.r_[-np.inf, c[np.diff(c, prepend=-np.inf) > blur], np.inf] for c in cuts]

    def _points(self, ticks: list[np.ndarray]) -> np.ndarray:
        if math.prod(map(len, ticks)) > _MOST_CELLS:
            raise NoCover(
                f"Rectangles would cut this domain into over {_MOST_CELLS:,} cells; use method=None"
            )
        return self.origin + np.array(list(itertools.product(*ticks))) @ self.to_space.T

    def _middles(self, cuts: np.ndarray) -> np.ndarray:
        far = 2 * np.abs(cuts[np.isfinite(cuts)]).max(initial=0.0) + 1e6 * self.blur
        return np.convolve(cuts.clip(-far, far), [0.5, 0.5], "valid")

    def rectangles(self) -> np.ndarray:
        """Large ones, such that any two neighbouring cells share one."""
        ticks = [self._middles(cuts) for cuts in self.cuts]
        inside = self.problem.domain.contains(self._points(ticks)).reshape([len(t) for t in ticks])
        found = [
            [cuts[[s.start, s.stop]] for cuts, s in zip(self.cuts, box, strict=True)]
            for box in _boxes(inside)
        ]
        if len(found) > _MOST_RECTANGLES:
            raise NoCover(f"this domain needs over {_MOST_RECTANGLES:,} rectangles; use method=None")
        return np.unique(np.array(found), axis=0)

    def kinds(self, bounds: np.ndarray) -> np.ndarray:
        """A face is a mirror only if all of it is. Any other stops the step, which is never wrong."""
        kinds, geometry = np.full(bounds.shape, OPEN), self.problem.geometry
        near = 4 * self.blur * np.linalg.norm(self.to_space, 2)
        for face in zip(*np.nonzero(np.isfinite(bounds)), strict=True):
            ticks = [
                self._middles(np.r_[low, cuts[(low + self.blur < cuts) & (cuts < high - self.blur)], high])
                for cuts, (low, high) in zip(self.cuts, bounds[face[0]], strict=True)
            ]
            ticks[face[1]] = np.array([bounds[face]])
            distance, side = signed_distance(parts_of(geometry.domain), self._points(ticks), np.zeros(()))
            mirrors = geometry.mirrors[side] if geometry.mirrors.size else side > 0
            if (np.abs(distance) <= near).all() and mirrors.all() == mirrors.any():
                kinds[face] = MIRROR if mirrors.all() else ABSORBING
        return kinds


def _boxes(inside: np.ndarray) -> Iterator[tuple[slice, ...]]:
    dim = inside.ndim
    joined = np.zeros((dim, *inside.shape), bool)  # whether a cell shares a box with the next along an axis
    covered = np.zeros_like(inside)
    for axis, cell in itertools.product(range(dim), np.argwhere(inside).tolist()):
        ahead = tuple(k + (i == axis) for i, k in enumerate(cell))
        has_next = ahead[axis] < inside.shape[axis] and inside[ahead]
        if (has_next and not joined[axis][*cell]) or (axis == dim - 1 and not covered[*cell]):
            box = _grow(inside, cell, axis)
            covered[box] = True
            for i in range(dim):
                joined[i][*box[:i], box[i].start : box[i].stop - 1, *box[i + 1 :]] = True
            yield box


def _grow(inside: np.ndarray, cell: list[int], first_axis: int) -> tuple[slice, ...]:
    box = [slice(k, k + 1) for k in cell]
    for axis in np.roll(np.arange(inside.ndim), -first_axis):
        box[axis] = slice(None)
        free = np.moveaxis(inside[tuple(box)], axis, 0).reshape(inside.shape[axis], -1).all(axis=1)
        blocked = np.r_[-1, np.flatnonzero(~free), free.size]
        box[axis] = slice(blocked[blocked < cell[axis]].max() + 1, blocked[blocked > cell[axis]].min())
    return tuple(box)
