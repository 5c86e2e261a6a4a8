"""Functions that cannot be what the user means: with the wrong parameters, or with random values."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from hybrid._errors import place
from hybrid._model.tracing.audit import direct_values
from hybrid._model.tracing.opaque import Opaque

_TIME = ("t", "time")


def check_parameters(function: Callable[..., Any], name: str, *expected: str) -> list[str]:
    """Returns the names of the function's own, as far as they can be told."""
    if isinstance(function, np.ufunc) and function.nin != len(expected):
        wanted = ", ".join(expected)
        raise TypeError(
            f"{name} is the ufunc {function.__name__}; expected a function of ({wanted}), such as "
            f"lambda {wanted}: np.{function.__name__}({expected[0]})"
        )
    try:
        signature = inspect.signature(getattr(function, "py_func", function), follow_wrapped=False)
    except (TypeError, ValueError):
        return []
    try:
        signature.bind(*expected)
    except TypeError:
        raise TypeError(f"{name} takes {signature}; expected a function of ({', '.join(expected)})") from None
    return list(signature.parameters)


def takes_time_first(parameters: list[str]) -> bool:
    return len(parameters) > 1 and parameters[0] in _TIME and parameters[1] not in _TIME


def wrong_order(name: str, parameters: list[str]) -> TypeError:
    time, state = parameters[:2]
    return TypeError(
        f"{name} takes ({time}, {state}), as SciPy's solvers would call it; expected the point first and the "
        f"time second: write it as a function of ({state}, {time}), or pass lambda x, t: f(t, x)"
    )


def doubt_about_second(function: Callable[..., Any], name: str) -> str:
    """Empty unless the second parameter, which gets the time, looks meant for something else."""
    try:
        _, second, *_ = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return ""
    if second.name.lower().strip("_0") in ("", *_TIME) or second.name.startswith("_"):
        return ""
    if second.name == "y":
        return f"{name} takes (x, y), but y gets the time; the point is x, with the coordinates x[0] and x[1]"
    if second.default is second.empty or second.default is None:
        return ""
    return (
        f"the second parameter of {name}, {second.name}={second.default!r:.40}, gets the time; if that "
        "is not meant, pass lambda x, t: f(x)"
    )


def check_repeatable(function: Opaque, x: np.ndarray, t: np.ndarray) -> None:
    first, second = (direct_values(function, x, t) for _ in range(2))
    with np.errstate(invalid="ignore"):
        size = np.max(np.abs(first), where=np.isfinite(first), initial=0.0)
        differs = (np.abs(first - second) > 1e-5 * size).any(axis=0)
    if differs.any():
        k = differs.argmax()
        raise ValueError(
            f"{function.name} returned two different values at {place(x[:, k], t[k])}, so it is random or "
            "has state, and the result would depend on the step; expected a plain function of x and t. Put "
            "randomness in the diffusion, or in a further coordinate"
        )
