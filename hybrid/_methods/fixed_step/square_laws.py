"""Proposals for the exit from a square (Deaconu and Lejay, 2010, Sections 5.1 and 5.4).

Without drift each of the 2d sides has the chance 1 / 2d. A proposal draws side k with the chance q[k]
instead, and the particle's weight is multiplied by 1 / (2d q[k]). A place on a side is weighted in the same
way, by the true density over the proposed one.
"""

from __future__ import annotations

import math

from hybrid._engine.unit_interval import surviving_density
from hybrid._engine.walker import Walker
from hybrid._methods.fixed_step.square import Proposal, Square, set_move, turn_exit_to
from hybrid._model.tracing.machine import Machine, evaluate
from hybrid._native.kernel import Kernel
from hybrid._native.random import uniform

#: The share of the chance that follows the true law whatever the guide says, so that no guide can bias.
DEFENSIVE = 0.02


class RepulsiveProposal(Proposal):
    p: float


class GuidedProposal(Proposal):
    guide: Machine


@Kernel
def repel(proposal: RepulsiveProposal, square: Square, walker: Walker) -> None:
    for side in range(2 * square.axes):
        square.chance[side] = (1 - proposal.p) / (2 * square.axes - 1)
    square.chance[1] = proposal.p


@Kernel
def draw_triangular(proposal: Proposal, square: Square, walker: Walker) -> None:
    for j in range(square.first_free, square.axes):
        y = square.exit[j] = uniform(walker.stream) - uniform(walker.stream)
        walker.weight *= surviving_density(square.time, y) / (1 - abs(y))


@Kernel
def follow_guide(proposal: GuidedProposal, square: Square, walker: Walker) -> None:
    """Each side is judged at the very point where the particle would leave it, so the weights telescope."""
    guide, sides, total = proposal.guide, 2 * square.axes, 0.0
    for side in range(sides):
        turn_exit_to(square, side)
        set_move(square, walker)
        for i in range(walker.dim):
            guide.x[i][side] = walker.x[i] + (1 - 1e-9) * walker.move[i]
        guide.t[side] = min(walker.t + square.time * square.half**2, walker.deadline)
        square.chance[side] = math.exp(square.drift * square.half * square.exit[0])
        square.exit[side >> 1] = square.exit[0]
        square.exit[0] = 1.0
    evaluate(guide, sides)
    for side in range(sides):
        square.chance[side] *= guide.outputs[0][side] if guide.outputs[0][side] > 0 else 0.0
        total += square.chance[side]
    for side in range(sides):
        share = square.chance[side] / total if 0 < total < math.inf else 1 / sides
        square.chance[side] = (1 - DEFENSIVE) * share + DEFENSIVE / sides
