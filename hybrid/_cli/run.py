"""`hybrid run`."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hybrid
from hybrid._cli import files
from hybrid._cli.messages import compilation_notice, describe, plain_warnings
from hybrid._cli.problems.document import find
from hybrid._cli.problems.problem_file import Problem, read_problem
from hybrid._cli.record import as_json
from hybrid._cli.spreadsheet import write_csv
from hybrid._cli.table import as_table

if TYPE_CHECKING:
    from xarray import Dataset

_TOLERANCES = ("rtol", "atol", "max_seconds")


def run(options: argparse.Namespace) -> None:
    with plain_warnings() as warned, compilation_notice():
        try:
            document = find(options.problem)
            problem = read_problem(document, options.set)
        except ValueError as error:
            raise ValueError(f"{options.problem}: {error}") from None
        arguments = _arguments(problem, options)
        _check_files(options, document.path)
        with _cluster(options.scheduler) as executor:
            ask = getattr(hybrid, problem.question)
            result = ask(problem.sde, problem.domain, executor=executor, **arguments)
        # A closed pipe must not lose the files, nor a full disk the table.
        try:
            print(as_json(problem, result, warned) if options.json else as_table(problem, result), flush=True)
        finally:
            if options.output is not None:
                saved = result.assign_attrs(problem=document.text, problem_settings="\n".join(options.set))
                files.write_or_rescue(options.output, lambda path: _save_result(saved, path))
            if options.plot is not None:
                files.write_whole(options.plot, lambda path: _save_picture(problem, result, path))


def _arguments(problem: Problem, options: argparse.Namespace) -> dict[str, Any]:
    if problem.question == "probability" and (options.n is not None or options.atol is not None):
        option = "--n" if options.n is not None else "--atol"
        raise ValueError(
            f"{option} does not apply to [probability], which chooses n itself; use --rtol VALUE"
        )
    names = ("n", *_TOLERANCES, "seed", "workers", "checkpoint", "progress")
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    # An option replaces the file's way of saying how long to run.
    replaced = set[str]()
    if "n" in given:
        replaced.update(_TOLERANCES)
    if given.keys() & _TOLERANCES:
        replaced.add("n")
    arguments = {name: value for name, value in problem.arguments.items() if name not in replaced} | given
    saves_particles = options.output is not None and not options.output.lower().endswith(".csv")
    if problem.question == "simulate" and not saves_particles and options.plot is None:
        arguments.setdefault("keep_particles", False)  # nobody would see them, and they limit n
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


def _save_picture(problem: Problem, result: Dataset, path: Path) -> None:
    from matplotlib.figure import Figure  # not pyplot, which would look for a screen

    from hybrid.plot import summary

    figure = summary(result, problem.domain, figure=Figure(figsize=(10, 4.8), layout="compressed"))
    if problem.title:
        figure.suptitle(problem.title, parse_math=False, usetex=False)
    figure.savefig(path, dpi=150)
