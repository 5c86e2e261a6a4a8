"""`Adaptive`: its settings and its plan."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hybrid._engine.lanes import LaneStep
from hybrid._methods.method import Method, Planned, attributes

if TYPE_CHECKING:
    from hybrid._methods.planner import Planner

_ORDER_IF_SMOOTH = 1.5  # the least at an absorbing wall


@dataclass(frozen=True)
class Adaptive(Method):
    """A step of weak order 2, which each particle shortens where it must. The default where no walk is exact.

    Before it draws, a particle looks ahead for thin layers, pulses, stiff drift, corners and curved walls.
    The order is 3/2 or more at absorbing walls, and 1 or more at reflecting ones.

    Parameters
    ----------
    dt : float, optional
        The longest step. Left out, it follows from the problem and is checked on it, and the results carry
        their bias.
    """

    dt: float | None = None

    _looks_ahead = True

    def _plan(self, planner: Planner, fineness: float) -> Planned:
        if self.dt:  # its other rules follow, so that the bias vanishes with the step
            fineness = min(self.dt / planner.pilot.dt, 1.0)
        return adaptive_plan(planner, fineness, self.dt)

    def _checked_order(self, planner: Planner) -> float | None:
        if self.dt:
            return None
        reflects = planner.problem.geometry.mirrors.any() or planner.problem.membranes
        rough = reflects or planner.pilot.is_sharp or planner.pilot.is_singular
        return 1.0 if rough else _ORDER_IF_SMOOTH

    def _doubts(self, planner: Planner) -> list[str]:
        return planner.pilot.doubts


def adaptive_plan(
    planner: Planner, fineness: float, dt: float | None, step: LaneStep | None = None
) -> Planned:
    """`dt` and `step` replace the pilot's."""
    first_time = planner.pilot.dt / 2 if planner.first_time is None else planner.first_time
    plan = planner.pilot.plan(planner.max_steps, fineness, dt, first_time, step)
    return plan, attributes("Adaptive", {"dt": plan.stepping.dt}) | {"L": 0.0, "bridge": 1}
