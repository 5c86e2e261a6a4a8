"""Reactive sides, membranes and killing in a problem file."""

import known
import numpy as np
import xarray as xr

from hybrid._cli import main

PROBLEM = """
[model]
calculus = "fick"
diffusion = "sqrt(2 * where(x < 0, 1, 0.25))"
killing = 0
[domain]
shape = "interval"
lower = -1
upper = 1
reactive.upper = "1 + x"
[[membrane]]
shape = "interval"
lower = 0
upper = inf
permeability = 5
[simulate]
x0 = -0.5
n = 20000
seed = 0
"""


def test_resistances_add_up(tmp_path):
    (path := tmp_path / "layers.toml").write_text(PROBLEM)
    outputs = ["--output", str(tmp_path / "run.nc"), "--plot", str(tmp_path / "run.png")]
    assert not main(["run", str(path), "--set", "membrane[0].permeability=2", *outputs])
    known.assert_agrees(
        xr.load_dataset(tmp_path / "run.nc"), "exit_probability", np.array([5.5, 0.5]) / 6, 0.005
    )


def test_the_killed_have_a_row(tmp_path, capsys):
    (path := tmp_path / "layers.toml").write_text(PROBLEM)
    assert not main(["run", str(path), "--set", "killing=x^2", "--plot", str(tmp_path / "run.png")])
    assert "killed" in capsys.readouterr().out
