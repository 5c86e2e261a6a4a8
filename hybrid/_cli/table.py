"""A result as plain text, for people."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.cells import cell_len

from hybrid._cli.messages import printable
from hybrid._errors import point

if TYPE_CHECKING:
    from xarray import Dataset

    from hybrid._cli.problems.problem_file import Problem

_MOST_ROWS = 30
_MOST_TABLES = 5
_SEE_ALL = "--json and --output give them all"


def as_table(problem: Problem, result: Dataset) -> str:
    settings = [f"{name} = {_setting(result, name)}" for name in ("n", "T", "seed") if name in result.attrs]
    heading = [*problem.title.splitlines(), str(result.attrs.get("method", "")), ", ".join(settings)]
    if problem.question == "simulate":
        body = list(_simulation(result, problem.domain.reflecting))
    else:
        body = [_estimates(result, "u" if problem.question == "solve" else "value", _subject(problem))]
    if problem.question == "solve":
        body.append(_where_they_ended(result))
    blocks = ([line for line in block if line] for block in [heading, *body, problem.note.splitlines()])
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def with_error(value: float, error: float) -> tuple[str, str]:
    """Both numbers, to the second digit of the error."""
    if not (math.isfinite(value) and 0 < error < math.inf) or error < 1e-12 * abs(value):
        return f"{value:.6g}", f"{error:.2g}"
    last, first = _exponent(error) - 1, _exponent(max(abs(value), error))
    if -4 <= first < 7:
        return f"{value:.{max(0, -last)}f}", f"{error:.{max(0, -last)}f}"
    return f"{value:.{first - last}e}", f"{error:.1e}"


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".partition("e")[2])


def _setting(result: Dataset, name: str) -> str:
    value = result.attrs[name]
    return f"{value:,}" if name == "n" else f"{value:.10g}" if name == "T" else str(value)


def _subject(problem: Problem) -> str:
    if problem.question == "solve":
        return "u"
    return f"P(exit by {problem.arguments['side']})" if "side" in problem.arguments else "P(survival)"


def _simulation(run: Dataset, reflecting: Sequence[str]) -> Iterator[list[str]]:
    if "start" not in run.dims:
        yield _shares(run, reflecting)
        yield _times_and_weights(run)
        return
    for k in range(min(run.sizes["start"], _MOST_TABLES)):
        yield [f"from {point(run['x0'].values[k])}"]
        yield from _simulation(run.isel(start=k), reflecting)
    if run.sizes["start"] > _MOST_TABLES:
        yield [f"{run.sizes['start'] - _MOST_TABLES:,} more starts are not shown; {_SEE_ALL}"]


def _shares(run: Dataset, reflecting: Sequence[str]) -> list[str]:
    names, share, error, simulated = (
        run[name].values for name in ("side", "exit_probability", "exit_probability_se", "simulated_exit")
    )
    shown = np.sort(np.argsort(-share, kind="stable")[:_MOST_ROWS])
    rows = [["side", "estimated %", "std. error", "simulated %"]]
    for k in shown:
        if names[k] in reflecting:
            rows.append([names[k], "reflects", "", ""])
        else:
            rows.append([names[k], *_percent(share[k], error[k], simulated[k])])
    if run.attrs["T"] < math.inf:
        rows.append(["survival", *_percent(*(float(run[name]) for name in _SURVIVAL))])
    elif run["simulated_survival"]:
        rows.append(["never leaves", *_percent(*(float(run[name]) for name in _SURVIVAL))])
    if _is_checked(run):
        biases = [*run["exit_probability_bias"].values[shown], float(run["survival_bias"])]
        cells = ["bias", *(f"{100 * bias:.2g}" for bias in biases)]
        for row, cell in zip(rows, cells, strict=False):
            row.insert(3, "" if row[1] == "reflects" else cell)
    if run["unfinished"]:
        rest = float(1 - run["simulated_survival"] - simulated.sum())
        rows.append(["unfinished", *[""] * (len(rows[0]) - 2), f"{100 * rest:.3f}"])
    if hidden := len(names) - len(shown):
        rest = 100 * np.delete(share, shown).sum()
        return [
            *aligned(rows),
            f"{hidden:,} more sides, with {rest:.4g} % in all, are not shown; {_SEE_ALL}",
        ]
    return aligned(rows)


_SURVIVAL = ("survival", "survival_se", "simulated_survival")


def _is_checked(run: Dataset) -> bool:
    """An exact walk has no bias to show, and that of a step which the user chose is not known."""
    return bool(
        (run["exit_probability_bias"] > 0).any() or run["survival_bias"] > 0 or run["mean_time_bias"] > 0
    )


def _percent(share: float, error: float, simulated: float) -> list[str]:
    return [*with_error(100 * share, 100 * error), f"{100 * simulated:.3f}"]


def _where_they_ended(result: Dataset) -> list[str]:
    """Over all starts."""
    shares = result["simulated_exit"].values.reshape(result["simulated_survival"].size, -1).mean(axis=0)
    shown = [k for k in np.sort(np.argsort(-shares, kind="stable")[:_MOST_ROWS]) if shares[k]]
    rows = [[result["side"].values[k], f"{100 * shares[k]:.3f}"] for k in shown]
    if alive := float(result["simulated_survival"].mean()):
        rows.append(["alive at T", f"{100 * alive:.3f}"])
    return aligned([["particles ended at", "%"], *rows])


def _times_and_weights(run: Dataset) -> list[str]:
    mean, error = with_error(float(run["mean_time"]), float(run["mean_time_se"]))
    bias = f", bias {float(run['mean_time_bias']):.2g}" if _is_checked(run) else ""
    lines = [f"mean time in the domain {mean}" + ("" if mean == "inf" else f" (std. error {error}{bias})")]
    if float(run["weight_variance"]) != 0:
        lines.append(
            f"weights: mean {float(run['weight_mean']):.4g}, variance {float(run['weight_variance']):.3g}, "
            f"effective sample size {float(run['ess']):,.0f}"
        )
    return lines


def _estimates(result: Dataset, name: str, subject: str) -> list[str]:
    values, errors = (result[variable].values.ravel() for variable in (name, f"{name}_se"))
    rows = [[subject, "std. error"], *map(list, map(with_error, values[:_MOST_ROWS], errors))]
    if name == "value" or (result[f"{name}_bias"] > 0).any():
        biases = (f"{bias:.2g}" for bias in result[f"{name}_bias"].values.ravel())
        rows = [[*row, bias] for row, bias in zip(rows, ["bias", *biases], strict=False)]
    if "start" in result.dims:
        starts = map(point, result["x0"].values[:_MOST_ROWS])
        rows = [[start, *row] for row, start in zip(rows, ["start", *starts], strict=True)]
    hidden = len(values) - _MOST_ROWS
    return aligned(rows) + ([f"{hidden:,} more starts are not shown; {_SEE_ALL}"] if hidden > 0 else [])


def aligned(rows: list[list[str]]) -> list[str]:
    """The first column to the left and the others to the right, by their width on a terminal."""
    rows = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [row[0] + gaps[0], *(gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))]
        lines.append("   ".join(cells).rstrip())
    return lines
