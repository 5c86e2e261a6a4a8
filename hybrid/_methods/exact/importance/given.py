"""The parts of a user's `Proposal`, called in the user's units and checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hybrid._methods.exact.cover import Cover
from hybrid._methods.exact.importance.boxes import Boxes
from hybrid._methods.proposals import Proposal, check_law
from hybrid._model.tracing.program import Frame


class Step(NamedTuple):
    """What the functions of a `Proposal` receive; its docstring describes the fields."""

    x: np.ndarray
    t: np.ndarray
    rectangle: np.ndarray
    side: np.ndarray
    distance: np.ndarray
    width: np.ndarray


class Given:
    def __init__(self, proposal: Proposal, cover: Cover, frame: Frame) -> None:
        self.proposal, self.cover, self.frame = proposal, cover, frame
        self.shape = count, sides = len(cover.bounds), 2 * cover.drift.size
        table = proposal.sides
        if table is not None and not callable(table) and np.shape(table) not in ((sides,), self.shape):
            raise ValueError(
                f"sides has shape {np.shape(table)}; expected ({sides},), in the order lower0, upper0, ..., "
                f"or ({count}, {sides}), with a row for each rectangle of the cover"
            )

    def _step(self, boxes: Boxes, t: np.ndarray, side: np.ndarray) -> Step:
        cover, units, each = self.cover, self.frame.units, np.arange(t.size)
        x = (cover.origin[:, None] + cover.to_space @ boxes.y) * units[:, None]
        scale = np.linalg.norm(cover.to_frame / units, axis=1)[side // 2]
        distance, width = boxes.gaps[side, each] / scale, boxes.widths[side // 2, each] / scale
        return Step(x, self.frame.t0 + t, boxes.rectangle.copy(), side.copy(), distance, width)

    def side_chances(self, boxes: Boxes, t: np.ndarray) -> np.ndarray:
        side, particle = np.nonzero(boxes.stops)
        if callable(self.proposal.sides):
            found = self.proposal.sides(self._step(boxes.take(particle), t[particle], side))
            if np.shape(found) not in ((), side.shape):
                raise ValueError(
                    f"sides returned shape {np.shape(found)}; expected {side.shape}, like step.side"
                )
        else:
            found = np.broadcast_to(self.proposal.sides, self.shape)[boxes.rectangle[particle], side]
        chances = np.zeros(boxes.bounds.shape)
        chances[side, particle] = found
        bad = boxes.stops & ~((chances > 0) & (chances < np.inf))
        if bad.any():
            k, j = np.argwhere(bad)[0]
            raise ValueError(
                f"sides gives {chances[k, j]:g} to side {k} of rectangle {boxes.rectangle[j]}; expected a "
                "positive, finite number, since leaving out a side that can be reached would bias the result"
            )
        return chances / chances.sum(axis=0)

    def law(self, name: str, boxes: Boxes, t: np.ndarray, side: np.ndarray) -> Any:
        """That of the "time" or of the "position"."""
        law = getattr(self.proposal, name)
        if callable(law):
            law = law(self._step(boxes, t, side))
            check_law(name, law, "returned")
        return law
