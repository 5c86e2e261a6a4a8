"""The [domain] of a problem file, and its membranes."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

import domains
from hybrid._cli.problems import values
from hybrid._cli.problems.formula import Formula
from hybrid._cli.problems.parser import Scope
from hybrid._cli.problems.values import Form, OneOf, Reader, as_given, nested, number, whole_number

MAX_SHAPES = 1_000


def read_domain(value: Any, scope: Scope, folder: Path) -> domains.Domain:
    """One shape, or the intersection of a list of them. Files are looked for in `folder`."""
    if isinstance(value, list) and not 0 < len(value) <= MAX_SHAPES:
        raise ValueError(f"domain has {len(value):,} shapes; expected 1 to {MAX_SHAPES:,}")
    found = nested(shapes(folder), 1)(value, "domain", scope)
    try:
        return functools.reduce(operator.and_, found) if isinstance(found, list) else found
    except ValueError as error:
        raise ValueError(f"domain: {error}") from None


def with_membranes(domain: domains.Domain, value: Any, scope: Scope, folder: Path) -> domains.Domain:
    """Each table is a shape, with a `permeability` if that is finite."""
    if isinstance(value, list) and len(value) > MAX_SHAPES:
        raise ValueError(f"the file has {len(value):,} membranes; the limit is {MAX_SHAPES:,}")
    for k, given in enumerate(value if isinstance(value, list) else [value]):
        key = f"membrane[{k}]" if isinstance(value, list) else "membrane"
        keys = dict(values.table(given, key))
        permeability = number(keys.pop("permeability", float("inf")), f"{key}.permeability", scope)
        shape = shapes(folder)(keys, key, scope)
        try:
            domain = domain.divided_by(shape, permeability)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    return domain


def shapes(folder: Path) -> OneOf:
    point, points, rings = (nested(number, depth) for depth in (1, 2, 3))
    patch = Form(
        lambda direction, half_angle: (direction, half_angle),
        {"direction": point, "half_angle": number},
        ("direction", "half_angle"),
    )
    file_options: dict[str, Reader] = {
        "columns": as_given,
        "decimal": values.text,
        "feature": whole_number,
        "where": as_given,
    }
    file_options |= {"layer": values.text, "crs": as_given, "repair": values.flag, "by_ring": values.flag}
    forms = {
        "interval": _shape(domains.Interval, {"lower": _end, "upper": _end}),
        "box": _shape(domains.Box, {"lower": point, "upper": point}),
        "polygon": _shape(domains.Polygon, {"vertices": points}, holes=rings),
        "polytope": _shape(domains.Polytope, {"A": points, "b": point}),
        "ball": _shape(domains.Ball, {"center": point, "radius": number}, patches=values.by_name(patch)),
        "level-set": _shape(_level_set, {"f": _pending, "dim": whole_number}, bounds=points),
        "mesh": _shape(domains.Mesh, {"vertices": points, "faces": points}),
        "file": _shape(functools.partial(_file, folder), {"path": values.text}, **file_options),
    }
    return OneOf("shape", forms)


def _shape(build: Callable[..., domains.Domain], required: dict[str, Reader], **optional: Reader) -> Form:
    def build_side(outside: bool = False, reactive: Any = None, **arguments: Any) -> domains.Domain:
        shape = build(**arguments)
        if reactive:  # its formulas need the dimension
            shape = build(**arguments, reactive={name: read(shape.dim) for name, read in reactive.items()})
        return ~shape if outside else shape

    common = {
        "names": as_given,
        "reflecting": _sides,
        "reactive": values.by_name(_pending_rate),
        "outside": values.flag,
    }
    return Form(build_side, {**required, **optional, **common}, tuple(required))


def _pending_rate(value: Any, key: str, scope: Scope) -> Callable[[int], Formula | float]:
    name = key[key.index("reactive") :]
    return lambda dim: values.scalar(value, name, scope._replace(dim=dim, time=True))


def _sides(value: Any, key: str, scope: Scope) -> Any:
    return [value] if isinstance(value, int) else value


def _end(value: Any, key: str, scope: Scope) -> float | Callable[[float], float]:
    end = values.scalar(value, key, Scope(scope.parameters, time=True))
    return end.at_time if isinstance(end, Formula) else end


def _pending(value: Any, key: str, scope: Scope) -> Callable[[int], Formula]:
    """A formula that is read once the dimension is known."""
    return lambda dim: values.function(value, "f", scope._replace(dim=dim, time=True))


def _level_set(f: Callable[[int], Formula], dim: int, **options: Any) -> domains.Domain:
    if dim < 1:
        values.refuse(dim, "dim", "1 or more")
    return domains.LevelSet(f(dim), dim, **options)


def _file(folder: Path, path: str, **options: Any) -> domains.Domain:
    try:
        return domains.read(path if path.startswith("~") else folder / path, **options)
    except ImportError as error:
        raise ValueError(str(error)) from None
    except OSError as error:
        raise ValueError(f"cannot read {error.filename or path}: {error.strerror}") from None
