"""The start sampler, against areas from Shapely and moments in closed form."""

import numpy as np
import pytest
import shapely

from domains import Ball, Box, Interval, LevelSet, Polygon, Polytope

N = 20_000
DISC = shapely.Point(0, 0).buffer(1, quad_segs=256)
FRAME = shapely.Polygon([(0, 0), (5, 0), (5, 1), (2, 4), (0, 4)], [[(1, 1), (3, 1), (1, 3)]])
THIN_ELBOW = shapely.Polygon([(0, 0), (1, 0), (1, 0.003), (0.001, 0.003), (0.001, 1), (0, 1)])
SLIVER = shapely.Polygon([(0, 0), (1, 1), (1, 1.001), (0, 0.003)])
PLANE_SHAPES = {
    "box": (Box([-1, 2], [3, 2.5]), shapely.box(-1, 2, 3, 2.5)),
    "disc": (Ball([0, 0], 1), DISC),
    "level set": (LevelSet(lambda x, t: x[0] ** 2 + x[1] ** 2 - 1, 2, vectorized=True, bounds=(-2, 2)), DISC),
    "box less disc": (Box([0, 0], [2, 1.5]) & ~Ball([0, 0], 1), shapely.box(0, 0, 2, 1.5) - DISC),
    "union": (~(~Box([0, 0], [2, 1.5]) & ~Ball([0, 0], 1)), shapely.box(0, 0, 2, 1.5) | DISC),
    "polygon with a hole": (Polygon(FRAME), FRAME),
    "thin elbow": (Polygon(THIN_ELBOW), THIN_ELBOW),
    "thin elbow of many edges": (Polygon(THIN_ELBOW.segmentize(0.004)), THIN_ELBOW),
    "sliver": (Polytope([[-1, 0], [1, 0], [1, -1], [-0.998, 1]], [0, 1, 0, 0.003]), SLIVER),
}


def assert_mean(values, expected):
    """Within 4.5 standard errors, which allows for the 200 comparisons in this file."""
    np.testing.assert_array_less(
        np.abs(values.mean(axis=0) - expected), 4.5 * values.std(axis=0) / np.sqrt(len(values))
    )


@pytest.mark.parametrize("name", PLANE_SHAPES)
def test_each_cell_of_a_grid_gets_its_share_of_the_area(name, rng):
    domain, shape = PLANE_SHAPES[name]
    points = domain.uniform(rng, N)
    assert points.shape == (N, 2)
    assert shapely.contains_xy(shape.buffer(1e-5), *points.T).all()
    xs, ys = np.linspace(shape.bounds[:2], shape.bounds[2:], 5).T
    cells = shapely.box(xs[:-1, None], ys[:-1], xs[1:, None], ys[1:])
    shares = shapely.area(shapely.intersection(cells, shape)) / shape.area
    counts = np.histogram2d(*points.T, bins=[xs, ys])[0]
    np.testing.assert_array_less(np.abs(counts - N * shares), 4.5 * np.sqrt(N * shares * (1 - shares)) + 1)


def test_a_ball_in_thirty_dimensions(rng):
    points = (Ball(np.full(30, 5), 2).uniform(rng, N) - 5) / 2
    assert_mean(np.linalg.norm(points, axis=1) ** 30, 1 / 2)
    assert_mean(points[:, :5], 0)
    assert_mean(points[:, :5] ** 2, 1 / 32)


@pytest.mark.parametrize("in_a_box", [False, True])
def test_a_simplex_in_twelve_dimensions(in_a_box, rng):
    simplex = Polytope(np.ones(12), 1) & Box(np.zeros(12), 1 if in_a_box else np.inf)
    points = simplex.uniform(rng, N)
    assert_mean(points, 1 / 13)
    assert_mean(points.sum(axis=1) ** 12, 1 / 2)


def test_the_generator_alone_decides_the_points():
    uniform = Polygon(FRAME).uniform
    first, again, other = (uniform(np.random.default_rng(seed), 10) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).all()


def test_points_on_a_line_are_a_column(rng):
    assert Interval(0, 1).uniform(rng, 3).shape == (3, 1)
    assert Interval(0, 1).uniform(rng, 0).shape == (0, 1)


def test_moving_ends_are_sampled_at_time_zero(rng):
    points = Interval(lambda t: t - 1, lambda t: 3 - t).uniform(rng, N)
    assert_mean(points, 1)
    assert_mean((points - 1) ** 2, 4 / 3)


@pytest.mark.parametrize("domain", [Interval(0, np.inf), ~Ball([0, 0], 1), LevelSet(lambda x, t: x @ x, 2)])
def test_an_unbounded_domain_has_no_sampler(domain, rng):
    with pytest.raises(ValueError, match=r"needs a bounded domain.*intersect it with a Box"):
        domain.uniform(rng, 1)


def test_an_empty_domain_does_not_hang(rng):
    with pytest.raises(ValueError, match="found 0 points"):
        (Ball([0, 0], 1) & ~Ball([0, 0], 2, names="outer")).uniform(rng, 1)
