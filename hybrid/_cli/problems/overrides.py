"""Changing one value of a problem, as `--set name=value` does."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from hybrid._cli.problems.document import parse_toml
from hybrid._cli.problems.forms import METHOD, MODEL, POPULATION, QUESTIONS
from hybrid._cli.problems.shapes import shapes
from hybrid._cli.problems.values import alternatives, table


def override(tables: dict[str, Any], question: str, setting: str) -> None:
    """Apply "name=value". The name is a parameter, a key of any table, or a path such as domain[1].radius."""
    name, equals, value = (part.strip() for part in setting.partition("="))
    try:
        if not (name and equals and value):
            raise ValueError("expected name=value")
        _assign(tables, _path(tables, question, name), _value(value))
    except ValueError as error:
        raise ValueError(f"--set {setting:.80}: {error}") from None


def _value(text: str) -> Any:
    """A TOML value; anything else is taken for a word or a formula, which spares quoting it twice."""
    try:
        (value,) = parse_toml(f"value = {text}").values()
    except ValueError:
        if text.startswith(("[", "{")):
            raise
        return text
    return value


def _path(tables: dict[str, Any], question: str, name: str) -> list[str]:
    path = re.sub(r"\[(\d+)\]", r".\1", name).split(".")
    # A parameter comes first, since the file may pass it on to a key of the same name.
    keys = {
        "parameters": list(table(tables.get("parameters", {}), "parameters")),
        question: ["x0", *QUESTIONS[question]],
        "model": list(MODEL.keys),
        "method": METHOD.all_keys(),
        "population": list(POPULATION.keys),
        "domain": shapes(Path()).all_keys(),
        "membrane": ["permeability"],
        "fields": [],
    }
    owners = [owner for owner, known in keys.items() if path[0] in known]
    if owners and not (path[0] in keys and len(path) > 1):
        path = [owners[0], *path]
    elif path[0] not in keys:
        known = dict.fromkeys([*(key for names in keys.values() for key in names), *keys])
        raise ValueError(f"{path[0]!r:.80} is no parameter or key; {alternatives(path[0], known)}")
    if path[0] == "parameters" and len(path) > 1 and path[1] not in keys["parameters"]:
        raise ValueError(f"the file has no parameter {path[1]!r:.80}")
    return path


def _assign(tables: dict[str, Any], path: list[str], value: Any) -> None:
    holder: Any = tables
    for depth, key in enumerate(path):
        where = ".".join(path[:depth])
        index: Any = key
        if isinstance(holder, list):
            if key not in map(str, range(len(holder))):
                raise ValueError(f"{where} is a list of {len(holder)}; say which entry, as in {where}[0]")
            index = int(key)
        elif not isinstance(holder, dict):
            raise ValueError(f"{where} is a single value, with no {key!r} in it")
        if depth == len(path) - 1:
            holder[index] = value
        else:
            if key in ("method", "proposal") and isinstance(holder.get(key), str):  # short for its name alone
                holder[key] = {"name": holder[key]}
            holder = holder.setdefault(key, {}) if isinstance(holder, dict) else holder[index]
