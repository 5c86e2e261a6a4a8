"""The equation."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hybrid._errors import choices, instance
from hybrid._model.tracing.reading import read_constant


@dataclass(frozen=True, eq=False)
class SDE:
    """dX = drift dt + diffusion dW. `SDE()` is Brownian motion in the domain's dimension.

    A coefficient is a constant or a function f(x, t) of one point x, of shape (d,). `diffusion` is an
    amplitude, not a variance: a number (times the identity), a diagonal of shape (d,), a matrix of shape
    (d, m), or a list of m functions, one for each column. `calculus` is "ito" or "stratonovich".

    Functions made of NumPy's elementary functions are compiled. For others, such as interpolated fields, pass
    `vectorized=True`: every function of the run then takes x of shape (d, k) and t of shape (k,), and puts k
    last in what it returns.
    """

    drift: Any = 0
    diffusion: Any = 1
    _: KW_ONLY
    calculus: str = "ito"
    vectorized: bool = False

    def __post_init__(self) -> None:
        if self.calculus not in ("ito", "stratonovich"):
            raise ValueError(
                f"calculus is {self.calculus!r}; {choices(self.calculus, ['ito', 'stratonovich'])}"
            )
        instance("vectorized", self.vectorized, bool | np.bool_, "True or False")
        if not callable(self.drift):
            read_constant(self.drift, "drift")
        if not callable(self.diffusion) and not is_list_of_functions(self.diffusion):
            read_constant(self.diffusion, "diffusion")


def is_list_of_functions(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(callable, value))
