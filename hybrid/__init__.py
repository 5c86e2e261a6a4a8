"""Exit times, exit places and survival of diffusions in domains with walls."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hybrid._version import __version__

if TYPE_CHECKING:
    from hybrid import laws, plot
    from hybrid._errors import AccuracyWarning, SlowFunctionWarning
    from hybrid._estimators.population import Population
    from hybrid._methods.adaptive.method import Adaptive
    from hybrid._methods.exact.method import Rectangles
    from hybrid._methods.fixed_step.method import Euler, Hybrid, Squares
    from hybrid._methods.proposals import Guided, Proposal, Repulsive, Triangular
    from hybrid._model.field import Field
    from hybrid._model.sde import SDE
    from hybrid._questions.expectation import expectation
    from hybrid._questions.probability import find_guide, probability
    from hybrid._questions.sensitivity import sensitivity
    from hybrid._questions.simulate import simulate
    from hybrid._questions.solve import solve
    from hybrid._questions.sweep import sweep
    from hybrid._questions.table import table

__all__ = [
    "SDE",
    "AccuracyWarning",
    "Adaptive",
    "Euler",
    "Field",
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
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "table",
]

# Names load when first used, so that `hybrid --help` does not wait for Numba.
_HOMES = {
    "_errors": ("AccuracyWarning", "SlowFunctionWarning"),
    "_estimators.population": ("Population",),
    "_methods.adaptive.method": ("Adaptive",),
    "_methods.exact.method": ("Rectangles",),
    "_methods.fixed_step.method": ("Euler", "Hybrid", "Squares"),
    "_methods.proposals": ("Guided", "Proposal", "Repulsive", "Triangular"),
    "_model.field": ("Field",),
    "_model.sde": ("SDE",),
    "_questions.expectation": ("expectation",),
    "_questions.probability": ("find_guide", "probability"),
    "_questions.simulate": ("simulate",),
    "_questions.solve": ("solve",),
    "_questions.table": ("table",),
    "_questions.sweep": ("sweep",),
    "_questions.sensitivity": ("sensitivity",),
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
