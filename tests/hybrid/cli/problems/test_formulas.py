import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import domains
import hybrid
from hybrid._cli.problems.formula import FUNCTIONS, Formula
from hybrid._cli.problems.parser import MAX_LENGTH, MAX_NESTING, Scope, parse
from hybrid._model.tracing.reading import read_function
from hybrid._problem.problem import Problem

SCOPE = Scope({"a": 2.0, "lambda": 3.0, "σ": 0.5}, dim=2, time=True)
X, T = np.array([0.3, -0.7]), 1.5


def value(text, scope=SCOPE):
    result = parse(text, scope)
    return result(X, T) if isinstance(result, Formula) else result


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("-2**2", -4),
        ("2**3**2", 512),
        ("2**-1 * 4", 2),
        ("1 + 2 * 3^2", 19),
        ("1_000 + .5 + 5. + 1e-1", 1005.6),
        ("lambda * σ − a × π", 1.5 - 2 * math.pi),
        ("x[0] * x[1] + t", 1.29),
        ("max(x[0], x[1], 0.1) + min(3, a)", 2.3),
        ("(x[0] > 0) + (x[1] < 0) - (t == 1)", 2),
        ("where(x[1] > 0, sqrt(x[1]), 4)", 4),
        ("x[0] > 0 and not t < 1 or 0", 1),
        ("\n t %\n 1 ", 0.5),
        ("erf(t)", math.erf(T)),
        ("9**9**9**9", math.inf),
        ("1 / 0", math.inf),
        ("9" * 5000, math.inf),
    ],
    ids=lambda item: str(item)[:30],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


def test_on_a_line_x_needs_no_index():
    assert value("x + x[0]", Scope({}, dim=1)) == 0.6


def test_constant_formulas_are_numbers_and_others_travel():
    assert parse("sqrt(a * 8)", SCOPE) == 4.0
    assert pickle.loads(pickle.dumps(parse("erf(x[0]) < t", SCOPE)))(X, T) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found the end"),
        ("sin(x[0]", r"expected an operator or '\)'"),
        ("2 x[0]", r"such as '\*'.*character 3"),
        ("lamda", "Did you mean 'lambda'"),
        ("T", "Did you mean 't'"),
        ("ln(2)", "Did you mean 'log'"),
        ("np.sin(t)", "Leave out 'np.'"),
        ("x1", r"x\[0\], x\[1\]"),
        ("x[2]", r"x\[0\] to x\[1\] for a 2-D"),
        ("x[-1]", "for a 2-D"),
        ("x", "for a 2-D"),
        ("sin(1, 2)", "takes 1 argument, not 2"),
        ("max(1)", "takes 2 arguments, not 1"),
        ("0 < t < 1", "do not chain"),
        ("1 if t else 2", "write where"),
        ("0,5", "decimal mark"),
        ("t + sqrt(-1)", "undefined"),
        ("__import__('os').getcwd()", "unknown function '__import__'"),
        ("t.__class__", "found '.'"),
        ("[t for t in x]", r"found '\['"),
        ("(" * 4000 + "1" + ")" * 4000, f"more than {MAX_NESTING} deep"),
        ("-" * 9000 + "1", "deep"),
        ("sin(" * 2000, "deep"),
        ("not " * 2000 + "1", "deep"),
        ("2**" * 3000 + "2", "deep"),
        ("1+" * MAX_LENGTH + "1", "the limit is 10,000"),
    ],
    ids=lambda item: item[:20],
)
def test_mistakes(text, message):
    with pytest.raises(ValueError, match=message) as caught:
        parse(text, SCOPE)
    assert len(str(caught.value)) < 400


def test_a_long_flat_sum_is_not_nesting():
    assert value("+".join(["t"] * 5000)) == 7500


def test_every_operation_is_compiled():
    calls = [f"{name}({', '.join(['x[0]', 't', 'x[1]'][: f.arity])})" for name, f in FUNCTIONS.items()]
    operators = [f"x[0] {sign} t" for sign in "+ - * / % ** < <= > >= == != and or".split()]  # noqa: SIM905
    probes = Problem(hybrid.SDE(), domains.Box([0, -1], [1, 1]), (0.3, 0.1), 1, 0).probes
    for text in [*calls, *operators, "-t", "not t", "where(t > 0, 1, 2)", "where(1, t, 2)"]:
        read_function(parse(text, SCOPE), text, probes)  # warns if it falls back on Python


def test_parsing_and_evaluating_run_no_code(monkeypatch):
    with monkeypatch.context() as patch:
        for name in ("eval", "exec", "compile", "open"):
            patch.setattr(f"builtins.{name}", pytest.fail)
        assert value("max(t, 9**9**9**9)") == np.inf
        for text in ["eval(t)", "open('notes')", "().__class__", "lambda: t", "t; t", "x[0x1]", "\ud800"]:
            with pytest.raises(ValueError, match="character"):
                value(text)


WORDS = [
    *"()[],.+-*/%^<>=!'\"\\_ 019ext\0²٣",
    "**",
    "x[0]",
    "1e308",
    "inf",
    "not ",
    " and ",
    "max(",
    "where(",
]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(WORDS), max_size=12).map("".join) | st.text(max_size=10))
def test_any_text_gives_a_number_or_a_clean_error(text):
    try:
        result = value(text)
    except ValueError as error:
        assert "character" in str(error) or "undefined" in str(error)  # noqa: PT017
    else:
        float(result)


ARITHMETIC = st.recursive(
    st.sampled_from(["t", "x[0]", "x[1]"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**", "%"]), inner).map(" ".join)
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "abs({})"]), inner)
    ),
    max_leaves=8,
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(ARITHMETIC)
def test_precedence_is_that_of_python(text):
    with np.errstate(all="ignore"):
        expected = eval(text, {"t": np.float64(T), "x": X})
    if np.isfinite(expected):
        assert value(text) == pytest.approx(expected)
