"""Escape from a dendritic spine that is given as a mesh, against finite elements.

python studies/spine.py [picture.png]

The spine is invented: a round head on a thin neck. Lengths are in micrometres and times in milliseconds.
"""

from __future__ import annotations

import sys

import numpy as np
import trimesh
import xarray as xr
from matplotlib.figure import Figure
from scipy import sparse
from scipy.sparse.linalg import spsolve

import domains
import hybrid

DIFFUSIVITY, HEAD, NECK, LENGTH = 0.4, 0.4, 0.1, 0.8
START = (0.0, 0.0, LENGTH + np.sqrt(HEAD**2 - NECK**2))  # the head's centre


def profile() -> np.ndarray:
    """Rows (radius, height), from the base of the neck to the top of the head."""
    angles = np.linspace(np.arcsin(NECK / HEAD), np.pi, 33)
    head = np.column_stack([HEAD * np.sin(angles), START[2] - HEAD * np.cos(angles)])
    return np.vstack([(NECK, 0), head]).round(12)


def spine(sections: int = 64) -> domains.Mesh:
    """Each ring has the area of its circle."""
    widening = np.sqrt(2 * np.pi / sections / np.sin(2 * np.pi / sections))
    surface = trimesh.creation.revolve(np.vstack([(0, 0), profile() * [widening, 1]]), sections=sections)
    names = np.where(surface.triangles_center[:, 2] == 0, "dendrite", "membrane")
    return domains.Mesh(surface, names=names, reflecting=["membrane"])


def finite_elements(cells: int) -> float:
    """The mean time by linear elements, with so many across the spine and on each piece of its profile."""
    radii, heights = profile().T
    z = np.interp(
        np.linspace(0, len(heights) - 1, cells * (len(heights) - 1) + 1), range(len(heights)), heights
    )
    r = np.interp(z, heights, radii).clip(1e-9)[:, None] * np.linspace(0, 1, cells + 1)
    points, number = np.column_stack([r.ravel(), z.repeat(cells + 1)]), np.arange(r.size).reshape(r.shape)
    a, b, c, d = (
        corner.ravel() for corner in (number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1])
    )
    triangles = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    corners = points[triangles]
    edges = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    area = np.abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]) / 2
    radius = corners[..., 0].mean(axis=1)
    local = np.einsum("tia,tja->tij", edges, edges) * (DIFFUSIVITY * radius / (4 * area))[:, None, None]
    matrix = sparse.csc_array(
        (local.ravel(), (triangles.repeat(3, axis=1).ravel(), np.tile(triangles, 3).ravel()))
    )
    load, free = np.bincount(triangles.ravel(), (radius * area / 3).repeat(3)), slice(cells + 1, None)
    times = spsolve(matrix[free, free], load[free]).reshape(-1, cells + 1)
    return float(np.interp(START[2], z[1:], times[:, 0]))


def draw(run: xr.Dataset, domain: domains.Domain, path: str) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    domain.plot(figure.add_subplot(1, 2, 1, projection="3d"))
    right = hybrid.plot.survival(run, ax=figure.add_subplot(1, 2, 2))
    right.set(xlabel="milliseconds", ylabel="share that is still in the spine")
    figure.savefig(path, dpi=90)


def main() -> None:
    domain = spine()
    run = hybrid.simulate(hybrid.SDE(diffusion=np.sqrt(2 * DIFFUSIVITY)), domain, START, n=4000, seed=0)
    print(f"{domain}: mean time {run.mean_time:.2f} ± {run.mean_time_se:.2f} ms")
    print("finite elements:", *(f"{finite_elements(cells):.2f}" for cells in (16, 32, 64)))
    for path in sys.argv[1:]:
        draw(run, domain, path)


if __name__ == "__main__":
    main()
