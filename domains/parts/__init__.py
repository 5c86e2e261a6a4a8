"""The pieces that every domain is made of, a file for each kind: all that a solver may see inside a domain.

This package serves `hybrid`. It is no part of the public interface, and may change in any release.
"""

import copy
from typing import Any, NamedTuple

from domains.parts.part import Parts


class Membrane(NamedTuple):
    shape: Any  # a domain, whose surface it is
    permeability: float


def membranes_of(domain: Any) -> tuple[Membrane, ...]:
    return domain._membranes


def with_sides(
    domain: Any, sides: tuple[str, ...], reflecting: tuple[str, ...], reactive: dict[str, Any]
) -> Any:
    """The same walls, of other kinds. Further sides, which have no wall, may follow the domain's own."""
    changed = copy.copy(domain)
    changed._sides, changed._reflecting, changed._reactive = sides, reflecting, reactive
    return changed


def parts_of(domain: Any) -> Parts:
    """The domain is their intersection."""
    return domain._parts


def with_parts(domain: Any, parts: Parts) -> Any:
    """A domain with the same sides, whose walls are these."""
    return domain._with_parts(parts)
