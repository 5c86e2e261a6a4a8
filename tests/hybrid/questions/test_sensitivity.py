"""Gradients against closed forms and the scale function."""

import known
import numpy as np
import pytest
from scale_function import chance_of_upper, mean_time

import hybrid
from domains import Ball, Interval, Polygon
from hybrid import SDE


def assert_gradient(found, truth, bias=0.02):
    known.assert_agrees(found, "gradient", np.array(truth), bias)


def knock_out(spot, volatility, barrier):
    return {
        "sde": SDE(lambda x, t: 0.05 * x, lambda x, t: volatility * x),
        "domain": Interval(barrier, np.inf),
        "x0": spot,
        "T": 1,
        "terminal": lambda x, t: np.maximum(x - 100, 0),
        "potential": -0.05,
    }


def test_the_greeks_of_a_barrier_option():
    found = hybrid.sensitivity(knock_out, {"spot": 100, "volatility": 0.25, "barrier": 95}, n=200_000, seed=0)
    known.assert_agrees(found, "u", 5.56196, bias=0.005)
    assert_gradient(found, [1.07587, -1.39196, -0.901337])
    assert (found.gradient_se < [0.01, 0.12, 0.01]).all()  # independent runs would have ten times as much


@pytest.mark.parametrize(
    ("data", "exact"), [({"boundary": {"upper": 1}}, chance_of_upper), ({"source": 1}, mean_time)]
)
def test_by_the_start_the_model_and_a_wall(data, exact):
    def coefficients(m, c):
        return (lambda x, t: m - x), (lambda x, t: c * (1 + x / 2))

    def problem(x0, m, c, a):
        return {"sde": SDE(*coefficients(m, c)), "domain": Interval(-1, a), "x0": x0, **data}

    def truth(x0, m, c, a):
        return exact(*coefficients(m, c), -1, x0, a)

    at = np.array([0, 0.5, 1, 1])
    found = hybrid.sensitivity(problem, dict(zip(["x0", "m", "c", "a"], at, strict=True)), n=20_000, seed=0)
    assert_gradient(found, [(truth(*at + step) - truth(*at - step)) / 2e-3 for step in 1e-3 * np.eye(4)])


def test_by_the_radius_of_a_ball():
    def problem(radius, x):
        return {"sde": SDE(), "domain": Ball([0, 0, 0], radius), "x0": (x, 0, 0), "source": 1}

    assert_gradient(hybrid.sensitivity(problem, {"radius": 1, "x": 0.5}, n=20_000, seed=0), [2 / 3, -1 / 3])


def test_by_the_size_of_a_polygon():
    def problem(size):
        outline = size * np.array([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)])
        return {"sde": SDE(), "domain": Polygon(outline), "x0": (-size / 2, -size / 2), "source": 1}

    assert_gradient(hybrid.sensitivity(problem, {"size": 1}, n=20_000, seed=0), [2 * 0.262106])


def passage(drift):
    return {"sde": SDE(drift), "domain": Interval(-1, 1), "x0": 0, "boundary": {"upper": 1}}


@pytest.mark.parametrize(
    "options",
    [
        {"method": hybrid.Hybrid(dt=0.01)},
        {"method": hybrid.Rectangles()},
        {"population": hybrid.Population()},
    ],
    ids=str,
)
def test_other_methods_take_independent_runs(options):
    found = hybrid.sensitivity(passage, {"drift": 1}, n=50_000, seed=0, **options)
    assert_gradient(found, [0.5 / np.cosh(1) ** 2])
    assert found.gradient_se < 0.03


def test_a_start_on_a_mirror_is_moved_one_way():
    def problem(x0):
        return {"sde": SDE(), "domain": Interval(0, 1, reflecting=["lower"]), "x0": x0, "source": 1}

    found = hybrid.sensitivity(problem, {"x0": 0}, n=200_000, seed=2)
    assert abs(found.gradient) < 4 * np.hypot(found.gradient_se, found.gradient_bias) < 0.02


def test_a_checkpoint_gives_the_same_gradient(tmp_path):
    options = {"n": 5000, "seed": 0}
    plain = hybrid.sensitivity(passage, {"drift": 1}, **options)
    for _ in range(2):
        assert hybrid.sensitivity(passage, {"drift": 1}, checkpoint=tmp_path / "run", **options).identical(
            plain
        )


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"drfit": 1}, "'drfit', which problem does not take"),
        ({}, "0 parameters"),
        ({"drift": np.inf}, "finite"),
    ],
)
def test_bad_parameters_are_named(at, message):
    with pytest.raises(ValueError, match=message):
        hybrid.sensitivity(passage, at)
