"""Regions with named walls: geometry alone.

A shape has `sides`, each of which absorbs unless it is listed in `reflecting`. Shapes combine with `&`
(intersection) and `~` (outside).
"""

from ._ball import Ball
from ._box import Box, Interval
from ._domain import Domain
from ._level_set import LevelSet
from ._polygon import Polygon
from ._polytope import Polytope
from ._read import read

__all__ = ["Ball", "Box", "Domain", "Interval", "LevelSet", "Polygon", "Polytope", "read"]
