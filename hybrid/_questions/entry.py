"""What every question does first: it names a misplaced argument, and starts again if a trace proves wrong."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from hybrid._model.tracing.audit import until_traces_hold

Question = TypeVar("Question", bound=Callable[..., Any])
_OF_A_METHOD = {"dt": "Adaptive", "L": "Hybrid", "proposal": "Hybrid", "n_max": "Hybrid", "bridge": "Euler"}


def question(function: Question) -> Question:
    @functools.wraps(function)
    def ask(*arguments: Any, **options: Any) -> Any:
        for name in sorted(options.keys() & _OF_A_METHOD.keys()):
            remedy = f"it is a setting of the method, as in method=hybrid.{_OF_A_METHOD[name]}({name}=...)"
            if "method" not in function.__annotations__:
                remedy = "it chooses its own method and step"
            raise TypeError(f"{function.__name__}() takes no argument {name!r}; {remedy}")
        return until_traces_hold(lambda: function(*arguments, **options))

    return cast(Question, ask)
