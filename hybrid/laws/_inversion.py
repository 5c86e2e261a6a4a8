"""Safeguarded Newton iteration for a batch of increasing functions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ._paths import Array, Formula, Paths

# The Newton step taken after this is met squares the error, which leaves only rounding.
_TOLERANCE = 1e-8
# Expanding across the range of floats and then bisecting to one digit takes fewer steps than this.
_MAX_STEPS = 300


def solve_increasing(
    residual_and_slope: Callable[[NDArray[np.intp], Array], tuple[Array, Array]],
    guess: Array,
    low: Array | float,
    high: Array | float,
    reach: Array | float,
) -> Array:
    """Roots within [low, high]. The callback gets the unsolved indices and their trial points.

    No step is longer than `reach`, which doubles whenever it binds, so a wide bracket costs nothing.
    """
    roots = np.array(guess)
    active = np.arange(roots.size)
    point, last_size = guess, np.full(roots.shape, np.inf)
    for _ in range(_MAX_STEPS):
        residual, slope = residual_and_slope(active, point)
        size = np.abs(residual)
        low, high = np.where(residual < 0, point, low), np.where(residual < 0, high, point)
        newton, middle = point - residual / slope, (low + high) / 2
        inside = (low < newton) & (newton < high)
        solved = (size < _TOLERANCE) | (middle <= low) | (middle >= high)
        # Under an extreme drift the slope is mostly rounding, so only a small last step is believed.
        polishes = inside & (np.abs(newton - point) < 100 * _TOLERANCE * reach)
        roots[active] = np.where(polishes, newton, point)

        step = np.where(inside & (size <= 0.7 * last_size), newton, middle) - point
        point = point + np.clip(step, -reach, reach)
        reach = np.where(np.abs(step) > reach, 2 * reach, reach)
        keep = np.flatnonzero(~solved)
        if not keep.size:
            break
        active = active[keep]
        point, low, high, reach, last_size = (column[keep] for column in (point, low, high, reach, size))
    return roots


def invert_mass(
    starts: Paths,
    hazard: Array,
    drift: float,
    log_mass_above: Formula,
    log_level: Formula,
    log_density: Formula,
) -> Array:
    """The shift above which lies the share exp(-hazard) of the surviving mass."""
    log_total, level = log_mass_above(starts.to_lower_end()), log_level(starts)
    scale = np.clip(hazard, 1e-6, 1)

    def residual_and_slope(active: NDArray[np.intp], shift: Array) -> tuple[Array, Array]:
        paths = starts.take(active).shifted_by(shift)
        log_mass = log_mass_above(paths)
        slope = np.exp(log_density(paths) - level[active] - log_mass)
        return (log_total[active] - log_mass - hazard[active]) / scale[active], slope / scale[active]

    t, root_t, low = starts.t, np.sqrt(starts.t), -starts.x
    high = np.minimum(starts.x_to_upper, np.maximum(drift * t, low) + 40 * root_t)
    likeliest = np.clip(drift * t, low, high)
    spread = np.minimum(np.minimum(root_t, t / np.abs(drift * t - likeliest)), (high - low) / 4)
    centre = np.clip(likeliest, low + 1.5 * spread, high - 1.5 * spread)
    guess = centre + spread * np.clip(0.6 * np.log(np.expm1(hazard)), -1.4, 1.4)
    return solve_increasing(residual_and_slope, guess, low, high, spread)
