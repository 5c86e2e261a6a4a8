"""The tables of a problem file other than [domain]. Their keys are the arguments of the Python interface."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import hybrid
from hybrid._cli.problems.parser import Scope
from hybrid._cli.problems.values import (
    Form,
    OneOf,
    Reader,
    by_name,
    coefficient,
    flag,
    function,
    nested,
    number,
    scalar,
    text,
    whole_number,
)


def _public(name: str) -> Callable[..., Any]:
    # Looked up late: a slip in the file is then reported before the engine has loaded.
    return lambda **arguments: getattr(hybrid, name)(**arguments)


def _boundary(value: Any, key: str, scope: Scope) -> Any:
    return (by_name(scalar) if isinstance(value, dict) else scalar)(value, key, scope)


def _side(value: Any, key: str, scope: Scope) -> str:
    return str(whole_number(value, key, scope)) if isinstance(value, int) else text(value, key, scope)


def _cap(value: Any, key: str, scope: Scope) -> int | None:
    """TOML has no None."""
    return None if number(value, key, scope) == float("inf") else whole_number(value, key, scope)


_PROPOSAL = OneOf(
    "name",
    {
        "none": Form(lambda: None, {}),
        "repulsive": Form(_public("Repulsive"), {"p": number}, ("p",)),
        "triangular": Form(_public("Triangular"), {}),
        "guided": Form(_public("Guided"), {"guide": function}, ("guide",)),
    },
)
_SQUARES: dict[str, Reader] = {"L": number, "proposal": _PROPOSAL, "n_max": _cap}
_EULER: dict[str, Reader] = {"dt": number, "bridge": flag}

MODEL = Form(
    _public("SDE"), {"drift": coefficient, "diffusion": coefficient, "calculus": text, "killing": scalar}
)
METHOD = OneOf(
    "name",
    {
        "auto": Form(lambda: None, {}),
        "adaptive": Form(_public("Adaptive"), {"dt": number}),
        "hybrid": Form(_public("Hybrid"), _SQUARES | _EULER),
        "euler": Form(_public("Euler"), _EULER),
        "squares": Form(_public("Squares"), _SQUARES),
        "rectangles": Form(_public("Rectangles"), {"cover": nested(number, 3), "proposal": _PROPOSAL}),
    },
)
POPULATION = Form(_public("Population"), {"replicas": whole_number, "every": number, "guide": function})

_COMMON: dict[str, Reader] = {
    "T": number,
    "t0": number,
    "watch": nested(number, 1),
    "breaks": nested(number, 1),
    "seed": whole_number,
    "max_steps": whole_number,
}
_GOAL: dict[str, Reader] = {"n": whole_number, "rtol": number, "atol": number, "max_seconds": number}
#: The keys of each question, besides x0.
QUESTIONS: dict[str, dict[str, Reader]] = {
    "simulate": _GOAL
    | {"times": nested(number, 1), "snapshots": nested(number, 1)}
    | {"keep_particles": flag, "keep_paths": whole_number}
    | _COMMON,
    "solve": _GOAL
    | {"boundary": _boundary, "terminal": scalar, "potential": scalar, "source": scalar}
    | _COMMON,
    "probability": {"side": _side, "rtol": number, "max_seconds": number} | _COMMON,
}
