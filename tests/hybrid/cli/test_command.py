import io
import json
import logging
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import xarray as xr

import hybrid
from hybrid._cli import main
from hybrid._cli.problems.document import example_names
from hybrid._cli.table import with_error

QUICK = ("run", "five-sided", "--seed", "0", "--n", "2e4", "--set", "T=0.25")


def modules_after(*arguments):
    script = "import sys, hybrid._cli\ntry: hybrid._cli.main()\nfinally: print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return done.stderr.split()


@pytest.mark.parametrize("argument", ["--help", "--version", "example"])
def test_quick_commands_load_no_numpy(argument):
    assert "numpy" not in modules_after(argument)


def test_a_run_without_a_picture_loads_no_matplotlib():
    assert "matplotlib" not in modules_after(*QUICK)


def test_the_package_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "hybrid", "example", "none"], capture_output=True)
    assert (done.returncode, done.stdout) == (2, b"")


def test_the_table_agrees_with_finite_elements(command):
    status, out, _ = command(*QUICK)
    rows = {row[0]: row[1:] for row in map(str.split, out.splitlines()) if len(row) == 4}
    for side, reference in {"1": 27.972, "5": 44.418, "survival": 17.948}.items():
        estimate, error, _ = map(float, rows[side])
        assert abs(estimate - reference) < 4 * error
    assert status == 0
    assert "fitted reconstruction" in out
    assert "n = 20,000, T = 0.25, seed = 0" in out


def test_json_the_saved_run_and_python_agree(command):
    status, out, _ = command(*QUICK, "--json", "--output", "run.nc", "--plot", "run.png", "--workers", "1")
    record, saved = json.loads(out, parse_constant=pytest.fail), xr.load_dataset("run.nc")
    assert status == 0
    assert record["exit_probability"]["5"] == saved.exit_probability.sel(side="5")
    assert record["survival"] == saved.survival == json.loads(command(*QUICK, "--json").out)["survival"]
    assert saved.sizes["particle"] == record["attributes"]["n"] == 20_000
    assert "weight" not in record
    assert (saved.problem, saved.problem_settings) == (command("example", "five-sided").out, "T=0.25")
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in Path().iterdir()) == ["run.nc", "run.png"]


def test_a_printed_example_runs_from_a_file_and_from_standard_input(command, monkeypatch):
    text = command("example", "five-sided").out
    Path("mine.toml").write_text(text)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert command("run", "mine.toml", *QUICK[2:]) == command("run", "-", *QUICK[2:]) == command(*QUICK)


def test_names_are_plain_text(command):
    names = ["côte nord", r"$\x$", "[bold]a[/bold]", "東岸", "\x1b[2J"]
    status, out, _ = command(*QUICK, "--set", f"names={json.dumps(names)}", "-o", "a.nc", "--plot", "a.svg")
    assert status == 0
    assert all(f"\n{name}  " in out for name in [*names[:4], r"\x1b[2J"])
    assert xr.load_dataset("a.nc").side.values.tolist() == names


def test_unfinished_particles_get_a_row_and_a_warning(command):
    status, out, (warning,) = command(*QUICK, "--set", "max_steps=50")
    shares = [float(row[-1]) for row in map(str.split, out.split("\n\n")[1].splitlines()[1:])]
    assert (status, sum(shares)) == (0, pytest.approx(100, abs=0.01))
    assert "\nunfinished  " in out
    assert "the limit of 50 steps" in warning


@pytest.mark.parametrize("name", example_names())
def test_every_example_runs_without_a_warning(command, name):
    smaller = {
        "corridor": ["--set", "rtol=0.1"],
        "annulus": ["-n", "100", "--set", "x0.grid=4"],
        "courtyard": ["-n", "5000"],
        "narrow-escape": ["-n", "500"],
    }
    status, _, err = command("run", name, "--seed", "0", *smaller.get(name, []))
    assert (status, err) == (0, [])


def test_a_long_list_of_sides_is_cut_short(command):
    vertices = [[k / 40, 0] for k in range(40)] + [[1, 0], [0, 2]]
    assert "12 more sides" in command(*QUICK, "--set", f"vertices={vertices}").out


def test_several_starts_get_a_table_each(command):
    out = command(*QUICK, "--set", "x0=[[0.3, 0.36], [0.5, 1]]").out
    assert re.findall("^from .*", out, re.MULTILINE) == ["from [0.3, 0.36]", "from [0.5, 1]"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "five-side"], "Did you mean 'five-sided'"),
        (["example", "five-side"], "Did you mean 'five-sided'"),
        (["run", "missing.toml"], "missing.toml: no such file"),
        (["run", "."], "Is a directory"),
        ([*QUICK, "--set", "nmax=1"], "Did you mean 'n_max'"),
        ([*QUICK, "--set", "p=2"], "p is 2"),
        ([*QUICK, "--set", "x0=[5, 5]"], "x0"),
        ([*QUICK, "--set", "drift=sqrt(x[0] - 0.2)"], "drift"),
        (["run", "corridor", "--n", "10"], "rtol"),
    ],
)
def test_a_mistake_is_one_line(command, arguments, message):
    status, out, (line,) = command(*arguments)
    assert (status, out) == (2, "")
    assert line.startswith("hybrid: error: ")
    assert message in line


@pytest.mark.parametrize("arguments", [[], ["run"], [*QUICK, "--n", "0"], [*QUICK, "--seed", "nan"]])
def test_a_wrong_command_line_prints_the_usage(command, arguments):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert err[0].startswith("usage: hybrid")


def test_warnings_and_compiling_are_told_once(capsys, monkeypatch):
    def simulate(*_, **__):
        for _ in range(2):
            logging.getLogger("hybrid.compile").info("compiling a kernel")
            warnings.warn("few\nparticles", hybrid.AccuracyWarning, stacklevel=1)
        return xr.Dataset()

    monkeypatch.setattr(hybrid, "simulate", simulate)
    assert main([*QUICK, "--json"]) == 0
    out, err = capsys.readouterr()
    notice, warning = err.splitlines()
    assert "only the first time" in notice
    assert warning == "hybrid: warning: few particles"
    assert json.loads(out)["warnings"] == ["few\nparticles"]


def test_an_interrupt(command, monkeypatch):
    def simulate(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(hybrid, "simulate", simulate)
    assert command(*QUICK) == (130, "", ["hybrid: interrupted"])


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (31.3224, 0.147, ("31.32", "0.15")),
        (0.5, 0.0996, ("0.50", "0.10")),
        (3.83758e-7, 3.1e-9, ("3.838e-07", "3.1e-09")),
        (12345.6, 230, ("12346", "230")),
        (100, 0, ("100", "0")),
        (1, float("nan"), ("1", "nan")),
    ],
)
def test_estimates_are_rounded_to_their_errors(value, error, expected):
    assert with_error(value, error) == expected
