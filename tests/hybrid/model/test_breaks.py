import numpy as np
import pytest
from known import excess, simulate, solve

import hybrid
from domains import Interval
from hybrid import SDE

LINE = Interval(-np.inf, np.inf)
END = {"terminal": lambda x, t: x[0], "n": 1000}
METHODS = [None, hybrid.Adaptive(0.3), hybrid.Euler(0.3), hybrid.Hybrid(dt=0.3)]


def pulse(x, t):
    return 1e7 if 10.4 < t < 10.4 + 1e-7 else 0.0


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_a_comparison_with_t_is_found(method):
    assert excess(solve(SDE(pulse, 0.1), LINE, 0, 11, t0=10, method=method, **END), "u", 1) < 4


def test_those_of_an_opaque_function_can_be_given():
    def drift(x, t):
        return 1e7 * (np.searchsorted([10.4, 10.4 + 1e-7], t) == 1) + 0 * x

    problem, options = (SDE(drift, 0.1, vectorized=True), LINE, 0, 11), {"t0": 10} | END
    assert excess(solve(*problem, breaks=[10.4, 10.4 + 1e-7], **options), "u", 1) < 4
    assert excess(solve(*problem, method=hybrid.Euler(0.3), **options), "u", 1) > 4


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_every_path_has_a_point_at_each_break(method):
    run = simulate(SDE(lambda x, t: -x), LINE, 0, 1, breaks=[0.77, 0.123], keep_paths=3, n=10, method=method)
    for time in (0.123, 0.77):
        assert (abs(run.path_time - time).min("step") < 1e-12).all()
