"""Closed surfaces for tests."""

import numpy as np
import shapely
import trimesh


def sphere(subdivisions, radius=1.0):
    """With the volume of the true ball, so that mean times differ from the ball's only at second order."""
    mesh = trimesh.creation.icosphere(subdivisions)
    return np.array(mesh.vertices) * radius * (4 * np.pi / 3 / mesh.volume) ** (1 / 3), np.array(mesh.faces)


def box(lower, upper):
    mesh = trimesh.creation.box(bounds=[lower, upper])
    return np.array(mesh.vertices), np.array(mesh.faces)


def prism(outline, height):
    """Vertices, faces, and the names "lid" and "wall". No two triangles share a vertex."""
    flat = shapely.constrained_delaunay_triangles(shapely.Polygon(outline))
    flat = shapely.get_coordinates(flat).reshape(-1, 4, 2)[:, :3]
    lids = [[(*point, z) for point in triangle] for z in (0, height) for triangle in flat]
    walls = []
    for a, b in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        walls += [[(*a, 0), (*b, 0), (*b, height)], [(*a, 0), (*b, height), (*a, height)]]
    vertices = np.reshape(lids + walls, (-1, 3))
    return vertices, np.arange(len(vertices)).reshape(-1, 3), ["lid"] * len(lids) + ["wall"] * len(walls)


def joined(*meshes):
    shifts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    faces = [faces + shift for (_, faces), shift in zip(meshes, shifts, strict=False)]
    return np.vstack([vertices for vertices, _ in meshes]), np.vstack(faces)


def with_slivers(vertices, faces, rng, count):
    """The same surface, with some faces split in three at a point that is all but on an edge."""
    vertices, faces = list(vertices), faces.tolist()
    for k in rng.integers(len(faces), size=count):
        a, b, c = faces[k]
        weights = rng.permutation([rng.random() + 0.1, rng.random() + 0.1, 10 ** rng.uniform(-16, -2)])
        vertices.append(weights / weights.sum() @ [vertices[a], vertices[b], vertices[c]])
        new = len(vertices) - 1
        faces[k] = [a, b, new]
        faces += [[b, c, new], [c, a, new]]
    return np.array(vertices), np.array(faces)
