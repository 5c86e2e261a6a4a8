"""From the command's options to a finished run: read the problem, ask its question, print and save."""

from __future__ import annotations

import argparse
import contextlib
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import hybrid
from hybrid._cli import files, paper_table, sweeps
from hybrid._cli.messages import compilation_notice, describe, plain_warnings
from hybrid._cli.problems.document import PAPER_TABLE, find
from hybrid._cli.problems.problem_file import Problem, read_problem
from hybrid._cli.record import as_json
from hybrid._cli.spreadsheet import write_csv
from hybrid._cli.table import as_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_TOLERANCES = ("rtol", "atol", "max_seconds")
_OPTIONS = ("n", *_TOLERANCES, "seed", "workers", "checkpoint", "progress")
_SHOWN_PARTICLES, _SHOWN_PATHS = 2000, 5


class _Report(NamedTuple):
    problem: Problem
    result: Dataset
    text: Callable[[], str]
    draw: Callable[[Figure], object]
    source: dict[str, str]  # attributes of the saved file


def run(options: argparse.Namespace) -> None:
    with plain_warnings() as warned, compilation_notice():
        if options.problem == PAPER_TABLE and not Path(PAPER_TABLE).is_file():
            report = _run_table(options)
        else:
            report = _run_file(options)
        problem, result = report.problem, report.result
        # A closed pipe must not lose the files, nor a full disk the table.
        try:
            print(as_json(problem, result, warned) if options.json else report.text(), flush=True)
        finally:
            if options.output is not None:
                saved = result.assign_attrs(report.source)
                files.write_or_rescue(options.output, lambda path: _save_result(saved, path))
            if options.plot is not None:
                files.write_whole(options.plot, lambda path: _save_picture(report, path))


def _run_table(options: argparse.Namespace) -> _Report:
    problem = paper_table.five_sided(options)
    _check_files(options, None)
    with _cluster(options.scheduler) as executor:
        table = paper_table.run_table(problem, _arguments(problem, options) | {"executor": executor})
    return _Report(
        problem, table, partial(paper_table.table_text, table), partial(paper_table.table_picture, table), {}
    )


def _run_file(options: argparse.Namespace) -> _Report:
    axes = sweeps.read_axes(options.sweep)
    try:
        document = find(options.problem)
        # All are read first, so that a mistake in the last does not waste the others.
        problems = [read_problem(document, [*options.set, *own]) for own in sweeps.settings_of(axes)]
    except ValueError as error:
        message = str(error)
        if any(message.startswith(f"--set {name}=") for name in axes):
            message = message.replace("--set", "--sweep", 1)
        raise ValueError(f"{options.problem}: {message}") from None
    for name in axes:
        if name.rpartition(".")[2] in _OPTIONS and getattr(options, name.rpartition(".")[2]) is not None:
            raise ValueError(f"{name} is both swept and given as an option; leave one out")
    calls = [(problem, _arguments(problem, options)) for problem in problems]
    _check_files(options, document.path)
    with _cluster(options.scheduler) as executor:
        result = _sweep(calls, axes, executor) if axes else _ask(*calls[0], executor)
    problem = problems[0]
    source = {"problem": document.text, "problem_settings": "\n".join(options.set)}
    text, draw = partial(as_table, problem, result), partial(_draw_summary, problem, result)
    if axes:
        text, draw = partial(sweeps.sweep_table, problem.title, result), partial(sweeps.sweep_picture, result)
    return _Report(problem, result, text, draw, source)


def _ask(problem: Problem, arguments: dict[str, Any], executor: Any) -> Dataset:
    return getattr(hybrid, problem.question)(problem.sde, problem.domain, executor=executor, **arguments)


def _sweep(calls: list[tuple[Problem, dict[str, Any]]], axes: sweeps.Axes, executor: Any) -> Dataset:
    waiting = iter(enumerate(calls))

    def ask_next(**_: str) -> Dataset:
        number, (problem, arguments) = next(waiting)
        if "checkpoint" in arguments:
            arguments["checkpoint"] = f"{arguments['checkpoint']}.{number}"
        return _ask(problem, arguments, executor)

    progress = calls[0][1].get("progress")
    if progress is None:
        return hybrid.sweep(ask_next, **axes)
    return hybrid.sweep(ask_next, **axes, progress=progress)


def _arguments(problem: Problem, options: argparse.Namespace) -> dict[str, Any]:
    if problem.question == "probability" and (options.n is not None or options.atol is not None):
        option = "--n" if options.n is not None else "--atol"
        raise ValueError(
            f"{option} does not apply to [probability], which chooses n itself; use --rtol VALUE"
        )
    given = {name: getattr(options, name) for name in _OPTIONS if getattr(options, name) is not None}
    # An option replaces the file's way of saying how long to run.
    replaced = set[str]()
    if "n" in given:
        replaced.update(_TOLERANCES)
    if given.keys() & _TOLERANCES:
        replaced.add("n")
    arguments = {name: value for name, value in problem.arguments.items() if name not in replaced} | given
    saves_particles = options.output is not None and not options.output.lower().endswith(".csv")
    if problem.question == "simulate" and (options.sweep or not (saves_particles or options.plot)):
        arguments["keep_particles"] = False  # nobody would see them, and they limit n
        arguments.pop("snapshots", None)
    return arguments


def _check_files(options: argparse.Namespace, problem: Path | None) -> None:
    outputs = {"--output": options.output, "--plot": options.plot}
    files.check_distinct({"the problem": problem, "--checkpoint": options.checkpoint, **outputs})
    for option, name in outputs.items():
        if name is not None:
            files.check_writable(option, name)
    if options.plot is not None:
        from matplotlib.backend_bases import FigureCanvasBase

        formats = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf"})  # which needs TeX
        if Path(options.plot).suffix[1:].lower() not in formats:
            raise ValueError(f"--plot is {options.plot}; expected a name ending in .{', .'.join(formats)}")


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'hybrid-sde[dask]'") from None
    try:
        client = Client(address, set_as_default=False)
    except ValueError as error:
        raise ValueError(f"--scheduler is {address!r}; expected tcp://HOST:PORT ({error})") from None
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {address}: {describe(error)}") from None
    with client:
        try:
            yield client
        except (CancelledError, KilledWorker) as error:
            raise RuntimeError(f"the cluster at {address} failed: {describe(error)}") from None


def _save_result(result: Dataset, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(result, path)
    else:
        result.to_netcdf(path)


def _save_picture(report: _Report, path: Path) -> None:
    from matplotlib.figure import Figure  # not pyplot, which would look for a screen

    report.draw(figure := Figure(figsize=(10, 4.8), layout="compressed"))
    if report.problem.title:
        figure.suptitle(report.problem.title, parse_math=False, usetex=False)
    figure.savefig(path, dpi=150)


def _draw_summary(problem: Problem, result: Dataset, figure: Figure) -> None:
    from hybrid.plot import summary

    particles = None
    if problem.question != "simulate" and "start" not in result.dims:
        same = {
            name: x for name, x in problem.arguments.items() if name in ("x0", "T", "t0", "watch", "breaks")
        }
        same |= {"n": _SHOWN_PARTICLES, "keep_paths": _SHOWN_PATHS, "seed": 0, "max_steps": 20_000}
        with warnings.catch_warnings(action="ignore"):  # they only illustrate
            particles = hybrid.simulate(problem.sde, problem.domain, **same)
    summary(result, problem.domain, figure=figure, particles=particles)
