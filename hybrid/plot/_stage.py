"""The domain as a backdrop: two axes of space or, on a line, time and space."""

from __future__ import annotations

from numbers import Integral

import numpy as np
from matplotlib.axes import Axes

from domains import Domain
from domains.parts import membranes_of

_GRID_POINTS = 400


def shown_axes(axes: tuple[int, int] | None, dim: int) -> list[int]:
    if axes is None:
        return [0, 1][:dim]
    shown = list(axes) if np.iterable(axes) else []
    usable = all(isinstance(axis, Integral) and 0 <= axis < dim for axis in shown)
    if not usable or not len(shown) == len(set(shown)) == min(dim, 2):
        raise ValueError(f"axes is {axes!r:.80}; expected {min(dim, 2)} different axes from 0 to {dim - 1}")
    return shown


def on_page(times: np.ndarray, points: np.ndarray, shown: list[int]) -> np.ndarray:
    """Points (..., d) as (..., 2)."""
    return np.stack([times, points[..., 0]], axis=-1) if len(shown) == 1 else points[..., shown]


def set_stage(
    ax: Axes,
    domain: Domain | None,
    seen: np.ndarray,
    shown: list[int],
    through: np.ndarray | None = None,
    t: float = 0,
) -> None:
    """Label the axes and draw the domain, with room for the points `seen`, shape (k, 2) on the page."""
    if len(shown) == 1:
        ax.set(xlabel="t", ylabel="x")
        if domain is not None and len(seen):
            _shade_over_time(ax, domain, seen)
    elif domain is None:
        ax.set(xlabel=f"x[{shown[0]}]", ylabel=f"x[{shown[1]}]")
    else:
        window = _window(domain, seen, shown)
        domain.plot(ax, axes=(shown[0], shown[1]), window=window, through=through, t=t)


def _window(domain: Domain, seen: np.ndarray, shown: list[int]) -> tuple[np.ndarray, np.ndarray] | None:
    """None leaves the choice to the domain, which knows best if it is bounded."""
    bounds = np.array(domain.bounds)[:, shown]
    if np.isfinite(bounds).all() or not len(seen):
        return None
    known = np.vstack([seen, np.where(np.isfinite(bounds), bounds, seen[0])])
    lower, upper = known.min(axis=0), known.max(axis=0)
    if not (size := upper - lower).any():
        return None
    margin = 0.1 * np.where(size > 0, size, size.max())
    return lower - margin, upper + margin


def _shade_over_time(ax: Axes, domain: Domain, seen: np.ndarray) -> None:
    known = np.append(seen[:, 1], [end for end in np.ravel(domain.bounds) if np.isfinite(end)])
    if np.ptp(seen[:, 0]) == 0 or np.ptp(known) == 0:
        return
    margin = 0.08 * np.ptp(known)
    t, x = np.meshgrid(
        np.linspace(seen[:, 0].min(), seen[:, 0].max(), _GRID_POINTS // 2),
        np.linspace(known.min() - margin, known.max() + margin, _GRID_POINTS),
    )
    ax.contourf(t, x, domain.contains(x[..., None], t).astype(float), [0.5, 1.5], colors="0.92", zorder=0)
    for shape, _ in membranes_of(domain):
        for k in np.flatnonzero(np.diff(shape.contains(x[:, :1], t[0, 0]))):
            if domain.contains(x[k : k + 2, :1], t[0, 0]).all():
                ax.axhline(x[k : k + 2, 0].mean(), color="0.25", linestyle="dotted", gid="membrane")
