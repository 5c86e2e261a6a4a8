"""The [fields] of a problem file: variables of netCDF files, which formulas use by name."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import Any

import hybrid
from hybrid._cli.problems import values
from hybrid._cli.problems.parser import FileField, Scope, check_name
from hybrid._cli.problems.values import Form, as_given, nested, text

_ENGINES = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}


def read_fields(given: Any, scope: Scope, folder: Path) -> dict[str, FileField]:
    """Files are looked for in `folder`."""
    keys = dict.fromkeys(["variables", "axes"], nested(text, 1)) | dict.fromkeys(
        ["path", "time", "unit"], text
    )
    form = Form(
        functools.partial(_field, folder), keys | {"origin": as_given, "fill": _fill}, ("path", "variables")
    )
    for name in values.table(given, "fields"):
        check_name(name, "field")
        if name in scope.parameters:
            raise ValueError(f"{name!r} names both a field and a parameter; rename one")
    return values.by_name(form)(given, "fields", scope)


def _fill(value: Any, key: str, scope: Scope) -> Any:
    return value if value == "nearest" else values.number(value, key, scope)


def _field(
    folder: Path, path: str, variables: str | list[str], axes: Any = ("x", "y"), **options: Any
) -> FileField:
    """One name gives a number, and a list a vector. An empty name in `axes` stands for None."""
    import xarray as xr

    names = [variables] if isinstance(variables, str) else variables
    if not names or len(set(names)) < len(names):
        values.refuse(variables, "variables", "one name, or a list of different names")
    axes = [name or None for name in ([axes] if isinstance(axes, str) else axes)]
    try:
        # As an open file, so that no name is ever taken for an address.
        with open(os.path.expanduser(path) if path.startswith("~") else folder / path, "rb") as file:
            if (engine := _ENGINES.get(file.read(3))) is None:
                raise ValueError(f"{path} is not a netCDF file")
            file.seek(0)
            with xr.open_dataset(file, engine=engine, decode_timedelta=False, cache=False) as data:
                for name in names:
                    if name not in data.data_vars:
                        values.refuse_name(name, "variables", list(map(str, data.data_vars)))
                field = hybrid.Field(data[variables], axes, **options)
    except (OSError, IndexError, KeyError, RuntimeError) as error:
        raise ValueError(f"cannot read {path}: {getattr(error, 'strerror', None) or error!s:.200}") from None
    return FileField(field, None if isinstance(variables, str) else len(names))
