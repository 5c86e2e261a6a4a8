"""What every method is: settings that a user can give, and the way from them to a plan for the engine."""

from __future__ import annotations

import abc
from typing import TYPE_CHECKING, Any

import numpy as np

from hybrid._engine.plan import Plan
from hybrid._errors import instance, positive, whole_number
from hybrid._methods.proposals import Guided, Proposal, Repulsive, Triangular

if TYPE_CHECKING:
    from hybrid._methods.planner import Planner

SquareProposal = Repulsive | Triangular | Guided
#: A plan, and the method's settings as they were used.
Planned = tuple[Plan, dict[str, Any]]


class Method(abc.ABC):
    """Subclasses are frozen dataclasses. What begins with an underscore is for the planner, not for users."""

    _is_exact = False
    #: Whether its steps shorten for what lies ahead, so that its check needs no other method.
    _looks_ahead = False

    @abc.abstractmethod
    def _plan(self, planner: Planner, fineness: float) -> Planned:
        """A step that is left to the package is in proportion to `fineness`."""

    def _checked_order(self, planner: Planner) -> float | None:
        """The order that the check of the bias counts on; None if the step is not ours to choose."""
        return None

    def _doubts(self, planner: Planner) -> list[str]:
        return []

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("L", "dt") and value is not None:
                object.__setattr__(self, name, positive(name, value))
            elif name == "n_max" and value is not None:
                object.__setattr__(self, name, whole_number(name, value, 0))
            elif name == "bridge":
                instance(name, value, bool | np.bool_, "True or False")
            elif name == "proposal" and isinstance(value, Proposal):
                raise TypeError(
                    f"proposal is {value!r:.80}, which is for Rectangles(proposal=...); "
                    f"{type(self).__name__} takes None, Repulsive(p), Triangular() or Guided(guide)"
                )
            elif name == "proposal":
                instance(
                    name, value, SquareProposal | None, "None, Repulsive(p), Triangular() or Guided(guide)"
                )


def attributes(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """netCDF takes only numbers and text."""
    given = {key: value for key, value in settings.items() if value is not None}
    words = (
        f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}" for key, value in given.items()
    )
    storable = {
        key: 1 * value if isinstance(value, int | float | np.bool_) else repr(value)
        for key, value in given.items()
    }
    return {"method": f"{name}({', '.join(words)})"} | storable
