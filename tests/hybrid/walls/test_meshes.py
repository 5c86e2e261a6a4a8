import itertools

import numpy as np
import pytest
import shapely
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from known import assert_agrees, assert_ends_in, assert_martingales, excess, simulate
from meshes import box, joined, prism, sphere, with_slivers

import hybrid
from domains import Ball, Mesh, Polygon
from hybrid import SDE

ORIGIN = (0, 0, 0)
TETRAHEDRON = Mesh([(0, 0, 0), (0, 0, 1), (0, 1, 1), (1, 1, 1)], list(itertools.combinations(range(4), 3)))


@pytest.mark.parametrize("method", [None, hybrid.Hybrid(dt=2e-4)], ids=["default", "Hybrid"])
def test_three_walkers_that_must_not_meet(method):
    """By Karlin and McGregor's determinant."""
    run = simulate(SDE(), TETRAHEDRON, (0.25, 0.5, 0.75), 0.02, method=method)
    assert_agrees(run, "survival", 0.475129)


def test_crude_steps_miss_that():
    run = simulate(SDE(), TETRAHEDRON, (0.25, 0.5, 0.75), 0.02, method=hybrid.Euler(1e-3, bridge=False))
    assert excess(run, "survival", 0.475129) > 10


def test_reflecting_lids_leave_the_plane_problem():
    vertices, faces, names = prism([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)], 0.5)
    run = simulate(SDE(), Mesh(vertices, faces, names=names, reflecting="lid"), (-0.5, -0.5, 0.3), n=10_000)
    assert_agrees(run, "mean_time", 0.262106)


def test_the_capacity_of_a_cube():
    def on_the_sphere(rng, n):
        normals = rng.standard_normal((n, 3))
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    run = simulate(SDE(), ~Mesh(*box([-0.5] * 3, [0.5] * 3)), on_the_sphere, n=10_000)
    assert_agrees(run, "exit_probability", 0.660678)


def test_a_smooth_mesh_takes_long_steps_and_its_exits_are_on_the_facets():
    mesh = Mesh(*sphere(3))
    run = simulate(SDE(), mesh, ORIGIN, n=30_000)
    assert_agrees(run, "mean_time", 1 / 3)
    assert_ends_in(mesh, run.isel(particle=slice(2000)))
    assert run.euler_steps < 20 * run.n


def test_optional_stopping_in_a_torus_with_drift_and_sheared_noise():
    drift, noise = np.array([0.5, -1, 0.3]), np.array([[1, 0.4, 0], [0, 0.7, 0], [0.2, 0, 0.5]])
    run = simulate(SDE(drift, noise), Mesh(trimesh.creation.torus(1, 0.5, 96, 48)), (1.1, 0, 0.1), n=10_000)
    assert_martingales(run, drift, noise)


def test_a_cavity_that_absorbs_within_a_mirror():
    outer, inner = sphere(3), sphere(3, 0.5)
    names = ["mirror"] * len(outer[1]) + ["target"] * len(inner[1])
    run = simulate(SDE(), Mesh(*joined(outer, inner), names=names, reflecting="mirror"), (0.8, 0, 0), n=8000)
    assert_agrees(run, "mean_time", 2 / 3 * (1 / 0.5 - 1 / 0.8) - (0.8**2 - 0.5**2) / 3)


def test_a_reactive_mesh():
    run = simulate(SDE(0, np.sqrt(2)), Mesh(*sphere(3), reactive={"surface": 2}), ORIGIN, n=8000)
    assert_agrees(run, "mean_time", 1 / 6 + 1 / (3 * 2))


def test_a_mesh_as_a_membrane():
    """Without it the mean time would be 0.375."""
    cell = Ball(ORIGIN, 1.5).divided_by(Mesh(*sphere(3)), permeability=1)
    assert_agrees(simulate(SDE(0, np.sqrt(2)), cell, ORIGIN, n=1000), "mean_time", 1.5**2 / 6 + 1 / 3)


def test_each_piece_of_a_polygon_keeps_its_own_particles():
    pieces = Polygon(shapely.MultiPolygon([shapely.box(-1, -1, 1, 1), shapely.box(2, -2, 6, 2)]))
    assert_agrees(simulate(SDE(), pieces, [(0, 0), (4, 0)]), "mean_time", 0.589371 * np.array([1, 4]))


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32), st.integers(-9, 9), st.sampled_from([0, 1000]), st.booleans())
def test_nothing_leaks_through_a_mirror(seed, exponent, offset, outside):
    rng, scale = np.random.default_rng(seed), 10.0**exponent
    vertices, faces = sphere(rng.integers(3))
    vertices *= rng.uniform(0.4, 1.6, (len(vertices), 1))
    vertices, faces = with_slivers(vertices, faces, rng, 60)
    centre = scale * offset * rng.standard_normal(3)
    mesh = Mesh(centre + scale * vertices, faces, reflecting="surface")
    domain = ~mesh & Ball(centre, 2 * scale, reflecting="sphere") if outside else mesh
    sde = SDE(scale * rng.standard_normal(3), scale * (np.eye(3) + 0.3 * rng.standard_normal((3, 3))))
    starts = np.vstack([domain.uniform(rng, 20), mesh.vertices[::12]])
    for method in (hybrid.Adaptive(0.05), hybrid.Euler(0.05, bridge=False)):
        run = simulate(sde, domain, starts, 0.2, n=4, method=method)
        assert run.survived.all()
        assert domain.contains(run.exit_position.values).all()
