"""The exact walk beside reflecting walls, against solutions that meet their Neumann conditions."""

import numpy as np
import pytest
from known import assert_ends_in, assert_mean, simulate

import hybrid
from domains import Box, Polygon

SHEAR = np.array([[1, 0.6], [-0.2, 0.7]])


def harmonic(points, power, opening):
    """r^power cos(power θ), for θ from 0 to the opening."""
    z = np.asarray(points) @ [1, 1j]
    return np.abs(z) ** power * np.cos(power * (np.angle(z * np.exp(-0.5j * opening)) + opening / 2))


@pytest.mark.parametrize("noise", [np.eye(2), SHEAR], ids=["white", "correlated"])
@pytest.mark.parametrize("mirrors", [["1"], ["1", "6"]], ids=["one", "two"])
@pytest.mark.parametrize("degrees", [50, 115, 250])
def test_a_wedge(degrees, mirrors, noise):
    """Co-normal reflection is normal once the noise is whitened."""
    opening = np.radians(degrees)
    angles = np.linspace(0, opening, 5)
    vertices = np.vstack([(0, 0), np.column_stack([np.cos(angles), np.sin(angles)])])
    wedge, start = Polygon(vertices @ noise.T, reflecting=mirrors), 0.6 * vertices[2]
    run = simulate(hybrid.SDE(0, noise), wedge, noise @ start, n=4000)
    assert_ends_in(wedge, run)
    ends, power = run.exit_position.values @ np.linalg.inv(noise).T, np.pi / opening * len(mirrors) / 2
    assert_mean(run, harmonic(ends, power, opening), harmonic(start, power, opening))
    assert_mean(run, np.sum(ends**2, axis=1) - 2 * run.exit_time.values, start @ start)


@pytest.mark.parametrize("left", [-0.5, -2])
@pytest.mark.parametrize("given", [False, True])
def test_a_face_that_reflects_in_part(left, given):
    room = Polygon([(left, 0), (0, 0), (1, 0), (1, 1), (left, 1)], reflecting=["2"])
    run = simulate(
        hybrid.SDE(), room, (0.3, 0.4), method=hybrid.Rectangles([[(left, 0), (1, 1)]] if given else None)
    )
    assert_ends_in(room, run)
    assert_mean(run, harmonic(run.exit_position, 0.5, np.pi), harmonic((0.3, 0.4), 0.5, np.pi))


def test_a_whole_mirror_fails_that_check():
    run = simulate(hybrid.SDE(), Box([-0.5, 0], [1, 1], reflecting=["lower1"]), (0.3, 0.4))
    with pytest.raises(AssertionError, match="standard errors"):
        assert_mean(run, harmonic(run.exit_position, 0.5, np.pi), harmonic((0.3, 0.4), 0.5, np.pi))


def test_a_given_face_that_runs_on_beyond_its_mirror():
    room, opening = Polygon([(0, 0), (1, 0), (1, 1), (-0.5, 1), (-0.5, -0.5)], reflecting=["1"]), 1.25 * np.pi
    run = simulate(hybrid.SDE(), room, (0.3, 0.4), method=hybrid.Rectangles([[(-0.5, 0), (1, 1)]]))
    assert_mean(run, harmonic(run.exit_position, 0.4, opening), harmonic((0.3, 0.4), 0.4, opening))


def test_a_reflecting_inner_corner():
    elbow = Polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)], reflecting=["1", "6"])
    run, opening = simulate(hybrid.SDE(), elbow, (0.3, 0.2), n=10_000), 1.5 * np.pi
    assert run.attrs["method"].startswith("Rectangles")
    assert_ends_in(elbow, run)
    assert_mean(run, harmonic(run.exit_position, 2 / 3, opening), harmonic((0.3, 0.2), 2 / 3, opening))


@pytest.mark.parametrize("start", [(0, 0), (-0.5, 0.3)])
def test_outside_a_reflecting_quadrant(start):
    """Walls through the origin do not push along the radius."""
    outside = ~Box([0, 0], [np.inf, np.inf], reflecting=["lower0", "lower1"])
    run = simulate(hybrid.SDE(), outside, start, 1, n=4000)
    assert_ends_in(outside, run)
    assert_mean(run, (run.exit_position**2).sum("axis"), 2 + np.dot(start, start))


@pytest.mark.parametrize("drift", [(0, 0), (1, -0.7)])
@pytest.mark.parametrize(
    ("vertices", "noise"),
    [([(0, 0), (1, 0), (1, 0.7), (0, 0.7)], np.diag([1, 0.7])), ([(0, 0), (1, 0.1), (0.3, 0.9)], SHEAR)],
    ids=["box", "triangle"],
)
def test_the_stationary_law(vertices, noise, drift):
    """Its density is proportional to exp(2 drift a⁻¹ x)."""
    room = Polygon(vertices, reflecting=[str(k + 1) for k in range(len(vertices))])
    run = simulate(hybrid.SDE(drift, noise), room, (0.4, 0.4), 1.5, n=1000)
    assert_ends_in(room, run)
    grid = (np.mgrid[:400, :400].reshape(2, -1).T + 0.5) / 400
    density = room.contains(grid) * np.exp(2 * grid @ np.linalg.solve(noise @ noise.T, drift))
    assert_mean(run, run.exit_position, density @ grid / density.sum())


def test_drift_against_an_oblique_mirror():
    """With the mirror at y = 0, exp(-2 b y) + 2 b y - 2 b² t is a martingale."""
    turn, (a, b) = np.array([[0.8, -0.6], [0.6, 0.8]]), (0.5, -1)
    room = Polygon(np.array([(-1, 0), (1, 0), (1.5, 0.8), (-0.2, 1)]) @ turn.T, reflecting=["1"])
    run = simulate(hybrid.SDE(turn @ (a, b)), room, turn @ (0, 0.1), n=4000)
    assert_ends_in(room, run)
    (x, y), t = (run.exit_position.values @ turn).T, run.exit_time.values
    assert_mean(run, x - a * t, 0)
    assert_mean(run, np.exp(-2 * b * y) + 2 * b * y - 2 * b**2 * t, np.exp(-0.2 * b) + 0.2 * b)
