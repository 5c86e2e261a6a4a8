"""The equation as a user gives it. model.py reads it into expressions."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hybrid._errors import choices, instance
from hybrid._model.tracing.reading import read_constant

_CALCULI = ("ito", "stratonovich", "fick")


@dataclass(frozen=True, eq=False)
class SDE:
    """The equation dX = drift dt + diffusion dW. `SDE()` is Brownian motion in the domain's dimension.

    A coefficient is a constant, a function f(x, t) of one point x of shape (d,), or a `Field`.

    Parameters
    ----------
    drift : number, vector or function
        The mean velocity; a function is f(x, t).
    diffusion : number, vector, matrix or function
        An amplitude, not a variance: for a diffusivity D it is sqrt(2 D). A number multiplies the identity, a
        vector is a diagonal, and a matrix has shape (d, m). A list of m functions gives the columns.
    calculus : {"ito", "stratonovich", "fick"}
        It matters only if the diffusion varies. Under Fick's law the generator is div(D grad u) + drift .
        grad u.
    vectorized : bool
        For functions that cannot be compiled: every function of the run then takes x of shape (d, k) and t of
        shape (k,), and puts k last in what it returns.
    killing : number or function
        The rate at which particles vanish inside the domain. They count as exits by a further side, "killed".

    Examples
    --------
    >>> spring = hybrid.SDE(drift=lambda x, t: -x, diffusion=0.5)
    """

    drift: Any = 0
    diffusion: Any = 1
    _: KW_ONLY
    calculus: str = "ito"
    vectorized: bool = False
    killing: Any = 0

    def __post_init__(self) -> None:
        if self.calculus not in _CALCULI:
            raise ValueError(f"calculus is {self.calculus!r}; {choices(self.calculus, _CALCULI)}")
        instance("vectorized", self.vectorized, bool | np.bool_, "True or False")
        if not callable(self.drift):
            read_constant(self.drift, "drift")
        if not callable(self.diffusion) and not is_list_of_functions(self.diffusion):
            read_constant(self.diffusion, "diffusion")
        if not callable(self.killing):
            rate = read_constant(self.killing, "killing")
            if rate.size != 1 or rate.item() < 0:
                raise ValueError(
                    f"killing is {self.killing!r:.80}; expected one rate that is not negative, or a function"
                )


def is_list_of_functions(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(callable, value))
