"""Which wall has which name, and which walls reflect."""

import numpy as np
import pytest

from domains import Ball, Box, Interval, LevelSet, Polygon, Polytope
from domains.parts.intersection import signed_distance

INF = np.inf
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
PATCHES = {"door": ([0, 0, 5], 0.2), "porch": ([0, 0, 1], 0.5)}


def nearest_side(domain, point):
    return domain.sides[signed_distance(domain._parts, np.array([point]), 0)[1][0]]


def polar(angle):
    return [np.sin(angle), 0, np.cos(angle)]


@pytest.mark.parametrize(
    ("domain", "walls"),
    [
        (Interval(-1, 2), {"lower": [-1], "upper": [2]}),
        (Interval(-INF, 2), {"upper": [2]}),
        (Interval(lambda t: t - 1, 2), {"lower": [-1], "upper": [2]}),
        (Interval(-INF, lambda t: 2 - t), {"upper": [2]}),
        (Interval(-INF, INF), {}),
        (Box([0, 0], [2, 4]), {"lower0": [0, 1], "upper0": [2, 1], "lower1": [1, 0], "upper1": [1, 4]}),
        (Box([0, -INF, -INF], [INF, INF, 3]), {"lower0": [0, 9, 1], "upper2": [1, 9, 3]}),
        (Polygon(SQUARE), {"1": [0.5, 0], "2": [1, 0.5], "3": [0.5, 1], "4": [0, 0.5]}),
        (Polytope([[-1, 0], [0, -3], [2, 2]], [0, 0, 2]), {"1": [0, 0.5], "2": [0.5, 0], "3": [0.5, 0.5]}),
        (Polytope([[1, 0], [1, 1], [0, 1]], [1, INF, 1]), {"1": [1, 0], "3": [0, 1]}),
        (Ball([0, 0, 0], 1, PATCHES), {"sphere": polar(0.51), "door": polar(0.19), "porch": polar(0.21)}),
        (Ball([0, 0, 0], 1, {"pore": ([0, 0, 1], 1e-9)}), {"sphere": polar(2e-9), "pore": polar(5e-10)}),
        (LevelSet(lambda x, t: x @ x - 1, 2), {"boundary": [0, 1]}),
        (Interval(0, 3) & ~Ball(1, 0.5), {"lower": [0], "upper": [3], "sphere": [1.5]}),
        (
            Box([-INF, 0], INF) & Ball([0, 0], 1, {"top": ([0, 1], 0.1)}) & Polytope([[1, 0]], [0.8]),
            {"lower1": [0, 0], "sphere": [-0.6, 0.8], "top": [0, 1], "1": [0.8, 0.2]},
        ),
        (
            Ball([0, 0], 9, names="far") & ~(Ball([0, 0], 1) & Box([0, -INF], INF)),
            {"far": [9, 0], "sphere": [1, 0], "lower0": [0, 0.5]},
        ),
    ],
    ids=lambda value: "" if isinstance(value, dict) else repr(value),
)
def test_each_name_belongs_to_its_wall(domain, walls):
    assert domain.sides == tuple(walls)
    assert domain.reflecting == ()
    for name, point in walls.items():
        assert domain.dim == len(point)
        assert nearest_side(domain, point) == name
        assert domain.contains(point)


def test_of_equal_planes_the_first_is_the_wall():
    assert nearest_side(Polytope([[1, 1], [3, 3], [1, 1]], [2, 3, 1]), [0.5, 0.5]) == "2"


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["a", "b", "c", "d"], "abcd"),
        (np.array(["b", "a", "b", "c"]), "babc"),
        ({"2": "a", 4: "a"}, "1a3a"),
        ({"1": "2", "2": "1"}, "2134"),
        ("w", "wwww"),
    ],
)
def test_names_rename_and_pool_sides(names, expected):
    square = Polygon(SQUARE, names=names)
    assert square.sides == tuple(dict.fromkeys(expected))
    middles = [(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)]
    assert "".join(nearest_side(square, point) for point in middles) == expected


@pytest.mark.parametrize(
    ("reflecting", "expected"), [(["4", "1", "4"], ("1", "4")), ([2], ("2",)), ("3", ("3",)), (None, ())]
)
def test_reflecting_follows_the_order_of_sides(reflecting, expected):
    assert Polygon(SQUARE, reflecting=reflecting).reflecting == expected


@pytest.mark.parametrize(
    ("shape", "arguments"),
    [
        (Interval, (0, 1)),
        (Box, ([0, 0], 1)),
        (Polygon, (SQUARE,)),
        (Polytope, ([[1, 1]], [1])),
        (Ball, ([0, 0], 1)),
        (LevelSet, (lambda x, t: x[0], 2)),
    ],
)
def test_reflecting_takes_the_new_names(shape, arguments):
    old = shape(*arguments).sides[0]
    assert shape(*arguments, names={old: "côte $1"}, reflecting="côte $1").reflecting == ("côte $1",)
    with pytest.raises(ValueError, match="which is not a side"):
        shape(*arguments, names={old: "côte $1"}, reflecting=[old])


def test_combining_keeps_what_reflects():
    room = Interval(0, 9, reflecting="upper") & ~Ball(3, 1, reflecting="sphere")
    assert room.reflecting == (~room).reflecting == ("upper", "sphere")
