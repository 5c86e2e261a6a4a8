"""Membership, of shapes and of their combinations, against the defining inequalities."""

import math

import numpy as np
import pytest

from domains import Ball, Box, Interval, LevelSet, Polygon, Polytope

INF = np.inf
SHAPES = {
    "box": (Box([-1, -0.5], [0.5, INF]), lambda x, y: (x > -1) & (x < 0.5) & (y > -0.5)),
    "ball": (Ball([0.2, 0], 0.9), lambda x, y: np.hypot(x - 0.2, y) < 0.9),
    "half-plane": (Polytope([1, 2], 0.5, names="slope"), lambda x, y: x + 2 * y < 0.5),
    "wedge": (Polytope([[1, -1], [-1, -1]], [0.5, 0.5], names="wedge"), lambda x, y: abs(x) < y + 0.5),
    "diamond": (Polygon([(1, 0), (0, 1), (-1, 0), (0, -1)]), lambda x, y: abs(x) + abs(y) < 1),
    "level": (
        LevelSet(lambda x, t: x[0] ** 2 - 0.5 - x[1], 2, vectorized=True),
        lambda x, y: y > x**2 - 0.5,
    ),
}


@pytest.fixture
def points(rng):
    return rng.uniform(-1.5, 1.5, (500, 2))


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_and_its_outside(name, points):
    shape, rule = SHAPES[name]
    inside = rule(*points.T)
    np.testing.assert_array_equal(shape.contains(points), inside)
    np.testing.assert_array_equal((~shape).contains(points), ~inside)
    np.testing.assert_array_equal((~~shape).contains(points), inside)


@pytest.mark.parametrize(("first", "second"), [(a, b) for a in SHAPES for b in SHAPES if a < b])
def test_combinations_follow_boolean_algebra(first, second, points):
    (a, in_a), (b, in_b) = SHAPES[first], SHAPES[second]
    p, q = in_a(*points.T), in_b(*points.T)
    frame, r = Box([-1, -1], 1.2, names="frame"), ((points > -1) & (points < 1.2)).all(axis=1)
    for domain, expected in [
        (a & b, p & q),
        (a & ~b, p & ~q),
        (~(a & b), ~(p & q)),
        (~(~a & ~b), p | q),
        (~(frame & ~(a & b)), ~r | (p & q)),
    ]:
        np.testing.assert_array_equal(domain.contains(points), expected, repr(domain))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_walls_count_as_inside_at_any_scale(scale, rng):
    angles, shares = rng.uniform(0, 2 * np.pi, 50), rng.uniform(0.1, 0.9, 50)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    slope = np.column_stack([3 * shares, 7 * (1 - shares)])
    for domain, wall in [
        (Ball([0, 0], scale), circle),
        (LevelSet(lambda x, t: x @ x - scale**2, 2), circle),
        (Polygon(scale * np.array([(0, 0), (3, 0), (0, 7)])), slope),
        (Polytope([7, 3], 21 * scale), slope),
    ]:
        assert domain.contains(scale * wall).all()
        assert (~domain).contains(scale * wall).all()
        assert not domain.contains(scale * wall * (1 + 1e-9)).any()
        assert not (~domain).contains(scale * wall * (1 - 1e-9)).any()


def test_one_point_gives_a_bool_and_many_an_array():
    assert Box([0, 0], 1).contains([0.5, 0.5]) is True
    assert Box([0, 0], 1).contains(np.zeros((3, 4, 2))).shape == (3, 4)
    assert Box([0, 0], 1).contains(np.zeros((0, 2))).shape == (0,)
    assert Interval(0, 1).contains(2) is False
    assert Interval(0, 1).contains([0.5]) is True
    assert Interval(0, 1).contains([0.5, 2]).tolist() == [True, False]
    assert Interval(0, 1).contains([[0.5], [2]]).tolist() == [True, False]


@pytest.mark.parametrize("name", SHAPES)
def test_nan_and_infinity_are_nowhere(name):
    shape = SHAPES[name][0]
    for domain in (shape, ~shape):
        assert not domain.contains([[np.nan, 0], [0, INF], [-INF, INF]]).any()


def test_moving_ends_may_meet():
    closing = Interval(lambda t: t - 1, lambda t: 1 - t)
    assert closing.contains([0.4, -0.4, 0.6, -0.6], t=0.5).tolist() == [True, True, False, False]
    assert closing.contains([0.9, 0, 0], t=[0, 1, 1.1]).tolist() == [True, True, False]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_level_set_may_move(vectorized):
    growing = LevelSet(lambda x, t: x[0] ** 2 + x[1] ** 2 - t**2, 2, vectorized=vectorized)
    assert growing.contains([[3, 4], [3, 4]], t=[4.9, 5.1]).tolist() == [False, True]


@pytest.mark.parametrize("f", [lambda x, t: x - 1, lambda x, t: x[0] - 1, lambda x, t: math.log(x)])
def test_a_point_on_the_line_serves_as_number_and_array(f):
    assert LevelSet(f, 1).contains([0.5, 2]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("domain", "lower", "upper"),
    [
        (Box(0, [1, INF]), [0, 0], [1, INF]),
        (Ball([1, 2], 3) & Box([0, -INF], INF), [0, -1], [4, 5]),
        (Polytope([[1, 1], [1, -1], [-1, 1], [-1, -1]], [2, 2, 2, 2]), [-2, -2], [2, 2]),
        (Polytope([[1, -1], [-1, -1]], [0, 0]), [-INF, 0], [INF, INF]),
        (~(~Ball([0, 0], 1) & ~Box([0, 0], [3, 2])), [-1, -1], [3, 2]),
        (~Polygon([(0, 0), (1, 0), (0, 1)]), [-INF, -INF], [INF, INF]),
    ],
)
def test_bounds(domain, lower, upper):
    np.testing.assert_allclose(domain.bounds, [lower, upper], atol=1e-9)
