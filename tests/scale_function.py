"""Answers on an interval, by quadrature of the scale function and the speed measure."""

import numpy as np
from scipy.integrate import cumulative_trapezoid


def _integral(values, x):
    return cumulative_trapezoid(values, x, initial=0)


def _scale_and_speed(drift, noise, lower, upper):
    x = np.linspace(lower, upper, 400_001)
    b, sigma = (f(x, 0) if callable(f) else np.full(x.size, f) for f in (drift, noise))
    slope = np.exp(-_integral(2 * b / sigma**2, x))
    return x, slope, 2 / (sigma**2 * slope)


def chance_of_upper(drift, noise, lower, x0, upper):
    x, slope, _ = _scale_and_speed(drift, noise, lower, upper)
    scale = _integral(slope, x)
    return np.interp(x0, x, scale / scale[-1])


def mean_time(drift, noise, lower, x0, upper, lower_reflects=False):
    x, slope, speed = _scale_and_speed(drift, noise, lower, upper)
    time = _integral(slope * _integral(speed, x), x)
    share = 1.0 if lower_reflects else chance_of_upper(drift, noise, lower, x0, upper)
    return time[-1] * share - np.interp(x0, x, time)
