"""The examples of each page run, top to bottom, with their own assertions; and so do those of docstrings."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import domains
import hybrid
from hybrid._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = [
    (module, name)
    for module in (hybrid, hybrid.plot, hybrid.laws, domains)
    for name in module.__all__
    if callable(getattr(module, name))
]


def examples(page):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return [block for block in blocks if "not run by the tests" not in block]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    try:
        exec("\n".join(examples(page)), {})
    finally:
        plt.close("all")


def commands(page):
    """Those in blocks, and those in the text that have no placeholder and need no cluster."""
    text = page.read_text(encoding="utf-8")
    blocks = "\n".join(re.findall(r"```sh\n(.*?)```", text, flags=re.DOTALL))
    found = re.findall(r"(?:^|&& )hybrid ([^#\n]*)", blocks, flags=re.MULTILINE)
    inline = re.findall(r"`hybrid ([^`]+)`", text)
    return found + [each for each in inline if not re.search(r"^run$|^run --|NAME|--scheduler", each)]


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for command in commands(page):
        arguments, _, output = command.partition(" > ")
        try:
            status = main(shlex.split(arguments))
        except SystemExit as stop:  # after --help
            status = stop.code
        printed = capsys.readouterr()
        assert status == 0, f"hybrid {command}: {printed.err}"
        if output:
            Path(output.strip()).write_text(printed.out, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(("module", "name"), PUBLIC, ids=[name for _, name in PUBLIC])
def test_a_public_name_is_in_the_reference_with_its_arguments_and_true_examples(module, name):
    thing, page = (
        getattr(module, name),
        ROOT / "docs" / "reference" / f"{module.__name__.rpartition('.')[2]}.md",
    )
    assert f"::: {module.__name__}.{name}\n" in page.read_text(encoding="utf-8")
    if name != "Domain" and not name.endswith("Warning"):
        described = re.findall(r"^[*\w, ]+(?= :|$)", inspect.getdoc(thing), flags=re.MULTILINE)
        assert set(inspect.signature(thing).parameters) <= set(re.findall(r"\w+", " ".join(described)))
    names, runner = {"np": np, "xr": xr, "hybrid": hybrid, "domains": domains}, doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(thing, name, globs=names):
        assert not runner.run(example).failed


def test_the_citation_has_the_version():
    assert f"\nversion: {hybrid.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
