"""Drawing meshes in three dimensions."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from domains._plot.window import Drawable
from domains.parts import membranes_of, parts_of
from domains.parts.colours import SIDE_COLOURS
from domains.parts.triangle_index import frames
from domains.parts.triangles import Triangles

_MOST_DRAWN, _MOST_LABELS = 60_000, 12
_LIGHT = np.array([0.3, -0.5, 0.8])


def is_solid(domain: Drawable) -> bool:
    """Whether it is made of meshes alone."""
    return bool(domain._parts) and all(isinstance(part, Triangles) for part in domain._parts)


def plot_solid(domain: Drawable, ax: Any, labels: bool) -> Any:
    """Mirrors, membranes and surfaces that hide others are translucent."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    if not is_solid(domain):
        raise ValueError(
            f"ax is three-dimensional, which only meshes can be drawn on; {domain} needs plain axes"
        )
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot(projection="3d")
    palette = to_rgba_array(SIDE_COLOURS)[np.arange(len(domain.sides)) % len(SIDE_COLOURS)]
    palette[:, 3] = np.where(np.isin(domain.sides, domain.reflecting), 0.2, 0.6)
    pieces = [(*_thinned(part), palette) for part in domain._parts if isinstance(part, Triangles)]
    for shape, _ in membranes_of(domain):
        grey = np.tile([0.4, 0.4, 0.4, 0.3], (len(shape.sides), 1))
        pieces += [(*_thinned(part), grey) for part in parts_of(shape) if isinstance(part, Triangles)]
    corners = np.concatenate([corners for corners, _, _ in pieces])
    colours = np.concatenate([table[sides] for _, sides, table in pieces])
    colours[:, :3] *= 0.55 + 0.45 * np.abs(frames(corners).axes[:, 2] @ _LIGHT)[:, None]
    edges = {"edgecolors": (0, 0, 0, 0.25), "linewidths": 0.3} if len(corners) < 3000 else {"linewidths": 0}
    ax.add_collection3d(Poly3DCollection(corners, facecolors=colours, gid="mesh", **edges))
    lower, upper = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    aspect = np.maximum((upper - lower) / (upper - lower).max(), 0.1)
    for axis, name in enumerate("xyz"):
        ax.locator_params(axis=name, nbins=max(round(4 * aspect[axis]), 1))
        ax.set(**{f"{name}lim": (lower[axis], upper[axis]), f"{name}label": f"x[{axis}]"})
    ax.set_box_aspect(aspect, zoom=0.9)
    if labels:
        _add_legend(ax, domain, palette)
    return ax


def _thinned(part: Triangles) -> tuple[np.ndarray, np.ndarray]:
    """The corners and sides of the triangles. In a large mesh, vertices that are near become one."""
    vertices, faces, sides, cells = part.vertices, part.faces, part.sides, 256
    while len(faces) > _MOST_DRAWN:
        cell = ((vertices - vertices.min(axis=0)) / np.ptp(vertices, axis=0).max() * cells).astype(np.int64)
        _, first, place = np.unique(cell @ [1, 2**10, 2**20], return_index=True, return_inverse=True)
        faces = first[place][faces]
        kept = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
        faces, sides, cells = faces[kept], sides[kept], int(0.7 * cells)
    return vertices[faces], sides


def _add_legend(ax: Any, domain: Drawable, palette: np.ndarray) -> None:
    kinds = dict.fromkeys(domain.reflecting, " (reflecting)") | dict.fromkeys(domain.reactive, " (reactive)")
    names = domain.sides[:_MOST_LABELS]
    handles = [Patch(facecolor=colour) for colour in palette[: len(names)]]
    # Set afterwards, since a legend leaves out a name that begins with an underscore.
    legend = ax.legend(
        handles, ["side"] * len(names), loc="lower center", bbox_to_anchor=(0.5, 0.97), ncols=3, frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name + kinds.get(name, ""), parse_math=False, usetex=False)
