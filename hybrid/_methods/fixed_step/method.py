"""`Hybrid`, `Euler` and `Squares`: their settings and their plans."""

from __future__ import annotations

import abc
import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from hybrid._engine.plan import Plan, Stepping
from hybrid._methods.fixed_step import recipes
from hybrid._methods.fixed_step.recipes import Sizes
from hybrid._methods.method import Method, Planned, SquareProposal, attributes
from hybrid._methods.proposals import Guided, Repulsive
from hybrid._model.model import Model
from hybrid._model.tracing.program import Frame, assemble

if TYPE_CHECKING:
    from hybrid._methods.planner import Planner


class _FixedStep(Method):
    @abc.abstractmethod
    def _steps(self, planner: Planner, frame: Frame, sizes: Sizes) -> tuple[Model, Stepping]: ...

    def _poisson_rate(self, planner: Planner, dt: float) -> float:
        return 0.0

    def _plan(self, planner: Planner, fineness: float) -> Planned:
        scales, problem = planner.scales, planner.problem
        frame = Frame(scales.units, problem.t0)
        L, dt = getattr(self, "L", None), getattr(self, "dt", None)
        if L and scales.deviation:
            half = L / 2 ** round(math.log2(scales.deviation))  # so that dt = L² for noise of order one
            dt = dt or half**2
        else:
            dt = dt or scales.dt * fineness
            half = math.sqrt(dt)
            L = L or scales.deviation * half
        model, steps = self._steps(planner, frame, Sizes(dt, half, zone=2 * L))
        walls = problem.walls(frame, scales.length(min(dt, scales.dt)) or 1.0, min(dt, scales.dt))
        used = {"L": L, "dt": dt}
        settings = {name: used.get(name, given) for name, given in vars(self).items()}
        plan = Plan(model.dynamics(frame, self._poisson_rate(planner, dt)), walls, steps, planner.max_steps)
        return plan, attributes(type(self).__name__, settings)

    def _checked_order(self, planner: Planner) -> float | None:
        if getattr(self, "dt", None) or getattr(self, "L", None):
            return None
        return 1.0 if getattr(self, "bridge", True) else 0.5


@dataclass(frozen=True)
class Hybrid(_FixedStep):
    """The scheme of Deaconu and Lejay (2010): Euler-Maruyama steps inside, and squares by the walls.

    It has weak order 1.

    Parameters
    ----------
    L : float, optional
        A length. Within 2L of an absorbing wall, a particle jumps to the edge of a square that touches it.
    dt : float, optional
        The Euler step; L² for noise of order one. Either follows from the other, and both from the problem.
    proposal : Repulsive, Guided or Triangular, optional
        Another law for the exit from a square, which the particles' weights make up for.
    n_max : int, optional
        The most squares that one particle leaves by the proposal. After that it follows the true law.
    bridge : bool
        False drops the test for crossings within an Euler step, as the paper does.

    Examples
    --------
    >>> as_in_the_paper = hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.7), n_max=5)
    """

    L: float | None = None
    dt: float | None = None
    proposal: SquareProposal | None = None
    n_max: int | None = None
    bridge: bool = True

    def _steps(self, planner: Planner, frame: Frame, sizes: Sizes) -> tuple[Model, Stepping]:
        return _with_squares(self, planner, frame, sizes._replace(bridge=self.bridge))


@dataclass(frozen=True)
class Euler(_FixedStep):
    """Euler-Maruyama steps throughout, with Gobet's (2000) test for crossings within a step. Weak order 1.

    Parameters
    ----------
    dt : float, optional
        The time step. Left out, it follows from the problem and is checked on it.
    bridge : bool
        False gives the crude scheme of ordinary solvers, which has order 1/2 and overstates survival.
    """

    dt: float | None = None
    bridge: bool = True

    def _steps(self, planner: Planner, frame: Frame, sizes: Sizes) -> tuple[Model, Stepping]:
        return planner.problem.model, recipes.euler_stepping(sizes.dt, self.bridge)


@dataclass(frozen=True)
class Squares(_FixedStep):
    """Jumps to the edge of a square throughout, so that a proposal can steer every step. Weak order 1.

    A step costs several Euler steps. With constant coefficients and flat absorbing walls it is exact.

    Parameters
    ----------
    L : float, optional
        Half the side of a square.
    proposal : Repulsive, Guided or Triangular, optional
        Another law for the exit from a square, which the particles' weights make up for.
    n_max : int, optional
        The most squares that one particle leaves by the proposal. After that it follows the true law.
    """

    L: float | None = None
    proposal: SquareProposal | None = None
    n_max: int | None = None

    def _steps(self, planner: Planner, frame: Frame, sizes: Sizes) -> tuple[Model, Stepping]:
        deviation = planner.scales.deviation
        half = sizes.zone / 2 / deviation if deviation else sizes.half
        return _with_squares(self, planner, frame, sizes._replace(dt=half**2, half=half, throughout=True))

    def _poisson_rate(self, planner: Planner, dt: float) -> float:
        return planner.poisson_rate() if dt > 4 * planner.scales.dt else 0.0


def _with_squares(
    method: Hybrid | Squares, planner: Planner, frame: Frame, sizes: Sizes
) -> tuple[Model, Stepping]:
    problem, proposal, slow = planner.problem, method.proposal, False
    n_max = math.inf if method.n_max is None else method.n_max
    law: Any = recipes.triangular
    if proposal is None:
        law, n_max = recipes.true_law, 0
    elif isinstance(proposal, Repulsive):
        law = partial(recipes.repulsive, proposal.p)
    elif isinstance(proposal, Guided):
        guide = assemble([problem.read(proposal.guide, "guide")], frame)
        law, slow = partial(recipes.guided, guide), bool(guide.calls)
    model = problem.model.with_few_drivers()
    square = recipes.squares(problem.is_aligned_with(model), law, n_max)
    return model, recipes.hybrid_stepping(square, sizes)._replace(slow=slow)
