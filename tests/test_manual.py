"""The examples of each page run, top to bottom, with their own assertions."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from hybrid._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)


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
