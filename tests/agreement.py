"""Comparisons whose tolerance comes from the standard error."""

import numpy as np


def excess(run, name, truth, bias=0.0, **where):
    """The largest error in standard errors, once a relative `bias` is allowed for."""
    value, error = (run[variable].sel(where).values for variable in (name, f"{name}_se"))
    return np.max((np.abs(value - truth) - bias * np.abs(truth)) / error)


def assert_agrees(run, name, truth, bias=0.0, **where):
    assert excess(run, name, truth, bias, **where) < 4, f"{run[name].sel(where).values} is not {truth}"
