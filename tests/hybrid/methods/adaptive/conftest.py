import numpy as np
import pytest

import hybrid


def _opaque(function):
    if not callable(function):
        return function
    return lambda x, t: function(np.array(x, dtype=float), np.array(t, dtype=float))


@pytest.fixture(params=["traced", "opaque"])
def make_sde(request):
    """The same equation, once compiled and once left in Python."""
    if request.param == "traced":
        return hybrid.SDE
    return lambda drift=0, noise=1: hybrid.SDE(_opaque(drift), _opaque(noise), vectorized=True)
