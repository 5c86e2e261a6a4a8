import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import trimesh
from meshes import box, joined, prism, sphere, with_slivers

from domains import Ball, Box, Mesh
from domains.parts import parts_of
from domains.parts.intersection import signed_distance

CUBE = box([0, 0, 0], [1, 1, 1])
ELL = [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]
SHELLS = [box([-size] * 3, [size] * 3) for size in (3, 2, 1)]
OCTAHEDRON = trimesh.convex.convex_hull(np.vstack([np.eye(3), -np.eye(3)]))


def volume(domain):
    (part,) = parts_of(domain)
    return np.linalg.det(part.vertices[part.faces]).sum() / 6


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_loose_triangles_that_turn_any_way_are_joined(scale, rng):
    vertices, faces, names = prism(ELL, 2)
    shaken = scale * (vertices + 1e-8 * rng.standard_normal(vertices.shape))
    mesh = Mesh(shaken, rng.permuted(faces, axis=1), names=names, reflecting="lid")
    assert (mesh.sides, mesh.reflecting) == (("lid", "wall"), ("lid",))
    assert volume(mesh) == pytest.approx(6 * scale**3, rel=1e-6)


def test_a_surface_within_another_is_a_cavity_and_one_within_that_an_island(rng):
    mesh, points = Mesh(*joined(*SHELLS)), rng.uniform(-4, 4, (2000, 3))
    size = np.abs(points).max(axis=1)
    inside = (size < 1) | ((size > 2) & (size < 3))
    assert volume(mesh) == pytest.approx(216 - 64 + 8)
    assert (mesh.contains(points) == inside).all()
    assert ((~mesh).contains(points) == ~inside).all()


def test_rays_through_edges_and_vertices_count_once():
    lattice = np.mgrid[-1.5:1.6:0.25, -1.5:1.6:0.25, -1.5:1.6:0.25].reshape(3, -1).T
    assert (Mesh(OCTAHEDRON).contains(lattice) == (np.abs(lattice).sum(axis=1) <= 1)).all()
    assert ((~Mesh(OCTAHEDRON)).contains(lattice) == (np.abs(lattice).sum(axis=1) >= 1)).all()


def test_distances_are_those_of_the_box(rng):
    mesh, points = Mesh(*with_slivers(*CUBE, rng, 200)), rng.uniform(-1, 2, (1000, 3))
    beyond = np.abs(points - 0.5) - 0.5
    expected = np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(None, 0)
    np.testing.assert_allclose(signed_distance(parts_of(mesh), points, 0)[0], expected, atol=1e-12)


def test_uniform_points_fill_a_thin_slanted_rod(rng):
    vertices, faces = box([0, -0.01, -0.01], [10, 0.01, 0.01])
    turn = np.linalg.qr(np.ones((3, 3)) + np.eye(3)).Q
    along = (Mesh(vertices @ turn.T, faces).uniform(rng, 4000) @ turn)[:, 0]
    assert abs(along.mean() - 5) < 4 * np.sqrt(100 / 12 / 4000)
    assert abs(np.mean(along < 1) - 0.1) < 4 * np.sqrt(0.09 / 4000)


def pushed_through():
    vertices, faces = sphere(1)
    vertices[0] *= -1.5
    return vertices, faces


REFUSED = {
    "the surface is open: the edge from [": (CUBE[0], CUBE[1][:-1]),
    "non-manifold: 3 faces (0, ": (CUBE[0], np.vstack([CUBE[1], CUBE[1][:1]])),
    "non-manifold: 4 faces": joined(CUBE, box([1, 1, 0], [2, 2, 1])),
    "touch at the vertex [1, 1, 1]": joined(CUBE, box([1, 1, 1], [2, 2, 2])),
    "crosses itself: faces": joined(CUBE, box([0.5, 0, 0], [1.5, 1, 1])),
    "meet near [": pushed_through(),
    "meet near": joined(CUBE, (0.1 * OCTAHEDRON.vertices + [0.7, 0.2, 1], OCTAHEDRON.faces)),
    "lie on each other": (np.eye(3), [(0, 1, 2), (2, 1, 0)]),
    "count from 1": (CUBE[0], CUBE[1] + 1),
    "split each quadrilateral": (CUBE[0], [(0, 1, 2, 3)]),
    "use Polygon": (CUBE[0][:, :2], CUBE[1]),
    "the limit is 2,000,000": (CUBE[0], np.broadcast_to([0, 1, 2], (10**9, 3))),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_faulty_surface_is_told_what_and_where(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Mesh(*REFUSED[message])


def test_names_are_one_for_each_face():
    with pytest.raises(ValueError, match="names has length 2; expected 12, one for each face"):
        Mesh(*CUBE, names=["a", "b"])


def test_it_pickles_and_combines():
    both = pickle.loads(pickle.dumps(Ball([0, 0, 0], 3) & ~Mesh(*CUBE, names="block")))
    assert both.sides == ("sphere", "block")
    assert both.contains([(0.5, 0.5, 0.5), (2, 0, 0), (1, 1, 1)]).tolist() == [False, True, True]


def test_it_is_drawn_in_space_or_sliced():
    plt.switch_backend("Agg")
    mesh = Mesh(*joined(*SHELLS[:2]), names=["$outer"] * 12 + ["_cavity"] * 12, reflecting="$outer")
    ax = mesh.plot()
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$outer (reflecting)", "_cavity"]
    walls = {each.get_gid(): np.vstack(each.get_segments()) for each in mesh.plot(axes=(0, 2)).collections}
    np.testing.assert_allclose(np.abs(walls["absorbing"]).max(axis=1), 2, atol=1e-6)
    np.testing.assert_allclose(np.abs(walls["reflecting"]).max(axis=1), 3, atol=1e-6)
    with pytest.raises(ValueError, match="only meshes"):
        Box([0, 0, 0], 1).plot(ax)
    plt.close("all")
