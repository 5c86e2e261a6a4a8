"""Stand-ins for SciPy's interpolators, which take symbols."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hybrid._model.tracing.symbol import Untraceable, is_symbolic
from hybrid._model.tracing.tables import count_below, elementwise, multilinear, piecewise_polynomial, take

_UNIVARIATE_ENDS = {0: True, 1: 0.0, 2: math.nan, 3: "constant"}


def is_interpolator(value: Any) -> bool:
    homes = (kind.__module__ for kind in type(value).__mro__)
    return callable(value) and any(home.startswith("scipy.interpolate") for home in homes)


class Interpolator:
    def __init__(self, original: Any) -> None:
        self._original = original

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._original, name)
        if name in ("derivative", "antiderivative"):
            return lambda *arguments, **options: Interpolator(found(*arguments, **options))
        return found

    def __call__(self, x: Any, *arguments: Any, **options: Any) -> Any:
        from scipy import interpolate

        original = self._original
        if not is_symbolic(x):
            return original(x, *arguments, **options)
        if isinstance(original, interpolate.UnivariateSpline):
            return _univariate(original, x, *arguments, **options)
        if isinstance(original, interpolate.PPoly | interpolate.BPoly | interpolate.BSpline):
            return _spline(original, x, *arguments, **options)
        if isinstance(original, interpolate.interp1d):
            return _interp1d(original, x)
        if isinstance(original, interpolate.RegularGridInterpolator) and not (arguments or options):
            return _on_grid(original, x)
        raise Untraceable(f"it calls {type(original).__name__}, which has no compiled version")


def splev(x: Any, tck: Any, der: int = 0, ext: int = 0) -> Any:
    from scipy import interpolate

    tck = tck._original if isinstance(tck, Interpolator) else tck
    if not is_symbolic(x):
        return interpolate.splev(x, tck, der, ext)
    spline = tck if isinstance(tck, interpolate.BSpline) else interpolate.BSpline(*tck)
    return _spline(spline, x, der, _UNIVARIATE_ENDS[ext])


def _univariate(spline: Any, x: Any, nu: int = 0, ext: Any = None) -> Any:
    names = {"extrapolate": 0, "zeros": 1, "raise": 2, "const": 3}
    knots, degree = spline.get_knots(), len(spline.get_coeffs()) - len(spline.get_knots()) + 1
    tck = np.pad(knots, degree, "edge"), spline.get_coeffs(), degree
    return splev(x, tck, nu, spline.ext if ext is None else names.get(ext, ext))


def _spline(spline: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    """Each piece is read off as its Taylor series. `extrapolate` may also be "constant", or a value."""
    from scipy.interpolate import BSpline

    if isinstance(spline, BSpline):
        knots, degree = np.unique(spline.t[spline.k : spline.t.size - spline.k]), spline.k
    else:
        knots, degree = spline.x, len(spline.c) - 1
    if knots[0] > knots[-1] or spline.axis != 0:
        raise Untraceable("it calls a spline whose knots decrease, or run along a later axis")
    powers = reversed(range(max(degree - nu, 0) + 1))
    coefficients = np.array([spline(knots[:-1], nu + power) / math.factorial(power) for power in powers])
    beyond = spline.extrapolate if extrapolate is None else extrapolate
    if beyond == "periodic":
        x = knots[0] + (x - knots[0]) % (knots[-1] - knots[0])
    elif beyond == "constant":
        x = np.clip(x, knots[0], knots[-1])
    values = piecewise_polynomial(knots, coefficients, x)
    if isinstance(beyond, float) or not beyond:
        fill = beyond if isinstance(beyond, float) else math.nan
        return _filled(values, x, knots, fill, fill)
    return values


def _filled(values: Any, x: Any, knots: np.ndarray, below: Any, above: Any) -> Any:
    x = np.reshape(x, np.shape(x) + (1,) * (np.ndim(values) - np.ndim(x)))
    return np.where(x < knots[0], below, np.where(x > knots[-1], above, values))


def _interp1d(table: Any, x: Any) -> Any:
    from scipy.interpolate import make_interp_spline

    kind, knots, y = table._kind, np.asarray(table.x, float), np.moveaxis(table.y, table.axis, 0)
    if kind in ("linear", "spline", "cubic"):
        spline = make_interp_spline(knots, y, 1) if kind == "linear" else table._spline
        values = np.reshape(_spline(spline, x, 0, True), np.shape(x) + y.shape[1:])
    else:
        edges = {"previous": knots[1:], "next": knots[:-1]}.get(kind, (knots[1:] + knots[:-1]) / 2)
        or_equal = kind in ("previous", "nearest-up")
        values = take(y, [elementwise(lambda point: count_below(edges, point, or_equal), x)])
    if isinstance(table.fill_value, str):
        return values
    fill = math.nan if table.bounds_error else table.fill_value
    below, above = fill if isinstance(fill, tuple) else (fill, fill)
    return _filled(values, x, knots, below, above)


def _on_grid(grid: Any, x: Any) -> Any:
    if grid.method != "linear" or min(map(len, grid.grid)) < 2:
        raise Untraceable(f"it calls RegularGridInterpolator with method={grid.method!r}")
    axes, values = [np.array(ticks, float) for ticks in grid.grid], np.asarray(grid.values)
    fill = math.nan if grid.bounds_error else grid.fill_value

    def at(*point: Any) -> Any:
        found = multilinear(axes, values, point)
        if fill is not None:
            for ticks, entry in zip(axes, point, strict=True):
                found = np.where((entry < ticks[0]) | (entry > ticks[-1]), fill, found)
        return np.asarray(found, dtype=object)[()]

    if isinstance(x, tuple) and len(x) > 1:
        return elementwise(at, *x)
    points = np.asarray(x, dtype=object)
    return elementwise(at, *np.moveaxis(points.reshape(-1, len(axes)) if points.ndim < 2 else points, -1, 0))
