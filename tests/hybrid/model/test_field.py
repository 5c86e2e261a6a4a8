"""A Field by itself; tests/hybrid/methods/adaptive/test_fields.py has runs."""

import re

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from hybrid import AccuracyWarning, Field

PLANE = xr.DataArray([[0.0, 1.0, 2.0], [10.0, 11.0, np.nan]], coords={"x": [0, 1], "y": [0, 1, 2]}, name="K")
DATED = xr.DataArray([0.0, 6.0], coords={"time": np.array(["2024-06-01", "2024-06-02"], "M8[ns]")})


@pytest.mark.parametrize("names", ["x", "xy", "xyz", "xt", "xyzt"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_it_agrees_with_scipy_whatever_the_order_and_direction(names, dtype):
    rng = np.random.default_rng(0)
    ticks = [np.linspace(1, -1, 5), np.sort(rng.random(6)), np.geomspace(9, 0.1, 4), np.arange(3)][
        : len(names)
    ]
    values = rng.standard_normal([each.size for each in ticks]).astype(dtype)
    data = xr.DataArray(values, coords=dict(zip(names, ticks, strict=True))).transpose(*names[::-1])
    points = np.array([np.append(rng.uniform(each.min(), each.max(), 50), each[[0, -1]]) for each in ticks])
    space = names.replace("t", "")
    field = Field(xr.Dataset({"a": data, "b": -data}), tuple(space), "t" if "t" in names else None)
    expected = RegularGridInterpolator(ticks, values.astype(float))(points.T)
    np.testing.assert_allclose(field(points[: len(space)], points[-1]), [expected, -expected], atol=1e-12)


def test_what_is_missing_is_an_error_that_says_where():
    field = Field(PLANE)
    assert field([0.5, 1.0]) == 6  # on the edge of a cell that has NaN
    with pytest.raises(
        ValueError, match=r"Field\(K\) is needed at x=0.5, y=1.5, in a cell that has NaN.*fill="
    ):
        field([0.5, 1.5])
    with pytest.raises(ValueError, match=r"x=-0\.1, y=0, which is off its grid: x runs from 0 to 1"):
        field([-0.1, 0])


def test_fills():
    assert Field(PLANE, fill=4)([[1, 1, 7], [2, 1.5, 7]]).tolist() == [4, 7.5, 4]
    assert Field(PLANE.assign_coords(x=[0, 5]), fill="nearest")([[5, -3], [2, 0.5]]).tolist() == [11, 0.5]


def test_an_axis_may_be_left_out():
    assert Field(PLANE.sel(x=0, drop=True), (None, None, "y"))([9, 9, 1.5]) == 1.5


def test_dates_count_from_the_origin_in_the_unit():
    assert Field(DATED, (None,), "time", origin="2024-06-01T06:00", unit="h")(0, 6) == 3
    since = DATED.assign_coords(time=DATED.time - DATED.time[0])
    assert Field(since, (None,), "time", unit=np.timedelta64(6, "h"))(0, 1) == 1.5


def test_components_in_an_unusual_order_are_pointed_out():
    with pytest.warns(AccuracyWarning, match="taken in that order"):
        Field(xr.Dataset({"vo": PLANE, "uo": PLANE}))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (PLANE, {"axes": ("lon", "lat")}, "'lon' is not among the coordinates"),
        (PLANE.drop_vars("y"), {}, "'y' has no coordinate values"),
        (PLANE, {"axes": ("x",)}, "also varies along {'y': 3}"),
        (PLANE.assign_coords(y=[0, 2, 1]), {}, "has 2 beside 1"),
        (PLANE.assign_coords(lon=PLANE.x + PLANE.y), {"axes": ("lon", "y")}, "Regrid curvilinear"),
        (PLANE.assign_attrs(_FillValue=-999), {}, "xr.decode_cf"),
        (PLANE.fillna(np.inf), {}, "hold inf"),
        (PLANE.to_dataset().assign(crs=0), {}, "'crs' holds no numbers on the grid"),
        (PLANE, {"fill": np.nan}, "fill is nan"),
        (DATED, {"axes": (None,), "time": "time"}, "origin='2024-06-01T00:00:00', unit='s'"),
        (DATED, {"axes": (None,), "time": "time", "origin": "2024", "unit": 60}, "unit is 60"),
        (DATED, {"axes": (None,), "time": "time", "origin": "2024", "unit": "M"}, "unit is 'M'"),
        (
            xr.DataArray(np.broadcast_to(0.0, (10**5,) * 2), {"x": range(10**5), "y": range(10**5)}),
            {},
            "limit",
        ),
    ],
)
def test_a_refusal_names_the_cause(data, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Field(data, **options)
