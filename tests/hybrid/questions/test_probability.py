import five_sided
import numpy as np
import pytest
from scipy import integrate, stats

import hybrid
from domains import Ball, Box, Interval, Polygon

BROWNIAN, inf = hybrid.SDE(), np.inf


def scale_between(a, b):
    return integrate.quad(lambda y: np.exp(3 * y * y), a, b)[0]


def short_side(length):
    return 4 / np.pi * np.sinh(np.pi / 2) / np.sinh(np.pi * length)


TILTED = np.array([(0, 0), (6, 0), (6, 1), (0, 1)]) @ [[0.6, 0.8], [-0.8, 0.6]]
ZIGZAG = Polygon([(0, 0), (4, 0), (4, 2), (6.5, 2), (6.5, 3), (3, 3), (3, 1), (0, 1)])
CASES = {
    "common": ((hybrid.SDE(1), Interval(-1, 1), 0), "lower", 1 / (1 + np.e**2)),
    "long life": ((BROWNIAN, Interval(0, 2), 1, 12), None, 4 / np.pi * np.exp(-1.5 * np.pi**2)),
    "short horizon": ((BROWNIAN, Interval(-inf, 1), 0, 0.03), "upper", 2 * stats.norm.sf(0.03**-0.5)),
    "upstream": ((hybrid.SDE(2), Interval(0, inf), 3), "lower", np.exp(-12)),
    "corridor": ((BROWNIAN, Polygon(TILTED), (-0.1, 0.7)), "2", short_side(6)),
    "corners": ((BROWNIAN, ZIGZAG, (2.5, 0.75)), "4", 1.045e-7),
    "well": (
        (hybrid.SDE(lambda x, t: -3 * x), Interval(-0.7, 2), 0),
        "upper",
        scale_between(-0.7, 0) / scale_between(-0.7, 2),
    ),
    "five-sided": ((*five_sided.PROBLEM, 2), None, five_sided.SURVIVAL[2]),
    "eight axes": ((BROWNIAN, Box([-1] * 8, [1] * 8), [0] * 8, 1), None, 0.370777**8),
    "ball": ((BROWNIAN, Ball([0] * 3, 1), [0] * 3, 2), None, 2 * np.exp(-(np.pi**2))),
    "moving wall": ((BROWNIAN, Interval(-inf, lambda t: 2 + 3 * t), 0, 4), "upper", np.exp(-12)),
    "start by a wall": ((BROWNIAN, Interval(0, 1), 1e-9), "upper", 1e-9),
    "survival by a wall": ((BROWNIAN, Interval(0, inf), 1e-6, 1), None, 1e-6 * np.sqrt(2 / np.pi)),
    "open space": ((BROWNIAN, ~Ball([0] * 3, 1), (5, 0, 0), 1), "sphere", 2 * stats.norm.sf(4) / 5),
    "duct": (
        (BROWNIAN, Box([0] * 3, [4, 1, 1]), [0.5] * 3),
        "upper0",
        16 / np.pi**2 * np.sinh(np.pi / np.sqrt(2)) / np.sinh(4 * np.sqrt(2) * np.pi),
    ),
    "noise on one axis": (
        (hybrid.SDE([1, 0], [0, 1]), Box([0, -1], [6, 1]), (1, 0)),
        "upper0",
        4 / np.pi * np.exp(-5 * np.pi**2 / 8),
    ),
}


def miss(result, truth):
    return abs(result.value - truth) / np.hypot(result.value_se, result.value_bias)


@pytest.mark.parametrize("name", CASES)
def test_the_answer_is_as_accurate_as_asked_and_as_it_says(name):
    problem, side, truth = CASES[name]
    result = hybrid.probability(*problem, side=side, rtol=0.06, seed=1)
    assert np.hypot(result.value_se, result.value_bias) <= 0.06 * result.value
    assert miss(result, truth) < 4


def test_a_guide_does_not_starve_paths_that_drift_far_sideways():
    problem = hybrid.SDE([-2, 1]), Box([-inf, -inf], [5, inf]), (0, 0)
    guide = hybrid.find_guide(*problem, side="upper0")
    assert guide((2.0, 30.0), 0) == pytest.approx(guide((2.0, 0.0), 0), rel=0.5)  # the truth is exp(4 x - 20)


def test_error_bars_cover_the_truth():
    problem, truth = (BROWNIAN, Interval(0, 2), 1, 4), 4 / np.pi * np.exp(-(np.pi**2) / 2)
    misses = np.array([miss(hybrid.probability(*problem, rtol=0.1, seed=seed), truth) for seed in range(30)])
    assert stats.binomtest(int(np.sum(misses < 2)), 30, 0.93, alternative="less").pvalue > 1e-3
    assert stats.binomtest(int(np.sum(misses < 2 / 3)), 30, 0.93, alternative="less").pvalue < 1e-3


def test_the_same_seed_gives_the_same_bits_on_any_number_of_workers_and_from_a_checkpoint(tmp_path):
    options = {"side": "4", "rtol": 0.1, "seed": 3}
    first = hybrid.probability(*five_sided.PROBLEM, 1, workers=1, **options)
    for _ in range(2):
        assert first.identical(
            hybrid.probability(*five_sided.PROBLEM, 1, workers=2, checkpoint=tmp_path / "c", **options)
        )


def test_several_starts_and_a_sampler():
    result = hybrid.probability(BROWNIAN, Interval(0, 1), [0.01, 0.5], side="upper", rtol=0.05, seed=1)
    assert (miss(result, np.array([0.01, 0.5])) < 4).all()
    result = hybrid.probability(BROWNIAN, Interval(0, 1), Interval(0, 1).uniform, 1, rtol=0.05, seed=1)
    assert miss(result, 8 / np.pi**2 * np.exp(-(np.pi**2) / 2)) < 4


def test_when_time_runs_out_it_says_so_and_returns_what_it_has():
    with pytest.warns(hybrid.AccuracyWarning, match="max_seconds ran out .* relative error of"):
        result = hybrid.probability(
            hybrid.SDE(1), Interval(-1, 1), 0, side="lower", rtol=1e-6, max_seconds=0.5, seed=1
        )
    assert miss(result, 1 / (1 + np.e**2)) < 5  # how many particles that was depends on the machine


@pytest.mark.parametrize(
    ("problem", "side"),
    [
        ((hybrid.SDE([1, 1], 0), Box([-inf, -inf], [1, 0.5]), (0, 0)), "upper0"),
        ((BROWNIAN, Interval(lambda t: t - 1, lambda t: 1 - t), 0, 2), None),
        ((BROWNIAN, Interval(-3, 3, names=["a", "b"]) & ~Interval(1, 2), 0), "b"),
    ],
)
def test_an_impossible_event_ends_with_a_word(problem, side):
    with pytest.warns(hybrid.AccuracyWarning, match="never seen"):
        assert hybrid.probability(*problem, side=side, seed=1).value == 0


def test_answers_that_need_no_run():
    line = Interval(0, 1, reflecting=["lower"])
    with pytest.warns(hybrid.AccuracyWarning, match="can only be 0"):
        values = [
            hybrid.probability(BROWNIAN, line, 0.5, side=side).value for side in ("lower", "upper", None)
        ]
    assert values == [0, 1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"side": "uper"}, "Did you mean 'upper'"),
        ({"rtol": 1}, "rtol is 1"),
        ({"max_seconds": 0}, "max_seconds is 0"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        hybrid.probability(BROWNIAN, Interval(0, 1), 0.5, 1, **options)
