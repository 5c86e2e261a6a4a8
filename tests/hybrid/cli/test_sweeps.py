"""`--sweep`, and the paper's table."""

import known
import numpy as np
import pytest
import xarray as xr

DECISION = """
[parameters]
v = 1
[model]
drift = "v"
[domain]
shape = "interval"
lower = -1
upper = 1
[simulate]
x0 = 0
n = 20000
seed = 0
"""


@pytest.fixture
def decide(command, tmp_path):
    (tmp_path / "decision.toml").write_text(DECISION)
    return lambda *options: command("run", "decision.toml", *options)


def test_a_sweep_over_a_parameter_and_a_key(decide):
    outcome = decide("--sweep", "v=0.5,1", "--sweep", "upper=1,2", "--output", "all.nc", "--plot", "all.png")
    assert (outcome.status, outcome.err) == (0, [])
    swept = xr.load_dataset("all.nc")
    truth = np.expm1(-2 * swept.v) / np.expm1(-2 * swept.v * (swept.upper + 1))
    known.assert_agrees(swept, "exit_probability", truth.values, side="upper")
    assert outcome.out.count("±") == 12


@pytest.mark.parametrize(("sweep", "cause"), [("v=", "empty"), ("w=1,2", "w"), ("v=1,1", "once")])
def test_a_bad_sweep_is_named(decide, sweep, cause):
    outcome = decide("--sweep", sweep)
    assert outcome.status == 2
    assert cause in outcome.err[0]


def test_the_papers_table(command):
    outcome = command("run", "five-sided-table", "--n", "20000", "--seed", "0", "--output", "table.nc")
    assert outcome.status == 0
    table = xr.load_dataset("table.nc")
    for label in ("P1, n_max = 5", "P2, n_max = 100", "finite elements", "the paper"):
        assert label in outcome.out
    for row in ("true law", "P1, n_max = 5"):
        known.assert_agrees(table, "exit_probability", table.reference_exit_probability.values, row=row)
