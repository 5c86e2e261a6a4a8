"""Functions written at random, from the supported operations, branches and types."""

import contextlib
import math
import random
import warnings

import numpy as np
from scipy import interpolate, special

import domains
import hybrid
from hybrid._model.function import Function
from hybrid._model.lanewise import state
from hybrid._model.ranges import Range, ranges
from hybrid._model.routine import LoadedRoutine, routine_for
from hybrid._model.tasks import Shared, Tasks, run_tasks
from hybrid._model.tracing.expression import is_opaque
from hybrid._native.kernel import Alarm, Kernel
from hybrid._native.random import new_stream
from hybrid._problem.problem import Problem

TABLE, KNOTS = np.array([0.3, -1.2, 2.0, 0.7, -0.4]), np.array([-2, -0.5, 0.1, 0.2, 3])
SCOPE = {"np": np, "math": math, "special": special, "TABLE": TABLE, "KNOTS": KNOTS}
SCOPE |= {"SPLINE": interpolate.PchipInterpolator(KNOTS, TABLE), "LIST": TABLE.tolist()}
NUMBERS = """{n} + {n}; {n} - {n}
{n} * {n}; {n} / (1.5 + abs({n})); -{n}; {n} ** 2; abs({n}) ** 0.7; {n} % 0.73
{n} // 0.37; np.sin({n}); math.cos({n}); np.tanh({n}); math.exp(-abs({n})); np.log1p(abs({n}))
special.erf({n}); np.float64(2) * {n}
np.nan_to_num(np.sqrt({n})); math.atan2({n}, 1.3); np.hypot({n}, {n}); np.sign({n}); np.heaviside({n}, 0.5)
max({n}, {n}); min({n}, 0.4); np.maximum({n}, {n}); np.clip({n}, -0.5, 0.9); float({n}); int({n}); round({n})
math.floor({n}); np.ceil({n}); np.array([{n}, {n}], dtype=int)[1]; np.array([{n}, {n}]).sum()
{n} if {c} else {n}; np.where({c}, {n}, {n}); np.select([{c}, {c}], [{n}, {n}], 0.2); {c} * {n}; float({c})
np.interp({n}, KNOTS, TABLE); SPLINE(np.tanh({n})); TABLE[int(abs({n})) % 5]; LIST[int(2 * np.sin({n}))]
TABLE[np.searchsorted(KNOTS[1:], {n})]; 1.0 * ({c} + {c}); np.linalg.norm(x) * {n}"""
CONDITIONS = """{n} < {n}; {n} >= 0.31
0.2 < {n} < 0.23; not {c}; {c} and {c}; {c} or {c}; {c} & {c}; {c} | {c}
abs({n} - 0.41) < 0.01; np.logical_not({c}); np.isscalar(t) and t > 1.1; isinstance(t, float) and {c}"""


def write(rng, kind, depth):
    if depth <= 0:
        leaf = rng.choice(["x[0]", "x[1]", "t", "x[0]", "t", f"{rng.uniform(0.1, 2):.3f}"])
        return leaf if kind is NUMBERS else f"({leaf} > {rng.uniform(-1, 2):.3f})"
    form = rng.choice(kind.replace("\n", "; ").split("; "))
    for slot, inner in (("{n}", NUMBERS), ("{c}", CONDITIONS)):
        while slot in form:
            form = form.replace(slot, write(rng, inner, depth - rng.choice([1, 1, 2])), 1)
    return f"({form})"


def test_a_trace_equals_direct_calls_everywhere_or_is_declined():
    rng, points = random.Random(0), np.random.default_rng(0)
    x, t = points.uniform(-3, 3, (2, 500)), points.uniform(0, 5, 500)
    problem, traced = Problem(hybrid.SDE(), domains.Box([-3, -3], [3, 3]), (0.1, 0.2), 5, 0), 0
    for _ in range(300):
        source = f"lambda x, t: {write(rng, NUMBERS, 3)}"
        function = eval(source, dict(SCOPE))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", hybrid.SlowFunctionWarning)
            try:
                direct = [float(function(point, time)) for point, time in zip(x.T, t.tolist(), strict=True)]
            except TypeError:  # NumPy refuses to subtract truth values
                continue
            expression = problem.read(function, "f")
        if not is_opaque([expression]):
            traced += 1
            np.testing.assert_allclose(
                problem.evaluate([expression], x, t)[0], direct, 1e-7, 1e-9, err_msg=source
            )
    assert traced >= 270


LANES = 64


@Kernel
def run_all_lanes(tasks: Tasks) -> None:
    run_tasks(tasks, LANES)


def test_in_a_step_a_function_has_its_own_values_and_stays_within_its_bounds():
    rng, points = random.Random(1), np.random.default_rng(1)
    problem = Problem(hybrid.SDE(), domains.Box([-3, -3], [3, 3]), (0.1, 0.2), 5, 0)
    names, place = ["x", "y", "t", "width", "value", "low", "high"], [state(name) for name in "xyt"]
    sources = ["np.exp(np.sin(np.log(1 + t)))", *(write(rng, NUMBERS, 3) for _ in range(60))]
    for source in sources:
        with warnings.catch_warnings(), contextlib.suppress(TypeError):
            warnings.simplefilter("ignore", hybrid.SlowFunctionWarning)
            function = Function([problem.read(eval(f"lambda x, t: {source}", dict(SCOPE)), "f")], 2)
        if function.opaque:
            continue
        outputs = {"value": function(place[:2], place[2]).values[0], "low": -np.inf, "high": np.inf}
        if not function.needs_scan:
            box = [Range(entry - 0.3 * state("width"), entry + state("width")) for entry in place]
            outputs["low"], outputs["high"], _ = ranges(function, box)[0]
        step = LoadedRoutine(routine_for(names, outputs), Shared(LANES, new_stream(LANES), Alarm()))
        step.set({})
        _, _, t, _, value, low, high = rows = step.rows[: len(names), :LANES]
        rows[:4] = points.uniform([-3, -3, 0, 0], [3, 3, 5, 0.5], (LANES, 4)).T
        run_all_lanes(step.tasks)
        np.testing.assert_allclose(value, problem.evaluate(function.expressions, rows[:2], t)[0], 1e-7, 1e-9)
        # No bound is claimed for what replaces a NaN.
        assert "nan_to_num" in source or ((low - 1e-9 <= value) & (value <= high + 1e-9)).all(), source
