import five_sided
import numpy as np
import pytest
import shapely
from known import assert_agrees, excess
from scipy import stats

import domains
import hybrid

pytestmark = pytest.mark.filterwarnings("ignore:no particle reached")
SKEW = np.array([[1, 0.4], [-0.2, 0.8]])


def random_polygon(seed):
    """Star-shaped about the origin, with a thin hole half of the time; and the sides that reflect."""
    rng = np.random.default_rng(seed)
    count = rng.integers(4, 40)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    outline = (rng.uniform(0.4, 1, count) * [np.cos(angles), np.sin(angles)]).T[:: rng.choice([-1, 1])]
    holes = [np.array([(0.05, -0.1), (0.051, -0.1), (0.06, 0.1)])] * int(seed % 2 and count > 8)
    sides = np.arange(2, count + 1 + 3 * len(holes))
    return outline, holes, [str(k) for k in sides[rng.random(sides.size) < rng.uniform(0, 0.7)]]


def run_scaled(seed, method, length=1.0, time=1.0, shift=0.0):
    outline, holes, mirrors = random_polygon(seed)
    shape = domains.Polygon(outline * length + shift, [h * length + shift for h in holes], reflecting=mirrors)
    noise, drift = SKEW * length / np.sqrt(time), np.array([0.5, -0.3]) * length / time * (seed % 3 > 0)
    sde = hybrid.SDE(drift, noise)
    run = hybrid.simulate(sde, shape, np.full(2, shift), 0.4 * time, n=1500, method=method, seed=seed)
    return run, shape, [ring * length + shift for ring in (outline, *holes)]


@pytest.mark.parametrize("method", [None, hybrid.Hybrid(), hybrid.Euler()])
@pytest.mark.parametrize("seed", range(12))
def test_particles_end_where_they_say_at_any_scale(seed, method):
    rng = np.random.default_rng(seed)
    length, time = 10.0 ** np.linspace(-9, 9, 12)[seed], 10 ** rng.uniform(-9, 9)
    shift = 1e6 * length * (seed % 4 == 0)
    run, shape, rings = run_scaled(seed, method, length, time, shift)
    near = 1e-9 * length + 1e-13 * shift
    ends = shapely.points(run.exit_position.values)
    assert shapely.distance(shapely.Polygon(rings[0], rings[1:]), ends).max() <= near
    edges = np.concatenate(
        [shapely.linestrings(np.stack([r, np.roll(r, -1, axis=0)], axis=1)) for r in rings]
    )
    exited = ~run.survived.values
    assert shapely.distance(edges[run.exit_side.values[exited].astype(int) - 1], ends[exited]).max() <= near
    assert not np.isin(run.exit_side, shape.reflecting).any()
    assert run.survival + run.exit_probability.sum() == pytest.approx(1)

    plain, _, _ = run_scaled(seed, None)
    counts = np.array([np.append(r.simulated_exit, r.simulated_survival) for r in (run, plain)]) * 1500
    assert stats.chi2_contingency(counts[:, counts.sum(axis=0) >= 10]).pvalue > 1e-5
    error = np.hypot(run.mean_time_se / time, plain.mean_time_se)
    assert abs(run.mean_time / time - plain.mean_time) < 4.5 * error


@pytest.mark.parametrize("method", [None, hybrid.Hybrid(), hybrid.Euler(), hybrid.Squares()])
def test_the_exit_law_makes_harmonic_functions_martingales(method):
    outline, holes, _ = random_polygon(7)
    run = hybrid.simulate(
        hybrid.SDE(), domains.Polygon(outline, holes), (0, 0), n=20_000, method=method, seed=1
    )
    x, y = run.exit_position.values.T
    terms = np.column_stack([x, y, x * x - y * y, x * x + y * y - 2 * run.exit_time.values])
    assert_agrees(hybrid.expectation(run, terms), "value", 0)


def test_courtyard_against_finite_elements():
    outline, hole = [(0, 0), (2, 0), (2, 1), (1.2, 1), (1, 2), (0, 1.6)], [(0.4, 0.4), (0.8, 0.4), (0.6, 0.8)]
    sde = hybrid.SDE(lambda x, t: np.array([1 - x[1], x[0] - 1]), five_sided.SDE.diffusion)
    shape = domains.Polygon(outline, [hole], reflecting=["1", "5", "6"])
    run = hybrid.simulate(sde, shape, (0.5, 1.2), 1, n=40_000, seed=1)
    truth = [0.004583, 0.01625, 0.38942, 0.06430, 0.12254, 0.29768]
    assert_agrees(run, "exit_probability", truth, 0.005, side=list("234789"))
    assert_agrees(run, "survival", 0.10523, 0.005)


@pytest.mark.parametrize(
    "method", [hybrid.Hybrid(dt=0.1), hybrid.Euler(0.1), hybrid.Euler(0.1, bridge=False)]
)
def test_nobody_gets_behind_a_thin_strip(method):
    strip = [(1, -40), (1.001, -40), (1.001, 40), (1, 40)]
    shape = domains.Polygon([(-50, -50), (50, -50), (50, 50), (-50, 50)], [strip])
    run = hybrid.simulate(hybrid.SDE(), shape, (0, 0), 1, n=50_000, method=method, seed=1)
    assert run.exit_position[:, 0].max() <= 1
    assert (excess(run, "survival", 1 - 2 * stats.norm.sf(1)) < 4) == method.bridge


@pytest.mark.parametrize("method", [None, hybrid.Hybrid(), hybrid.Euler()])
@pytest.mark.parametrize("edges", [60, 20_000])
def test_a_fine_polygon_acts_as_its_circle(edges, method):
    angles = 2 * np.pi * np.arange(edges) / edges
    radius = np.sqrt(2 * np.pi / edges / np.sin(2 * np.pi / edges))  # for the unit circle's area
    circle = domains.Polygon(radius * np.column_stack([np.cos(angles), np.sin(angles)]), names="coast")
    run = hybrid.simulate(hybrid.SDE(), circle, (0.5, 0), n=20_000, method=method, seed=1)
    assert_agrees(run, "mean_time", 0.375, 0.002)
