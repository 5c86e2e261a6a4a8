"""Exit times, exit places and survival of diffusions in domains with walls."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hybrid._version import __version__

if TYPE_CHECKING:
    from hybrid import laws, plot
    from hybrid._errors import AccuracyWarning, SlowFunctionWarning
    from hybrid._expectation import expectation
    from hybrid._methods import Adaptive, Euler, Hybrid, Rectangles, Squares
    from hybrid._population import Population
    from hybrid._probability import find_guide, probability
    from hybrid._proposals import Guided, Proposal, Repulsive, Triangular
    from hybrid._sde import SDE
    from hybrid._simulate import simulate
    from hybrid._solve import solve

__all__ = [
    "SDE",
    "AccuracyWarning",
    "Adaptive",
    "Euler",
    "Guided",
    "Hybrid",
    "Population",
    "Proposal",
    "Rectangles",
    "Repulsive",
    "SlowFunctionWarning",
    "Squares",
    "Triangular",
    "__version__",
    "expectation",
    "find_guide",
    "laws",
    "plot",
    "probability",
    "simulate",
    "solve",
]

# Names load when first used, so that `hybrid --help` does not wait for Numba.
_HOMES = {
    "_errors": ("AccuracyWarning", "SlowFunctionWarning"),
    "_expectation": ("expectation",),
    "_methods": ("Adaptive", "Euler", "Hybrid", "Rectangles", "Squares"),
    "_population": ("Population",),
    "_probability": ("find_guide", "probability"),
    "_proposals": ("Guided", "Proposal", "Repulsive", "Triangular"),
    "_sde": ("SDE",),
    "_simulate": ("simulate",),
    "_solve": ("solve",),
}


def __getattr__(name: str) -> Any:
    if name in ("laws", "plot"):
        return importlib.import_module(f"hybrid.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"hybrid.{home}"), name)
    raise AttributeError(f"module 'hybrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
