"""Drawing a domain with its sides labelled."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import ScalarFormatter

from domains._checks import Bounds, brief, corner_pair, number, vector
from domains._plot.rings import outlines, walls
from domains._plot.solid import is_solid, plot_solid
from domains._plot.window import Drawable, central_point, default_window, to_scale
from domains.parts import membranes_of
from domains.parts.colours import SIDE_COLOURS
from domains.parts.cut import Slice, slice_through
from domains.parts.intersection import region

_MAX_LABELS = 24
# Lengths in a frame two units wide.
_HAIR = 1e-6
_LABEL_SPACING = 0.28
_SHORTEST_NUMBERED = 0.03
_SMALL_HOLE_PERIMETER = 1.5
_OVERHANG = 1.02  # the frame exceeds the window, so that a wall on the window's edge is still drawn


def plot(
    domain: Drawable, ax: Axes | None, window: Any, axes: Any, through: Any, t: float, labels: bool
) -> Axes:
    if not isinstance(ax, Axes | None):
        raise TypeError(f"ax is {brief(ax)}; expected Matplotlib axes, or None for a new figure")
    t = number(t, "t")
    asks_for_slice = any(option is not None for option in (ax, window, axes, through))
    if getattr(ax, "name", "") == "3d" or (is_solid(domain) and not asks_for_slice):
        return plot_solid(domain, ax, labels)
    shown = _shown_axes(axes, domain.dim)
    point = np.zeros(domain.dim)
    if through is not None:
        point = vector(through, "through")
        if len(point) != domain.dim:
            raise ValueError(f"through is {brief(through)}; expected a point with {domain.dim} coordinates")
    elif domain.dim > 2:
        point = central_point(domain, t)
    view = default_window(domain, point, shown, t) if window is None else _window(window, shown, domain.dim)
    middle, reach = (view[0] + view[1]) / 2, _OVERHANG * (view[1] - view[0]) / 2
    cut = slice_through(point, shown, (middle - reach, middle + reach), t)
    rings = outlines(domain._parts, cut)
    lines = walls(domain._parts, cut, rings)

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 1.8) if domain.dim == 1 else None, layout="constrained")[1]
    _set_up(ax, view, shown, point)
    canvas = _Canvas(ax, middle, reach)
    canvas.fill(rings)
    canvas.draw_walls(lines, domain)
    if membranes_of(domain):
        canvas.draw_membranes(domain, cut)
    if labels:
        canvas.label_walls(lines, rings, domain)
    return ax


def _shown_axes(axes: Any, dim: int) -> list[int]:
    if axes is None:
        return [0, 1][:dim]
    shown = list(axes) if np.iterable(axes) else [axes]
    usable = all(isinstance(axis, Integral) and axis in range(dim) for axis in shown)
    if not usable or not len(shown) == len(set(shown)) == min(dim, 2):
        raise ValueError(f"axes is {brief(axes)}; expected {min(dim, 2)} different axes from 0 to {dim - 1}")
    return shown


def _window(window: Any, shown: list[int], dim: int) -> Bounds:
    try:
        lower, upper = corner_pair(window, "window", len(shown))
    except ValueError:
        lower, upper = (corner[shown] for corner in corner_pair(window, "window", dim))
    if not np.isfinite([lower, upper]).all():
        raise ValueError(f"window is {brief(window)}; expected finite corners (lower, upper)")
    return lower, upper


def _set_up(ax: Axes, view: Bounds, shown: list[int], point: np.ndarray) -> None:
    ax.set_xlim(view[0][0], view[1][0])
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_powerlimits((-3, 4))  # written in full, map coordinates run into each other
    if len(shown) == 1:
        ax.set_xlabel("x")
        if not ax.has_data():
            ax.set_yticks([])
        return
    ax.set_ylim(view[0][1], view[1][1])
    ax.set(xlabel=f"x[{shown[0]}]", ylabel=f"x[{shown[1]}]", aspect="equal" if to_scale(view) else "auto")
    if fixed := [f"x[{k}] = {x:.4g}" for k, x in enumerate(point) if k not in shown]:
        ax.set_title(f"slice at {', '.join(fixed[:3])}{', ...' if len(fixed) > 3 else ''}", fontsize="medium")


class _Canvas:
    """Draws shapes given in the frame's coordinates uv. In 1-D they span the height of the axes."""

    def __init__(self, ax: Axes, middle: np.ndarray, reach: np.ndarray) -> None:
        self.ax, self.middle, self.reach = ax, middle, reach
        self.transform = ax.transData
        if len(middle) == 1:
            self.middle, self.reach = np.append(middle, 0.5), np.append(reach, 0.5)
            self.transform = ax.get_xaxis_transform()

    def place(self, uv: np.ndarray) -> np.ndarray:
        return self.middle + self.reach * uv

    def fill(self, rings: list[np.ndarray]) -> None:
        if rings:
            path = Path.make_compound_path(*(Path(self.place(ring), closed=True) for ring in rings))
            # Unlike add_patch, this does not walk the path in Python to update the limits.
            self.ax.add_artist(PathPatch(path, facecolor="0.92", lw=0, zorder=0, transform=self.transform))

    def draw_walls(self, lines: list[tuple[int, np.ndarray]], domain: Drawable) -> None:
        palette = to_rgba_array(SIDE_COLOURS)
        kinds = dict.fromkeys(domain.reflecting, "reflecting") | dict.fromkeys(domain.reactive, "reactive")
        for label, style in (("absorbing", "solid"), ("reflecting", "dashed"), ("reactive", "dashdot")):
            chosen = [
                (side, line) for side, line in lines if kinds.get(domain.sides[side], "absorbing") == label
            ]
            if chosen:
                collection = LineCollection(
                    [self.place(line) for _, line in chosen],
                    colors=palette[[side % 10 for side, _ in chosen]],
                    linestyles=style,
                    linewidths=2 if len(lines) < 500 else 0.8,
                    transform=self.transform,
                    gid=label,
                )
                self.ax.add_collection(collection, autolim=False)

    def draw_membranes(self, domain: Drawable, cut: Slice) -> None:
        """What of them lies within the domain."""
        inside = shapely.buffer(region(domain._parts, cut), -_HAIR)
        for shape, _ in membranes_of(domain):
            surface = shapely.line_merge(shapely.boundary(region(shape._parts, cut)) & inside)
            lines = [self.place(shapely.get_coordinates(line)) for line in shapely.get_parts(surface)]
            style: dict[str, Any] = {"colors": "0.25", "linestyles": "dotted", "linewidths": 2}
            collection = LineCollection(lines, transform=self.transform, gid="membrane", zorder=3, **style)
            self.ax.add_collection(collection, autolim=False)

    def label_walls(
        self, lines: list[tuple[int, np.ndarray]], rings: list[np.ndarray], domain: Drawable
    ) -> None:
        holes = [ring for ring in map(shapely.linearrings, rings) if not ring.is_ccw]
        on_paper = self.reach if self.ax.get_aspect() == 1 else self.ax.bbox.size
        for side, uv, tangent in _label_places(lines, domain.sides):
            across, up = tangent * on_paper
            outward = np.array([up, -across]) / np.hypot(across, up)
            name = domain.sides[side]
            upright = len(name) <= 2 or name.isdigit()
            for k in np.flatnonzero(shapely.dwithin(holes, shapely.Point(uv), 1e-9))[:1]:
                outward = -outward  # there is more room round a hole than in it
                upright |= holes[k].length < _SMALL_HOLE_PERIMETER
            alignment = _upright(outward) if upright else _along_wall(outward)
            self.ax.annotate(
                name,
                tuple(self.place(uv)),
                xycoords=self.transform,
                xytext=tuple(6 * outward),
                textcoords="offset points",
                color=SIDE_COLOURS[side % 10],
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
                zorder=6,
                parse_math=False,
                usetex=False,
                **alignment,
            )


def _upright(outward: np.ndarray) -> dict[str, Any]:
    horizontal, vertical = np.where(np.abs(outward) > 0.38, np.sign(outward), 0).astype(int)
    return {"ha": ("center", "left", "right")[horizontal], "va": ("center", "bottom", "top")[vertical]}


def _along_wall(outward: np.ndarray) -> dict[str, Any]:
    """Upright, a long name would cross its wall or leave the axes."""
    angle = (np.degrees(np.arctan2(-outward[0], outward[1])) + 89) % 180 - 89  # never upside down
    above = outward @ [-np.sin(np.radians(angle)), np.cos(np.radians(angle))] > 0
    return {"ha": "center", "va": "bottom" if above else "top", "rotation": angle, "rotation_mode": "anchor"}


def _label_places(
    lines: list[tuple[int, np.ndarray]], names: tuple[str, ...]
) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """(side, point, tangent) on each side's longest line; of many sides, a few well apart."""
    if not lines:
        return []
    sides = np.array([side for side, _ in lines])
    owners = np.repeat(np.arange(len(lines)), [len(line) for _, line in lines])
    strings = shapely.linestrings(np.concatenate([line for _, line in lines]), indices=owners)
    lengths = shapely.length(strings)
    numbered = np.array([names[side].isdigit() for side in sides])
    order = np.lexsort((-lengths, numbered))
    order = order[np.sort(np.unique(sides[order], return_index=True)[1])]
    if crowded := len(order) > _MAX_LABELS:
        order = order[~numbered[order] | (lengths[order] > _SHORTEST_NUMBERED)]
    places: list[tuple[int, np.ndarray, np.ndarray]] = []
    for k in order[: 50 * _MAX_LABELS]:
        uv, tangent = _middle_segment(lines[k][1])
        apart = not crowded or all(np.hypot(*(uv - taken)) > _LABEL_SPACING for _, taken, _ in places)
        if apart and tangent.any() and np.abs(uv).max() <= 1.001 / _OVERHANG:
            places.append((int(sides[k]), uv, tangent))
    return places[:_MAX_LABELS]


def _middle_segment(line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and direction of the segment halfway along. The halfway point itself may be a corner."""
    steps = np.diff(line, axis=0)
    travelled = np.cumsum(np.hypot(*steps.T))
    k = np.searchsorted(travelled, travelled[-1] / 2)
    return line[k] + steps[k] / 2, steps[k]
