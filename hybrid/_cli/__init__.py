"""The command `hybrid`. Each part is imported when it is needed, so that `--help` answers at once."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from hybrid._cli.arguments import parse_arguments
from hybrid._cli.messages import describe, say

_FAILURE, _MISTAKE, _INTERRUPTED, _BROKEN_PIPE = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal can show every name
    options = parse_arguments(argv)
    try:
        _dispatch(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        resumable = getattr(options, "checkpoint", None) and os.path.exists(options.checkpoint)
        say("interrupted" + ("; the same command resumes from the checkpoint" if resumable else ""))
        return _INTERRUPTED
    except BrokenPipeError:
        _abandon_output()
        return _BROKEN_PIPE
    except (TypeError, ValueError) as error:
        say(f"error: {describe(error)}")
        return _MISTAKE
    except (OSError, MemoryError, RuntimeError) as error:
        say(f"error: {describe(error)}")
        _abandon_output()
        return _FAILURE
    return 0


def _dispatch(options: argparse.Namespace) -> None:
    if options.command == "run":
        from hybrid._cli.run import run

        run(options)
    elif options.command == "compile":
        from hybrid._cli.compile import compile_all

        compile_all()
    else:
        from hybrid._cli.example import show_example

        show_example(options.name)


def _abandon_output() -> None:
    """If standard output is broken, keep Python from complaining of it again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
