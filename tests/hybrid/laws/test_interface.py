"""Shapes, degenerate arguments, errors and the manual."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import stats

from hybrid.laws import IntervalLaw

INF = np.inf
BOTH = ("lower", "upper")


def test_scalars_give_scalars_and_arrays_broadcast():
    law = IntervalLaw(drift=0.3)
    time, side = law.sample_exit(0, rng=0)
    scalars = [law.density(1, 0, 0), law.log_survival(1, 0), law.exit_density(1, 0, "upper"), time]
    scalars += [law.exit_probability(0, "lower"), law.sample_position(1, 0, rng=0), law.decay_rate]
    assert all(isinstance(value, float) for value in scalars)
    assert isinstance(side, str)
    assert law.density([[0.1], [1]], 0, [0, 0.1, 0.2]).shape == (2, 3)
    assert law.sample_position([1, 2], 0, (3, 2), rng=0).shape == (3, 2)
    assert [part.shape for part in law.sample_exit([0, 0.5], rng=0)] == [(2,), (2,)]
    assert law.survival([], 0).shape == law.sample_exit(0, 0)[0].shape == law.sample_position(1, []).shape


def test_a_long_array_equals_its_elements():
    law, t = IntervalLaw(drift=2, reflecting="lower"), np.geomspace(1e-3, 10, 20_000)
    one_by_one = [law.log_density(time, 0.2, -0.9) for time in t[::999]]
    np.testing.assert_allclose(law.log_density(t, 0.2, -0.9)[::999], one_by_one, rtol=1e-12)


def test_time_zero():
    law = IntervalLaw()
    assert list(law.density(0, 0.2, [0.2, 0.3])) == [INF, 0]
    assert (law.survival(0, 0.2), law.exit_density(0, 0.2, "upper")) == (1, 0)
    assert law.sample_position(0, 0.2) == 0.2


def test_infinite_time():
    assert IntervalLaw().survival(INF, 0) == IntervalLaw().density(INF, 0, 0) == 0
    assert IntervalLaw().exit_density(INF, 0, "lower") == 0
    assert IntervalLaw(reflecting=BOTH).density(INF, 0, 0.3) == pytest.approx(0.5)
    assert IntervalLaw(0, INF, drift=1).survival(INF, 1) == pytest.approx(1 - np.exp(-2))
    assert IntervalLaw(-INF, 0, drift=1, reflecting="upper").density(INF, 0, -1) == pytest.approx(2 / np.e**2)


@pytest.mark.parametrize(
    ("law", "x", "side"),
    [
        (IntervalLaw(), -1, "lower"),
        (IntervalLaw(), 1, "upper"),
        (IntervalLaw(reflecting="lower"), 1, "upper"),
        (IntervalLaw(-INF, 0), 0, "upper"),
    ],
)
def test_a_start_on_an_absorbing_end_has_left(law, x, side):
    assert not law.survival([0, 1], x).any()
    assert law.density(1, x, -0.5) == law.density(1, -0.5, x) == law.exit_density(1, x, side) == 0
    assert law.exit_probability(x, side) == 1
    assert law.sample_exit(x) == (0, side)


def test_nothing_lies_outside_or_leaves_by_a_closed_end():
    law = IntervalLaw(reflecting=BOTH)
    assert not law.density(1, 0, [-INF, -1.01, 1.01, INF]).any()
    assert law.density(1, 1, -1) > 0
    for closed in law, IntervalLaw(-INF, INF):
        assert closed.exit_density(1, 0, "upper") == closed.exit_probability(0, "upper") == 0
        assert (closed.survival(INF, 0), closed.decay_rate) == (1, 0)
        assert closed.sample_exit(0) == (INF, "")


def test_whole_line_is_normal():
    y = np.linspace(-300, 300, 7)
    log_density = IntervalLaw(-INF, INF, drift=2, diffusion=3).log_density(4, 1, y)
    np.testing.assert_allclose(log_density, stats.norm(9, 6).logpdf(y), rtol=1e-14)


def test_decay_rates():
    assert IntervalLaw(0, 3, drift=1, diffusion=2).decay_rate == pytest.approx(1 / 8 + 2 * np.pi**2 / 9)
    assert IntervalLaw(drift=0.5, reflecting="upper").decay_rate == pytest.approx(1 / 8, rel=1e-14)
    assert IntervalLaw(0, INF, drift=-3, diffusion=2).decay_rate == pytest.approx(9 / 8)
    assert IntervalLaw(0, INF, drift=3).decay_rate == 0


@pytest.mark.parametrize("reflecting", [(), "upper", BOTH])
@pytest.mark.parametrize("drift", [-1e12, -1e6, 0, 1, 1e6, 1e12])
def test_extremes_give_finite_logarithms_and_valid_samples(reflecting, drift):
    law = IntervalLaw(0, 1, drift=drift, reflecting=reflecting)
    points = [1e-300, 1e-8, 0.5, 1 - 1e-16]
    t, x, y = np.transpose(list(itertools.product([1e-200, 1e-12, 0.05, 1, 1e100], points, points)))
    assert np.isfinite(law.log_density(t, x, y)).all()
    assert np.isfinite(law.log_survival(t, x)).all()
    assert np.isfinite(law.log_exit_density(t, x, "lower")).all() or reflecting == BOTH
    assert np.isfinite(law.log_density(1, 0.5, law.sample_position(t[::4], x[::4], rng=0))).all()
    assert (law.sample_exit(points, rng=0)[0] >= 0).all()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: IntervalLaw(1, 1), ValueError, "expected lower < upper"),
        (lambda: IntervalLaw(np.nan), ValueError, "lower is nan"),
        (lambda: IntervalLaw(drift=INF), ValueError, "drift is inf"),
        (lambda: IntervalLaw(drift=[1, 2]), TypeError, r"drift has shape \(2,\)"),
        (lambda: IntervalLaw(drift="1"), TypeError, "drift is '1'"),
        (lambda: IntervalLaw(diffusion=0), ValueError, "diffusion is 0.0"),
        (lambda: IntervalLaw(diffusion=1e-200), ValueError, "expected a time scale"),
        (lambda: IntervalLaw(reflecting="left"), ValueError, "reflecting is 'left'"),
        (lambda: IntervalLaw(reflecting=True), TypeError, "reflecting is True"),
        (lambda: IntervalLaw(0, INF, reflecting="upper"), ValueError, "'upper', which is infinite"),
        (lambda: IntervalLaw().survival([1, -2], 0), ValueError, "t contains -2.0"),
        (lambda: IntervalLaw().survival(1, 1.5), ValueError, r"x is 1.5; expected .* \[-1.0, 1.0\]"),
        (lambda: IntervalLaw().survival(1j, 0), TypeError, "t is 1j"),
        (lambda: IntervalLaw().survival([1, [2]], 0), TypeError, "t is the ragged"),
        (lambda: IntervalLaw().density(1, 0, np.nan), ValueError, "y is nan"),
        (lambda: IntervalLaw().survival([1, 2], [0, 0, 0]), ValueError, r"t has shape \(2,\), x has"),
        (lambda: IntervalLaw().exit_density(1, 0, 1), TypeError, "side is 1"),
        (lambda: IntervalLaw().sample_exit([0, 0], 3), ValueError, "size is 3 but x"),
        (lambda: IntervalLaw().sample_exit(0, -1), ValueError, "size is -1"),
        (lambda: IntervalLaw().sample_exit(0, 2.5), TypeError, "size is 2.5"),
        (lambda: IntervalLaw().sample_exit(0, rng="a"), TypeError, "rng is 'a'"),
        (lambda: IntervalLaw().sample_position(1, 1), ValueError, "x is 1.0; expected a start off"),
        (lambda: IntervalLaw(0, INF).sample_position(INF, 1), ValueError, "t is inf"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_used_law_pickles():
    law = IntervalLaw(drift=2, reflecting="upper")
    assert law.survival(1, 0) == pickle.loads(pickle.dumps(law)).survival(1, 0)
