"""A result as JSON, for programs."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

    from hybrid._cli.problems.problem_file import Problem


def as_json(problem: Problem, result: Dataset, warnings: list[str]) -> str:
    """Every variable but those of single particles and paths, under its name in the Dataset."""
    record: dict[str, Any] = {"question": problem.question, "title": problem.title, "note": problem.note}
    for name in [*result.data_vars, *result.coords]:
        if not {"particle", "path", "step"} & set(result[name].dims):
            record[str(name)] = _variable(result[name])
    record["attributes"] = {name: _strict(np.asarray(value).tolist()) for name, value in result.attrs.items()}
    record["warnings"] = warnings
    lines = (f"  {json.dumps(name)}: {json.dumps(value, allow_nan=False)}" for name, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def _variable(variable: DataArray) -> Any:
    if "side" not in variable.dims or variable.name == "side":
        return _strict(variable.values.tolist())
    by_side = _strict(variable.transpose("side", ...).values.tolist())
    return dict(zip(variable["side"].values.tolist(), by_side, strict=True))


def _strict(value: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
