import functools

import pytest

import domains
import hybrid


@pytest.fixture(scope="session")
def drifting():
    """`simulate` for Brownian motion with drift 1 on (-1, 1), from 0."""
    return functools.partial(hybrid.simulate, hybrid.SDE(1), domains.Interval(-1, 1), 0)
