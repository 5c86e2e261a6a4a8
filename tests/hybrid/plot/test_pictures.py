import io

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import to_rgb

import domains
import hybrid
from hybrid import plot

SQUARE = domains.Box([-1, -1], [1, 1])
NAMES = ["côte nord", r"$\nonsense$", "[bold]x[/bold]", "_hidden"]


def drawn(ax, gid):
    (artist,) = [artist for artist in ax.get_children() if artist.get_gid() == gid]
    return artist


def solution(points):
    """With no time left, u is the terminal value."""
    return hybrid.solve(hybrid.SDE(), SQUARE, points, T=0, terminal=lambda x, t: x[0] + 10 * x[1], n=2)


def test_exits_have_the_colours_of_their_sides(make_run):
    run = make_run(SQUARE, [0, 0])
    ax = plot.exits(run, SQUARE)
    left = run.isel(particle=run.exit_side != "")
    np.testing.assert_array_equal(drawn(ax, "exits").get_offsets(), left.exit_position)
    expected = [to_rgb(f"C{SQUARE.sides.index(side)}") for side in left.exit_side.values]
    np.testing.assert_allclose(drawn(ax, "exits").get_facecolor()[:, :3], expected)
    assert len(drawn(ax, "survivors").get_offsets()) == 300 - left.sizes["particle"]


def test_exits_are_thinned(make_run):
    ax = plot.exits(make_run(SQUARE, [0, 0]), most=50)
    assert sum(len(drawn(ax, gid).get_offsets()) for gid in ("exits", "survivors")) == 50


def test_on_a_line_paths_run_against_time_without_their_padding(make_run):
    domain = domains.Interval(lambda t: t - 1, lambda t: 1 - t)
    run = make_run(domain, [0])
    first = drawn(plot.paths(run, domain), "paths").get_segments()[0]
    kept = run.isel(path=0).dropna("step", subset=["path_time"])
    np.testing.assert_array_equal(first, np.column_stack([kept.path_time, kept.path_position]))


def test_higher_dimensions_are_projected(make_run):
    ball = domains.Ball([0, 0, 0], 1)
    run = make_run(ball, [0, 0, 0])
    ax = plot.exits(run, ball, axes=(2, 0))
    expected = run.exit_position.values[run.exit_side != ""][:, [2, 0]]
    np.testing.assert_array_equal(drawn(ax, "exits").get_offsets(), expected)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x[2]", "x[0]")


def test_an_unbounded_domain_is_shown_as_far_as_the_particles_went(make_run):
    domain = domains.Box([0, -np.inf], [np.inf, np.inf])
    run = make_run(domain, [5, 100])
    ax = plot.exits(run, domain)
    for axis, (lower, upper) in enumerate([ax.get_xlim(), ax.get_ylim()]):
        assert lower < run.exit_position[:, axis].min() < run.exit_position[:, axis].max() < upper
    assert ax.get_xlim()[0] < 0


def test_the_band_is_two_standard_errors(make_run):
    run = make_run(SQUARE, [0, 0])
    ax = plot.survival(run, label="mine")
    band = ax.collections[0].get_paths()[0].vertices
    edges = np.sort(band[band[:, 0] == 0.5, 1])
    expected = run.survival_curve.sel(time=0.5).item() + np.array([-2, 2]) * run.survival_curve_se[50].item()
    np.testing.assert_allclose(edges, expected)
    assert (ax.get_yscale(), ax.lines[0].get_label()) == ("linear", "mine")


def test_small_survival_gets_a_logarithmic_scale(make_run):
    run = hybrid.simulate(hybrid.SDE(), SQUARE, [0, 0], T=2.5, n=3000, seed=0)
    ax = plot.survival(run)
    assert ax.get_yscale() == "log"
    assert ax.get_ylim()[0] >= run.survival / 3
    assert plot.survival(run, log=False).get_yscale() == "linear"


@pytest.mark.parametrize("draw", [plot.exit_times, plot.exits, None])
def test_names_come_out_as_plain_text(make_run, draw):
    domain = domains.Box([-1, -1], [1, 1], names=NAMES)
    run = make_run(domain, [0, 0])
    figure = draw(run).figure if draw else plot.summary(run, domain)
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    assert all(f">{name}<" in picture.getvalue() for name in NAMES)


def test_several_starts(make_run):
    runs = make_run(SQUARE, [[0, 0], [0.5, 0.25]])
    assert [text.get_text() for text in plot.survival(runs).get_legend().texts] == ["[0, 0]", "[0.5, 0.25]"]
    assert len(drawn(plot.paths(runs), "paths").get_segments()) == 8
    assert len(plot.summary(runs, SQUARE).axes) == 2
    plot.field(runs.sel(side="upper0"), SQUARE, variable="exit_probability")
    with pytest.raises(ValueError, match=r"run.isel\(start=0\)"):
        plot.exit_times(runs)
    with pytest.raises(ValueError, match="for each side"):
        plot.field(runs, variable="exit_probability")
    with pytest.raises(ValueError, match="Did you mean 'survival'"):
        plot.field(runs, variable="survivl")


def test_the_padding_of_a_population_is_not_drawn():
    population = hybrid.Population(4)
    runs = hybrid.simulate(
        hybrid.SDE(), SQUARE, [[0, 0], [0.7, 0]], 0.5, n=800, population=population, seed=0
    )
    ax = plot.exits(runs, SQUARE, most=10**6)
    assert len(drawn(ax, "survivors").get_offsets()) == runs.survived.sum()


def test_a_field_is_cells_on_a_grid_dots_off_it_and_a_curve_along_an_axis():
    grid = np.array([(x, y) for x in (-0.5, 0, 0.5) for y in (-0.5, 0.5)])
    cells = plot.field(solution(grid), SQUARE).collections[-1]
    assert isinstance(cells, QuadMesh)
    np.testing.assert_array_equal(cells.get_array(), [[-5.5, -5, -4.5], [4.5, 5, 5.5]])

    scattered = np.random.default_rng(0).uniform(-1, 1, (8, 2))
    assert isinstance(plot.field(solution(scattered)).collections[-1], PathCollection)

    ax = plot.field(solution([[0, 0.5], [0, -0.5]]), SQUARE)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [[-0.5, -5], [0.5, 5]])


def test_the_summary_draws_what_the_result_has(make_run):
    run = make_run(SQUARE, [0, 0])
    for lacking in (["exit_position"], ["path_position"], ["exit_position", "path_position"]):
        assert len(plot.summary(run.drop_vars(lacking), SQUARE).axes) == 2
    single = plot.summary(hybrid.probability(hybrid.SDE(), SQUARE, [0, 0], 0), SQUARE)
    assert single.axes[0].get_title() == "P(survival) = 1, standard error 0"


def test_mistakes_say_what_to_do(make_run):
    run = make_run(SQUARE, [0, 0])
    with pytest.raises(ValueError, match="keep_paths"):
        plot.paths(run.drop_vars("path_position"))
    with pytest.raises(ValueError, match="keep_particles"):
        plot.exits(run.drop_vars("exit_position"))
    with pytest.raises(ValueError, match="domain is 1-D"):
        plot.exits(run, domains.Interval(0, 1))
    with pytest.raises(ValueError, match="2 different axes"):
        plot.exits(run, axes=(0, 2))
    with pytest.raises(ValueError, match="one start"):
        plot.field(run)
    with pytest.raises(TypeError, match="Dataset"):
        plot.survival(SQUARE)


def test_two_choices_are_mirrored_and_snapshots_get_a_panel_each():
    line = domains.Interval(-1, 1)
    run = hybrid.simulate(hybrid.SDE(1), line, 0, 2, n=2000, snapshots=[0.1, 0.5, 1], seed=0)
    down, up = (each.get_ydata() for each in plot.exit_density(run).lines[:2])
    np.testing.assert_array_equal(np.column_stack([-down, up]), run.exit_density)
    np.testing.assert_array_equal(plot.hazard(run).lines[0].get_ydata(), run.hazard)
    assert len(plot.snapshots(run, line).axes) == 3
