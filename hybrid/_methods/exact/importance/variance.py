"""Warn of a proposal whose weights have infinite variance.

Their mean square is the integral of true² / proposed. It diverges in a tail where that ratio, taken per unit
of the logarithm, does not fall; so two points far out in each tail decide.
"""

from __future__ import annotations

import math

import numpy as np

from hybrid._errors import point, warn
from hybrid._methods.exact.importance.boxes import Boxes
from hybrid._methods.exact.importance.weighted_step import ProposedStep
from hybrid._methods.exact.rectangle import MIRROR, OPEN

_FAR = 150  # e-foldings of the true law: twice as far, its square is still a float
_LONG_HORIZON = 10  # lifetimes; a shorter one cuts off the tail before it matters


def check_variance(step: ProposedStep, starts: np.ndarray, horizon: float) -> None:
    """From the starts (d, k), in the engine's units, and from where later steps begin."""
    _, boxes = step.place(np.hstack([starts, _on_open_sides(step)]))
    side, particle = np.nonzero(boxes.stops)
    if not side.size:
        return
    boxes, proposal = boxes.take(particle), step.given.proposal
    if proposal.sides is not None:
        step.given.side_chances(boxes, np.zeros(side.size))
    fault = None if proposal.time is None else _time_fault(step, boxes, side, horizon)
    if fault is None and proposal.position is not None:
        fault = _position_fault(step, boxes, side)
    if fault is not None:
        k, reason = fault
        x = step.in_space(boxes, boxes.y)[:, k] * step.given.frame.units
        warn(
            f"the proposal's weights have infinite variance, so estimates converge slowly and their errors "
            f"are too small: from x={point(x.round(9))} to side {side[k]}, {reason}"
        )


def _on_open_sides(step: ProposedStep) -> np.ndarray:
    cover, rng = step.cover, np.random.default_rng(0)
    bounded = np.isfinite(cover.bounds).all(axis=(1, 2), keepdims=True)
    rectangle, axis, end = np.repeat(np.nonzero((cover.kinds == OPEN) & bounded), 32, axis=1)[:, :4096]
    y = rng.uniform(cover.bounds[rectangle, :, 0], cover.bounds[rectangle, :, 1])
    y[np.arange(axis.size), axis] = cover.bounds[rectangle, axis, end]
    return cover.origin[:, None] + cover.to_space @ y.T


@np.errstate(all="ignore")
def _time_fault(step: ProposedStep, boxes: Boxes, side: np.ndarray, horizon: float) -> tuple[int, str] | None:
    law = step.given.law("time", boxes, np.zeros(side.size), side)

    def diverges(far: np.ndarray, further: np.ndarray) -> np.ndarray:
        first, second = (
            2 * (boxes.log_exit_density(t, side) + boxes.log_survival(t, boxes.along(side)))
            + np.log(t)
            - law.logpdf(t)
            for t in (far, further)
        )
        return second >= first

    rate, crossing = boxes.decay_rate(), boxes.gaps[side, np.arange(side.size)] ** 2
    lifetime = np.where(rate > 0, 1 / rate, crossing)
    # The tail begins only once the side has been reached, which in a long rectangle takes many lifetimes.
    long = _FAR * np.where(rate > 0, np.maximum(lifetime, np.sqrt(crossing * lifetime)), 1e3 * crossing)
    late = diverges(long, 2 * long) & (horizon > _LONG_HORIZON * lifetime)
    if late.any():
        k = int(late.argmax())
        if rate[k] == 0:
            return k, "the time's law has too light a tail; use one that falls like a power, such as levy"
        return k, (
            f"the time's law falls at least twice as fast as the true one, exp(-{rate[k]:.4g} t); "
            f"use a rate of about {rate[k]:.4g} or less"
        )
    early = diverges(crossing / _FAR, crossing / (2 * _FAR))
    if early.any():
        return int(early.argmax()), "the time's law makes short times too rare; use one such as expon"
    return None


@np.errstate(all="ignore")
def _position_fault(step: ProposedStep, boxes: Boxes, side: np.ndarray) -> tuple[int, str] | None:
    """The true density vanishes linearly at an end that stops the step, and not at all at a mirror."""
    law, drawn = step.given.law("position", boxes, np.zeros(side.size), side), boxes.along(side)
    for end in (0, 1):
        power = np.log(law.pdf(abs(end - 1e-6)) / law.pdf(abs(end - 1e-9))) / math.log(1e3)
        thin = ~(power < np.where(boxes.kinds[end::2] == MIRROR, 1, 3) - 1e-3)
        faulty = (thin & drawn & (boxes.widths < math.inf)).any(axis=0)
        if faulty.any():
            return int(faulty.argmax()), f"the position's law is too thin near {end}; use one such as uniform"
    return None
