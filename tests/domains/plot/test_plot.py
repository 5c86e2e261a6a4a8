"""What a picture shows: the region, its walls and their names."""

import io
from itertools import combinations

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from domains import Ball, Box, Interval, LevelSet, Polygon, Polytope

INF = np.inf
SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def labels(ax):
    return {text.get_text(): text for text in ax.texts}


def wall_lines(ax):
    return {lines.get_gid(): shapely.MultiLineString(lines.get_segments()) for lines in ax.collections}


def shaded_area(ax):
    (patch,) = ax.patches
    path = patch.get_path()
    rings = np.split(path.vertices, np.flatnonzero(path.codes == path.MOVETO)[1:])
    return sum(shapely.Polygon(ring).area * (1 if shapely.LinearRing(ring).is_ccw else -1) for ring in rings)


@pytest.mark.parametrize(
    ("domain", "options", "area", "length"),
    [
        (Polygon(SQUARE, [[(1, 1), (2, 1), (2, 2), (1, 2)]]), {}, 15, 20),
        (Box([0, 0], 4) & ~Ball([2, 2], 1), {}, 16 - np.pi, 16 + 2 * np.pi),
        (Polytope([[-1, 0], [0, -1], [4, 3]], [0, 0, 12]), {}, 6, 12),
        (Box([0, 0], [1e-9, 1e-6]), {}, 1e-15, 2.002e-6),
        (Box([0, 0, 0], [1, 2, 3]), {"axes": (1, 2)}, 6, 10),
        (Ball([0, 0, 0], 5), {"through": [0, 0, 4]}, 9 * np.pi, 6 * np.pi),
        (
            LevelSet(lambda x, t: np.hypot(x[0] - 500, x[1]) - t, 2, vectorized=True),
            {"t": 30},
            900 * np.pi,
            60 * np.pi,
        ),
    ],
)
def test_the_picture_has_the_right_area_and_perimeter(domain, options, area, length, ax):
    assert domain.plot(ax, **options) is ax
    assert shaded_area(ax) == pytest.approx(area, rel=1e-3, abs=0)
    assert wall_lines(ax)["absorbing"].length == pytest.approx(length, rel=1e-3, abs=0)


def test_each_label_sits_on_its_wall_in_its_colour(ax):
    Polygon(SQUARE[::-1], reflecting=["2"]).plot(ax)
    for k, middle in enumerate([(2, 4), (4, 2), (2, 0), (0, 2)]):
        label = labels(ax)[str(k + 1)]
        assert label.xy == pytest.approx(middle, abs=1e-9)
        assert to_rgba(label.get_color()) == to_rgba(f"C{k}")
    assert wall_lines(ax)["reflecting"].bounds == pytest.approx((4, 0, 4, 4), abs=1e-9)
    dashed = {lines.get_gid(): lines.get_linestyle()[0][1] is not None for lines in ax.collections}
    assert dashed == {"absorbing": False, "reflecting": True}


def test_labels_stand_outside_both_the_outline_and_a_hole(ax):
    (Box([0, 0], 4) & ~Box([1, 1], 2, names=["a", "b", "c", "d"])).plot(ax)
    assert labels(ax)["lower0"].xyann[0] < 0 < labels(ax)["upper0"].xyann[0]
    assert labels(ax)["a"].xyann[0] < 0 < labels(ax)["b"].xyann[0]


def overlap(texts):
    boxes = [text.get_window_extent() for text in texts]
    return any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_names_round_a_small_hole_stay_apart(ax):
    (Ball([0, 0], 2) & ~Box([-0.2, -0.2], 0.2)).plot(ax).figure.draw_without_rendering()
    assert not overlap(ax.texts)


def test_the_ticks_of_map_coordinates_stay_apart(ax):
    Ball([5e5, 6.2e6], 3.2e4).plot(ax).figure.draw_without_rendering()
    assert not overlap(ax.get_xticklabels())


def test_names_are_drawn_as_plain_text(ax):
    names = ["$5 to $6", r"$\frac$", "côte [nord]", "_50% & up"]
    Polygon(SQUARE, names=names).plot(ax)
    picture = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    for name in names:
        assert f">{name.replace('&', '&amp;')}</text>" in picture.getvalue()


@pytest.mark.parametrize(
    "domain",
    [
        Interval(0, INF),
        Box([0, -INF], [1, INF]),
        Polytope([[-1, 0], [1, -1]], [0, 0]),
        ~Polygon(SQUARE),
        ~(Ball([0, 0], 1) & Box([0, 0], INF)),
        Ball([0, 0, 0], 1, {"pore": ([1, 0, 0], 1e-3)}),
        LevelSet(lambda x, t: x[0] ** 2 - x[1], 2, vectorized=True),
    ],
    ids=repr,
)
def test_the_default_window_shows_every_side(domain, ax):
    domain.plot(ax)
    assert set(labels(ax)) == set(domain.sides)


@pytest.mark.parametrize(("t", "end"), [(0.75, 0.25), (-9, 10)])
def test_an_interval_is_drawn_at_time_t(t, end, ax):
    Interval(lambda t: t - 1, lambda t: 1 - t).plot(ax, t=t)
    assert [labels(ax)[name].xy[0] for name in ("lower", "upper")] == pytest.approx([-end, end])


@pytest.mark.parametrize("t", [1, 2])
def test_nothing_is_drawn_once_the_ends_have_met(t, ax):
    Interval(lambda t: t - 1, lambda t: 1 - t).plot(ax, t=t)
    assert not ax.patches


def test_the_edge_of_the_window_is_no_wall(ax):
    Polygon(SQUARE).plot(ax, window=([3, 1], [5, 2]), labels=False)
    assert (ax.get_xlim(), ax.get_ylim()) == ((3, 5), (1, 2))
    assert wall_lines(ax)["absorbing"].bounds == pytest.approx((4, 1, 4, 2), abs=0.02)
    assert not labels(ax)


def test_of_many_sides_a_few_are_labelled_the_named_first(ax, rng, star):
    Polygon(star(rng, 500), names={"7": "harbour"}).plot(ax)
    assert "harbour" in labels(ax)
    assert 5 < len(labels(ax)) <= 24


def test_without_axes_a_new_figure_is_made():
    plt.switch_backend("Agg")
    ax = Interval(0, 1).plot()
    try:
        assert ax.figure is plt.gcf()
        assert set(labels(ax)) == {"lower", "upper"}
    finally:
        plt.close(ax.figure)
