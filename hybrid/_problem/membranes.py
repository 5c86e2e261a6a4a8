"""A domain's membranes as faces, checked at points that are found on them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from domains.parts import Membrane, membranes_of, parts_of
from domains.parts.intersection import signed_distance
from domains.parts.part import Parts
from hybrid._errors import point
from hybrid._walls.face import Face
from hybrid._walls.implicit import level_face
from hybrid._walls.kind import WallKind

if TYPE_CHECKING:
    from hybrid._problem.problem import Problem

MOST_MEMBRANES = 32  # the step's code grows with each
_POINTS, _NEWTON_STEPS = 400, 16
#: How far from a membrane a particle is kept, so that no rounding blurs its side: as a share of the lengths,
#: and of the coordinates.
_MARGIN, _ROUNDING = 1e-11, 1e-13
_JUMP = 1e-4  # a smaller relative change across a membrane is none


class Sheet(NamedTuple):
    """A membrane, or a piece of one that meets no other piece."""

    face: Face
    permeability: float
    margins: np.ndarray  # along each axis
    width: float  # at its narrowest, if it has corners; and else 0
    #: Pairs of points (2, d, k) on opposite sides of its shape's surface, also where that lies along a wall.
    pairs: np.ndarray


def read_membranes(problem: Problem) -> list[Sheet]:
    membranes = membranes_of(problem.domain)
    if len(membranes) > MOST_MEMBRANES:
        raise ValueError(
            f"the domain has {len(membranes):,} membranes; the limit is {MOST_MEMBRANES}. One level set can "
            "hold many cells"
        )
    return [sheet for membrane in membranes for sheet in _Reader(problem, membrane).sheets()]


class _Reader:
    def __init__(self, problem: Problem, membrane: Membrane) -> None:
        self.problem, (self.shape, self.permeability) = problem, membrane
        self.name, self.t0 = f"the membrane {self.shape}", np.array(problem.t0)
        scattered = problem.scattered_points()[0].T
        self.points = scattered[:: 1 + len(scattered) // _POINTS]
        extents = np.fmin(*(np.subtract(*each.bounds[::-1]) for each in (problem.domain, self.shape)))
        away = np.abs(signed_distance(parts_of(self.shape), problem.starts.points, self.t0)[0])
        fallback = min(np.max(away, where=away < np.inf, initial=0.0) or 1.0, 1 + np.abs(scattered[0]).max())
        self.lengths = np.where(np.isfinite(extents), extents, fallback)

    def sheets(self) -> list[Sheet]:
        parts, probes = parts_of(self.shape), self.problem.probes._replace(widely=False)
        pieces = [parts]
        if len(parts) == 1:
            part = WallKind.by_part[type(parts[0])].read(parts[0], self.shape, probes).part
            pieces = [(piece,) for piece in part.sheets(lambda piece: bool(self._surface((piece,))[0].size))]
        sheets = []
        for piece in pieces:
            face, has_corners = None, len(piece) > 1
            if len(piece) == 1:
                kind = WallKind.by_part[type(piece[0])].read(piece[0], self.shape, probes)
                face = kind.membrane_face(self.problem.starts.points[0], self.lengths)
                has_corners = kind.has_corners or (kind.is_flat and kind.sides.size > 1)
            face = face or level_face(piece, self.shape, probes, self.lengths)
            if face.moves and self._moves(piece):
                raise ValueError(f"{self.name} moves in time; expected a shape that stands still")
            if (found := self._surface(piece))[0].size:
                sheets.append(self._sheet(face, _width(found[0]) if has_corners else 0.0, *found))
        if not sheets:
            raise ValueError(
                f"{self.name} has no part inside the domain {self.problem.domain}; expected a shape whose "
                "surface passes through it"
            )
        return sheets

    def _moves(self, parts: Parts) -> bool:
        later = self.t0 + min(self.problem.horizon, 1e3) * np.linspace(0.01, 1, len(self.points)) ** 4
        at_first, then = (signed_distance(parts, self.points, t)[0] for t in (self.t0, later))
        return not np.array_equal(at_first, then, equal_nan=True)

    def _surface(self, parts: Parts, on_walls: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Points (k, d) of it that are inside the domain, and its distance's gradients there."""
        x, dim = self.points.copy(), self.problem.domain.dim
        slope, arrived = np.zeros_like(x), np.zeros(len(x), bool)
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                if not (going := np.flatnonzero(~arrived)).size:
                    break
                here = x[going]
                spacing = 1e-7 * self.lengths + 1e-9 * np.abs(here)
                beside = here[:, None] + np.vstack([np.zeros(dim), np.eye(dim)]) * spacing[:, None]
                distances = signed_distance(parts, beside.reshape(-1, dim), self.t0)[0].reshape(-1, dim + 1)
                distance, found = distances[:, :1], (distances[:, 1:] - distances[:, :1]) / spacing
                slope[going] = found
                arrived[going] = np.abs(distance[:, 0]) < 0.1 * (np.abs(found) * self._margins(here)).sum(
                    axis=1
                )
                moved = here - distance * found / np.square(found).sum(axis=1, keepdims=True)
                x[going] = np.where(arrived[going, None] | ~(np.abs(moved) < 1e100), here, moved)
        x, slope = x[arrived], slope[arrived]
        across = np.sign(slope) * 1e4 * self._margins(x)
        within = self.problem.domain.contains(np.array([x - across, x + across]), self.t0)
        within = within.any(axis=0) if on_walls else within.all(axis=0)
        return x[within], slope[within]

    def _margins(self, x: np.ndarray) -> np.ndarray:
        return _MARGIN * self.lengths + _ROUNDING * np.abs(x)

    def _sheet(self, face: Face, width: float, x: np.ndarray, slope: np.ndarray) -> Sheet:
        margins = self._margins(np.abs(x).min(axis=0) + self.lengths)
        pairs = _pairs(x, slope, margins)
        self._check_noise(pairs, slope / np.linalg.norm(slope, axis=1, keepdims=True))
        pairs = np.concatenate([pairs, _pairs(*self._whole_surface, margins)], axis=2)
        return Sheet(face, self.permeability, margins, min(width, self.lengths.min()), pairs)

    @cached_property
    def _whole_surface(self) -> tuple[np.ndarray, np.ndarray]:
        return self._surface(parts_of(self.shape), on_walls=True)

    def _check_noise(self, pairs: np.ndarray, normal: np.ndarray) -> None:
        problem, noise = self.problem, self.problem.model.noise
        fluxes = []  # σσᵀn on each side
        for x in pairs:
            sigma = problem.where_defined(list(noise.flat), x, np.zeros(len(normal)), np.nan).reshape(
                *noise.shape, -1
            )
            fluxes.append(np.einsum("ijk,ljk,kl->ki", sigma, sigma, normal))
        variances = [(flux * normal).sum(axis=1) for flux in fluxes]
        if all(
            (variance <= 1e-12 * np.abs(flux).max(axis=1)).all()
            for variance, flux in zip(variances, fluxes, strict=True)
        ):
            raise ValueError(
                f"no noise crosses {self.name}; a membrane acts only on diffusion, so leave it out"
            )
        if problem.sde.calculus == "fick" or self.permeability == 0:
            return
        if self.permeability < math.inf and (jumps := _differ(*fluxes)).any():
            where = point(pairs[0, :, jumps.argmax()].round(9) + 0.0)
            raise ValueError(
                f"the noise jumps across {self.name}, as at x={where}, and a finite permeability "
                "then has a meaning only under Fick's law; use SDE(calculus='fick')"
            )
        with np.errstate(all="ignore"):
            inner, outer = (flux / v[:, None] for flux, v in zip(fluxes, variances, strict=True))
        if _differ(inner, outer).any():
            raise ValueError(
                f"the direction of the noise, and not only its size, jumps across {self.name}; that is "
                "supported only with SDE(calculus='fick')"
            )


def _pairs(x: np.ndarray, slope: np.ndarray, margins: np.ndarray) -> np.ndarray:
    normal = slope / np.linalg.norm(slope, axis=1, keepdims=True)
    across = normal * (np.abs(normal) @ margins)[:, None]
    return np.array([(x - across).T, (x + across).T])


def _width(points: np.ndarray) -> float:
    """Along their principal axes."""
    centred = points - points.mean(axis=0)
    return float(np.ptp(centred @ np.linalg.svd(centred, full_matrices=False)[2].T, axis=0).min())


def _differ(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs(a - b).max(axis=1) > _JUMP * np.abs(a).max(axis=1)
