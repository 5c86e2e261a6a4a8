"""A bounding-volume tree of triangles, searched for many points at once.

Each node halves its triangles across their longest extent. The tree is complete, so it needs no pointers: the
root is node 1, and the children of node k are 2k and 2k + 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

_LEAF = 4  # triangles at most
_PAIRS = 2**16  # that are handled at once

#: Says, for queries and the corners of boxes, which boxes may hold what the query seeks.
BoxTest = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class BoxTree:
    """Leaf k is node `leaves + k`, and holds the triangles order[starts[k]:starts[k + 1]]."""

    def __init__(self, corners: np.ndarray) -> None:
        """`corners` has shape (n, 3, 3)."""
        from scipy.spatial import KDTree

        centres = corners.mean(axis=1)
        # Without ties, the k-d tree's halves are those of `starts`.
        shaken = centres + 1e-9 * np.ptp(centres) * np.random.default_rng(0).random(centres.shape)
        self.centres = KDTree(shaken, leafsize=2)
        self.order = self.centres.indices
        self.depth = max(math.ceil(math.log2(len(corners) / _LEAF)), 0)
        self.leaves, self.starts = 2**self.depth, np.array([0, len(corners)])
        for _ in range(self.depth):
            middles = (self.starts[:-1] + self.starts[1:]) // 2
            self.starts = np.insert(self.starts, np.arange(1, len(self.starts)), middles)
        self.triangle_lower, self.triangle_upper = corners.min(axis=1), corners.max(axis=1)
        self.lower = self.by_node(np.minimum, self.triangle_lower[self.order])
        self.upper = self.by_node(np.maximum, self.triangle_upper[self.order])

    def by_node(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Values of the triangles, in the tree's order, combined over each node."""
        found = np.zeros((2 * self.leaves, *values.shape[1:]), values.dtype)
        found[self.leaves :] = combine.reduceat(values, self.starts[:-1])
        for first in 2 ** np.arange(self.depth)[::-1]:
            children = found[2 * first : 4 * first]
            found[first : 2 * first] = combine(children[::2], children[1::2])
        return found

    def search(self, count: int, may_hold: BoxTest) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of pairs (query, triangle), for the triangles whose own boxes pass the test."""
        pending: list[tuple[np.ndarray, np.ndarray]] = [(np.arange(count), np.ones(count, np.int64))]
        while pending:
            queries, nodes = pending.pop()
            if queries.size > _PAIRS:
                half = queries.size // 2
                pending += [(queries[half:], nodes[half:]), (queries[:half], nodes[:half])]
                continue
            kept = may_hold(queries, self.lower.take(nodes, 0), self.upper.take(nodes, 0))
            queries, nodes = queries[kept], nodes[kept]
            if not nodes.size:
                continue
            if nodes[0] < self.leaves:
                pending.append((queries.repeat(2), (2 * nodes[:, None] + [0, 1]).ravel()))
                continue
            places = self.starts[nodes - self.leaves, None] + np.arange(_LEAF)
            exists = places < self.starts[nodes - self.leaves + 1, None]
            queries, found = queries.repeat(exists.sum(axis=1)), self.order[places[exists]]
            kept = may_hold(queries, self.triangle_lower.take(found, 0), self.triangle_upper.take(found, 0))
            yield queries[kept], found[kept]

    def overlapping(self, lower: np.ndarray, upper: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The search for the triangles whose boxes meet these."""

        def overlaps(queries: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
            meets = (lower.take(queries, 0) <= high) & (low <= upper.take(queries, 0))
            return meets[:, 0] & meets[:, 1] & meets[:, 2]

        return self.search(len(lower), overlaps)
