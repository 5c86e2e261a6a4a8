"""The signed distance that the solver steers by."""

import numpy as np
import pytest
import shapely

from domains import Ball, Box, Interval, LevelSet, Polygon
from domains.parts.intersection import signed_distance


def distance(domain, points, t=0):
    return signed_distance(domain._parts, points, t)[0]


def shapely_distance(polygon, points):
    sign = np.where(shapely.contains_xy(polygon, *points.T), -1, 1)
    return sign * shapely.distance(polygon.boundary, shapely.points(points))


def test_a_polygon_agrees_with_shapely(rng, star):
    polygon = shapely.Polygon(star(rng), [0.25 * star(rng)])
    points = rng.uniform(-1.2, 1.2, (500, 2))
    expected = shapely_distance(polygon, points)
    np.testing.assert_allclose(distance(Polygon(polygon), points), expected, atol=1e-14)
    np.testing.assert_allclose(distance(~Polygon(polygon), points), -expected, atol=1e-14)


def test_round_a_corner_the_distance_is_never_too_large(rng):
    domain = Box([0, 0], [4, 4]) & ~Box([1, 1], [2, 3], names="pillar")
    points = rng.uniform(-1, 5, (500, 2))
    ratio = distance(domain, points) / shapely_distance(
        shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 3), points
    )
    assert 0.5**0.5 <= ratio.min() <= ratio.max() <= 1 + 1e-12
    assert np.median(ratio) == pytest.approx(1)


def test_balls_and_moving_ends():
    np.testing.assert_allclose(distance(Ball([1, 1], 2), [[4, 5], [1, 1]]), [3, -2])
    np.testing.assert_allclose(distance(Interval(-9, lambda t: t), [[1], [1]], [0.5, 3]), [0.5, -2])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_level_set_gives_its_value_over_its_slope(scale):
    disc = LevelSet(lambda x, t: 1e5 * (x @ x / scale**2 - 1), 2)
    radii = np.array([0.5, 0.999, 1.001, 2])
    found = distance(disc, scale * radii[:, None] * [0.6, 0.8])
    np.testing.assert_allclose(found, scale * (radii**2 - 1) / (2 * radii), rtol=1e-4)
    assert -np.inf < distance(disc, [[0, 0]])[0] < 0
