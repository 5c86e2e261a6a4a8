"""A problem: equation, domain, starts and horizon, checked and read once."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from domains import Domain
from domains.parts import membranes_of, parts_of, with_sides
from domains.parts.intersection import signed_distance
from hybrid._errors import instance, real
from hybrid._model.model import Model, read_model
from hybrid._model.sde import SDE
from hybrid._model.tracing.audit import Audit
from hybrid._model.tracing.direct import evaluate_directly
from hybrid._model.tracing.expression import Expression, in_order, is_constant
from hybrid._model.tracing.program import Frame, assemble
from hybrid._model.tracing.reading import Probes, read_scalar
from hybrid._native.stopping import Cancelled
from hybrid._problem.membranes import read_membranes
from hybrid._problem.reactivity import read_reactivity, without_limiting_rates
from hybrid._problem.starts import read_starts
from hybrid._problem.times import read_events, snapped
from hybrid._walls.geometry import Geometry
from hybrid._walls.kind import (
    StepScales,
)
from hybrid._walls.wall import Walls
from hybrid._walls.watch import Watch, split_for_watch

KILLED = "killed"
_MOST_ROOT_WALLS = 2000
_MOST_AXES_TRIED = 8
_SCATTERED = 2000  # checkpoints know functions by their values at these points


class Problem:
    def __init__(
        self,
        sde: SDE,
        domain: Domain,
        x0: Any,
        T: float,
        t0: float,
        first_release: bool = False,
        watch: Any = None,
    ) -> None:
        """With `first_release`, all is read and planned as 0.1 did, so that a run of its own can go on."""
        self.first_release = first_release
        instance("sde", sde, SDE, "a hybrid.SDE")
        instance("domain", domain, Domain, "a shape from `domains`, such as domains.Polygon(vertices)")
        self.sde, self.domain, self.T, self.t0 = sde, domain, real("T", T), real("t0", t0)
        if not math.isfinite(self.t0):
            raise ValueError(f"t0 is {t0!r}; expected a finite number")
        if self.t0 > self.T:
            raise ValueError(f"T is {T!r}, before t0={t0!r}; expected T >= t0")
        self.horizon, self.sides, self.given_domain = self.T - self.t0, domain.sides, domain
        self.domain = domain = without_limiting_rates(domain)
        self.kills = callable(sde.killing) or bool(np.any(sde.killing))
        if self.horizon == math.inf and len(domain.reflecting) == len(domain.sides) and not self.kills:
            raise ValueError(
                "T is inf, but no side of the domain absorbs, so nothing would end; expected a finite T"
            )
        if first_release and self.beyond_walls:
            raise ValueError(
                f"checkpoint holds a run that began without {self.beyond_walls}; give a new path"
            )
        self.watch: Watch | None = None
        if watch is not None:
            self._set_watch(watch)
        domain = self.domain
        if self.kills:
            self._add_side_for_the_killed()
        self.starts = read_starts(x0, self.domain, self.t0)
        #: From each of `starts.points` to the nearest wall.
        self.clearance = self._clearance(self.starts.points[:256])
        self.audit = Audit(self._scattered_on_the_clock, self._contains_where_defined, first_release)
        self.probes = self._probes()
        self.model = read_model(sde, domain, self.probes)
        self.geometry = Geometry(domain, self.probes)
        self.reactivity = read_reactivity(domain, self.read)
        self.membranes = read_membranes(self)

    @property
    def beyond_walls(self) -> str:
        """What it has that only `Adaptive` treats; empty if it has nothing."""
        if self.domain.reactive:
            return "reactive sides"
        if membranes_of(self.domain):
            return "membranes"
        return "killing" if self.kills else ""

    @property
    def rates(self) -> list[Expression]:
        """The rate of killing, and the rates of reaction that are functions."""
        return [self.model.killing, *(self.reactivity.functions if self.reactivity else ())]

    def since_start(self, times: np.ndarray) -> np.ndarray:
        """The times from t0. One that is meant to be T, or a watch, is exactly that."""
        elapsed = np.where(times >= self.T, self.horizon, times - self.t0)
        return snapped(elapsed, np.array(self.watch.times), self.t0) if self.watch else elapsed

    def read(self, function: Any, name: str, probes: Probes | None = None) -> Expression:
        return read_scalar(function, name, probes or self.probes, self.sde.vectorized)

    def evaluate(self, expressions: Sequence[Expression], x: np.ndarray, elapsed: Any = 0.0) -> np.ndarray:
        """At points (d, k) in the user's units."""
        program = assemble(expressions, Frame(np.ones(self.domain.dim), self.t0))
        with np.errstate(all="ignore"):
            return program(x, np.broadcast_to(elapsed, x.shape[1]))

    def function_of(self, expressions: Sequence[Expression]) -> Callable[..., np.ndarray]:
        """A function (x, elapsed, fill) that gives `fill` where the user's code raises an exception.

        Code may refuse points that no particle reaches, as an interpolator does beyond its data.
        """
        nodes = in_order(expressions)
        direct = not any(node.op in ("python", "lookup", "field") for node in nodes)
        program = None if direct else assemble(expressions, Frame(np.ones(self.domain.dim), self.t0))

        def values(x: np.ndarray, elapsed: np.ndarray, fill: float) -> np.ndarray:
            try:
                with np.errstate(all="ignore"):
                    if program is None:
                        return evaluate_directly(nodes, expressions, x, self.t0 + elapsed)
                    return program(x, elapsed)
            except Cancelled:
                raise
            except Exception:
                if elapsed.size == 1:
                    return np.full((len(expressions), 1), fill)
            halves = slice(elapsed.size // 2), slice(elapsed.size // 2, None)
            return np.hstack([values(x[:, half], elapsed[half], fill) for half in halves])

        return values

    def where_defined(
        self, expressions: Sequence[Expression], x: np.ndarray, elapsed: np.ndarray, fill: float
    ) -> np.ndarray:
        return self.function_of(expressions)(x, elapsed, fill)

    def scattered_points(self, count: int = _SCATTERED) -> tuple[np.ndarray, np.ndarray]:
        """Points of the domain and times: all over it where it is bounded, and else at many scales."""
        rng, (lower, upper) = np.random.default_rng(0), self.domain.bounds
        start = self.starts.spread(count).T
        scale = 10 ** rng.uniform(-2, 3, (count, 1)) * (
            min(self.clearance.max(), 1 + np.abs(start).max()) or 1.0
        )
        low, high = (
            np.where(np.isfinite(b), b, start + sign * scale) for b, sign in ((lower, -1), (upper, 1))
        )
        x = start + (rng.uniform(low, high) - start) * rng.random((count, 1)) ** 0.25
        elapsed = (
            rng.random(count) * self.horizon if self.horizon < np.inf else 10 ** rng.uniform(-6, 4, count)
        )
        inside = self._contains_where_defined(x, self.t0 + elapsed)
        return np.hstack([start[:1].T, x[inside].T]), np.append(0.0, elapsed[inside])

    def is_aligned_with(self, model: Model) -> bool:
        """Whether the sides of a square in the model's noise are parallel to all walls."""
        return self.geometry.aligned and bool((model.pattern.sum(axis=1) <= 1).all())

    def walls(self, frame: Frame, length: float, duration: float) -> Walls:
        """The walls, built for steps of about this length and duration."""
        walls = self.geometry.walls(
            frame, StepScales(length, duration, self.horizon), self._find_variance_slopes
        )
        return walls._replace(watch=self.watch)

    def _add_side_for_the_killed(self) -> None:
        if KILLED in self.sides:
            raise ValueError(
                f"the domain has a side named {KILLED!r}, which killing needs for itself; rename it"
            )
        self.sides = (*self.sides, KILLED)
        self.domain = with_sides(self.domain, self.sides, self.domain.reflecting, self.domain.reactive)

    def _set_watch(self, given: Any) -> None:
        """From here on, `domain` has only the mirrors for walls."""
        if self.first_release:
            raise ValueError("checkpoint holds a run that began without watch; give a new path")
        if self.domain.reactive:
            raise ValueError("watch cannot be used with reactive sides, which act over time; leave one out")
        if self.horizon == math.inf:
            raise ValueError("watch is given and T is inf, but nothing ends after the last watch; give a T")
        elapsed = self.since_start(read_events("watch", given, self.t0, self.T))
        times = np.unique(snapped(elapsed, np.array([self.horizon]), self.t0))
        self.domain, absorbing = split_for_watch(self.domain)
        self.watch = Watch(tuple(times.tolist()), absorbing, self.t0)

    def _clearance(self, points: np.ndarray) -> np.ndarray:
        """A level set's distance is f / |∇f|, which is far too long where f is flat, as near its centre."""
        dim = self.domain.dim
        clearance = np.abs(signed_distance(parts_of(self.domain), points, np.array(self.t0))[0])
        if self.first_release or np.isfinite(self.domain.bounds).all():
            return clearance
        axes = np.eye(min(dim, _MOST_AXES_TRIED), dim)
        directions, doubtful = (
            np.vstack([axes, -axes]),
            np.flatnonzero((clearance > 0) & (clearance < np.inf)),
        )
        while doubtful.size:
            around = points[doubtful, None] + clearance[doubtful, None, None] / 4 * directions
            inside = self._contains_where_defined(
                around.reshape(-1, dim), np.full(around.size // dim, self.t0)
            )
            doubtful = doubtful[~inside.reshape(doubtful.size, -1).all(axis=1) & (clearance[doubtful] > 0)]
            clearance[doubtful] /= 4
        return clearance

    def _probes(self) -> Probes:
        x, rng = self.starts.spread(4), np.random.default_rng(0)
        room = min(self.clearance.max(), np.abs(x).max() + 1)
        near = np.tile(x, 2) + room * rng.uniform(-0.5, 0.5, (len(x), 8)) / math.sqrt(len(x))
        t = self.t0 + min(self.horizon, 1.0) * rng.uniform(0, 0.01, 8)
        inside = self.domain.contains(near.T, t)
        return Probes(np.hstack([x, near[:, inside]]), np.append(np.full(4, self.t0), t[inside]), self.audit)

    def _contains_where_defined(self, x: np.ndarray, t: np.ndarray) -> np.ndarray:
        """A wall's function may refuse a time or a place that no particle reaches."""
        try:
            return np.reshape(self.domain.contains(x, t), t.size)
        except Exception:
            if t.size <= 1:
                return np.zeros(t.size, bool)
        halves = slice(t.size // 2), slice(t.size // 2, None)
        return np.concatenate([self._contains_where_defined(x[half], t[half]) for half in halves])

    def _scattered_on_the_clock(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        x, elapsed = self.scattered_points(count)
        return x, self.t0 + elapsed

    def _find_variance_slopes(self, normals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Look at the variance across each plane from two small distances."""
        noise, roots = self.model.noise, np.zeros(len(offsets))
        if is_constant(noise.flat) or len(offsets) > _MOST_ROOT_WALLS:
            return roots
        rows, columns = np.nonzero(self.model.pattern)
        for x in self.probes.x.T[[0, -1]]:
            gaps = offsets - normals @ x
            small = 1e-7 * np.where(gaps > 0, gaps, np.abs(x).max() or 1.0) + 1e-12 * np.abs(offsets)
            points = x + (gaps - np.array([[1], [4]]) * small)[..., None] * normals
            seen = self.domain.contains(points, self.t0).all(axis=0)
            if seen.any():
                entries = self.evaluate(list(noise[rows, columns]), points[:, seen].reshape(-1, len(x)).T)
                across = np.zeros((noise.shape[1], entries.shape[1]))
                np.add.at(across, columns, entries * np.tile(normals[seen], (2, 1)).T[rows])
                close, further = np.sum(across**2, axis=0).reshape(2, -1)
                vanishes = (3 * close < further) & (further < 5 * close)
                roots[seen] = np.maximum(roots[seen], np.where(vanishes, close / small[seen], 0.0))
        return roots
