"""A spatial index of edges: a strip tree (Ballard, 1981).

Each node is a chord and a radius, and its edges lie within the radius of the chord. Along a coastline the
radius falls much faster than the length, so a search that needs little detail stops far above the leaves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from domains.parts.edges import Edges
from hybrid._walls.wall import NEARLY_PARALLEL


class EdgeTree(NamedTuple):
    """Node 0 is the root. The children of a node are `child` and `child + 1`; a leaf is one edge."""

    start_x: np.ndarray
    start_y: np.ndarray
    along_x: np.ndarray  # the chord's direction; the domain is on its left
    along_y: np.ndarray
    length: np.ndarray
    radius: np.ndarray
    child: np.ndarray  # 0 for a leaf
    side: np.ndarray
    unbroken: np.ndarray  # whether the node's edges join up from one end of the chord to the other
    sharp: np.ndarray  # whether one of them starts at a sharp corner that juts into the domain


def turns(edges: Edges) -> np.ndarray:
    """The angle by which the boundary turns left at the end of each edge."""
    along = (edges.starts[edges.following] - edges.starts) @ [1, 1j]
    along /= np.abs(along)
    return np.angle(along[edges.following] / along)


def edge_tree(edges: Edges, own: np.ndarray) -> EdgeTree:
    """The tree of the edges marked in `own`."""
    order, run = _in_runs(edges, own)
    points = edges.starts @ [1, 1j]
    starts, ends = points[order], points[edges.following[order]]
    juts = np.empty(len(points), bool)
    juts[edges.following] = turns(edges) < -math.acos(NEARLY_PARALLEL)
    juts_before = np.concatenate([[0], np.cumsum(juts[order])])
    low, high, size, levels = np.array([0]), np.array([order.size]), 1, []
    while low.size:
        start, chord = starts[low], ends[high - 1] - starts[low]
        length = np.abs(chord)
        along = np.divide(chord, length, out=np.ones_like(chord), where=length > 0)
        splits = high - low > 1
        radius = _radii(starts, ends, low, high, along, length) * splits
        child = np.where(splits, size + 2 * np.cumsum(splits) - 2, 0)
        unbroken, sharp = run[low] == run[high - 1], juts_before[high] > juts_before[low]
        geometry = (start.real, start.imag, along.real, along.imag, length, radius)
        levels.append((*geometry, child, edges.sides[order[low]], 1 * unbroken, 1 * sharp))
        low, high = low[splits], high[splits]
        middle = _split_points(run, low, high)
        low, high = np.column_stack([low, middle]).ravel(), np.column_stack([middle, high]).ravel()
        size += low.size
    return EdgeTree(*map(np.concatenate, zip(*levels, strict=True)))


def _in_runs(edges: Edges, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges, with runs of joined ones kept together and near runs next to each other; and their runs."""
    chosen = np.flatnonzero(own)
    begins = np.append(True, edges.following[chosen[:-1]] != chosen[1:])
    heads = edges.starts[chosen[begins]]
    cells = ((heads - heads.min(axis=0)) / (np.ptp(heads, axis=0).max() or 1.0) * 65535).astype(np.int64)
    z_order = sum(((cells >> bit) & 1) @ [1, 2] << 2 * bit for bit in range(16))
    run = np.argsort(np.argsort(z_order, kind="stable"))[np.cumsum(begins) - 1]
    order = np.argsort(run, kind="stable")
    return chosen[order], run[order]


def _split_points(run: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The middle of each range, or the break between runs that is nearest to it."""
    middle = (low + high) // 2
    before, after = np.searchsorted(run, run[middle]), np.searchsorted(run, run[middle], "right")
    use_before = (before > low) & ((after >= high) | (middle - before <= after - middle))
    return np.where(use_before, before, np.where(after < high, after, middle))


def _radii(
    starts: np.ndarray,
    ends: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    along: np.ndarray,
    length: np.ndarray,
) -> np.ndarray:
    counts = high - low
    first = np.cumsum(counts) - counts
    node = np.repeat(np.arange(low.size), counts)
    edge = np.arange(counts.sum()) + (low - first)[node]
    local = (np.array([starts[edge], ends[edge]]) - starts[low][node]) / along[node]
    return np.maximum.reduceat(np.abs(local - np.clip(local.real, 0, length[node])).max(axis=0), first)
