"""Naming the walls of a shape, and choosing those that reflect or react."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from domains._checks import brief, check_signature, rate

Names = str | Iterable[str] | Mapping[str, str] | None
Reflecting = str | Iterable[str] | None
Reactivity = float | Callable[..., Any]
Reactive = Mapping[Any, Reactivity] | None


class Naming(NamedTuple):
    sides: tuple[str, ...]
    reflecting: tuple[str, ...]
    reactive: dict[str, Reactivity]
    side_of_wall: np.ndarray


def name_walls(defaults: Sequence[str], names: Names, reflecting: Reflecting, reactive: Reactive) -> Naming:
    """Apply the user's options to walls whose own names, all different, are `defaults`."""
    if names is None:  # hashing a coastline's names would take longer than checking its shape
        sides, side_of_wall = tuple(defaults), np.arange(len(defaults))
    else:
        index: dict[str, int] = {}
        places = [index.setdefault(name, len(index)) for name in _renamed(defaults, names)]
        sides, side_of_wall = tuple(index), np.array(places, dtype=np.int64)
    mirrors = _reflecting(sides, reflecting)
    return Naming(sides, mirrors, _reactive(sides, reactive, mirrors), side_of_wall)


def numbered(count: int) -> list[str]:
    return [str(k) for k in range(1, count + 1)]


def listing(names: Sequence[str]) -> str:
    if len(names) > 8:
        return f"{listing(names[:5])}, ..., {brief(names[-1])}"
    return ", ".join(map(brief, names)) or "none"


def as_name(value: Any, argument: str) -> str:
    # Sides are often numbered, so 5 is taken for "5".
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise TypeError(f"{argument} holds {brief(value)}; expected a side's name, as a string")
    name = str(value)
    if not name:
        raise ValueError(f"{argument} holds '', which stands for no side; expected a name that is not empty")
    if "\0" in name:
        raise ValueError(f"{argument} holds {brief(name)}; expected a name without a null character")
    return name


def _renamed(defaults: Sequence[str], names: Names) -> Sequence[str]:
    if names is None:
        return defaults
    if isinstance(names, str):
        return [as_name(names, "names")] * len(defaults)
    if isinstance(names, Mapping):
        renaming = {as_name(old, "names"): as_name(new, "names") for old, new in names.items()}
        _check_known(renaming, defaults, "names")
        return [renaming.get(name, name) for name in defaults]
    if isinstance(names, Set) or not isinstance(names, Iterable):
        raise TypeError(
            f"names is {brief(names)}; expected a list, one name per side, or a dict {{old: new}}"
        )
    given = [as_name(name, "names") for name in names]
    if len(given) != len(defaults):
        raise ValueError(
            f"names has length {len(given)}; expected {len(defaults)}, one for each side: {listing(defaults)}"
        )
    return given


def _reflecting(sides: Sequence[str], reflecting: Reflecting) -> tuple[str, ...]:
    if reflecting is None:
        return ()
    if isinstance(reflecting, str):
        reflecting = [reflecting]
    if isinstance(reflecting, Mapping) or not isinstance(reflecting, Iterable):
        raise TypeError(f"reflecting is {brief(reflecting)}; expected a list of names from {listing(sides)}")
    chosen = dict.fromkeys(as_name(name, "reflecting") for name in reflecting)
    if not chosen:
        return ()
    _check_known(chosen, sides, "reflecting")
    return tuple(name for name in sides if name in chosen)


def _reactive(sides: Sequence[str], reactive: Reactive, mirrors: Sequence[str]) -> dict[str, Reactivity]:
    if reactive is None:
        return {}
    if not isinstance(reactive, Mapping):
        raise TypeError(
            f"reactive is {brief(reactive)}; expected a dict {{side: kappa}}, with sides of {listing(sides)}"
        )
    chosen = {as_name(name, "reactive"): kappa for name, kappa in reactive.items()}
    _check_known(chosen, sides, "reactive")
    if both := [name for name in mirrors if name in chosen]:
        raise ValueError(
            f"the side {both[0]!r} is both reflecting and reactive; leave it out of reflecting, since a "
            "reactive side reflects whatever does not react"
        )
    for name, kappa in chosen.items():
        if callable(kappa):
            check_signature(kappa, f"reactive[{name!r}]", "x", "t")
        else:
            chosen[name] = rate(kappa, f"reactive[{name!r}]")
    return {name: chosen[name] for name in sides if name in chosen}


def _check_known(names: Iterable[str], sides: Sequence[str], argument: str) -> None:
    known = set(sides)
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, sides[:10_000], n=1) or [
                side for side in sides if side.casefold() == name.casefold()
            ]
            suggestion = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(
                f"{argument} holds {brief(name)}, which is not a side; the sides are {listing(sides)}."
                + suggestion
            )
