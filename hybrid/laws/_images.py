"""Densities at short times on [0, 1], and at all times on a half-line, by the method of images.

A density is that of the paths that touch no end, plus one positive term for the paths that touch each
reflecting end. With γ² = 2 s + drift² in the Laplace transform, an end that the drift points to reflects
with the coefficient (γ + drift) / (γ - drift) = -1 + 2 γ / (γ - drift). The -1 is an absorbing image, and
the rest inverts to a tilted Gaussian tail. Further images weigh exp(-2 / t) relative to those kept.
"""

import numpy as np

from ._paths import Array, Paths, piecewise
from ._scaled import mean_decay
from ._tails import tail

SHORT_TIME = 1 / 16  # images drop exp(-2 / t) = 1e-14 here, and eigenfunctions cancel by exp(1 / (2 t))
_NEGLIGIBLE = 40.0


def log_free_density(drift: float, paths: Paths) -> Array:
    return free_exponent(drift, paths) - np.log(2 * np.pi * paths.t) / 2


def free_exponent(drift: float, paths: Paths) -> Array:
    return -(((paths.shift - drift * paths.t) / np.sqrt(paths.t)) ** 2) / 2


def log_bridge_avoids_lower(paths: Paths) -> Array:
    t, x, y = paths.t, paths.x, paths.y
    rate = 2 * x * (y / t)
    return np.where(rate > 1e-20, np.log(-np.expm1(-rate)), np.log(2 * x) + np.log(y) - np.log(t))


def log_bridge_avoids_both(paths: Paths) -> Array:
    """Log probability that the Brownian bridge stays inside [0, 1]."""

    start_gap, end_gap = np.minimum(paths.x, paths.x_to_upper), np.minimum(paths.y, paths.y_to_upper)
    same_half = (paths.x <= paths.x_to_upper) == (paths.y <= paths.y_to_upper)
    t = paths.t
    # Images come in fours about the centre 2 (same half) or 1; each four is divisible by both gaps.
    centre = 1.0 + same_half
    start_rate, end_rate = 2 * (centre - end_gap) / t, 2 * (centre - start_gap) / t
    start_loss, end_loss = start_rate * start_gap, end_rate * end_gap
    gaps_rate = 2 * start_gap * end_gap / t
    overlap = np.exp(-start_loss - end_loss) * mean_decay(2 * gaps_rate) * 4 / t
    four = (start_rate * mean_decay(start_loss)) * (end_rate * mean_decay(end_loss)) - overlap
    far_weight = np.exp(-2 * (1 - start_gap) * (1 - end_gap) / t)
    pair = mean_decay(gaps_rate) * 2 / t - np.where(far_weight > 0, far_weight * four, 0)
    # The cap only acts where t is so small that `four` overflows and the free exponent dwarfs it.
    quotient = np.minimum(np.where(same_half, pair, four), np.finfo(float).max)
    return np.log(start_gap) + np.log(end_gap) + np.log(quotient)


def log_first_passage(drift: float, paths: Paths) -> Array:
    """Log density of the time at which the lower end is first reached, if there is no other end."""
    return log_free_density(drift, paths) + np.log(paths.x) - np.log(paths.t)


def log_passage_avoids_upper(paths: Paths) -> Array:
    """Log probability that a path which first reaches 0 at time t has not touched 1."""

    def from_lower_half(paths: Paths) -> Array:
        t, x = paths.t, paths.x
        pair = (2 + x) * mean_decay(4 * x / t) * 4 / t - 2
        return np.log1p(-np.exp(-2 * paths.x_to_upper / t) * pair)

    def from_upper_half(paths: Paths) -> Array:
        t, gap = paths.t, paths.x_to_upper
        return np.log(gap) + np.log(2 * ((1 + gap) * mean_decay(2 * gap / t) / t - 1) / paths.x)

    return piecewise(paths, paths.x <= paths.x_to_upper, from_lower_half, from_upper_half)


def add_upper_reflection(log_rest: Array, drift: float, paths: Paths, *, lower_absorbs: bool) -> Array:
    """Add the density of the paths that touch a reflecting upper end."""
    half_widths = (paths.x, paths.y) if lower_absorbs else ()
    return _add_reflected(log_rest, drift, paths, 1, half_widths)


def add_reflected_exits(log_rest: Array, drift: float, paths: Paths) -> Array:
    """Add the density of the exits at 0 that follow a reflection at 1: half the density's slope there."""
    return _add_reflected(log_rest, drift, paths, 2, (paths.x,))


def _add_reflected(
    log_rest: Array, drift: float, paths: Paths, order: int, half_widths: tuple[Array, ...]
) -> Array:
    t, root_t = paths.t, np.sqrt(paths.t)
    a, b = (paths.x_to_upper + paths.y_to_upper) / root_t, drift * root_t
    exponent = np.log(2) - order * np.log(root_t)
    exponent += np.where(
        a < b,
        -2 * drift * paths.y_to_upper,
        free_exponent(drift, paths) - 2 * paths.x_to_upper * paths.y_to_upper / t,
    )
    upper_bound = exponent + order * np.log(1 + a + np.abs(b))
    matters = np.flatnonzero(upper_bound > log_rest - _NEGLIGIBLE)
    if not matters.size:
        return log_rest
    widths = [width[matters] / root_t[matters] for width in half_widths]
    log_term = exponent[matters] + np.log(tail(0, order, a[matters], b[matters], *widths))
    for width in widths:
        log_term += np.log(width)
    total = log_rest.copy()
    total[matters] = np.logaddexp(log_rest[matters], log_term)
    return total
