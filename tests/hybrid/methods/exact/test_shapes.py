"""The exact walk among absorbing walls of any shape."""

import numpy as np
import pytest
from known import assert_ends_in, assert_martingales, assert_near, cube, simulate

import hybrid
from domains import Box, Polygon, Polytope

ELBOW = [(0, 0), (4, 0), (4, 2.5), (3, 2.5), (3, 1), (0, 1)]
SHEAR = np.array([[1, 0.6], [-0.2, 0.7]])
TURN = np.array([[0.8, -0.6], [0.6, 0.8]])
DART = Polygon([(0, 0), (2, 0.3), (0.9, 0.8), (0.4, 2)])
COURT = Polygon([(0, 0), (2, 0), (2, 2), (0, 2)], holes=[[(0.8, 0.8), (1.3, 0.8), (1.3, 1.1), (0.8, 1.1)]])
SIMPLEX = Polytope([[-1, 0, 0], [0, -1, 0], [0, 0, -1], [1, 2, 1]], [0, 0, 0, 2])

SHAPES = {
    "elbow": ("Rectangles", Polygon(ELBOW), (3.2, 0.8), np.eye(2)),
    "turned elbow": ("Rectangles", Polygon(ELBOW @ TURN.T), TURN @ (3.2, 0.8), np.eye(2)),
    "sheared elbow and noise": ("Rectangles", Polygon(ELBOW @ SHEAR.T), SHEAR @ (3.2, 0.8), SHEAR),
    "hole": ("Rectangles", COURT, (0.5, 0.7), np.diag([1, 0.2])),
    "correlated box": ("LargestSquares", cube(2), (0.3, -0.5), SHEAR),
    "dart": ("LargestSquares", DART, (0.6, 0.6), SHEAR),
    "simplex": ("LargestSquares", SIMPLEX, (0.4, 0.3, 0.3), np.tril(np.ones((3, 3))) / 2),
    "notched cube": (
        "Rectangles",
        cube(3) & ~Box([0] * 3, [2] * 3, names=list("abcdef")),
        [-0.2] * 3,
        np.eye(3),
    ),
}


@pytest.mark.parametrize(("speed", "T"), [(0, np.inf), (1.5, np.inf), (1.5, 0.1)])
@pytest.mark.parametrize("shape", SHAPES)
def test_optional_stopping(shape, speed, T):
    method, domain, x0, noise = SHAPES[shape]
    drift = speed * np.array([1, -0.5, 0.3])[: domain.dim]
    run = simulate(hybrid.SDE(drift, noise), domain, x0, T, n=10_000)
    assert run.attrs["method"].startswith(method)
    assert_ends_in(domain, run)
    assert_martingales(run, drift, noise)


def test_the_martingales_tell_a_wrong_drift():
    run = simulate(hybrid.SDE(0.2), DART, (0.6, 0.6), n=10_000)
    with pytest.raises(AssertionError, match="standard errors"):
        assert_martingales(run, [0, 0], np.eye(2))


def test_the_equilateral_triangle():
    """The mean time is 2 / height times the product of the distances to the sides."""
    height, (x, y) = np.sqrt(3), (0.2, 0.5)
    distances = y, (height * (1 - x) - y) / 2, (height * (1 + x) - y) / 2
    run = simulate(hybrid.SDE(), Polygon([(-1, 0), (1, 0), (0, height)]), (x, y), n=100_000)
    assert_near(run, "mean_time", 2 / height * np.prod(distances))


@pytest.mark.parametrize("offset", [0, 1e6])
def test_round_a_corner(offset):
    """The answer is from finite elements."""
    run = simulate(hybrid.SDE(), Polygon(np.add(ELBOW, offset)), np.add((3.5, 0.5), offset), n=200_000)
    assert_near(run.sel(side="3"), "exit_probability", 2.767e-3)


@pytest.mark.parametrize(
    ("domain", "x0", "cover"),
    [
        (Polygon(ELBOW), (3.2, 0.8), [[(0, 0), (3.5, 1)], [(3, 0), (4, 2.5)]]),
        (Polygon(ELBOW), (3.2, 0.8), [[(3, 0.5), (3.5, 1.5)]]),
        (DART, (0.6, 0.6), [[(0.3, 0.3), (0.8, 0.8)]]),
    ],
    ids=["whole", "partial", "among oblique walls"],
)
def test_a_given_cover(domain, x0, cover):
    run = simulate(hybrid.SDE([1, -0.5], [1, 2]), domain, x0, n=10_000, method=hybrid.Rectangles(cover))
    assert run.attrs["rectangles"] == len(cover)
    assert_ends_in(domain, run)
    assert_martingales(run, [1, -0.5], np.diag([1, 2]))


@pytest.mark.parametrize(
    ("cover", "message"),
    [
        ([[(0, 0), (2, 2)]], "all of it in the domain"),
        ([[(0.1, 0.1), (1.9, 0.9)]], "all of it in the domain"),
        ([[(0.9, 0.9), (1.2, 1)]], "all of it in the domain"),
        ([[(0.5, 0.5), (0.1, 0.7)]], "lower < upper"),
        ([(0, 0), (1, 1)], r"expected \(k, 2, 2\)"),
        ([], r"expected \(k, 2, 2\)"),
        ([[(0, 0), (np.nan, 1)]], "finite"),
    ],
)
def test_a_bad_cover(cover, message):
    with pytest.raises(ValueError, match=f"cover .*{message}"):
        simulate(hybrid.SDE(), COURT, (0.5, 0.5), method=hybrid.Rectangles(cover))


@pytest.mark.parametrize(
    ("sde", "domain", "message"),
    [
        (hybrid.SDE(), DART, "right angles.*method=None"),
        (hybrid.SDE(0, SHEAR), cube(2), "right angles.*method=None"),
        (hybrid.SDE(lambda x, t: -x), cube(2), "constant.*use Hybrid"),
        (hybrid.SDE(1, [1, 0]), cube(2), "noise in every direction"),
    ],
)
def test_where_rectangles_do_not_apply(sde, domain, message):
    with pytest.raises(ValueError, match=message):
        simulate(sde, domain, (0.6, 0.6), method=hybrid.Rectangles())
