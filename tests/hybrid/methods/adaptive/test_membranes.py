"""Membranes, layers and Fick's law."""

import finite_volumes
import known
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

import hybrid
from domains import Ball, Box, Interval, LevelSet, Polygon
from hybrid import SDE

inf = np.inf
UNIT, RIGHT = Interval(-1, 1), Interval(0, inf)
SIDES = ["lower0", "upper0", "lower1", "upper1"]
SQUARE, CLOSED = Box([0, 0], [1, 1]), Box([0, 0], [1, 1], reflecting=SIDES)
ELL = [(0.2, 0.2), (0.8, 0.2), (0.8, 0.5), (0.5, 0.5), (0.5, 0.8), (0.2, 0.8)]


def fick(diffusivity, drift=0, **options):
    return SDE(drift, lambda x, t: np.sqrt(2 * diffusivity(x)), calculus="fick", **options)


def in_box(lower, upper):
    return lambda x: (x[0] > lower[0]) & (x[0] < upper[0]) & (x[1] > lower[1]) & (x[1] < upper[1])


def in_ell(x):
    return in_box((0.2, 0.2), (0.8, 0.8))(x) & ((x[0] < 0.5) | (x[1] < 0.5))


def ellipse(x, t=0):
    return ((x[0] - 0.5) / 0.4) ** 2 + ((x[1] - 0.5) / 0.25) ** 2 - 1


def chance_of_upper(diffusivity, drift, x0, permeability=inf):
    """By the scale function, with a membrane at 0."""
    x = np.linspace(-1, 1, 200_001)
    growth = np.exp(-cumulative_trapezoid(drift / diffusivity(x), x, initial=0))
    scale = (
        cumulative_trapezoid(growth / diffusivity(x), x, initial=0) + (x > 0) * growth[100_000] / permeability
    )
    return np.interp(x0, x, scale) / scale[-1]


@pytest.mark.parametrize("permeability", [inf, 30, 0.5])
@pytest.mark.parametrize("drift", [0, 0.5, -0.3])
def test_layers_on_a_line(drift, permeability):
    def diffusivity(x):
        return np.where(x < 0, 1 + x / 2, 0.2 + x**2 / 10)

    run = known.simulate(fick(diffusivity, drift), UNIT.divided_by(RIGHT, permeability), 0.3, n=100_000)
    truth = chance_of_upper(diffusivity, drift, 0.3, permeability)
    known.assert_agrees(run, "exit_probability", [1 - truth, truth], 0.005)


@pytest.mark.parametrize(("calculus", "truth"), [("ito", 0.5), ("stratonovich", 0.75), ("fick", 0.9)])
def test_each_calculus_at_a_jump(calculus, truth):
    sde = SDE(0, lambda x, t: np.where(x < 0, 1.0, 3.0), calculus=calculus)
    run = known.simulate(sde, UNIT.divided_by(Interval(0, 1)), 0, n=50_000)
    known.assert_agrees(run, "exit_probability", truth, side="upper")
    with pytest.warns(hybrid.AccuracyWarning, match=r"jumps at x=\[0\], where no membrane.*divided_by"):
        known.simulate(sde, UNIT, 0.5, n=100)


@pytest.mark.parametrize("method", [None, hybrid.Hybrid()], ids=repr)
def test_ficks_law_for_a_smooth_diffusivity(method):
    run = known.simulate(fick(lambda x: 1.2 + x), UNIT, 0, method=method)
    known.assert_agrees(
        run, "exit_probability", chance_of_upper(lambda x: 1.2 + x, 0, 0), 0.005, side="upper"
    )


def test_layers_that_stay_in_python():
    def diffusivity(x):
        return np.where(x < 0, 1 + x / 2, 0.2)

    run = known.simulate(fick(diffusivity, vectorized=True), UNIT.divided_by(RIGHT, 2), 0.3, n=2000)
    known.assert_agrees(run, "exit_probability", chance_of_upper(diffusivity, 0, 0.3, 2), 0.005, side="upper")


def test_nested_cells_in_space():
    """The flux through a radius r is r / 3, and each layer and membrane adds its resistance."""
    cells = Ball([0, 0, 0], 2).divided_by(Ball([0, 0, 0], 1), 0.5).divided_by(Ball([0, 0, 0], 0.5), 2)
    run = known.simulate(fick(lambda x: np.where(x @ x < 1, 0.25, 1)), cells, (0, 0, 0), n=50_000)
    known.assert_agrees(run, "mean_time", 11 / 6 + 0.5 / 3 / 2, 0.005)


def test_a_polygon_of_many_edges():
    angles = 2 * np.pi * np.arange(60) / 60
    cell = Polygon(np.column_stack([np.cos(angles), np.sin(angles)]))
    run = known.simulate(SDE(), Ball([0, 0], 2).divided_by(cell, 0.5), (0, 0), n=10_000)
    known.assert_agrees(run, "mean_time", 2 + 0.5 / 0.5, 0.005)


def test_membranes_in_one_place_act_in_series():
    divided = UNIT.divided_by(Interval(-1, 0), 1).divided_by(Interval(0, 1), 0.5)
    run = known.simulate(SDE(), divided, 0.3, n=100_000)
    truth = chance_of_upper(lambda x: 0.5 + 0 * x, 0, 0.3, 1 / 3)
    known.assert_agrees(run, "exit_probability", 1 - truth, side="lower")


LEFT, MIDDLE, CORNER = ((0.2, 0.3), (0.5, 0.7)), ((0.5, 0.2), (0.8, 0.6)), ((0, 0), (0.6, 0.5))
NOTCHED = [(0, 0), (0.8, 0), (0.8, 0.5), (0.5, 0.5), (0.5, 0.8), (0, 0.8)]
ON_THE_GRID = {
    "L-shape": [(Polygon(ELL), in_ell, 2)],
    "L-shape, permeable": [(Polygon(ELL), in_ell, inf)],
    "side by side": [(Box(*LEFT), in_box(*LEFT), 1), (Box(*MIDDLE), in_box(*MIDDLE), 3)],
    "in a corner": [(Box(*CORNER), in_box(*CORNER), 1.5)],
    "along the walls": [
        (Polygon(NOTCHED), lambda x: in_box((0, 0), (0.8, 0.8))(x) & ((x[0] < 0.5) | (x[1] < 0.5)), 1)
    ],
}


@pytest.mark.parametrize("name", ON_THE_GRID)
def test_corners_and_junctions(name):
    domain = Box([0, 0], [1, 1], reflecting=["lower0", "upper1"], reactive={"lower1": 1})
    for shape, _, permeability in ON_THE_GRID[name]:
        domain = domain.divided_by(shape, permeability)

    def diffusivity(x):
        return np.where(ON_THE_GRID[name][0][1](x), 0.2, 1)

    def kappa(x):
        return np.where(x[0] == 1, inf, 1.0 * (x[1] == 0))

    truth = finite_volumes.mean_time(
        (0.35, 0.4), diffusivity, kappa, [each[1:] for each in ON_THE_GRID[name]]
    )
    known.assert_agrees(
        known.simulate(fick(diffusivity), domain, (0.35, 0.4), n=8000), "mean_time", truth, 0.005
    )


SHAPES = {
    "disc": (Ball([0.5, 0.5], 0.3), lambda x: (x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 < 0.09, 0.09 * np.pi),
    "ellipse": (LevelSet(ellipse, 2), lambda x: ellipse(x) < 0, 0.1 * np.pi),
    "L-shape": (Polygon(ELL), in_ell, 0.27),
    "layer": (Box([-inf, 0.3], [inf, 0.6]), lambda x: abs(x[1] - 0.45) < 0.15, 0.3),
}


@pytest.mark.parametrize(("within", "permeability"), [(0.01, inf), (100, 5)])
@pytest.mark.parametrize("name", SHAPES)
def test_a_uniform_cloud_stays_uniform(name, within, permeability):
    shape, inside, area = SHAPES[name]
    sde = fick(lambda x: np.where(inside(x), within, 1) / max(within, 1))
    run = known.simulate(sde, CLOSED.divided_by(shape, permeability), CLOSED.uniform, 0.3, n=20_000)
    x = run.exit_position.values
    known.assert_mean(run, inside(x.T), area)
    known.assert_mean(run, (x - 0.5) ** 2, 1 / 12)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(SHAPES)), st.booleans(), st.floats(0.1, 30), st.floats(-0.9, 0.9), st.booleans())
def test_nothing_crosses_a_tight_membrane(name, absorbs, swirl, shear, kills):
    shape, inside, _ = SHAPES[name]
    sde = SDE(
        lambda x, t: swirl * np.array([0.6 - x[1], x[0] - 0.4]), [[1, shear], [0, 0.7]], killing=3 * kills
    )
    domain = (SQUARE if absorbs else CLOSED).divided_by(shape, 0)
    run = known.simulate(sde, domain, SQUARE.uniform, 0.2, n=1000, method=hybrid.Adaptive(0.02))
    assert (inside(run.start_position.values.T) == inside(run.exit_position.values.T)).all()


ROOMS = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


@pytest.mark.parametrize(
    "room", [Box([1, 0], [2, 1]), Polygon([(1, 0), (2, 0), (2, 1), (1.5, 1.2), (1.4, 1), (1, 1)])], ids=str
)
@pytest.mark.parametrize("walls", ["wall", ()])
def test_a_tight_membrane_that_runs_along_a_wall(room, walls):
    sealed = Polygon(ROOMS, names="wall", reflecting=walls).divided_by(room, 0)
    run = known.simulate(SDE(), sealed, (1.5, 0.5), 1, n=4000)
    assert run.exit_position[:, 0].min() >= 1
    if not walls:  # half of a box that is twice as long
        odd = np.arange(1, 40, 2)
        terms = [4 / (np.pi * odd) * np.sin(odd * np.pi * x) for x in (0.5, 0.25)]
        rates = np.pi**2 / 2 * (odd[:, None] ** 2 + odd**2 / 4)
        known.assert_agrees(run, "mean_time", terms[0] @ (-np.expm1(-rates) / rates) @ terms[1], 0.005)


def test_a_room_behind_a_membrane_keeps_its_share():
    rooms = Polygon(ROOMS, names="wall", reflecting="wall")
    sde = fick(lambda x: np.where(x[0] > 1, 4.5, 0.045))
    run = known.simulate(sde, rooms.divided_by(Box([1, 0], [2, 1]), 0.1), rooms.uniform, 0.3, n=10_000)
    known.assert_mean(run, run.exit_position[:, 0] > 1, 1 / 3)


def test_a_tight_cell_beside_a_permeable_one():
    domain = CLOSED.divided_by(Box(*LEFT), 3).divided_by(Box(*MIDDLE), 0)
    run = known.simulate(SDE(), domain, CLOSED.uniform, 0.1, n=4000)
    inside = in_box(*MIDDLE)
    assert (inside(run.start_position.values.T) == inside(run.exit_position.values.T)).all()


def test_solve_and_sensitivity():
    def problem(permeability, place):
        return {"sde": SDE(), "domain": UNIT.divided_by(Interval(place, inf), permeability), "x0": -0.5}

    # The scale is 2 (x + 1), with a jump of 1 / permeability; so u = 1 / (4 + 1 / permeability).
    at = {"permeability": 0.5, "place": 0.1}
    found = hybrid.sensitivity(problem, at, boundary={"upper": 1}, n=100_000, seed=0)
    known.assert_agrees(found, "u", 1 / 6)
    known.assert_agrees(found, "gradient", np.array([1 / 9, 0]), 0.02)


def test_a_rare_crossing():
    found = hybrid.probability(SDE(), UNIT.divided_by(RIGHT, 1e-3), -0.5, side="upper", rtol=0.05, seed=0)
    assert abs(found.value - 1 / 1004) < 4 * np.hypot(found.value_se, found.value_bias)


JUMP = SDE(0, lambda x, t: np.where(x < 0, 1.0, 3.0))


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("permeability is -1, which is negative", lambda: UNIT.divided_by(RIGHT, -1)),
        ("permeability is nan", lambda: UNIT.divided_by(RIGHT, np.nan)),
        ("of dimension 2", lambda: UNIT.divided_by(SQUARE)),
        (
            r"membrane Interval\(2, 3\) has no part inside",
            lambda: known.simulate(SDE(), UNIT.divided_by(Interval(2, 3)), 0),
        ),
        (
            r"membrane Interval\(-1, 1\) has no part inside",
            lambda: known.simulate(SDE(), UNIT.divided_by(UNIT), 0),
        ),
        (
            "membrane Ball.* has no part inside",
            lambda: known.simulate(SDE(), SQUARE.divided_by(Ball([0, 0], 5)), (0.5, 0.5)),
        ),
        ("moves in time", lambda: known.simulate(SDE(), UNIT.divided_by(Interval(lambda t: t, inf)), 0.5)),
        ("only under Fick's law", lambda: known.simulate(JUMP, UNIT.divided_by(RIGHT, 1), 0.5)),
        ("no noise crosses", lambda: known.simulate(SDE(1, 0), UNIT.divided_by(RIGHT), -0.5)),
        (
            "Euler cannot treat membranes",
            lambda: known.simulate(SDE(), UNIT.divided_by(RIGHT), 0, method=hybrid.Euler()),
        ),
    ],
)
def test_refusal(message, call):
    with pytest.raises(ValueError, match=message):
        call()
