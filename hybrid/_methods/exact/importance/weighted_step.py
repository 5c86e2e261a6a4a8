"""The weighted step: a side, then a time given the side, then a place given both."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hybrid._engine.block import ARRIVED, Block
from hybrid._methods.exact.cover import Cover
from hybrid._methods.exact.importance.boxes import TOP, Boxes, place_in, shortened
from hybrid._methods.exact.importance.given import Given
from hybrid._methods.exact.importance.times import Bins, Histograms, choose
from hybrid._methods.exact.rectangle import ABSORBING
from hybrid._methods.fixed_step.square_laws import DEFENSIVE
from hybrid._model.tracing.program import Program

_LEAST_GAP = 1e-4  # of the narrowest width; from nearer to a side, the true law takes the step
_LIFETIMES = 30  # after which a step is cut, and another begins


class Exits(NamedTuple):
    time: np.ndarray
    end: np.ndarray
    log_weight: np.ndarray


class WeightedStep:
    """A `Stepping.move_block`. Subclasses say how exits are drawn."""

    def __init__(self, cover: Cover, clearance: float, has_poisson_clock: bool) -> None:
        """`clearance`, in the cover's frame, is the scale where no rectangle has a finite width."""
        self.cover, self.has_poisson_clock = cover, has_poisson_clock
        bounds, kinds = (array.reshape(len(array), -1).T for array in (cover.bounds, cover.kinds))
        count = len(cover.bounds)
        every = Boxes(cover.drift, np.zeros((cover.drift.size, count)), bounds, kinds, np.arange(count))
        widths, rates = every.widths[every.widths < math.inf], every.decay_rate()
        narrowest, widest = (widths.min(), widths.max()) if widths.size else (clearance, 100 * clearance)
        lifetime = np.clip(1 / rates.min(where=rates > 0, initial=math.inf), widest**2, 1e8 * widest**2)
        self.bins = Bins(
            float(max(_LEAST_GAP * narrowest, 8 * cover.least_room)), float(_LIFETIMES * lifetime)
        )

    def draw(self, boxes: Boxes, t: np.ndarray, cap: np.ndarray, rng: np.random.Generator) -> Exits:
        raise NotImplementedError

    def place(self, x: np.ndarray) -> tuple[np.ndarray, Boxes]:
        return place_in(
            self.cover, self.cover.to_frame @ (x - self.cover.origin[:, None]), self.bins.least_gap
        )

    def in_space(self, boxes: Boxes, end: np.ndarray) -> np.ndarray:
        """A hair inside the rectangle. The compiled step, which knows the walls, covers the rest."""
        hair = 2 * self.cover.least_room + 1e-14 * np.abs(end).max(axis=0)
        end = end.clip(boxes.bounds[::2] + hair, boxes.bounds[1::2] - hair)
        return self.cover.origin[:, None] + self.cover.to_space @ end

    @np.errstate(all="ignore")
    def __call__(self, block: Block, rng: np.random.Generator) -> int:
        lanes = block.lanes
        moved, boxes = self.place(lanes.x[:, : lanes.count])
        deadline = np.minimum(
            block.stop,
            lanes.next_poisson_time[moved] if self.has_poisson_clock else np.full(moved.size, math.inf),
        )
        in_time = deadline > lanes.t[moved]
        moved, boxes, deadline = moved[in_time], boxes.take(in_time), deadline[in_time]
        if moved.size:
            t = lanes.t[moved]
            exits = self.draw(boxes, t, np.minimum(deadline - t, self.bins.longest), rng)
            lanes.x[:, moved] = self.in_space(boxes, exits.end)
            lanes.t[moved] = np.where(
                exits.time < deadline - t, np.minimum(t + exits.time, deadline), deadline
            )
            lanes.weight[moved] *= np.exp(exits.log_weight)
            lanes.uses[moved] += 1
            block.state[moved] = ARRIVED
        return moved.size


def _leave(
    boxes: Boxes, side: np.ndarray, time: np.ndarray, free: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Places, with the `free` axes drawn by the true law; and the log density of all but the other axes."""
    end, left = boxes.draw_survivors(time, free, rng), np.flatnonzero(side != TOP)
    end[side[left] // 2, left] = boxes.bounds[side[left], left]
    return end, boxes.log_exit_density(time, side) + boxes.log_survival(time, free)


def _side_and_true_time(
    boxes: Boxes, chances: np.ndarray, histograms: Histograms, cap: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The top has its true chance, and the sides share the rest. Also returns the log density."""
    log_top = boxes.log_survival(cap, np.ones(boxes.y.shape, bool))
    # Survival is too coarse near 1 to say that no side can be reached.
    leaving = np.maximum(-np.expm1(log_top), 1e-12)
    left = np.flatnonzero(rng.random(cap.size) < leaving)
    side, time, log_density = np.full(cap.size, TOP), cap.copy(), np.log1p(-leaving)
    side[left] = choose(chances[:, left], rng)
    time[left], log_density[left] = histograms.draw(side[left], left, rng)
    log_density[left] += np.log(leaving[left] * chances[side[left], left])
    return side, time, log_density


class ProposedStep(WeightedStep):
    def __init__(self, given: Given, clearance: float, has_poisson_clock: bool) -> None:
        super().__init__(given.cover, clearance, has_poisson_clock)
        self.given = given

    def draw(self, boxes: Boxes, t: np.ndarray, cap: np.ndarray, rng: np.random.Generator) -> Exits:
        given, proposal = self.given, self.given.proposal
        chances = None if proposal.sides is None else given.side_chances(boxes, t)
        if proposal.time is None:
            histograms = Histograms(boxes, self.bins, cap)
            chances = histograms.side_chances() if chances is None else chances
            side, time, proposed = _side_and_true_time(boxes, chances, histograms, cap, rng)
        else:
            if chances is None:
                chances = Histograms(boxes, self.bins, np.full(t.size, math.inf)).side_chances()
            side, time, proposed = self._side_and_time(boxes, chances, t, cap, rng)
        # No fixed law can serve on the top: after a short time the true one is arbitrarily narrow.
        on_side = (side != TOP) & (proposal.position is not None)
        drawn = boxes.along(side) & (boxes.widths < math.inf) & on_side
        end, true = _leave(boxes, side, time, boxes.along(side) & ~drawn, rng)
        if drawn.any():
            law = given.law("position", boxes.take(on_side), t[on_side], side[on_side])
            share, log_density = np.zeros((2, *end.shape))
            share[:, on_side] = law.rvs(size=(len(end), on_side.sum()), random_state=rng)
            log_density[:, on_side] = law.logpdf(share[:, on_side])
            end = np.where(drawn, boxes.bounds[::2] + share * boxes.widths, end)
            proposed += np.sum(log_density - np.log(boxes.widths), axis=0, where=drawn)
            true += boxes.log_density(time, end, drawn)
        return Exits(time, end, np.where(true > -math.inf, true - proposed, -math.inf))

    def _side_and_time(
        self, boxes: Boxes, chances: np.ndarray, t: np.ndarray, cap: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A time beyond the cap means the top, whichever side it was drawn for."""
        side = choose(chances, rng)
        law = self.given.law("time", boxes, t, side)
        time = law.rvs(size=t.size, random_state=rng)
        log_density = np.log(chances[side, np.arange(t.size)]) + law.logpdf(time)
        late = time >= cap
        if late.any():
            each, particle = np.nonzero(boxes.stops & late)
            beyond = self.given.law("time", boxes.take(particle), t[particle], each).sf(cap[particle])
            log_density[late] = np.log(np.bincount(particle, chances[each, particle] * beyond, t.size)[late])
        return np.where(late, TOP, side), np.minimum(time, cap), log_density


class RepulsiveStep(WeightedStep):
    def __init__(self, p: float, cover: Cover, clearance: float, has_poisson_clock: bool) -> None:
        super().__init__(cover, clearance, has_poisson_clock)
        self.p = p

    def draw(self, boxes: Boxes, t: np.ndarray, cap: np.ndarray, rng: np.random.Generator) -> Exits:
        histograms, stops, each = Histograms(boxes, self.bins, cap), boxes.stops, np.arange(t.size)
        to_walls = np.where(boxes.kinds == ABSORBING, boxes.gaps, math.inf)
        opposite = to_walls.argmin(axis=0) ^ 1
        chances = stops * (1 - self.p) / (stops.sum(axis=0) - 1)
        chances[opposite, each] = self.p
        applies = (to_walls.min(axis=0) < math.inf) & stops[opposite, each]
        if not applies.all():
            chances = np.where(applies, chances, histograms.side_chances())
        side, time, proposed = _side_and_true_time(boxes, chances, histograms, cap, rng)
        end, true = _leave(boxes, side, time, boxes.along(side), rng)
        return Exits(time, end, true - proposed)


class GuidedStep(WeightedStep):
    """Draws an exit by every side, and keeps one in proportion to its weight times the guide there.

    Weight times guide then changes by the guide's mean over the exits, which for a good guide is no change.
    Long rectangles are shortened, since one exit cannot stand for a side along which the guide varies widely.
    """

    def __init__(self, guide: Program, cover: Cover, clearance: float, has_poisson_clock: bool) -> None:
        super().__init__(cover, clearance, has_poisson_clock)
        self.guide = guide

    def draw(self, boxes: Boxes, t: np.ndarray, cap: np.ndarray, rng: np.random.Generator) -> Exits:
        boxes = shortened(boxes)
        offered = np.vstack([np.ones(t.size, bool), boxes.stops])
        row, particle = np.nonzero(offered)
        side, time, proposed, copies = row + TOP, cap[particle], np.zeros(row.size), boxes.take(particle)
        left = side != TOP
        time[left], proposed[left] = Histograms(boxes, self.bins, cap).draw(side[left], particle[left], rng)
        end, true = _leave(copies, side, time, copies.along(side), rng)
        weights, guide, index = np.zeros(offered.shape), np.zeros(offered.shape), np.zeros(offered.shape, int)
        weights[offered], index[offered] = np.exp(true - proposed), np.arange(row.size)
        guide[offered] = self.guide(self.in_space(copies, end), t[particle] + time * (1 - 1e-12))[0]
        scores = weights * np.where(guide > 0, guide, 0.0)
        total, unguided = scores.sum(axis=0), weights / weights.sum(axis=0)
        guided = np.where((total > 0) & (total < math.inf), scores / total, unguided)
        chances = (1 - DEFENSIVE) * guided + DEFENSIVE * unguided
        chosen = choose(chances, rng), np.arange(t.size)
        return Exits(time[index[chosen]], end[:, index[chosen]], np.log(weights[chosen] / chances[chosen]))
