import numpy as np
import pytest
from known import assert_agrees
from scipy import stats

import domains
import hybrid
from domains import Ball, Box, Interval, LevelSet

pytestmark = pytest.mark.filterwarnings("ignore:no particle reached")
BROWNIAN, BIAS = hybrid.SDE(), 0.005


def run(domain, x0, T=np.inf, sde=BROWNIAN, n=30_000, **options):
    result = hybrid.simulate(sde, domain, x0, T, n=n, seed=1, **options)
    assert domain.contains(result.exit_position[:2000], result.exit_time[:2000]).all()
    return result


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
@pytest.mark.parametrize("level_set", [False, True])
def test_ball(dim, level_set):
    centre, x0 = np.arange(dim) + 1.0, np.eye(dim)[0]
    ball = LevelSet(lambda x, t: np.sum((x - centre) ** 2) - 4, dim) if level_set else Ball(centre, 2)
    result = run(ball, centre + x0)
    assert_agrees(result, "mean_time", 3 / dim, BIAS)
    assert_agrees(hybrid.expectation(result, result.exit_position), "value", centre + x0)
    np.testing.assert_allclose(np.linalg.norm(result.exit_position - centre, axis=1), 2, rtol=1e-9)


def test_ellipse_a_million_times_longer_than_wide():
    axes = np.array([1e3, 1e-3])
    ellipse = LevelSet(lambda x, t: np.sum((x / axes) ** 2) - 1, 2)
    assert_agrees(run(ellipse, axes * 0.5, sde=hybrid.SDE(0, axes)), "mean_time", 0.25, BIAS)


@pytest.mark.parametrize("level_set", [False, True])
def test_annulus_with_a_reflecting_rim(level_set):
    options = {"names": "rim", "reflecting": ["rim"]}
    outer = LevelSet(lambda x, t: x @ x - 1, 2, **options) if level_set else Ball([0, 0], 1, **options)
    result = run(outer & ~Ball([0, 0], 0.2), (0.6, 0), n=15_000)
    assert_agrees(result, "mean_time", np.log(3) - (0.36 - 0.04) / 2, BIAS)


def test_a_small_ball_is_not_stepped_over():
    result = run(~Ball([0, 0, 0], 0.02), (0.1, 0, 0), 1)
    assert_agrees(result, "exit_probability", 0.2 * 2 * stats.norm.sf(0.08), BIAS, side="sphere")


def test_narrow_escape():
    disc = Ball([0, 0], 1, patches={"window": ([0, 1], 0.25)}, reflecting=["sphere"])
    result = run(disc, (0, 0), sde=hybrid.SDE(0, np.sqrt(2)), n=15_000)
    assert_agrees(result, "mean_time", 0.25 - np.log(np.sin(0.125)), 0.015)


def test_absorbing_patches_get_their_harmonic_measure():
    result = run(Ball([0, 0, 0], 1, patches={"cap": ([1, 1, 0], 0.7)}), (0, 0, 0))
    assert_agrees(result, "exit_probability", (1 - np.cos(0.7)) / 2, side="cap")


def test_a_wall_that_moves_steadily_acts_as_a_drift():
    result = run(Interval(-np.inf, lambda t: 1 - 0.7 * (t - 5)), 0, t0=5)
    assert stats.kstest(result.exit_time - 5, stats.invgauss(1 / 0.7).cdf).pvalue > 1e-4


def test_a_moving_mirror_acts_as_a_drift():
    result = run(Interval(lambda t: t, np.inf, reflecting=["lower"]), 0, 8, n=5000)
    assert_agrees(hybrid.expectation(result, result.exit_position[:, 0] - 8), "value", 0.5, 0.01)


def test_bounds_that_meet():
    result = run(Interval(lambda t: t - 1, lambda t: 1 - t), 0, 3, hybrid.SDE(1))
    assert result.exit_time.max() <= 1
    assert_agrees(result, "exit_probability", 0.7752, BIAS, side="upper")
    assert_agrees(result, "mean_time", 0.3670, BIAS)


@pytest.mark.parametrize("method", [None, hybrid.Hybrid(), hybrid.Euler(0.05)])
def test_outside_a_box_and_outside_a_compound_shape(method):
    # Re z^(2/3), about the corner's bisector, is harmonic outside a quadrant and zero on its sides.
    def harmonic(x):
        z = -(x[..., 0] + 1j * x[..., 1]) * np.exp(-1j * np.pi / 4)
        return (z ** (2 / 3)).real

    quadrant, x0 = Box([0, 0], [np.inf, np.inf]), np.array([-0.3, 0.2])
    for shape, n in ((~quadrant, 30_000), (~(quadrant & Ball([0, 0], 50)), 1500)):
        result = run(shape, x0, 0.5, n=n, method=method)
        assert_agrees(
            hybrid.expectation(result, harmonic(result.exit_position.values)), "value", harmonic(x0), BIAS
        )


def test_starts_on_walls():
    for shape in (
        Ball([0, 0], 1),
        domains.Polygon([(1, 0), (0, 2), (0, 0.5), (-1, -1)]),
        Box([0, -1], [1, 1]),
    ):
        for method in (None, hybrid.Hybrid(), hybrid.Euler()):
            result = run(shape, (1, 0), n=10, method=method)
            assert (result.exit_time == 0).all()
            assert (result.exit_side != "").all()
    assert run(Ball([0, 0], 1, reflecting=["sphere"]), (1, 0), 0.1, n=100).survival == 1
