import math

import numpy as np
import pytest
from scipy import special

import domains
import hybrid
from hybrid._methods.adaptive import step
from hybrid._model.tracing.derivative import derivative
from hybrid._model.tracing.expression import is_opaque
from hybrid._model.tracing.program import Frame, assemble
from hybrid._model.tracing.reading import read_function
from hybrid._problem.problem import Problem

RNG = np.random.default_rng(0)
PROBES = Problem(hybrid.SDE(), domains.Box([0.05, 0.05], [3, 3]), (1, 1), 1, 0).probes
X, T = RNG.uniform(0.05, 3, (2, 1500)), RNG.random(1500)
A = np.array([[1.0, 2.0], [-3.0, 0.5]])


def filled_in(x, t):
    out = np.zeros((2, 2))
    out[0, 0], out[1] = math.sqrt(x[0]), x * t
    return out


def branching(x, t):
    if x[0] > 1:
        return max(x[1], 2.0)
    return -x[1] if t < 0.5 else abs(x[0] - x[1])


SMOOTH = [
    lambda x, t: np.array([[1, 0.5 * np.sin(x[0] + x[1])], [0, np.cos(1e3 * t)]]),
    lambda x, t: A.dot(x) + A @ x**2,
    lambda x, t: np.diag(np.exp(-3 * x) * np.log(x)),
    lambda x, t: x / np.linalg.norm(x),
    lambda x, t: [math.tanh(x[0]), special.erf(x[1]) + x[0] ** 1.7, np.arctan2(x[0], x[1])],
    filled_in,
]


def values(expressions, x=X):
    return assemble(list(np.ravel(expressions)), Frame(np.ones(2), 0.0))(x, T)


@pytest.mark.parametrize("function", [*SMOOTH, branching, lambda x, t: np.where(x < 1, x, 1).clip(0.3, 2)])
def test_ordinary_functions_compile_and_match_direct_calls(function):
    expressions = read_function(function, "f", PROBES)
    assert not is_opaque(expressions.flat)
    direct = np.array([np.ravel(function(x, t)) for x, t in zip(X.T, T, strict=True)]).T
    np.testing.assert_allclose(values(expressions), direct, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("function", SMOOTH)
def test_derivatives_match_differences(function):
    expressions, step = read_function(function, "f", PROBES), 1e-6 * np.array([[1.0], [2.0]])
    differences = (values(expressions, X + step) - values(expressions, X - step)) / 2e-6
    found = values(derivative(list(expressions.flat), {0: 1.0, 1: 2.0}))
    np.testing.assert_allclose(found, differences, rtol=1e-6, atol=1e-7)


def test_a_function_that_cannot_compile_warns_once_and_gives_the_same_paths():
    table = np.array([0.0, 1.0])

    def opaque(x, t):
        return table[1] * special.jv(0, x[0] - x[0]) * (x[0] + 1) / 2

    def run(drift, **options):
        sde = hybrid.SDE(drift, **options)
        return hybrid.simulate(sde, domains.Interval(-1, 1), 0, n=300, seed=1, method=hybrid.Euler(0.02))

    with pytest.warns(hybrid.SlowFunctionWarning, match="vectorized=True"):
        slow = run(opaque)
    np.testing.assert_array_equal(run(opaque).exit_time, slow.exit_time)
    np.testing.assert_allclose(run(lambda x, t: (x + 1) / 2, vectorized=True).exit_time, slow.exit_time)


def test_a_changed_global_is_seen_and_compiles_nothing(caplog):
    speed = [1.0]
    sde = hybrid.SDE(lambda x, t: speed[0] + 0 * t, 0)
    problem = sde, domains.Interval(-np.inf, 1), 0
    assert hybrid.simulate(*problem, n=2).mean_time == pytest.approx(1)
    speed[0] = 4.0
    with caplog.at_level("INFO", "hybrid.compile"):
        assert hybrid.simulate(*problem, n=2).mean_time == pytest.approx(0.25)
    assert not caplog.records


def test_a_changed_table_is_seen_and_builds_no_new_step():
    def built_after(speeds):
        sde = hybrid.SDE(lambda x, t: np.interp(x, [0, 1], speeds), 0)
        run = hybrid.simulate(sde, domains.Interval(-np.inf, 1), 0, n=2, method=hybrid.Adaptive(0.002))
        assert run.mean_time == pytest.approx(math.log(speeds[1] / speeds[0]) / np.ptp(speeds), 1e-3)
        return step._routine.cache_info().misses

    assert built_after([2, 3]) == built_after([2.1, 3.3])


@pytest.mark.filterwarnings("ignore:no particle reached")
@pytest.mark.parametrize("method", [hybrid.Hybrid(), hybrid.Euler(0.05), hybrid.Squares(0.2)])
def test_functions_are_called_only_in_the_closed_domain(method):
    shape = domains.Polygon([(0, 0), (2, 0), (2, 1), (1, 0.8), (0.3, 2)], reflecting=["1", "3"])
    seen = []

    def drift(x, t):
        seen.append(np.vstack([x, t]))
        return -x

    sde = hybrid.SDE(drift, lambda x, t: 1 + 0.1 * x, vectorized=True, calculus="stratonovich")
    hybrid.simulate(sde, shape, (0.5, 0.5), 1.5, t0=1, n=300, method=method, seed=0)
    *x, t = np.hstack(seen)
    assert shape.contains(np.transpose(x)).all()
    assert 1 <= t.min() <= t.max() <= 1.5
