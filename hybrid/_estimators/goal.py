"""What the caller asked for: a number of particles, or a tolerance and a limit of time."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from hybrid._errors import positive, real, whole_number
from hybrid._estimators.bias import Measure
from hybrid._native.kernel import clock

DEFAULT_N = 100_000
#: By default atol is rtol times this: for a probability; and for u, in deviations of one particle's result.
_SMALL = 0.1


class Goal(NamedTuple):
    n: int | None
    rtol: float | None = None
    atol: float | None = None
    deadline: float = math.inf  # by kernel.clock

    @property
    def has_tolerance(self) -> bool:
        return self.rtol is not None or self.atol is not None

    def allowed(self, name: str, measure: Measure, n: int) -> np.ndarray:
        """The error of each entry, bias included. With a limit of time alone, none is small enough."""
        rtol, size = self.rtol or 0.0, np.abs(measure.value)
        if self.atol is not None or name == "mean_time":
            return (self.atol or 0.0) + rtol * size
        if name in ("u", "gradient"):
            return rtol * np.maximum(size, _SMALL * measure.error * math.sqrt(n))
        return rtol * (size + _SMALL)

    def attributes(self) -> dict[str, float]:
        return {
            name: value for name, value in (("rtol", self.rtol), ("atol", self.atol)) if value is not None
        }


def read_goal(n: Any, rtol: Any, atol: Any, max_seconds: Any) -> Goal:
    given = [
        name
        for name, value in (("rtol", rtol), ("atol", atol), ("max_seconds", max_seconds))
        if value is not None
    ]
    if not given:
        return Goal(DEFAULT_N if n is None else whole_number("n", n, 1))
    if n is not None:
        raise ValueError(f"both n and {given[0]} are given; expected one, since {given[0]} chooses n")
    if rtol is not None and not 0 <= (rtol := real("rtol", rtol)) < 1:
        raise ValueError(f"rtol is {rtol!r}; expected a relative error between 0 and 1, such as 0.01 for 1 %")
    if atol is not None and not 0 <= (atol := real("atol", atol)) < math.inf:
        raise ValueError(f"atol is {atol!r}; expected a finite error that is not negative")
    if not (rtol or atol or max_seconds is not None):
        raise ValueError(f"{given[0]} is 0, which no run can reach; expected a positive rtol or atol")
    return Goal(
        None, rtol, atol, math.inf if max_seconds is None else clock() + positive("max_seconds", max_seconds)
    )
