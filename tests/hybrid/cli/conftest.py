from typing import NamedTuple

import pytest

from hybrid._cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: list[str]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `hybrid` in this process, in an empty folder. Whether it had to compile is left out."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return Outcome(status, out, [line for line in err.splitlines() if "compiling" not in line])

    return run
