"""Readers for the values of a problem file. Each takes the value, its key for messages, and a scope."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from hybrid._cli.problems.formula import Formula, FormulaArray
from hybrid._cli.problems.parser import Scope, parse
from hybrid._errors import choices

Reader = Callable[[Any, str, Scope], Any]
_SYNONYMS = {
    **dict.fromkeys(["circle", "disc", "disk", "sphere"], "ball"),
    **dict.fromkeys(["rectangle", "square", "cube"], "box"),
    **dict.fromkeys(["line", "segment"], "interval"),
    **dict.fromkeys(["ellipse", "implicit"], "level-set"),
    "triangle": "polygon",
}


@dataclass(frozen=True)
class Form:
    """A kind of table: what it builds, and how to read each of that function's arguments."""

    build: Callable[..., Any]
    keys: Mapping[str, Reader]
    required: tuple[str, ...] = ()

    def __call__(self, value: Any, key: str, scope: Scope) -> Any:
        check_keys(table(value, key), self.keys, key)
        if missing := [name for name in self.required if name not in value]:
            raise ValueError(f"{key}.{missing[0]} is missing; {key} needs {' and '.join(self.required)}")
        arguments = {name: self.keys[name](item, f"{key}.{name}", scope) for name, item in value.items()}
        try:
            return self.build(**arguments)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{key}: {error}") from None


@dataclass(frozen=True)
class OneOf:
    """A table whose form is named by the key `tag`. A name alone stands for a table with no other key."""

    tag: str
    forms: Mapping[str, Form]

    def __call__(self, value: Any, key: str, scope: Scope) -> Any:
        rest = {self.tag: value} if isinstance(value, str) else dict(table(value, key))
        if self.tag not in rest:
            check_keys(rest, self.all_keys(), key)
            raise ValueError(f"{key}.{self.tag} is missing; {choices('', self.forms)}")
        name = text(rest.pop(self.tag), f"{key}.{self.tag}", scope)
        if name.lower() not in self.forms:
            if (meant := _SYNONYMS.get(name.lower())) in self.forms:
                raise ValueError(f"{key}.{self.tag} is {name!r}; {choices(meant, self.forms)}")
            refuse_name(name, f"{key}.{self.tag}", self.forms)
        return self.forms[name.lower()](rest, key, scope)

    def all_keys(self) -> list[str]:
        return list(dict.fromkeys([self.tag, *(key for form in self.forms.values() for key in form.keys)]))


def refuse(value: Any, key: str, expected: str) -> NoReturn:
    # A whole number in hexadecimal may be too long for repr.
    try:
        shown = str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    except ValueError:
        shown = "too large"
    raise ValueError(f"{key} is {shown:.80}; expected {expected}")


def refuse_name(name: str, key: str, known: Collection[str]) -> NoReturn:
    raise ValueError(f"{key} is {name!r:.80}; {alternatives(name, known)}")


def alternatives(name: str, known: Collection[str]) -> str:
    """`choices`, which also sees a slip of case in a short name."""
    return choices(next((word for word in known if word.lower() == name.lower()), name[:80]), known)


def check_keys(given: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for name in given:
        if name not in known:
            expected = alternatives(name, known) if known else "it takes none"
            raise ValueError(f"unknown key {name!r:.80} in {where}; {expected}")


def table(value: Any, key: str) -> dict[str, Any]:
    return value if isinstance(value, dict) else refuse(value, key, "a table of keys and values")


def text(value: Any, key: str, scope: Scope) -> str:
    return value if isinstance(value, str) else refuse(value, key, "text in quotes")


def flag(value: Any, key: str, scope: Scope) -> bool:
    if value in ("True", "False"):  # as messages spell them, and `--set` then passes them on
        return value == "True"
    return value if isinstance(value, bool) else refuse(value, key, "true or false")


def as_given(value: Any, key: str, scope: Scope) -> Any:
    """For names and the like, which the constructors check themselves."""
    return value


def scalar(value: Any, key: str, scope: Scope) -> Formula | float:
    """A number, or a formula in whatever the scope allows."""
    if isinstance(value, str):
        try:
            return parse(value, scope)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        refuse(value, key, "a number, or a formula in quotes")
    try:
        return float(value)
    except OverflowError:
        refuse(value, key, "a number below 1e308")


def number(value: Any, key: str, scope: Scope) -> float:
    result = scalar(value, key, Scope(scope.parameters))
    assert isinstance(result, float)
    return result


def whole_number(value: Any, key: str, scope: Scope) -> int:
    result = number(value, key, scope)
    if not math.isfinite(result) or not result.is_integer():
        refuse(value, key, "a whole number")
    return value if isinstance(value, int) else int(result)  # a seed may have more digits than a float


def nested(read: Reader, depth: int) -> Reader:
    """A reader of one item, or of lists of them up to `depth` deep."""

    def read_lists(value: Any, key: str, scope: Scope) -> Any:
        if depth == 0 or not isinstance(value, list):
            return read(value, key, scope)
        inner = nested(read, depth - 1)
        return [inner(item, f"{key}[{k}]", scope) for k, item in enumerate(value)]

    return read_lists


def by_name(read: Reader) -> Reader:
    """A reader of a table whose keys are the user's own names."""
    return lambda value, key, scope: {
        name: read(item, f"{key}.{name:.40}", scope) for name, item in table(value, key).items()
    }


def function(value: Any, key: str, scope: Scope) -> Formula:
    """A formula, even where it is constant."""
    result = scalar(value, key, scope)
    return result if isinstance(result, Formula) else Formula((result,))


def coefficient(value: Any, key: str, scope: Scope) -> Any:
    """A number, vector or matrix: plain numbers if it is constant, and else a function."""
    if isinstance(value, str) and value.strip() in scope.fields:
        return scope.fields[value.strip()].field
    entries = nested(scalar, 2)(value, key, scope)
    if not isinstance(entries, list):
        return entries
    lengths = {len(row) if isinstance(row, list) else None for row in entries}
    if len(lengths) != 1 or 0 in lengths:
        refuse(value, key, "a list with one entry for each axis, or one row for each, all of one length")
    flat = entries if None in lengths else [entry for row in entries for entry in row]
    return FormulaArray(entries) if any(isinstance(entry, Formula) for entry in flat) else entries
