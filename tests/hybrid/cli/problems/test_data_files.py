import json
from pathlib import Path

import numpy as np
import pytest
import trimesh
import xarray as xr

PROBLEM = """
[fields.current]
path = "data.nc"
variables = ["u", "v"]
axes = ["east", "north"]
time = "time"
origin = 2024-06-01T00:00:00
unit = "D"

[fields.K]
path = "data.nc"
variables = "K"
axes = ["east", "north"]

[model]
drift = "current"
diffusion = "sqrt(2 * K)"

[domain]
shape = "ball"
center = [0, 0]
radius = 1

[simulate]
x0 = [0.5, 0]
T = 0.25
n = 10000
seed = 0
"""


def write_problem(engine):
    x, y = (xr.DataArray([-1.0, 1.0], coords={name: [-1, 1]}) for name in ("east", "north"))
    days = np.array(["2024-06-01", "2024-06-02"], "M8[ns]")
    data = xr.Dataset({"v": 2 * x - y, "u": -x - 2 * y}).expand_dims(time=days).assign(K=0.5 + 0 * x + 0 * y)
    data.to_netcdf("data.nc", engine=engine)
    Path("problem.toml").write_text(PROBLEM)


@pytest.mark.parametrize(
    ("engine", "drift"), [("h5netcdf", "current"), ("scipy", '["current[0]", "current[1]"]')]
)
def test_formulas_read_the_variables_of_a_netcdf_file(engine, drift, command):
    write_problem(engine)
    record = json.loads(command("run", "problem.toml", "--json", "--set", f"drift={drift}").out)
    assert abs(record["survival"] - 0.636952) < 4 * record["survival_se"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("fields.K.variables=k", "Did you mean 'K'"),
        ("fields.K.path=problem.toml", "is not a netCDF file"),
        ("fields.K.path=none.nc", "cannot read none.nc"),
        ("diffusion=2 * current", "expected current[0] to current[1]"),
        ("radius=1.2", "off its grid"),
    ],
)
def test_a_mistake_is_one_line(setting, message, command):
    write_problem("h5netcdf")
    status, _, (line,) = command("run", "problem.toml", "--set", setting)
    assert status != 0
    assert message.lower() in line.lower()


def test_a_mesh_from_a_file(command):
    trimesh.creation.box(extents=[2, 2, 2]).export("cube.stl")
    Path("cube.toml").write_text('[domain]\nshape = "file"\npath = "cube.stl"\n[simulate]\nx0 = [0, 0, 0]\n')
    record = json.loads(
        command("run", "cube.toml", "--json", "--seed", "0", "--set", "n=10000", "--plot", "cube.png").out
    )
    assert abs(record["mean_time"] - 0.449703) < 4 * record["mean_time_se"]
    assert Path("cube.png").stat().st_size
