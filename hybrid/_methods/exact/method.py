"""`Rectangles`, and the exact walk that is the default: their settings and their plans."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hybrid._engine.plan import Plan
from hybrid._errors import instance
from hybrid._methods.exact import recipes
from hybrid._methods.exact.cover import NoCover, find_cover
from hybrid._methods.exact.importance.choice import weighted_step
from hybrid._methods.fixed_step.recipes import squares
from hybrid._methods.method import Method, Planned, attributes
from hybrid._methods.proposals import Guided, Proposal, Repulsive, Triangular
from hybrid._methods.scales import units_for
from hybrid._model.tracing.program import Frame

if TYPE_CHECKING:
    from hybrid._methods.planner import Planner

_CORNER = 1e-3  # of the domain's size; see LargestSquareStep


@dataclass(frozen=True, eq=False)
class Rectangles(Method):
    """The walk on rectangles (Deaconu and Lejay, 2006): exact, for constant coefficients.

    Parameters
    ----------
    cover : list of (lower corner, upper corner), optional
        Rectangles that lie in the domain and overlap. They are found automatically where the walls meet at
        right angles, in coordinates that make the noise isotropic. Where no rectangle has room, the walk goes
        by squares.
    proposal : Proposal, Repulsive or Guided, optional
        With one, this is Algorithm 1 of Deaconu and Lejay (2010). Weighted steps run in NumPy, and cost ten
        to several hundred times more than those of the true law.
    """

    cover: Any = field(default=None, repr=False)
    proposal: Proposal | Repulsive | Guided | None = None

    _is_exact = True

    def __post_init__(self) -> None:
        if isinstance(self.proposal, Triangular):
            raise TypeError(
                "proposal is Triangular(), which is for Squares and Hybrid; for Rectangles, "
                "use Proposal(position=scipy.stats.triang(0.5))"
            )
        expected = "None, Proposal(sides, time, position), Repulsive(p) or Guided(guide)"
        instance("proposal", self.proposal, Proposal | Repulsive | Guided | None, expected)

    def _plan(self, planner: Planner, fineness: float) -> Planned:
        if planner.why_not_exact:
            raise ValueError(
                f"method is Rectangles, which needs {planner.why_not_exact}; use Hybrid() or Squares()"
            )
        return _exact_plan(planner, self)


@dataclass(frozen=True)
class ExactWalk(Method):
    """On rectangles where they can cover the domain, and else on the largest squares."""

    _is_exact = True

    def _plan(self, planner: Planner, fineness: float) -> Planned:
        return _exact_plan(planner, None)


def _exact_plan(planner: Planner, asked: Rectangles | None) -> Planned:
    problem, model = planner.problem, planner.problem.model.with_few_drivers()
    deviations = np.linalg.norm(model.noise.astype(float), axis=1)
    frame = Frame(units_for(problem, deviations), problem.t0)
    extent = (problem.domain.bounds[1] - problem.domain.bounds[0]) / frame.units
    size = min(extent.min(), deviations.max() * math.sqrt(problem.horizon) or math.inf)
    size = size if size < math.inf else problem.clearance.max() or 1.0
    steps = recipes.largest_square_stepping(squares(problem.is_aligned_with(model)), _CORNER * size)
    name, settings, proposal = "LargestSquares", dict[str, Any](), asked and asked.proposal
    try:
        cover = find_cover(problem, frame.units, size, asked and asked.cover)
    except NoCover:
        if asked:
            raise
    else:
        steps, name = recipes.rectangle_stepping(cover, steps), "Rectangles"
        settings = {"rectangles": len(cover.bounds), "proposal": proposal}
        if proposal:
            move = weighted_step(proposal, problem, cover, frame, planner.poisson_rate() > 0)
            steps = steps._replace(move_block=move, slow=True)
    walls = problem.walls(frame, 0.1 * size, 1.0)
    plan = Plan(model.dynamics(frame, planner.poisson_rate()), walls, steps, planner.max_steps)
    return plan, attributes(name, settings)
