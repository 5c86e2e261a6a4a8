"""The public law: input checks, units, broadcasting and the degenerate times and starts."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _validation
from ._bounded import UnitInterval
from ._paths import Array, Formula, Mask, Paths, constant, piecewise
from ._standard import StandardLaw
from ._unbounded import AbsorbedHalfLine, ReflectedHalfLine, WholeLine
from ._validation import Size

_BLOCK = 8192  # keeps the temporaries in cache, and their memory bounded
_MAX_DRIFT = 1e50
_IMPOSSIBLE = constant(-np.inf)

Values = Any  # a NumPy scalar for scalar arguments, else an array


class IntervalLaw:
    """The exact law of dX = drift dt + diffusion dW on an interval.

    Methods broadcast over the time `t`, the start `x` and the end point `y`. The `log_` forms stay finite
    where the values underflow. Samplers take `size` and `rng` as NumPy and SciPy do.

    Parameters
    ----------
    lower, upper : float
        An end may be infinite.
    drift : float
        Constant, and positive towards the upper end.
    diffusion : float
        A positive amplitude, not a variance.
    reflecting : str or list of str
        "lower", "upper" or both. Other finite ends absorb.

    Examples
    --------
    >>> law = hybrid.laws.IntervalLaw(0, 1, drift=0.5, reflecting="upper")
    >>> round(float(law.survival(1.0, 0.5)), 4)
    0.4033
    """

    def __init__(
        self,
        lower: float = -1.0,
        upper: float = 1.0,
        *,
        drift: float = 0.0,
        diffusion: float = 1.0,
        reflecting: str | Iterable[str] = (),
    ) -> None:
        self._lower = lower = _validation.real_number("lower", lower)
        self._upper = upper = _validation.real_number("upper", upper)
        self._drift = drift = _validation.real_number("drift", drift)
        self._diffusion = diffusion = _validation.real_number("diffusion", diffusion)
        self._reflecting = _validation.side_names("reflecting", reflecting)
        if not lower < upper:
            raise ValueError(f"lower is {lower} and upper is {upper}; expected lower < upper")
        if not math.isfinite(drift):
            raise ValueError(f"drift is {drift}; expected a finite number")
        if not 0 < diffusion < math.inf:
            raise ValueError(f"diffusion is {diffusion}; expected a positive, finite amplitude")
        finite = [side for side, end in (("lower", lower), ("upper", upper)) if math.isfinite(end)]
        for side in set(self._reflecting).difference(finite):
            raise ValueError(f"reflecting names {side!r}, which is infinite; expected only finite ends")
        self._absorbing = [side for side in finite if side not in self._reflecting]

        self._mirrored = ["upper"] in (finite, self._absorbing)
        self._length = upper - lower if len(finite) == 2 else diffusion
        self._duration = (self._length / diffusion) * (self._length / diffusion)
        standard_drift = (-drift if self._mirrored else drift) / diffusion * (self._length / diffusion)
        if not (0 < self._duration < math.inf and abs(standard_drift) <= _MAX_DRIFT):
            raise ValueError(
                f"drift is {drift} and diffusion is {diffusion} on [{lower}, {upper}]; expected a time scale "
                f"within the range of floats and a scaled drift of at most {_MAX_DRIFT}"
            )
        self._standard = _standard_law(standard_drift, len(finite), len(self._absorbing))

    def __repr__(self) -> str:
        return (
            f"IntervalLaw({self._lower}, {self._upper}, drift={self._drift}, "
            f"diffusion={self._diffusion}, reflecting={self._reflecting})"
        )

    @property
    def decay_rate(self) -> float:
        """The rate at which survival decays in the long run: the principal eigenvalue, or 0."""
        return self._standard.decay_rate / self._duration

    def density(self, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> Values:
        """P(X(t) in dy and not yet absorbed) / dy, from X(0) = x."""
        return _exp(self.log_density(t, x, y))

    @np.errstate(all="ignore")
    def log_density(self, t: ArrayLike, x: ArrayLike, y: ArrayLike) -> Values:
        """The logarithm of `density`."""
        t, x, y = self._times(t), self._starts(x), _validation.real_array("y", y)
        _validation.require("y", y, ~np.isnan(y), "a number")
        shape = _validation.common_shape(t=t, x=x, y=y)
        paths, law = self._paths(shape, t, x, y), self._standard
        possible = self._alive(paths.x, paths.x_to_upper) & self._alive(paths.y, paths.y_to_upper)
        formula = _over_all_times(
            lambda paths: np.where(paths.shift == 0, np.inf, -np.inf), law.log_density, law.log_final_density
        )
        values = _in_blocks(paths, possible & np.isfinite(paths.shift), formula, _IMPOSSIBLE)
        return (values - math.log(self._length)).reshape(shape)[()]

    def survival(self, t: ArrayLike, x: ArrayLike) -> Values:
        """P(not absorbed by time t), from X(0) = x."""
        return _exp(self.log_survival(t, x))

    @np.errstate(all="ignore")
    def log_survival(self, t: ArrayLike, x: ArrayLike) -> Values:
        """The logarithm of `survival`."""
        t, x = self._times(t), self._starts(x)
        shape = _validation.common_shape(t=t, x=x)
        paths, law = self._paths(shape, t, x), self._standard
        formula = _over_all_times(constant(0.0), law.log_survival, law.log_final_survival)
        values = _in_blocks(paths, self._alive(paths.x, paths.x_to_upper), formula, _IMPOSSIBLE)
        return np.minimum(values, 0).reshape(shape)[()]

    def exit_density(self, t: ArrayLike, x: ArrayLike, side: str) -> Values:
        """P(absorbed at `side` during dt) / dt; its integral over t is `exit_probability`."""
        return _exp(self.log_exit_density(t, x, side))

    @np.errstate(all="ignore")
    def log_exit_density(self, t: ArrayLike, x: ArrayLike, side: str) -> Values:
        """The logarithm of `exit_density`."""
        t, x, upper = self._times(t), self._starts(x), self._is_standard_upper(side)
        shape = _validation.common_shape(t=t, x=x)
        if side not in self._absorbing:
            return np.full(shape, -np.inf)[()]
        paths, law = self._paths(shape, t, x), self._standard
        formula = _over_all_times(_IMPOSSIBLE, lambda paths: law.log_exit_density(paths, upper), _IMPOSSIBLE)
        values = _in_blocks(paths, self._alive(paths.x, paths.x_to_upper), formula, _IMPOSSIBLE)
        return (values - math.log(self._duration)).reshape(shape)[()]

    @np.errstate(all="ignore")
    def exit_probability(self, x: ArrayLike, side: str) -> Values:
        """P(ever absorbed at `side`), from X(0) = x."""
        x, upper = self._starts(x), self._is_standard_upper(side)
        if side not in self._absorbing:
            return np.zeros(x.shape)[()]
        values = self._standard.exit_probability(self._paths(x.shape, np.inf, x), upper)
        return np.minimum(values, 1).reshape(x.shape)[()]

    @np.errstate(all="ignore")
    def sample_exit(self, x: ArrayLike, size: Size = None, *, rng: Any = None) -> tuple[Values, Values]:
        """Draw exit times and side names. A path that never leaves has time inf and side ""."""
        x, rng = self._starts(x), _validation.generator(rng)
        shape = _validation.common_shape(size, x=x)
        paths, law = self._paths(shape, np.inf, x), self._standard
        alive = self._alive(paths.x, paths.x_to_upper)
        times = _in_blocks(paths, alive, lambda paths: law.sample_exit_time(paths, rng), constant(0.0))
        by_upper = _in_blocks(
            paths.at_time(times),
            alive,
            lambda paths: law.sample_leaves_by_upper(paths, rng).astype(float),
            lambda paths: np.sign(paths.x),
        )
        sides = np.where((by_upper > 0) != self._mirrored, "upper", "lower")
        # On a bounded interval an exit is certain, even if its time is beyond the range of floats.
        if not (self._absorbing and isinstance(law, UnitInterval)):
            sides[np.isinf(times)] = ""
        return (times * self._duration).reshape(shape)[()], sides.reshape(shape)[()]

    @np.errstate(all="ignore")
    def sample_position(self, t: ArrayLike, x: ArrayLike, size: Size = None, *, rng: Any = None) -> Values:
        """Draw X(t) given survival to t; for t = inf, from the limit of that law."""
        t, x, rng = self._times(t), self._starts(x), _validation.generator(rng)
        law = self._standard
        if not law.settles:
            _validation.require("t", t, np.isfinite(t), "a finite time, since this position has no limit law")
        shape = _validation.common_shape(size, t=t, x=x)
        paths = self._paths(shape, t, x)
        survivable = self._alive(paths.x, paths.x_to_upper).reshape(shape)
        _validation.require("x", np.broadcast_to(x, shape), survivable, "a start off the absorbing ends")
        shifts = _in_blocks(paths, paths.t > 0, lambda paths: law.sample_shift(paths, rng), constant(0.0))
        positions = x + (-self._length if self._mirrored else self._length) * shifts.reshape(shape)
        # Rounding must not put a survivor on an absorbing end.
        low = np.nextafter(self._lower, np.inf) if "lower" in self._absorbing else self._lower
        high = np.nextafter(self._upper, -np.inf) if "upper" in self._absorbing else self._upper
        return np.clip(positions, low, high)[()]

    def _times(self, t: ArrayLike) -> Array:
        t = _validation.real_array("t", t)
        _validation.require("t", t, t >= 0, "a time >= 0")
        return t

    def _starts(self, x: ArrayLike) -> Array:
        x = _validation.real_array("x", x)
        inside = (self._lower <= x) & (x <= self._upper) & np.isfinite(x)
        _validation.require("x", x, inside, f"a finite start in [{self._lower}, {self._upper}]")
        return x

    def _is_standard_upper(self, side: str) -> bool:
        return (_validation.side_name("side", side) == "upper") != self._mirrored

    def _paths(self, shape: tuple[int, ...], t: Array | float, x: Array, y: Array | None = None) -> Paths:
        """In standard units; without y, to the standard lower end."""
        end = (self._upper if self._mirrored else self._lower) if y is None else y
        lengths = x - self._lower, self._upper - x, end - self._lower, self._upper - end, end - x
        columns = t / self._duration, *(length / self._length for length in lengths)
        paths = Paths(*(np.broadcast_to(column, shape).ravel() for column in columns))
        return paths.mirrored() if self._mirrored else paths

    def _alive(self, to_lower: Array, to_upper: Array) -> Mask:
        above = to_lower > 0 if self._standard.lower_absorbs else to_lower >= 0
        return above & (to_upper > 0 if self._standard.upper_absorbs else to_upper >= 0)


def _standard_law(drift: float, finite_ends: int, absorbing_ends: int) -> StandardLaw:
    if finite_ends == 2:
        return UnitInterval(drift, absorbing_ends >= 1, absorbing_ends == 2)
    if finite_ends == 1:
        return AbsorbedHalfLine(drift) if absorbing_ends else ReflectedHalfLine(drift)
    return WholeLine(drift)


def _over_all_times(initial: Formula, running: Formula, final: Formula) -> Formula:
    def at_either_limit(paths: Paths) -> Array:
        return piecewise(paths, paths.t == 0, initial, final)

    return lambda paths: piecewise(paths, (paths.t > 0) & (paths.t < np.inf), running, at_either_limit)


def _in_blocks(paths: Paths, chosen: Mask, if_chosen: Formula, otherwise: Formula) -> Array:
    result = np.empty(chosen.shape)
    for first in range(0, result.size, _BLOCK):
        block = slice(first, first + _BLOCK)
        result[block] = piecewise(paths.take(block), chosen[block], if_chosen, otherwise)
    return result


@np.errstate(over="ignore", under="ignore")
def _exp(log_values: Values) -> Values:
    return np.exp(log_values)
