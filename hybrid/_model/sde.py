"""The equation."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hybrid._errors import choices, instance
from hybrid._model.tracing.reading import read_constant

_CALCULI = ("ito", "stratonovich", "fick")


@dataclass(frozen=True, eq=False)
class SDE:
    """dX = drift dt + diffusion dW. `SDE()` is Brownian motion in the domain's dimension.

    A coefficient is a constant or a function f(x, t) of one point x, of shape (d,). `diffusion` is an
    amplitude, not a variance: a number (times the identity), a diagonal of shape (d,), a matrix of shape
    (d, m), or a list of m functions, one for each column. `calculus` is "ito", "stratonovich" or "fick";
    under Fick's law the generator is div(D grad u) + drift . grad u, with D = diffusion diffusion^T / 2.

    `killing` is the rate at which particles vanish inside the domain. They count as exits by a further side,
    named "killed".

    Functions made of NumPy's elementary functions are compiled. For others, such as interpolated fields, pass
    `vectorized=True`: every function of the run then takes x of shape (d, k) and t of shape (k,), and puts k
    last in what it returns.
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
