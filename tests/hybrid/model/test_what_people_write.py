import math
import types
from dataclasses import dataclass

import numba
import numpy as np
import pytest
import scipy.interpolate
import sympy
from known import assert_near, simulate, solve
from scale_function import chance_of_upper
from scipy import interpolate, special

import domains
import hybrid
from hybrid import SDE
from hybrid._model.tracing.expression import is_opaque
from hybrid._model.tracing.reading import read_function
from hybrid._problem.problem import Problem

RNG = np.random.default_rng(0)
KNOTS = np.cumsum(RNG.exponential(0.1, 30) ** 2) - 0.2
VALUES, GRID, PLAIN = RNG.normal(size=30), RNG.normal(size=(4, 5)), [0.5, -1.0, 2.0]
LINE, UNIT = domains.Interval(-np.inf, np.inf), domains.Interval(-1, 1)
X, T = RNG.uniform(-1, 1, (2, 2000)), RNG.uniform(0, 3, 2000)
X[0, :29] = KNOTS[:-1].clip(-1, 1)
S, S_T = sympy.symbols("x:2"), sympy.Symbol("t")
TCK, SETTINGS = interpolate.splrep(KNOTS, VALUES), types.SimpleNamespace(rates={"by day": np.array(PLAIN)})


@dataclass(frozen=True)
class Model:
    rates: np.ndarray

    def __call__(self, x, t):
        return math.sin(x[0]) * self.rates[int(t)]


@numba.njit
def compiled(x, t):
    return math.exp(-x[0] * t) if x[1] > 0 else VALUES[int(t)]


def of_first_axis(spline):
    return lambda x, t: spline(x[0])


ON_GRID = interpolate.RegularGridInterpolator(
    ([-1, -0.3, 0.1, 0.5], np.linspace(1, -1, 5)), GRID, bounds_error=False, fill_value=7
)
SPLINES = {
    "cubic": interpolate.CubicSpline(KNOTS, VALUES),
    "slope": interpolate.CubicSpline(KNOTS, VALUES).derivative(),
    "periodic": interpolate.CubicSpline([0, 0.1, 0.3, 0.4], [1, 2, 0, 1], bc_type="periodic"),
    "vector": interpolate.PchipInterpolator(KNOTS, np.column_stack([VALUES, -VALUES])),
    "Akima": interpolate.Akima1DInterpolator(np.linspace(-1, 1, 30), VALUES),
    "B-spline": interpolate.make_interp_spline(np.linspace(-1, 1, 30), VALUES, k=5),
    **{f"ext {k}": interpolate.InterpolatedUnivariateSpline(KNOTS, VALUES, ext=k) for k in (0, 1, 3)},
    **{
        kind: interpolate.interp1d(KNOTS, VALUES, kind, bounds_error=False, fill_value=(3, 4))
        for kind in ("linear", "cubic", "zero", "previous", "next", "nearest")
    },
}
FUNCTIONS = {
    "interp": lambda x, t: np.interp(x, KNOTS, VALUES),
    "interp's ends": lambda x, t: np.interp(x[0], KNOTS, VALUES, left=5, right=-5),
    "interp's period": lambda x, t: np.interp(t, [0.1, 0.4, 0.7], PLAIN, period=1),
    "select": lambda x, t: np.select([x < 0, x < 0.5], [-x, x * t], default=2),
    "piecewise": lambda x, t: np.piecewise(x, [x < 0, x < -0.5], [np.sin, 3, lambda y: y * y]),
    "clip": lambda x, t: np.clip(x, None, 0.3) + np.clip(x, a_min=-t, a_max=t),
    "nan_to_num": lambda x, t: np.nan_to_num(np.sqrt(0.5 - x[0])),
    "list": lambda x, t: PLAIN[int(t)] + PLAIN[-1 - int(t)],
    "array": lambda x, t: GRID[int(t), round(2 * x[0])] + GRID[int(t)][:2],
    "take": lambda x, t: np.take(VALUES, np.floor(3 * t).astype(int)),
    "searchsorted": lambda x, t: VALUES[np.searchsorted(KNOTS, x[0], side="right") - 1],
    "digitize": lambda x, t: np.array([1.0, 2, 3])[np.digitize(t, [1, 2])],
    "whole numbers": lambda x, t: np.array([t, 0], dtype=int)[0] * (t > 0.5),
    "scalar": lambda x, t: 1.0 if np.isscalar(t) and isinstance(t, float) and t > 1 else 0.0,
    "fields": lambda x, t: SETTINGS.rates["by day"][int(t)],
    "object": Model(VALUES),
    "njit": compiled,
    "calls njit": lambda x, t: 2 * compiled(x, t),
    "SymPy": sympy.lambdify((S, S_T), sympy.Piecewise((S[0] ** 2, S[1] < S_T - 1), (sympy.cos(S[1]), True))),
    "SymPy's column": sympy.lambdify((S, S_T), sympy.Matrix([sympy.Max(S[0], 0), -S[1] * sympy.exp(-S_T)])),
    "splev": lambda x, t: scipy.interpolate.splev(x[0], TCK, der=1),
    "grid": lambda x, t: ON_GRID(x),
    **{name: of_first_axis(spline) for name, spline in SPLINES.items()},
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_is_compiled_and_equals_direct_calls(name):
    problem = Problem(SDE(), domains.Box([-1, -1], [1, 1]), (0, 0), 2.999, 0)
    expressions = list(read_function(FUNCTIONS[name], "f", problem.probes).flat)
    assert not is_opaque(expressions)
    with np.errstate(invalid="ignore"):
        direct = [np.ravel(FUNCTIONS[name](x, t)) for x, t in zip(X.T, T.tolist(), strict=True)]
    np.testing.assert_allclose(problem.evaluate(expressions, X, T), np.transpose(direct), 1e-7, 1e-9)


def test_a_sympy_column_is_a_drift():
    drift = sympy.lambdify((S, S_T), sympy.Matrix([1, -S[1]]))
    run = solve(SDE(drift), domains.Box([-9, -9], [9, 9]), (0, 1), 1, terminal=lambda x, t: x[0] + x[1])
    assert_near(run, "u", 1 + np.exp(-1))


def test_a_compiled_function_of_a_number_serves_on_a_line():
    drift = numba.njit(lambda x, t: math.sin(x) + 1)
    run = simulate(SDE(drift), UNIT, 0).sel(side="upper")
    assert_near(run, "exit_probability", chance_of_upper(lambda x, t: np.sin(x) + 1, 1, -1, 0, 1))


def test_a_spike_in_a_table_is_not_stepped_over():
    ticks = np.linspace(-1, 1, 401)
    force = interpolate.CubicSpline(ticks, -1.5 * np.exp(-(((ticks - 0.4) / 0.04) ** 2))).derivative()
    run = simulate(SDE(lambda x, t: force(x)), UNIT, 0, n=4000).sel(side="upper")
    assert_near(run, "exit_probability", chance_of_upper(lambda x, t: force(x), 1, -1, 0, 1))


def guarded(x, t):
    try:
        return {0: 3.0}[math.floor(t)]
    except Exception:
        return 1.0


@pytest.mark.parametrize(
    ("drift", "moved", "cause"),
    [
        (guarded, 4, "guarded has a try statement"),
        (lambda x, t: 1.0 * (type(t) is float and t > 1), 1, "disagrees with direct calls"),
        (
            lambda x, t: 1e3 * (np.less(0.7, t) + np.less(t, 0.701) - 1.0) + 1,
            2,
            "disagrees with direct calls",
        ),
        (lambda x, t: 1 + special.j0(x - x), 4, r"it calls j0.*in `special.j0\(x - x\)`"),
    ],
    ids=["try", "type", "sum of truths in a narrow window", "no compiled version"],
)
def test_what_cannot_be_traced_stays_in_python_with_the_cause(drift, moved, cause):
    with pytest.warns(hybrid.SlowFunctionWarning, match=cause):
        run = solve(SDE(drift, 0), LINE, 0, 2, terminal=lambda x, t: x[0], n=2, breaks=[1])
    assert run.u == pytest.approx(moved, rel=1e-6)


def test_a_trace_that_is_wrong_only_where_particles_go_is_found_there():
    def drift(x, t):
        return 1e6 * (1 + (type(t) is float) * np.exp(-((x[0] / 1e6 - 0.5) ** 2) * 400))

    with pytest.warns(hybrid.SlowFunctionWarning, match="disagrees"):
        run = solve(SDE(drift, 0), LINE, 0, 1, terminal=lambda x, t: x[0], n=2)
    assert run.u > 1.05e6


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_random_coefficient_is_a_mistake(vectorized):
    sde = SDE(lambda x, t: RNG.normal() * (t > 0.5) + 0 * x, vectorized=vectorized)
    with pytest.raises(ValueError, match=r"drift returned two different values.*random"):
        simulate(sde, UNIT, 0, 1)
