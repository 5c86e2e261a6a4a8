"""Listing the bundled problems, or printing one to start from."""

from __future__ import annotations

from hybrid._cli.problems.document import example, example_names, parse_toml


def show_example(name: str | None) -> None:
    if name is not None:
        print(example(name), end="")
        return
    width = max(map(len, example_names()))
    for known in example_names():
        print(f"{known:{width}}  {parse_toml(example(known))['title']}")
