"""The command's options and their help."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence

from hybrid._version import __version__


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="hybrid",
        description="Exit times, exit places and survival of diffusions in domains with walls.",
        epilog="To begin: hybrid run five-sided --plot run.png",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hybrid {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        help="run a problem file or an example",
        description="Run a problem and print its results.",
        epilog="Exit status: 0 done, 1 failed, 2 a mistake in the command or the problem, 130 interrupted.",
        allow_abbrev=False,
    )
    _add_run_options(run)
    example = commands.add_parser(
        "example",
        help="list the examples, or print one",
        description="List the examples, or print the problem file of one.",
        epilog="To start a problem of your own: hybrid example five-sided > problem.toml",
    )
    example.add_argument("name", metavar="NAME", nargs="?", help="the example to print")
    commands.add_parser(
        "compile",
        help="compile the whole engine now, as for an image or a cluster",
        description="Compile every kernel, so that no later run on this kind of processor has to.",
    )
    return parser.parse_args(argv)


def _add_run_options(run: argparse.ArgumentParser) -> None:
    run.add_argument(
        "problem",
        metavar="NAME_OR_FILE",
        help="an example, five-sided-table for the paper's table, a TOML file, or - for standard input",
    )

    add = run.add_argument_group("changing the problem").add_argument
    add(
        "--set",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="change a parameter or a key, as in T=2 or method.L=0.02; may be repeated",
    )
    add(
        "--sweep",
        metavar="NAME=A,B,C",
        action="append",
        default=[],
        help="run for each of these values of a parameter or a key; several sweeps make a grid",
    )
    add("-n", "--n", type=_at_least(1), help="the number of particles; 1e6 is allowed")
    add("--rtol", type=float, help="in place of n: run until the relative error is this small, bias included")
    add("--atol", type=float, help="in place of n: an absolute error that is small enough")
    add("--max-seconds", metavar="SECONDS", type=float, help="in place of n: stop after about this long")
    add("--seed", type=_at_least(0), help="repeat a run exactly (default: a new seed, which is printed)")

    add = run.add_argument_group("results").add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="save the run as netCDF, or its estimates in a .csv",
    )
    add("--plot", metavar="FILE", help="save a picture, as in run.png, run.pdf or run.svg")
    add("--json", action="store_true", help="print JSON in place of the table")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal, if the run is slow)",
    )

    add = run.add_argument_group("long runs").add_argument
    add("--workers", metavar="N", type=_at_least(1), help="the number of threads (default: all cores)")
    add("--checkpoint", metavar="PATH", help="keep finished work here; the same command resumes from it")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


def _at_least(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        try:
            value = int(text) if text.isdigit() else float(text)
            if value >= least and value == int(value):
                return int(value)
        except (ValueError, OverflowError):
            pass
        raise argparse.ArgumentTypeError(f"got {text!r:.80}; expected a whole number, at least {least}")

    return convert
