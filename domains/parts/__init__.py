"""The pieces that every domain is made of, a file for each kind: all that a solver may see inside a domain.

This package serves `hybrid`. It is no part of the public interface, and may change in any release.
"""

from typing import Any

from domains.parts.part import Parts


def parts_of(domain: Any) -> Parts:
    """The domain is their intersection."""
    return domain._parts


def with_parts(domain: Any, parts: Parts) -> Any:
    """A domain with the same sides, whose walls are these."""
    return domain._with_parts(parts)
