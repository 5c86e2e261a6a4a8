"""What every kind of part answers. A domain is the intersection of its parts, and a `side` is an index."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from domains._checks import Bounds
from domains.parts.cut import Slice
from domains.parts.solids import Cover


class Part(abc.ABC):
    """Points have shape (k, d), and times (k,). Checkpoints know a part by its fields, in their order."""

    #: Whether its queries call a user's function, so that it is best asked last.
    is_costly = False
    #: Whether its kind stays the same when the axes get different units.
    is_stretchable = True
    #: Whether its bounds change in time.
    moves = False

    @abc.abstractmethod
    def contains(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        """A point within rounding of a wall counts."""

    @abc.abstractmethod
    def signed_distance(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Negative inside; and the nearest side."""

    @abc.abstractmethod
    def complement(self) -> Parts: ...

    @abc.abstractmethod
    def renumbered(self, shift: int) -> Part:
        """With this added to each side."""

    @abc.abstractmethod
    def region(self, cut: Slice) -> Any:
        """What a picture shows of it, as Shapely polygons in the cut's coordinates."""

    def merged(self, others: list[Any]) -> Part | None:
        """Its intersection with others of its own kind, if that is of the kind too."""
        return None

    def leaves(self) -> Iterator[Part]:
        """The parts that have walls of their own."""
        yield self

    @abc.abstractmethod
    def all_sides(self) -> np.ndarray:
        """The side of each of its walls; sides may repeat."""

    def only_walls(self, kept: np.ndarray) -> Parts | None:
        """With the walls whose sides are not `kept` taken away; None if the rest would have loose ends."""
        stays = kept[self.all_sides()]
        if stays.all():
            return (self,)
        return None if stays.any() else ()

    def sheets(self, matters: Callable[[Part], bool]) -> Parts:
        """For a membrane: its surface as pieces that never meet, less those for which `matters` is false."""
        return (self,)

    def quick_bounds(self) -> Bounds | None:
        """A box that holds it at all times, if one is cheap to find."""
        return None

    def bounds_at(self, box: Bounds, t: float) -> Bounds:
        """A box round what of it lies in `box` at time t."""
        return box

    def tightest_bounds(self, box: Bounds) -> Bounds:
        """The same by costlier means, once all parts have had their say."""
        return box

    def ready_covers(self) -> Iterator[Cover]:
        """For `uniform`: solids that hold it, and are quick to build and to draw points from."""
        return iter(())

    def costly_covers(self, box: Bounds) -> Iterator[Cover]:
        """Closer ones, of what lies in the box."""
        return iter(())

    def landmarks(self, t: float) -> Iterator[np.ndarray]:
        """Points that a picture should include. A coordinate that is not finite says nothing."""
        return iter(())

    def landmarks_on(self, point: np.ndarray, axes: list[int], t: float) -> list[np.ndarray]:
        """The same on the slice along these axes through a point."""
        return [mark[axes] for mark in self.landmarks(t)]

    def crossing(self, cut: Slice) -> Part | None:
        """The part with only the walls that a picture's cut crosses."""
        return self

    def pulled_inside(self, point: np.ndarray) -> np.ndarray | None:
        """For a picture's centre: a nearby point inside. None if the point is inside, or none is known."""
        return None


Parts = tuple[Part, ...]
