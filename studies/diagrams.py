"""The diagrams of the manual's page on theory.

python studies/diagrams.py FOLDER
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import domains
import hybrid


def missed_crossing(figure: Figure) -> None:
    ax, t = figure.subplots(), np.linspace(0, 4, 801)
    ends = np.array([0.0, 0.45, 0.75, 0.8, 0.3])
    free = np.append(0, np.random.default_rng(3).normal(0, 0.03, 800).cumsum())
    path = np.interp(t, range(5), ends) + free - np.interp(t, range(5), free[::200])
    wall = (path.max() + ends.max()) / 2
    ax.axhspan(wall, wall + 0.4, color="0.88")
    ax.plot(t, path, color="C0", linewidth=0.8, label="the path")
    ax.plot(t, np.where(path > wall, path, np.nan), color="C3", linewidth=1.5, label="beyond the wall")
    ax.plot(range(5), ends, "o--", color="black", linewidth=0.8, label="what a solver sees")
    ax.text(0.05, wall + 0.05, "wall")
    ax.set(xticks=range(5), yticks=[], xlabel="steps", ylim=(-0.3, wall + 0.4))
    ax.legend(loc="lower center", ncols=3, frameon=False)


def squares(figure: Figure) -> None:
    panels = {"the true law": ["1/4"] * 4, "Repulsive(0.7)": ["0.7, weight 0.36", *["0.1, weight 2.5"] * 3]}
    for ax, (title, labels) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        ax.axhspan(-1.7, -1, color="0.88")
        ax.add_patch(Rectangle((-1, -1), 2, 2, fill=False, color="C0"))
        for (x, y), label in zip([(0, 1), (0, -1), (1, 0), (-1, 0)], labels, strict=True):
            ax.annotate("", (x, y), (0, 0), arrowprops={"arrowstyle": "->", "color": "C3" if y < 0 else "C0"})
            ax.text(1.1 * x, 1.25 * y, label, ha=("center", "left", "right")[x], va="center", size=9)
        ax.plot(0, 0, "o", color="black")
        ax.text(-2.9, -1.45, "wall")
        ax.set(xlim=(-3, 3), ylim=(-1.7, 1.6), aspect=1, title=title)
        ax.set_axis_off()


def default_step(figure: Figure) -> None:
    ax = figure.subplots()
    channel = domains.Box([0, 0], [4, 1], reflecting=["lower0", "lower1", "upper1"])
    sde = hybrid.SDE(lambda x, t: np.array([3 + 12 * np.exp(-(((x[0] - 2) / 0.1) ** 2)), 0]), 0.5)
    run = hybrid.simulate(sde, channel, (0.1, 0.5), n=1000, keep_paths=2, seed=0)
    channel.plot(ax, labels=False)
    ax.axvspan(1.85, 2.15, 0.27, 0.73, color="C1", alpha=0.25, linewidth=0)
    ax.text(2, 1.08, "a thin layer of strong drift", ha="center")
    for path in run.path_position.values:
        ax.plot(*path.T, ".-", linewidth=0.6, markersize=4)
    ax.set_axis_off()


if __name__ == "__main__":
    for draw in (missed_crossing, squares, default_step):
        draw(figure := Figure(figsize=(7.5, 2.7), layout="constrained"))
        figure.savefig(Path(sys.argv[1], draw.__name__.replace("_", "-") + ".png"), dpi=100)
