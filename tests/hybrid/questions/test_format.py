"""The stored files here were written by release 0.1.0. Never write them again: add new ones."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from first_release_calls import CALLS
from matplotlib.figure import Figure

import domains
import hybrid
from hybrid._running import workers

HERE = Path(__file__).parent
LINE = domains.Interval(-1, 1, names=["côte [sud]", "$ nord $"])
SURVIVAL = 0.349231  # of Brownian motion with drift 1, from 0 to T = 0.8
FINISHED = json.loads((HERE / "first-release" / "finished.json").read_text())


def test_a_saved_run_of_format_1_is_read():
    saved = xr.load_dataset(HERE / "format-1.nc")
    call = {"n": 200, "times": [0.4, 0.8], "population": hybrid.Population(20), "keep_paths": 2, "seed": 0}
    fresh = hybrid.simulate(hybrid.SDE(1), LINE, [0, -0.5], 0.8, **call)
    for name, values in saved.variables.items():
        assert (fresh[name].dims, fresh[name].dtype.kind) == (values.dims, values.dtype.kind)
    assert saved.attrs.keys() <= fresh.attrs.keys()
    assert (saved.format_version, tuple(saved.side.values)) == (1, LINE.sides)
    assert abs(saved.survival[0] - SURVIVAL) < 4 * saved.survival_se[0]
    np.testing.assert_allclose(hybrid.expectation(saved, saved.survived).value_se, saved.survival_se)
    hybrid.plot.summary(saved, LINE, figure=Figure())


def test_a_checkpoint_of_format_1_is_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "run_chunk", lambda *_: pytest.fail("a saved chunk was run again"))
    path = shutil.copy(HERE / "format-1.checkpoint", tmp_path)
    run = hybrid.simulate(
        hybrid.SDE(1), LINE, 0, 0.8, n=1100, times=[0.4, 0.8], keep_paths=1, checkpoint=path
    )
    assert run.seed == 2010
    assert abs(run.survival - SURVIVAL) < 4 * run.survival_se
    assert run.survived.mean() == run.survival
    assert (run.exit_position[run.exit_side == "$ nord $"] == 1).all()


@pytest.mark.parametrize("name", CALLS)
def test_a_half_finished_run_ends_as_the_release_that_began_it_would_have(name, tmp_path, monkeypatch):
    chunks, run_chunk, finished = [], workers.run_chunk, FINISHED[name]

    def counted(job, chunk):
        chunks.append(chunk)
        return run_chunk(job, chunk)

    monkeypatch.setattr(workers, "run_chunk", counted)
    path = shutil.copy(HERE / "first-release" / f"{name}.checkpoint", tmp_path)
    run = CALLS[name](seed=7, workers=1, checkpoint=path)
    assert len(chunks) == finished["chunks"] - finished["stored"]
    assert run.attrs["method"] == finished["method"]
    assert run[finished["variable"]].item() == pytest.approx(finished["value"], rel=1e-9)
