"""Closed chains of edges: which way they turn, and turning them round."""

from __future__ import annotations

import numpy as np

from ._parts import Edges


def chain_of_edge(edges: Edges) -> np.ndarray:
    closes = edges.following <= np.arange(len(edges.following))
    return np.cumsum(closes) - closes


def signed_area(edges: Edges) -> float:
    """The area on the left of the edges, or minus the area on their right if the left is unbounded."""
    x, y = (edges.starts - edges.starts[0]).T
    return float(np.sum(x * y[edges.following] - y * x[edges.following]) / 2)


def reverse(edges: Edges, which: np.ndarray | bool = True) -> Edges:
    """The same edges, with the chains marked in `which` run backwards."""
    index = np.arange(len(edges.following))
    chain = chain_of_edge(edges)
    last = np.flatnonzero(edges.following <= index)
    flipped = np.broadcast_to(which, last.shape)[chain]
    source = np.where(flipped, (edges.following[last] + last)[chain] - index, index)
    starts = edges.starts[np.where(flipped, edges.following[source], source)]
    return Edges(starts, edges.following, edges.sides[source])
