"""A result's estimates as a CSV table, with a row for each number."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from xarray import Dataset

_TWINS = ("_se", "_bias")


def write_csv(result: Dataset, path: Path) -> None:
    """Variables of single particles and paths are left out."""
    names = [str(name) for name, each in result.items() if not {"particle", "path"} & set(each.dims)]
    dims = list(dict.fromkeys(dim for name in names for dim in result[name].dims))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["quantity", *dims, "value", "standard_error", "bias"])
        for name in (name for name in names if not name.endswith(_TWINS)):
            variable = result[name]
            columns = [
                result[name + twin].values if name + twin in result else None for twin in ("", *_TWINS)
            ]
            labels = {dim: result[dim].values.tolist() for dim in variable.dims}
            for index in np.ndindex(variable.shape):
                place = {dim: labels[dim][k] for dim, k in zip(variable.dims, index, strict=True)}
                numbers = ["" if column is None else column[index].item() for column in columns]
                writer.writerow([name, *(_as_text(place.get(dim, "")) for dim in dims), *numbers])


def _as_text(cell: Any) -> Any:
    """A spreadsheet would take a name that begins with one of these for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
