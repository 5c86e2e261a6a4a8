"""From the text of a problem to the arguments of `simulate`, `solve` or `probability`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from domains import Domain
from hybrid._cli.problems import values
from hybrid._cli.problems.document import Document, parse_toml
from hybrid._cli.problems.fields import read_fields
from hybrid._cli.problems.forms import METHOD, MODEL, POPULATION, QUESTIONS
from hybrid._cli.problems.overrides import override
from hybrid._cli.problems.parser import Scope, check_name
from hybrid._cli.problems.shapes import read_domain, with_membranes
from hybrid._cli.problems.x0 import start_reader

FORMAT = 1
_KEYS = (
    "format",
    "title",
    "note",
    "parameters",
    "fields",
    "model",
    "domain",
    "membrane",
    "method",
    "population",
    *QUESTIONS,
)


class Problem(NamedTuple):
    title: str
    note: str
    question: str
    sde: Any
    domain: Domain
    arguments: dict[str, Any]


def read_problem(document: Document, settings: Iterable[str] = ()) -> Problem:
    """The problem with each "name=value" of `settings` applied. Every mistake is a ValueError."""
    tables = parse_toml(document.text)
    question = _question(tables)
    for setting in settings:
        override(tables, question, setting)
    scope = Scope(_parameters(tables.get("parameters", {})))
    title, note = (values.text(tables.get(key, ""), key, scope).strip() for key in ("title", "note"))
    folder = document.path.parent if document.path else Path()
    scope = scope._replace(fields=read_fields(tables.get("fields", {}), scope, folder))
    domain = with_membranes(
        read_domain(tables["domain"], scope, folder), tables.get("membrane", []), scope, folder
    )
    scope = scope._replace(dim=domain.dim, time=True)
    form = values.Form(dict, {"x0": start_reader(domain), **QUESTIONS[question]}, ("x0",))
    arguments = form(tables[question], question, scope)
    if "method" in tables:
        method = tables["method"]
        if isinstance(method, dict):
            method = {"name": "hybrid"} | method
        arguments["method"] = METHOD(method, "method", scope)
    if "population" in tables:
        if question == "probability":
            raise ValueError("[probability] chooses its own population; leave [population] out")
        arguments["population"] = POPULATION(tables["population"], "population", scope)
    return Problem(title, note, question, MODEL(tables.get("model", {}), "model", scope), domain, arguments)


def _question(tables: dict[str, Any]) -> str:
    """Check the file's outline, and tell what it asks."""
    version = tables.get("format", FORMAT)
    if values.number(version, "format", Scope({})) != FORMAT:
        values.refuse(version, "format", f"{FORMAT}, the only format that this release reads")
    values.check_keys(tables, _KEYS, "the file")
    if "domain" not in tables:
        raise ValueError("the file has no [domain]; `hybrid example five-sided` prints a file to start from")
    asked = [name for name in QUESTIONS if name in tables]
    if len(asked) != 1:
        found = " and ".join(f"[{name}]" for name in asked) or "no question"
        raise ValueError(f"the file has {found}; expected one of [simulate], [solve] and [probability]")
    return asked[0]


def _parameters(given: Any) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for name, value in values.table(given, "parameters").items():
        check_name(name, "parameter")
        parameters[name] = values.number(value, f"parameters.{name:.40}", Scope(parameters))
    return parameters
