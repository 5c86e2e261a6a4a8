import numpy as np
import pytest
from known import assert_near, solve

import hybrid
from domains import Box, Interval

ROOM = Box([0, 0], [1, 1], reflecting=["lower0"])


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ({"terminal": 1}, ValueError, "terminal is 1 but T is inf"),
        ({"boundary": {"uper0": 1}}, ValueError, "Did you mean 'upper0'"),
        ({"boundary": {"lower0": 1}}, ValueError, "'lower0', which reflects"),
        ({"boundary": "hot"}, TypeError, "boundary is 'hot'"),
        ({"boundary": {"upper0": None}}, TypeError, r"boundary\['upper0'\] is None"),
        ({"boundary": lambda x, t: x}, ValueError, r"boundary returned shape \(2,\).*expected one number"),
        ({"source": [1, 2]}, ValueError, r"source has shape \(2,\)"),
        ({"potential": np.nan}, ValueError, "potential is nan"),
        ({"potential": 1j}, TypeError, "potential is 1j"),
        ({"source": lambda x, t: np.sqrt(x[0] - 0.3)}, ValueError, "source returned nan at x="),
        ({"boundary": lambda x, t: np.sqrt(x[0] - 0.3)}, ValueError, "boundary returned nan at x="),
        ({"T": 1, "t0": 2}, ValueError, "before t0"),
        ({"n": 0}, ValueError, "n is 0"),
    ],
)
def test_errors_name_the_argument(data, error, message):
    with pytest.raises(error, match=message):
        solve(hybrid.SDE(), ROOM, (0.5, 0.5), **data)


def test_data_that_no_particle_reaches():
    with pytest.warns(hybrid.AccuracyWarning, match="0 ± 0"):
        solve(hybrid.SDE(), Interval(-1, 1), 0, 50, terminal=1, n=100)


def test_a_potential_too_large_for_any_solution():
    """The principal eigenvalue is π²/8, so the mean of exp(2τ) is infinite."""
    with pytest.warns(hybrid.AccuracyWarning, match="potential|carried by a few") as warned:
        solve(hybrid.SDE(), Interval(-1, 1), 0, boundary=1, potential=2)
    assert "the potential outgrows absorption" in str(warned[0].message)


def test_a_smaller_one_is_fine():
    assert_near(
        solve(hybrid.SDE(), Interval(-1, 1), 0, boundary=1, potential=0.3), "u", 1 / np.cos(np.sqrt(0.6))
    )
