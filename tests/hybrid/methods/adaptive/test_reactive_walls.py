"""Walls that absorb at a finite rate."""

import finite_volumes
import known
import numpy as np
import pytest
from scipy import special

import hybrid
from domains import Ball, Box, Interval, LevelSet, Polygon
from hybrid import SDE
from hybrid._methods.adaptive import reaction, step

inf, ROOT2 = np.inf, np.sqrt(2)
ELL = np.array([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], float)
ANGLES = 2 * np.pi * np.arange(100) / 100
SIGMA, SLOPE = np.array([[1, 0.5], [0, 0.8]]), np.array([0.7, -0.4])


def half_line(kappa):
    return Interval(0, inf, reactive={"lower": kappa})


def survival(kappa, x=0.3, t=1.0):
    """Of Brownian motion on the half line (Carslaw and Jaeger, 1959, section 2.7)."""
    z = x / np.sqrt(2 * t)
    return special.erf(z) + np.exp(-z * z) * special.erfcx(z + kappa * np.sqrt(2 * t))


@pytest.mark.parametrize("kappa", [0, 1e-3, 0.1, 1, 30, 1e3, 1e6, inf])
def test_every_rate_on_a_half_line(kappa):
    run = known.simulate(SDE(), half_line(kappa), 0.3, 1, n=200_000, times=[0.03, 0.31, 1])
    assert (abs(run.survival_curve - survival(kappa, t=run.time)) <= 4 * run.survival_curve_se + 2e-5).all()
    assert (run.exit_position[~run.survived] == 0).all()
    assert run.method.startswith("Adaptive") == (0 < kappa < inf)


def test_a_wrong_rate_fails(monkeypatch):
    runs_out = reaction.runs_out
    monkeypatch.setattr(reaction, "runs_out", lambda push, rate: runs_out(push, rate / 2))
    step._routine.cache_clear()
    run = known.simulate(SDE(), half_line(1), 0.3, 1)
    step._routine.cache_clear()
    assert known.excess(run, "survival", survival(1)) > 4


def test_varying_coefficients_and_two_rates():
    sde, ends = SDE(lambda x, t: -x, lambda x, t: 1 + x / 2), {"lower": 2, "upper": 0.5}
    run = known.simulate(sde, Interval(-1, 1, reactive=ends), 0, n=100_000)
    known.assert_agrees(run, "exit_probability", 0.378848, 0.005, side="upper")
    known.assert_agrees(run, "mean_time", 5.39880, 0.005)


def test_a_wall_that_begins_to_absorb():
    run = known.simulate(SDE(), half_line(lambda x, t: np.where(t < 1, 0, inf)), 0, 2, n=50_000)
    known.assert_near(run, "survival", 0.5)
    assert run.exit_time.min() >= 1


def test_a_brief_pulse_of_the_rate():
    """It takes the density at the wall times its integral, less under 3 % for what it drains meanwhile."""
    pulse = half_line(lambda x, t: 0.5 * np.exp(-(((t - 0.5) / 1e-3) ** 2)))
    run = known.simulate(SDE(), pulse, 0, 1, n=1_000_000, keep_particles=False)
    known.assert_agrees(run, "exit_probability", 1e-3, 0.03)


def solution(x, t):
    return np.exp(SLOPE @ x)


def data_for(normal, kappa):
    """The boundary data that go with `solution`; `normal` is a function, and points out."""
    return lambda x, t: solution(x, t) * (1 + normal(x) @ (SIGMA @ SIGMA.T @ SLOPE / 2) / kappa)


def assert_solves(domain, x0, boundary, n=100_000):
    potential = -np.sum((SLOPE @ SIGMA) ** 2) / 2
    found = known.solve(SDE(0, SIGMA), domain, x0, boundary=boundary, potential=potential, n=n)
    known.assert_agrees(found, "u", solution(np.array(x0), 0), 0.005)


@pytest.mark.parametrize(
    "rates",
    [[0.5] * 6, [10] * 6, [1e6] * 6, [inf, 0.3, 1e4, 2, 40, 1]],
    ids=["slow", "fast", "all but inf", "mixed"],
)
@pytest.mark.parametrize(
    "corners", [ELL, np.array([(0, 0), (2, 0), (2.5, 1), (1.5, 2), (0.3, 2), (-0.4, 1)])]
)
def test_polygons(corners, rates):
    along = np.roll(corners, -1, axis=0) - corners
    normals = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
    boundary = {str(k + 1): data_for(lambda x, n=n: n, rates[k]) for k, n in enumerate(normals)}
    assert_solves(Polygon(corners, reactive=dict(enumerate(rates, 1))), (0.8, 0.7), boundary, 50_000)


@pytest.mark.parametrize("kappa", [0.7, 1e3])
def test_curved_walls(kappa):
    ellipse = LevelSet(lambda x, t: x[0] ** 2 / 2 + x[1] ** 2 - 1, 2, reactive={"boundary": kappa})
    assert_solves(
        ellipse, (0.3, 0.2), data_for(lambda x: x * [1, 2] / np.hypot(x[0], 2 * x[1]), kappa), 30_000
    )
    ring = Ball([0, 0], 1.5, names="rim") & ~Ball([0, 0], 0.5, reactive={"sphere": kappa})
    assert_solves(ring, (0.7, 0.2), {"rim": solution, "sphere": data_for(lambda x: -2 * x, kappa)}, 30_000)


@pytest.mark.parametrize("kappa", [0.5, 8, 1e5])
def test_a_polygon_of_many_edges(kappa):
    rim = Polygon(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), names="rim", reactive={"rim": kappa})
    run = known.simulate(SDE(), rim, (0, 0), n=30_000)
    known.assert_agrees(run, "mean_time", 0.5 + 0.5 / kappa, 0.005)
    assert rim.contains(run.exit_position.values).all()


@pytest.mark.parametrize("kappa", [2, 300])
def test_a_patch_given_by_a_function_or_by_sides(kappa):
    def patch(x, t=0):
        return np.where((x[1] < 1e-9) & (x[0] > 0.3) & (x[0] < 0.5), kappa, 0)

    coarse, fine = (finite_volumes.mean_time((0.5, 0.5), lambda x: 0.5, patch, cells=k) for k in (100, 200))
    others = ["lower0", "upper0", "upper1"]
    by_function = Box([0, 0], [1, 1], reflecting=others, reactive={"lower1": patch})
    corners = [(0, 0), (0.3, 0), (0.5, 0), (1, 0), (1, 1), (0, 1)]
    by_sides = Polygon(corners, reflecting=[1, 3, 4, 5, 6], reactive={2: kappa})
    for domain in (by_function, by_sides):
        known.assert_agrees(known.simulate(SDE(), domain, (0.5, 0.5)), "mean_time", 2 * fine - coarse, 0.005)


def test_a_fast_patch_on_a_mirror_is_a_window():
    cell = Ball([0, 0], 1, {"patch": ([1, 0], 0.2)}, reflecting=["sphere"], reactive={"patch": 1e6})
    run = known.simulate(SDE(0, ROOT2), cell, (0, 0))
    known.assert_agrees(run, "mean_time", 1 / 4 - np.log(np.sin(0.1)), 0.005)


def test_binding_from_afar():
    """Collins and Kimball's (1949) chance, in space."""
    run = known.simulate(SDE(0, ROOT2), ~Ball([0, 0, 0], 1, reactive={"sphere": 3}), (2, 0, 0))
    known.assert_agrees(run, "exit_probability", 0.5 * 3 / 4, 0.005)


def test_a_rare_reaction():
    found = hybrid.probability(SDE(), half_line(0.5), 1, 0.05, side="lower", rtol=0.03, seed=0)
    assert abs(found.value - (1 - survival(0.5, 1, 0.05))) < 4 * np.hypot(found.value_se, found.value_bias)


def test_the_slope_in_the_rate():
    def problem(kappa, x0):
        domain = Interval(0, 1, reactive={"lower": kappa})
        return {"sde": SDE(), "domain": domain, "x0": x0, "boundary": {"lower": 1}}

    # u = (1 - x0) 2κ / (1 + 2κ)
    found = hybrid.sensitivity(problem, {"kappa": 1, "x0": 0.4}, n=100_000, seed=0)
    known.assert_agrees(found, "gradient", np.array([0.6 * 2 / 9, -2 / 3]), 0.02)
    assert (found.gradient_se < 0.1 * abs(found.gradient)).all()


def test_a_checkpoint_knows_the_rate(tmp_path):
    def run(kappa):
        return known.simulate(SDE(), half_line(kappa), 0.3, 1, n=100, checkpoint=tmp_path / "run")

    assert run(1).identical(run(1))
    with pytest.raises(ValueError, match="differs in reactive sides"):
        run(2)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        (r"reactive\['lower'\] is -1, which is negative", lambda: half_line(-1)),
        (r"reactive\['lower'\] is nan", lambda: half_line(np.nan)),
        (
            "'lower' is both reflecting and reactive",
            lambda: Interval(0, 1, reflecting="lower", reactive={"lower": 1}),
        ),
        ("reactive holds 'left', which is not a side", lambda: Interval(0, 1, reactive={"left": 1})),
        ("expected a dict", lambda: Interval(0, 1, reactive=["lower"])),
        (
            r"reactive\['lower'\] is negative",
            lambda: known.simulate(SDE(), half_line(lambda x, t: 0.5 - t), 0, 1),
        ),
        (
            r"reactive\['lower'\] is negative or no number",
            lambda: known.simulate(SDE(), half_line(lambda x, t: np.sqrt(0.5 - t)), 0, 1),
        ),
        (
            "Hybrid cannot treat reactive sides",
            lambda: known.simulate(SDE(), half_line(1), 0, 1, method=hybrid.Hybrid()),
        ),
        ("watch cannot be used with reactive", lambda: known.simulate(SDE(), half_line(1), 0, 1, watch=[1])),
        (
            "at the reactive side 'lower'",
            lambda: known.simulate(SDE(0, lambda x, t: np.sqrt(x)), half_line(1), 1, 1),
        ),
    ],
)
def test_refusal(message, call):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
