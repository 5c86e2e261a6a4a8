"""Bad arguments and limits: each message names the argument, what came and what was expected."""

import re

import numpy as np
import pytest

from domains import Ball, Box, Interval, LevelSet, Polygon, Polytope

INF = np.inf
BOX = Box([0, 0], 1)

WRONG_VALUES = {
    "lower is 1.0 and upper is 1.0; expected lower < upper": lambda: Interval(1, 1),
    "upper is nan": lambda: Interval(0, np.nan),
    "for more dimensions use Box": lambda: Interval([0, 0], [1, 1]),
    "lower is 2.0 and upper is 1.0 on axis 1": lambda: Box([0, 2], [1, 1]),
    "lower has 2 coordinates and upper has 3": lambda: Box([0, 0], [1, 1, 1]),
    "radius is -1.0; expected a positive number": lambda: Ball([0, 0], -1),
    "lost in rounding": lambda: Ball([1e9, 0], 1e-9),
    "center[1] is inf": lambda: Ball([0, INF], 1),
    "patches['a']: half_angle is 30.0; expected radians": lambda: Ball([0, 0], 1, {"a": ([1, 0], 30)}),
    "expected 2 numbers, not all zero": lambda: Ball([0, 0], 1, {"a": ([0, 0], 1)}),
    "expected a pair (direction, half_angle)": lambda: Ball([0, 0], 1, {"a": 1}),
    "patches holds 'sphere'": lambda: Ball([0, 0], 1, {"sphere": ([1, 0], 1)}),
    "expected each name once": lambda: Ball([0, 0], 1, {5: ([1, 0], 1), "5": ([0, 1], 1)}),
    "b has shape (1,); expected (2,)": lambda: Polytope(np.eye(2), [1]),
    "A[1] (side 2) is all zeros": lambda: Polytope([[1, 0], [0, 0]], [1, 1]),
    "empty polytope": lambda: Polytope([[1, 1], [-1, -1]], [1, -2]),
    "b[0] is -inf": lambda: Polytope([[1, 1]], [-INF]),
    "dim is 0": lambda: LevelSet(lambda x, t: 0, 0),
    "returned shape (2,) at x=[1.0, 2.0], t=0": lambda: LevelSet(lambda x, t: x, 2).contains([1, 2]),
    "as vectorized=True": lambda: LevelSet(lambda x, t: x.sum(), 2, vectorized=True).contains(np.eye(2)),
    "moving end returned nan at t=2": lambda: Interval(0, lambda t: np.nan).contains(1, t=2),
    "names has length 1; expected 2": lambda: Interval(0, 1, names=["a"]),
    "names holds 'left', which is not a side": lambda: Interval(0, 1, names={"left": "a"}),
    "expected a name that is not empty": lambda: Interval(0, 1, names=["a", ""]),
    "Did you mean 'upper'?": lambda: Interval(0, 1, reflecting=["uper"]),
    "the sides are 'lower'.": lambda: Interval(0, INF, reflecting=["upper"]),
    "rename those of one shape with names={'sphere'": lambda: Ball([0, 0], 2) & ~Ball([0, 0], 1),
    "build both in the same dimension": lambda: BOX & Interval(0, 1),
    "do not overlap": lambda: BOX & Ball([5, 5], 1),
    "their intersection is empty": lambda: BOX & Polytope([1, 1], -1),
    "is the whole space": lambda: ~Interval(-INF, INF),
    "x has shape (3,); expected a point of shape (2,)": lambda: BOX.contains([0, 0, 0]),
    "t is [0, 1]; expected a time": lambda: BOX.contains([0, 0], t=[0, 1]),
    "n is -1": lambda: BOX.uniform(np.random.default_rng(0), -1),
    "axes is (0, 2)": lambda: BOX.plot(axes=(0, 2)),
    "expected finite corners": lambda: BOX.plot(window=(0, INF)),
    "through is [0]": lambda: BOX.plot(through=[0]),
}
WRONG_TYPES = {
    "lower is '0'": lambda: Interval("0", 1),
    "upper is [1, None]": lambda: Box([0, 0], [1, None]),
    "radius is 1j": lambda: Ball([0, 0], 1j),
    "upper takes (x, t); expected a function of (t)": lambda: Interval(0, lambda x, t: 1),
    "f takes (x); expected a function of (x, t)": lambda: LevelSet(lambda x: 1, 2),
    "dim is 2.0": lambda: LevelSet(lambda x, t: 1, 2.0),
    "for a < b, write a - b": lambda: LevelSet(lambda x, t: x @ x < 1, 2).contains([0, 0]),
    "expected a list, one name per side": lambda: Interval(0, 1, names={"a", "b"}),
    "reflecting is True; expected a list of names": lambda: Interval(0, 1, reflecting=True),
    "reflecting holds False": lambda: Interval(0, 1, reflecting=[False, True]),
    "rng is 0; expected a generator": lambda: BOX.uniform(0, 5),
    "ax is 'a.png'": lambda: BOX.plot("a.png"),
}
BEYOND_LIMITS = {
    "lower gives 1,001 dimensions; the limit is 1,000": lambda: Box(np.zeros(1001), 1),
    "A gives 1,001 dimensions": lambda: Polytope(np.ones(1001), 1),
    "dim gives 1,001 dimensions": lambda: LevelSet(lambda x, t: 1, 1001),
    "A has 100,001 rows; the limit is 100,000": lambda: Polytope(np.ones((100_001, 2)), np.ones(100_001)),
    "2,000,001 points; the limit is 2,000,000": lambda: Polygon(np.broadcast_to(0.0, (2_000_001, 2))),
    "of size at most 1e+100": lambda: Interval(0, 1e101),
    "a size of at least 1e-100": lambda: Polygon([(0, 0), (1e-101, 0), (0, 1e-101)]),
}


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [
        pytest.param(error, message, call, id=message)
        for error, cases in [(ValueError, WRONG_VALUES | BEYOND_LIMITS), (TypeError, WRONG_TYPES)]
        for message, call in cases.items()
    ],
)
def test_refusal(error, message, call):
    with pytest.raises(error, match=re.escape(message)):
        call()


def test_the_limits_themselves_are_allowed():
    assert Ball(np.zeros(1000), 1).contains(np.full(1000, 0.03))
    angles = np.linspace(0, 2 * np.pi, 100_000, endpoint=False)
    disc = Polytope(np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(100_000))
    assert disc.contains([[0.6, 0.79], [0.6, 0.81]]).tolist() == [True, False]
    for size in (1e-100, 1e100):
        triangle = Polygon([(0, 0), (size, 0), (0, size)])
        assert triangle.contains(size * np.array([[0.4, 0.4], [0.6, 0.6]])).tolist() == [True, False]


def test_a_message_stays_short_when_there_are_many_sides(rng, star):
    with pytest.raises(ValueError, match=r"'5', \.\.\., '1000'") as error:
        Polygon(star(rng, 1000), reflecting="coast")
    assert len(str(error.value)) < 200
