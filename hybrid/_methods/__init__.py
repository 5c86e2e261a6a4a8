"""The methods that a user can choose. They only hold settings; _setup/planning.py turns them into steps."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hybrid._errors import instance, positive, whole
from hybrid._proposals import Guided, Proposal, Repulsive, Triangular

SquareProposal = Repulsive | Triangular | Guided


def _check(method: Any) -> None:
    for name, value in vars(method).items():
        if name in ("L", "dt") and value is not None:
            object.__setattr__(method, name, positive(name, value))
        elif name == "n_max" and value is not None:
            object.__setattr__(method, name, whole(name, value, 0))
        elif name == "bridge":
            instance(name, value, bool | np.bool_, "True or False")
        elif name == "proposal" and isinstance(value, Proposal):
            raise TypeError(
                f"proposal is {value!r:.80}, which is for Rectangles(proposal=...); "
                f"{type(method).__name__} takes None, Repulsive(p), Triangular() or Guided(guide)"
            )
        elif name == "proposal":
            instance(name, value, SquareProposal | None, "None, Repulsive(p), Triangular() or Guided(guide)")


@dataclass(frozen=True)
class Adaptive:
    """A step of weak order 2, which each particle shortens where it must. The default where no walk is exact.

    Before it draws, a particle looks ahead for thin layers, pulses, stiff drift, corners and curved walls.
    `dt` is the longest step. Left out, it follows from the problem, is checked on it, and the results carry
    their bias. The order is 3/2 or more at absorbing walls, and 1 or more at mirrors.
    """

    dt: float | None = None

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True)
class Hybrid:
    """Euler-Maruyama steps of length `dt` inside, and squares within 2L of a wall. Weak order 1.

    This is the scheme of Deaconu and Lejay (2010). `L` is a
    length, and for noise of order one dt = L². Either follows from the other, and both from the problem.
    Squares are left as `proposal` says, at most `n_max` times for each particle, and else by the true law.
    `bridge=False` drops the test for crossings within an Euler step, as the paper does.
    """

    L: float | None = None
    dt: float | None = None
    proposal: SquareProposal | None = None
    n_max: int | None = None
    bridge: bool = True

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True)
class Euler:
    """Euler-Maruyama steps throughout, with Gobet's (2000) test for crossings within a step. Weak order 1.

    `bridge=False` is the crude scheme of ordinary solvers, which has order 1/2 and overstates survival.
    """

    dt: float | None = None
    bridge: bool = True

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True)
class Squares:
    """Squares of half-side L throughout, so that a proposal can steer every step. Weak order 1.

    A step costs several Euler steps. With constant coefficients and flat absorbing walls it is exact.
    """

    L: float | None = None
    proposal: SquareProposal | None = None
    n_max: int | None = None

    def __post_init__(self) -> None:
        _check(self)


@dataclass(frozen=True, eq=False)
class Rectangles:
    """The walk on rectangles (Deaconu and Lejay, 2006): exact, for constant coefficients.

    `cover` lists rectangles (lower corner, upper corner) that lie in the domain and overlap. It is found
    automatically where the walls meet at right angles, once the noise is whitened. Where no rectangle has
    room, the walk goes by squares.

    With a `proposal` this is Algorithm 1 of Deaconu and Lejay (2010). Weighted steps run in NumPy, and cost
    ten to several hundred times more than those of the true law.
    """

    cover: Any = field(default=None, repr=False)
    proposal: Proposal | Repulsive | Guided | None = None

    def __post_init__(self) -> None:
        if isinstance(self.proposal, Triangular):
            raise TypeError(
                "proposal is Triangular(), which is for Squares and Hybrid; for Rectangles, "
                "use Proposal(position=scipy.stats.triang(0.5))"
            )
        expected = "None, Proposal(sides, time, position), Repulsive(p) or Guided(guide)"
        instance("proposal", self.proposal, Proposal | Repulsive | Guided | None, expected)


Method = Adaptive | Hybrid | Euler | Squares | Rectangles
