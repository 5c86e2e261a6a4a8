"""`hybrid run five-sided-table`: the table of Section 5.4 of Deaconu and Lejay (2010), beside our results."""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import hybrid
from hybrid._cli.problems.document import find
from hybrid._cli.problems.problem_file import Problem, read_problem
from hybrid._cli.table import aligned, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

TITLE = "The paper's five-sided table (Section 5.4)"
NOTE = """\
Shares are in %; ± is one standard error. P1 and P2 repel with p = 0.7 and 0.91. The paper shows its domain
only in a figure, and ours is fitted to its P1 rows, so the test is the row of finite elements."""
#: The shares of the five sides and of survival, in %.
_FINITE_ELEMENTS = (31.322, 13.106, 4.238, 0.3727, 50.788, 0.1741)
#: The paper's, by (p, n_max), followed by the variance of its weights; NaN where it says "unstable".
_PAPER = {
    (0.7, 5): (31.55, 12.39, 4.16, 0.44, 51.27, 0.17, 9.3),
    (0.7, 10): (30.81, 13.19, 4.06, 0.32, 51.43, 0.17, 29.9),
    (0.7, 20): (31.05, 13.83, 4.37, 0.42, 50.14, 0.17, 30.0),
    (0.7, 100): (30.96, 13.54, 4.08, 0.36, 50.84, 0.19, 56.55),
    (0.91, 5): (29.45, 12.11, 3.49, 0.58, 54.19, 0.14, 426),
    (0.91, 10): (33.76, 11.78, 5.71, 0.37, 48.16, 0.19, np.nan),
    (0.91, 20): (31.28, 14.19, 3.75, 0.44, 50.10, 0.21, np.nan),
    (0.91, 100): (29.87, 13.73, 2.83, 0.30, 53.03, 0.23, np.nan),
}


def five_sided(options: argparse.Namespace) -> Problem:
    for option in ("set", "sweep", "rtol", "atol", "max_seconds"):
        if getattr(options, option):
            raise ValueError(
                f"--{option.replace('_', '-')} does not apply to the paper's table; use it with five-sided"
            )
    return read_problem(find("five-sided", examples_only=True))._replace(title=TITLE, note=NOTE)


def _rows() -> dict[str, dict[str, Any]]:
    """By label: the arguments of `simulate`, and the paper's figures."""
    unknown, only_survival = np.full(7, np.nan), np.array([np.nan] * 5 + [1, np.nan])
    rows: dict[str, dict[str, Any]] = {
        "crude Euler": {"method": hybrid.Euler(0.0025, bridge=False), "paper": 0.33 * only_survival},
        "true law": {"method": hybrid.Hybrid(L=0.05), "paper": unknown},
    }
    for (p, n_max), figures in _PAPER.items():
        method = hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(p), n_max=n_max)
        rows[f"{'P1' if p == 0.7 else 'P2'}, n_max = {n_max}"] = {
            "method": method,
            "paper": np.array(figures),
        }
    rows["P1, population"] = {
        "method": hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.7)),
        "population": hybrid.Population(),
        "paper": 0.17 * only_survival,
    }
    return {label: row | {"number": k} for k, (label, row) in enumerate(rows.items())}


def run_table(problem: Problem, arguments: dict[str, Any]) -> Dataset:
    rows, progress = _rows(), arguments.pop("progress", None)
    arguments.setdefault("seed", int(np.random.default_rng().integers(2**63)))

    def run(row: dict[str, Any]) -> Dataset:
        own: dict[str, Any] = arguments | {
            "method": row["method"],
            "population": row.get("population"),
            "keep_particles": False,
        }
        if "checkpoint" in own:
            own["checkpoint"] = Path(f"{own['checkpoint']}.{row['number']}")
        with warnings.catch_warnings(record=True, action="always") as caught:  # the table says it
            result = hybrid.simulate(problem.sde, problem.domain, **own)
        for warning in caught:
            if "unstable" not in str(warning.message):
                warnings.warn(warning.message, stacklevel=1)
        unstable = any("unstable" in str(warning.message) for warning in caught)
        result = result.drop_vars([name for name in result if str(name).startswith(("log_", "decay_"))])
        return result.assign(
            unstable=((), unstable, {"long_name": "whether the weights are unstable"}),
            paper_exit_probability=(
                "side",
                row["paper"][:5] / 100,
                {"long_name": "the paper's exit probability"},
            ),
            paper_survival=((), row["paper"][5] / 100, {"long_name": "the paper's survival"}),
            paper_weight_variance=((), row["paper"][6], {"long_name": "the paper's variance of the weights"}),
        )

    table = (
        hybrid.sweep(run, row=rows) if progress is None else hybrid.sweep(run, row=rows, progress=progress)
    )
    reference = np.array(_FINITE_ELEMENTS) / 100
    return table.assign(
        reference_exit_probability=(
            "side",
            reference[:5],
            {"long_name": "exit probability by finite elements"},
        ),
        reference_survival=((), reference[5], {"long_name": "survival by finite elements"}),
    )


def table_text(table: Dataset) -> str:
    def shares(values: Any, digits: int) -> list[str]:
        return ["" if np.isnan(value) else f"{100 * value:.{digits}f}" for value in values]

    sides = [f"side {name}" for name in table["side"].values]
    lines = [["", "p", *sides, "survival", "±", "simulated", "mean weight", "variance"]]
    lines.append(["finite elements", "", *(f"{x:g}" for x in _FINITE_ELEMENTS), *[""] * 4])
    for label in table["row"].values.tolist():
        row, p = table.sel(row=label), {"P1": "0.7", "P2": "0.91"}.get(label[:2], "")
        survival = with_error(100 * row["survival"].item(), 100 * row["survival_se"].item())
        variance = "unstable" if row["unstable"] else f"{row['weight_variance'].item():.3g}"
        weights = *shares([row["simulated_survival"].item()], 2), f"{row['weight_mean'].item():.3f}", variance
        lines.append([label, p, *shares(row["exit_probability"].values, 2), *survival, *weights])
        paper = np.append(row["paper_exit_probability"], row["paper_survival"])
        if np.isfinite(paper).any():
            variance = f"{row['paper_weight_variance'].item():g}".replace("nan", "unstable")
            lines.append(["  the paper", "", *shares(paper, 2), "", "", "", variance if paper[0] > 0 else ""])
    heading = f"n = {table.attrs['n']:,} in each row, T = 1, seed = {table.attrs['seed']}"
    return "\n".join([TITLE, heading, "", *aligned(lines), "", NOTE])


def table_picture(table: Dataset, figure: Figure) -> None:
    ax, rows = figure.subplots(), table["row"].values
    ax.errorbar(100 * table["survival"], rows, xerr=200 * table["survival_se"], fmt="o", label="ours")
    ax.plot(100 * table["paper_survival"], rows, "x", label="the paper")
    ax.axvline(100 * table["reference_survival"].item(), color="0.4", label="finite elements")
    ax.set_xlabel("survival to T = 1, %")
    ax.invert_yaxis()
    ax.legend()
