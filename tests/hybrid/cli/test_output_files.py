import errno
import os
from pathlib import Path

import pytest
import xarray as xr

import hybrid
from hybrid._cli.files import write_whole

QUICK = ("run", "five-sided", "--seed", "0", "--n", "2000", "--set", "T=0.1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--output", "missing/run.nc"], "there is no folder"),
        (["--plot", "missing/run.png"], "there is no folder"),
        (["--output", "."], "that is a folder"),
        (["--output", "new/"], "that is a folder"),
        (["--output", "a" * 300], "too long"),
        (["--output", "pipe"], "not an ordinary file"),
        (["--plot", "run.txt"], "expected a name ending in"),
        (["--output", "problem.toml"], "a file of its own"),
        (["--output", "a.png", "--plot", "./a.png"], "a file of its own"),
        (["--output", "a.nc", "--checkpoint", "a.nc"], "a file of its own"),
    ],
)
def test_outputs_are_tried_before_the_run(command, monkeypatch, options, message):
    monkeypatch.setattr(hybrid, "simulate", lambda *_, **__: pytest.fail("the run began"))
    Path("problem.toml").write_text(command("example", "five-sided").out)
    os.mkfifo("pipe")
    status, out, (line,) = command("run", "problem.toml", *options)
    assert (status, out) == (2, "")
    assert message in line
    assert sorted(os.listdir()) == ["pipe", "problem.toml"]


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(errno.ENOSPC, "full"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_keeps_the_old_file_and_the_table(command, monkeypatch, error, status):
    def write_half(run, path):
        path.write_text("half")
        raise error

    monkeypatch.setattr(xr.Dataset, "to_netcdf", write_half)
    Path("run.nc").write_text("old")
    outcome = command(*QUICK, "--output", "run.nc")
    assert outcome.status == status
    assert "survival" in outcome.out
    assert (os.listdir(), Path("run.nc").read_text()) == (["run.nc"], "old")


def test_a_link_is_written_through_and_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch()
    target.chmod(0o640)
    link.symlink_to(target)
    write_whole(str(link), lambda path: path.write_text("new"))
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)
