import numpy as np
import pytest

import domains
import hybrid
from hybrid import SDE

SQUARE = domains.Box([-1, -1], [1, 1])
CLOSED = domains.Box([-1, -1], [1, 1], reflecting=SQUARE.sides)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x0": [2, 0]}, r"x0 is \[2, 0\], which is outside .* expected a point inside"),
        ({"x0": [[0, 0], [0, 3]]}, r"x0 has the point \[0, 3\], which is outside"),
        ({"x0": [0, np.nan]}, r"x0 is \[0, nan\]"),
        ({"x0": [0, 0, 0]}, r"x0 has shape \(3,\); expected a point of shape \(2,\)"),
        ({"x0": lambda rng, n: np.zeros((2, n))}, r"sampler x0 returned shape \(2, \d+\).*expected"),
        ({"x0": lambda rng, n: rng.normal(size=(n, 2))}, "sampler x0 returned .* outside"),
        (
            {"sde": SDE(lambda x, t: np.zeros((2, 2)))},
            r"drift returned shape \(2, 2\) at x=.*expected \(2,\)",
        ),
        ({"sde": SDE(0, np.eye(3))}, r"diffusion has shape \(3, 3\); expected .*\(2, m\)"),
        ({"sde": SDE(lambda x, t: np.sqrt(x + 0.5))}, r"drift returned nan at x=\[.*\], t=.*expected finite"),
        ({"sde": SDE(0, lambda x, t: np.sqrt(0.1 - t))}, r"diffusion returned nan at x=.*, t=0\.1"),
        ({"T": 1, "t0": 2}, "T is 1, before t0=2; expected"),
        ({"T": np.nan}, "T is nan; expected"),
        ({"t0": -np.inf}, "t0 is -inf; expected"),
        ({"domain": CLOSED}, "T is inf, but no side .* absorbs.*expected a finite T"),
        ({"sde": SDE(0, 0), "method": hybrid.Euler()}, "T is inf, but .* still alive.*expected a finite T"),
        ({"n": 0}, "n is 0; expected a whole number"),
        ({"n": 2.5}, "n is 2.5; expected a whole number"),
        ({"n": 1, "population": hybrid.Population()}, "n is 1; expected at least one particle for each"),
        ({"seed": -1}, "seed is -1; expected"),
        ({"workers": 0}, "workers is 0; expected"),
        ({"max_steps": 0}, "max_steps is 0; expected"),
        ({"times": [0.5, 0.2]}, r"times is \[0.5, 0.2\]; expected increasing"),
        ({"times": [2], "T": 1}, "times is .*; expected .* to T=1"),
        ({"times": []}, "times is .*; expected"),
        ({"times": [np.nan]}, "times is .*; expected"),
    ],
)
def test_a_wrong_value(change, message):
    with pytest.raises(ValueError, match=message):
        hybrid.simulate(**{"sde": SDE(), "domain": SQUARE, "x0": [0, 0], "n": 1000, "seed": 0} | change)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sde", SQUARE),
        ("domain", [(0, 0), (1, 0), (0, 1)]),
        ("x0", None),
        ("T", "1"),
        ("n", "many"),
        ("method", hybrid.Euler),
        ("seed", [1, 2]),
        ("times", "all"),
        ("population", True),
        ("keep_particles", 100),
        ("executor", 4),
        ("checkpoint", True),
        ("progress", "yes"),
    ],
)
def test_a_wrong_type(name, value):
    with pytest.raises(TypeError, match=f"^{name} is .*; expected"):
        hybrid.simulate(**{"sde": SDE(), "domain": SQUARE, "x0": [0, 0], name: value})


@pytest.mark.parametrize("p", [0, 1, -0.5, np.nan])
def test_p_outside_the_unit_interval(p):
    with pytest.raises(ValueError, match=f"p is {p}; expected"):
        hybrid.Repulsive(p)


def test_a_polygon_that_crosses_itself():
    with pytest.raises(ValueError, match="cross"):
        domains.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
