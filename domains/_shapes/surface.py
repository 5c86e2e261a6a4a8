"""From loose triangles to closed surfaces that face outwards; or to an error that says where they are not."""

from __future__ import annotations

import numpy as np

from domains._limits import ROUNDING
from domains._shapes.crossings import check_no_crossing, check_no_fold
from domains._shapes.domain import show_point
from domains.parts.triangle_index import TriangleIndex, dot
from domains.parts.triangles import Triangles, components, edge_keys, paired_edges, with_index

#: As shares of the mesh's size: the widest seam that is closed, and the deepest crossing that is forgiven.
#: Files hold single precision, or six digits.
_SEAM, _CROSSING = 2e-6, 3e-7


def closed_surface(vertices: np.ndarray, faces: np.ndarray, sides: np.ndarray) -> Triangles:
    used, faces = np.unique(faces, return_inverse=True)
    vertices, faces = vertices[used], faces.reshape(-1, 3)
    size = np.ptp(vertices, axis=0).max()
    vertices, faces, numbers = _merged(vertices, faces, _SEAM * size)
    _check_two_faces_on_each_edge(vertices, faces, numbers)
    faces, shells = _turned_alike(vertices, faces)
    _check_no_pinch(vertices, faces)
    index = TriangleIndex(vertices, faces)
    tolerance = _CROSSING * size + ROUNDING * np.abs(vertices).max()
    check_no_fold(index, numbers, tolerance)
    check_no_crossing(index, numbers, tolerance)
    return with_index(Triangles(vertices, _turned_outwards(index, shells), sides[numbers], True), index)


def _merged(
    vertices: np.ndarray, faces: np.ndarray, seam: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With equal vertices as one, and then near ones on open edges. Also the faces that are left."""
    from scipy.spatial import KDTree

    order = np.lexsort(vertices.T)
    is_new = np.append(True, (np.diff(vertices[order], axis=0) != 0).any(axis=1))
    same = np.empty(len(vertices), np.int64)
    same[order] = order[is_new][np.cumsum(is_new) - 1]
    faces = same[faces]
    whole = faces[_has_three_corners(faces)]
    _, edges, counts = np.unique(edge_keys(whole), return_index=True, return_counts=True)
    if (loose := np.unique(_ends(whole, edges[counts == 1]))).size:
        tree = KDTree(vertices[loose])
        distances, near = tree.query(vertices[loose], k=list(range(1, 9)), distance_upper_bound=seam)
        label = components(loose.size, np.nonzero(distances < np.inf)[0], near[distances < np.inf])
        same = np.arange(len(vertices))
        same[loose] = loose[np.unique(label, return_index=True)[1][label]]
        faces = same[faces]
    numbers = np.flatnonzero(_has_three_corners(faces))
    used, faces = np.unique(faces[numbers], return_inverse=True)
    return vertices[used], faces.reshape(-1, 3), numbers


def _has_three_corners(faces: np.ndarray) -> np.ndarray:
    has = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    if not has.any():
        raise ValueError("no face has three distinct corners; expected a closed surface of triangles")
    return has


def _following(edges: np.ndarray) -> np.ndarray:
    """The next edge round each one's face."""
    return edges - edges % 3 + (edges + 1) % 3


def _ends(faces: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return faces.ravel()[np.array([edges, _following(edges)])]


def _check_two_faces_on_each_edge(vertices: np.ndarray, faces: np.ndarray, numbers: np.ndarray) -> None:
    keys = edge_keys(faces)
    _, edges, counts = np.unique(keys, return_index=True, return_counts=True)

    def place(edge: np.ndarray) -> str:
        start, end = map(show_point, vertices[_ends(faces, edge)])
        return f"the edge from {start} to {end}"

    if (counts > 2).any():
        edge = edges[counts > 2].min()
        meeting = numbers[np.flatnonzero(keys == keys[edge]) // 3]
        raise ValueError(
            f"the surface is non-manifold: {meeting.size} faces ({', '.join(map(str, meeting[:6]))}) meet at "
            f"{place(edge)}; expected two at every edge. Remove repeated faces and inner walls"
        )
    if (counts == 1).any():
        edge = edges[counts == 1].min()
        raise ValueError(
            f"the surface is open: {place(edge)}, of face {numbers[edge // 3]}, has no face on its other "
            f"side (nor have {np.count_nonzero(counts == 1) - 1:,} more); expected a closed surface. Fill "
            "its holes, and name the new faces if they are a way out"
        )


def _turned_alike(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The faces, so that each edge is run once each way; and the closed piece that each belongs to."""
    count, (one, other) = len(faces), paired_edges(faces)
    disagree = faces.ravel()[one] == faces.ravel()[other]
    # Face f as it is has the number 2f, and turned over 2f + 1.
    first, second = 2 * (one // 3), 2 * (other // 3) + disagree
    as_is, turned = (
        components(2 * count, np.append(first, first + 1), np.append(second, second ^ 1)).reshape(-1, 2).T
    )
    if (as_is == turned).any():
        near = show_point(vertices[faces[np.argmax(as_is == turned), 0]])
        raise ValueError(
            f"the surface through {near} has only one side, so it crosses itself and has no inside"
        )
    shells = np.unique(np.minimum(as_is, turned), return_inverse=True)[1]
    return np.where((turned < as_is)[:, None], faces[:, ::-1], faces), shells


def _check_no_pinch(vertices: np.ndarray, faces: np.ndarray) -> None:
    """The faces round a vertex must form one fan."""
    one, other = paired_edges(faces)
    fans = components(faces.size, np.append(one, other), np.append(_following(other), _following(one)))
    counts = np.bincount(faces.ravel()[np.unique(fans, return_index=True)[1]])
    if counts.max() > 1:
        raise ValueError(
            f"the surface is non-manifold: {counts.max()} pieces of it touch at the vertex "
            f"{show_point(vertices[counts.argmax()])}; expected them to be joined by a neck, or apart"
        )


def _turned_outwards(index: TriangleIndex, shells: np.ndarray) -> np.ndarray:
    """A piece within an odd number of others is a cavity, and its outside is what it encloses."""
    faces, first = index.faces, np.unique(shells, return_index=True)[1]
    samples = index.corners(first).mean(axis=1)
    a, b, c = (index.vertices[faces[:, k]] - samples[shells] for k in range(3))
    encloses = np.bincount(shells, dot(a, np.cross(b, c))) > 0
    is_cavity = np.zeros(len(samples), bool)
    for queries, triangles in index.above(samples):
        np.logical_xor.at(is_cavity, queries, shells[triangles] != queries)
    return np.where((encloses == is_cavity)[shells, None], faces[:, ::-1], faces)
