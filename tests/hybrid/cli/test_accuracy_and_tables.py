import csv
import json
import logging

import numpy as np
import pytest

import domains
import hybrid
from hybrid._cli import files

LEAKY = """
[model]
drift = "-x"
[domain]
shape = "interval"
lower = -1
upper = 1
names = ["=left", "right"]
"""
MEAN_TIME = 1.445246  # by the scale function


@pytest.fixture
def leaky(command, tmp_path):
    def run(question, *options):
        (tmp_path / "leaky.toml").write_text(LEAKY + question)
        return command("run", "leaky.toml", "--seed", "0", *options)

    return run


@pytest.mark.parametrize(
    ("keys", "options"), [("n = 5", ["--rtol", "0.005"]), ("rtol = 0.005\nbreaks = [1]", [])]
)
def test_a_tolerance_is_taken_from_the_command_or_the_file(leaky, keys, options):
    result = json.loads(leaky(f"[simulate]\nx0 = 0\n{keys}", *options, "--json").out)
    error = np.hypot(result["mean_time_se"], result["mean_time_bias"])
    assert abs(result["mean_time"] - MEAN_TIME) < 4 * error < 4 * 0.005 * result["mean_time"]


def test_the_table_shows_the_bias_and_where_particles_ended(leaky):
    assert "bias" in leaky("[simulate]\nx0 = 0\nn = 1000").out
    lines = leaky("[solve]\nx0 = 0\nn = 1000\nsource = 1").out.splitlines()
    assert [line.split()[0] for line in lines[-3:]] == ["particles", "=left", "right"]


def test_an_output_named_csv_is_a_table_whose_names_stay_text(leaky, tmp_path):
    assert leaky("[simulate]\nx0 = [0, 0.5]\nn = 5000", "--output", "run.CSV").status == 0
    with (tmp_path / "run.CSV").open(newline="") as file:
        rows = list(csv.DictReader(file))
    (time,) = (row for row in rows if (row["quantity"], row["start"]) == ("mean_time", "0"))
    assert abs(float(time["value"]) - MEAN_TIME) < 4 * float(time["standard_error"])
    assert {row["side"] for row in rows} == {"", "'=left", "right"}


def test_a_result_that_cannot_be_saved_is_put_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(OSError, match=r"the results are in .*run\.nc instead"):
        files.write_or_rescue(str(tmp_path / "gone" / "run.nc"), lambda path: path.write_text("results"))
    assert [path.read_text() for path in tmp_path.rglob("run.nc")] == ["results"]


def test_a_shape_by_another_name_is_pointed_to(command):
    assert "Did you mean 'ball'" in command("run", "narrow-escape", "--set", "shape=circle").err[0]


def test_nothing_is_left_to_compile_after_the_command(command, caplog):
    assert command("compile").status == 0
    with caplog.at_level(logging.INFO, "hybrid.compile"):
        outside = ~domains.Box([0] * 3, [1] * 3, names="cube") & domains.Ball([0] * 3, 3)
        hybrid.solve(hybrid.SDE(), outside, (2, 0, 0), source=1, method=hybrid.Hybrid(), n=100)
    assert not caplog.records
