"""Regions with named walls: geometry alone.

A shape has `sides`, each of which absorbs unless it is `reflecting` or `reactive`. Shapes combine with `&`
(intersection) and `~` (outside), and `divided_by` adds a membrane.
"""

from domains._files.read import read
from domains._shapes.ball import Ball
from domains._shapes.box import Box, Interval
from domains._shapes.domain import Domain
from domains._shapes.level_set import LevelSet
from domains._shapes.mesh import Mesh
from domains._shapes.polygon import Polygon
from domains._shapes.polytope import Polytope

__all__ = ["Ball", "Box", "Domain", "Interval", "LevelSet", "Mesh", "Polygon", "Polytope", "read"]
