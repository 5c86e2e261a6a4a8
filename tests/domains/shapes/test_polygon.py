"""Polygons as people bring them, against Shapely."""

import numpy as np
import pytest
import shapely

from domains import Polygon
from domains.parts.intersection import signed_distance

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLE = [(1, 1), (2, 1), (1, 2)]


def assert_side_k_leaves_vertex_k(polygon, rings):
    starts = np.concatenate(rings)
    ends = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    real = np.flatnonzero((starts != ends).any(axis=1))
    assert polygon.sides == tuple(str(k + 1) for k in range(len(starts)))
    np.testing.assert_array_equal(signed_distance(polygon._parts, (starts + ends)[real] / 2, 0)[1], real)


@pytest.mark.parametrize(("scale", "origin"), [(1, 0), (1e-9, 0), (1e9, 0), (3, (5e5, 6e6))])
@pytest.mark.parametrize("outline_turn", [1, -1])
@pytest.mark.parametrize("hole_turn", [1, -1])
def test_any_orientation_scale_and_origin(scale, origin, outline_turn, hole_turn, rng, star):
    rings = [star(rng)[::outline_turn], 0.1 * star(rng)[::hole_turn] + 0.1, 0.1 * star(rng) - 0.1]
    points = rng.uniform(-1, 1, (1000, 2)) ** 3
    expected = shapely.contains_xy(shapely.Polygon(rings[0], rings[1:]), *points.T)
    moved = [scale * ring + origin for ring in rings]
    polygon = Polygon(moved[0], moved[1:])
    np.testing.assert_array_equal(polygon.contains(scale * points + origin), expected)
    assert_side_k_leaves_vertex_k(polygon, moved)
    assert_side_k_leaves_vertex_k(~polygon, moved)


def test_a_closing_vertex_adds_no_side():
    assert_side_k_leaves_vertex_k(Polygon([*SQUARE, SQUARE[0]], [[*HOLE, HOLE[0]]]), [SQUARE, HOLE])


def test_a_traced_circle_closes_despite_rounding():
    angles = np.linspace(0, 2 * np.pi, 13)
    assert len(Polygon(np.column_stack([np.cos(angles), np.sin(angles)])).sides) == 12


@pytest.mark.parametrize("turn", [1, -1])
def test_duplicate_and_collinear_vertices_keep_their_numbers(turn):
    messy = [(0, 0), (0, 0), (1, 0), (2, 0), (4, 0), (4, 4), (4, 4), (4, 4), (0, 4)][::turn]
    polygon = Polygon(messy, [HOLE])
    assert_side_k_leaves_vertex_k(polygon, [messy, HOLE])
    assert polygon.contains([(3, 3), (1.2, 1.2), (5, 0)]).tolist() == [True, False, False]


def test_a_thin_obstacle_on_a_map():
    origin = np.array([5e5, 6e6])
    fence = np.array([(1, 1), (1.001, 1), (1.001, 3), (1, 3)])
    field = Polygon(SQUARE + origin, [fence + origin])
    points = origin + np.array([(0.9999, 2), (1.0005, 2), (1.0011, 2)])
    assert field.contains(points).tolist() == [True, False, True]


def test_many_points_at_once_on_a_ragged_coast(rng, star):
    coast = shapely.Polygon(star(rng, 300), [0.25 * star(rng)])
    shapely.prepare(coast)
    points = np.concatenate([rng.uniform(-1, 1, (20_000, 2)), shapely.get_coordinates(coast)])
    np.testing.assert_array_equal(Polygon(coast).contains(points), shapely.intersects_xy(coast, *points.T))
    np.testing.assert_array_equal((~Polygon(coast)).contains(points), ~shapely.contains_xy(coast, *points.T))


def test_a_hundred_thousand_edges():
    angles = np.linspace(0, 2 * np.pi, 100_000, endpoint=False)
    vertices = (1 + 0.1 * np.sin(50 * angles))[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    coast = Polygon(vertices)
    assert coast.sides[-1] == "100000"
    assert coast.contains(0.9999 * vertices[::997]).all()
    assert not coast.contains(1.0001 * vertices[::997]).any()


@pytest.mark.parametrize(
    "arguments",
    [
        (shapely.Polygon(SQUARE, [HOLE]),),
        (shapely.MultiPolygon([(SQUARE, [HOLE])]),),
        (shapely.force_3d(shapely.Polygon(SQUARE, [HOLE])),),
        (shapely.LinearRing(SQUARE), [shapely.Polygon(HOLE)]),
        (np.array(SQUARE, dtype=np.uint8), np.array([HOLE])),
    ],
)
def test_other_ways_to_give_the_same_polygon(arguments):
    assert_side_k_leaves_vertex_k(Polygon(*arguments), [SQUARE, HOLE])


def test_changing_the_input_later_changes_nothing():
    vertices = np.array(SQUARE, dtype=float)
    polygon = Polygon(vertices)
    vertices += 100
    assert polygon.contains([1, 1])
    np.testing.assert_array_equal(polygon.vertices, SQUARE)


@pytest.mark.parametrize(
    ("vertices", "holes", "message"),
    [
        ([(0, 0), (2, 2), (2, 0), (0, 2)], [], r"crosses or touches itself at \(1, 1\), on sides '1', '3'"),
        ([(0, 0), (1, 1), (2, 2)], [], "all the points lie on one line"),
        ([(0, 0), (1, 1), (1, 1), (0, 0)], [], "at least 3 distinct points"),
        ([(0, 0), (1, np.nan), (0, 1)], [], r"vertices\[1, 1\] is nan"),
        ([(0, 0), (1,), (0, 1)], [], r"expected points \(x, y\)"),
        (np.transpose(SQUARE), [], "transpose it"),
        (SQUARE, HOLE, r"write holes=\[outline\]"),
        (SQUARE, [HOLE, np.add(HOLE, 9)], r"holes\[1\], which starts at \(10, 10\), is not inside"),
        (SQUARE, [np.add(HOLE, 2.5)], r"holes\[0\].* crosses the outline"),
        (SQUARE, [HOLE, np.add(HOLE, 0.2)], r"holes\[0\] and holes\[1\] overlap"),
        (SQUARE, [[(1, 1), (3, 3), (3, 1), (1, 3)]], r"holes\[0\]: .* itself at \(2, 2\), on sides '5', '7'"),
        (SQUARE, [[(0, 2), (2, 1), (4, 2)]], "separate pieces"),
        (SQUARE, [[(1, 0), (2, 0), (1, 1)]], "make it a notch"),
        (shapely.MultiPolygon([shapely.box(0, 0, 2, 2), shapely.box(1, 1, 3, 3)]), [], "pieces overlap"),
        (shapely.Point(0, 0), [], "expected a polygon"),
    ],
)
def test_a_faulty_polygon_is_told_what_and_where(vertices, holes, message):
    with pytest.raises(ValueError, match=message):
        Polygon(vertices, holes)
