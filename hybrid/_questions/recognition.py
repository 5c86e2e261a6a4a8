"""Those settings of a call that a checkpoint knows by their values."""

from __future__ import annotations

from typing import Any

from hybrid._estimators.population import Population
from hybrid._methods.proposals import Guided
from hybrid._model.tracing.expression import Expression
from hybrid._problem.problem import Problem
from hybrid._running.identity import digest


def guides_of(problem: Problem, method: Any, population: Population | None) -> list[Expression]:
    proposal = getattr(method, "proposal", None)
    guides = [proposal.guide if isinstance(proposal, Guided) else None, population and population.guide]
    return [problem.read(guide, "guide") for guide in guides if guide is not None]


def cover_of(method: Any) -> str:
    cover = getattr(method, "cover", None)
    return "" if cover is None else digest(cover)
