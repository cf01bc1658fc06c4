"""Grids whose attributes are unusual or wrong, each read to the numbers that were meant."""

import h5py
import numpy as np
import pytest

from pipeline.messages import InputError
from pipeline.read.rules.constants import with_constant_cells
from tests.pipeline.reading.support import dates, monthly, read_path, series, write_netcdf

N = 24
RAMP = np.arange(N) * 10


def read_one(folder, values, attrs=(), time=None, others=(), **keys):
    variables = {"time": time or monthly(N), "v": ("time", values, dict(attrs)), **dict(others)}
    return read_path(write_netcdf(folder / "grid.nc", variables), **keys)


@pytest.mark.parametrize(
    "attrs",
    [{"flag_values": np.array([230, 251], "i2")}, {"nodata": 230}, {"NoData_Value": "230"}],
)
def test_declared_codes_are_not_data(tmp_path, attrs):
    found = read_one(tmp_path, RAMP.astype("i2"), attrs | {"scale_factor": 0.01})
    np.testing.assert_allclose(series(found), [*RAMP[:-1] / 100, np.nan])


@pytest.mark.parametrize("attrs", [{"_Unsigned": "true"}, {"valid_range": np.int16([0, 255])}])
def test_unsigned_bytes(tmp_path, attrs):
    found = read_one(tmp_path, RAMP.astype("u1").view("i1"), attrs)
    np.testing.assert_array_equal(series(found), RAMP)


def test_a_scale_that_is_a_divisor(tmp_path):
    with pytest.raises(InputError, match=r"`scale_factor: 0.0001` to divide"):
        read_one(tmp_path, RAMP.astype("i2"), {"scale_factor": 1e4})
    found = read_one(tmp_path, RAMP.astype("i2"), {"scale_factor": 1e4}, scale_factor=1e-4)
    np.testing.assert_allclose(series(found), RAMP / 1e4)


def test_a_scale_that_was_applied_already(tmp_path):
    found = read_one(tmp_path, RAMP * 1e-4, {"scale_factor": 1e-4})
    np.testing.assert_array_equal(series(found), RAMP * 1e-4)
    assert "not applied again" in found.notices[-1]


@pytest.mark.parametrize(
    "edges",
    [lambda t: [t + 5000, t + 5030], lambda t: [0 * t, t + 15], lambda t: [2 * t, 2 * t + 30]],
)
def test_bounds_that_contradict_their_stamps_are_set_aside(tmp_path, edges):
    days = 15.0 + 30 * np.arange(N)
    attrs = {"units": "days since 2000-01-01", "calendar": "360_day", "bounds": "edges"}
    bounds = {"edges": ("time ends", np.transpose(edges(days)))}
    found = read_one(tmp_path, RAMP, time=("time", days, attrs), others=bounds)
    assert dates(found.timeline)[:: N - 1] == ["2000-01-16", "2001-12-16"]
    assert any("bounds" in notice for notice in found.notices)


def test_attributes_in_another_case(tmp_path):
    found = read_one(tmp_path, RAMP.astype("i2"), {"UNITS": "cm", "Scale_Factor": 0.5})
    np.testing.assert_array_equal(series(found), RAMP / 2)
    assert found.units == "cm"


def test_a_counter_of_months(tmp_path):
    time = ("time", 1440 + np.arange(N), {"long_name": "months since 1880-01"})
    found = read_one(tmp_path, RAMP, time=time)
    assert [date[:7] for date in dates(found.timeline)[:: N - 1]] == ["2000-01", "2001-12"]


def test_several_plausible_variables_are_named(tmp_path):
    with pytest.raises(InputError, match=r"`variable` to one of v, melt_day"):
        read_one(tmp_path, RAMP, others={"melt_day": ("time", RAMP + 1)})


def test_coordinates_that_repeat_along_time(tmp_path):
    latitudes = np.array([[30.0, 31.0], [40.0, 41.0]])
    path = write_netcdf(tmp_path / "wrf.nc", {
        "time": monthly(N),
        "T2": ("time y x", RAMP[:, None, None] + latitudes, {"coordinates": "XLAT"}),
        "XLAT": ("time y x", np.tile(latitudes, (N, 1, 1)), {"units": "degree_north"}),
    })  # fmt: skip
    found = read_path(path, select={"lat": [35, 45]})
    np.testing.assert_array_equal(found.values.read(), RAMP[:, None] + [40, 41])
    np.testing.assert_array_equal(found.geometry["XLAT"], [[40, 41]])


def test_land_stored_as_a_constant(tmp_path):
    variables = {"time": monthly(N), "v": ("time x", RAMP[:, None] * [1.0, 0.0])}
    found = read_path(write_netcdf(tmp_path / "grid.nc", variables))
    assert "`constant_cells: drop`" in with_constant_cells(found, None, True).notices[-1]
    dropped = with_constant_cells(found, "drop", True)
    np.testing.assert_array_equal(dropped.values.read(), RAMP[:, None] * [1.0, np.nan])


def test_mintpy(tmp_path):
    stack = np.arange(4 * 2 * 3, dtype="f4").reshape(4, 2, 3)
    with h5py.File(tmp_path / "timeseries.h5", "w") as file:
        file["timeseries"], file["bperp"] = stack, np.zeros(4)
        file["date"] = np.array(["20200101", "20200113", "20200125", "20200206"], "S8")
        corner = {"X_FIRST": "10", "X_STEP": "0.5", "Y_FIRST": "45", "Y_STEP": "-0.5"}
        file.attrs.update(corner | {"UNIT": "m"})
    found = read_path(tmp_path / "timeseries.h5")
    np.testing.assert_array_equal(found.values.read(), stack.reshape(4, 6))
    np.testing.assert_array_equal(found.geometry["lon"], [10.25, 10.75, 11.25])
    np.testing.assert_array_equal(found.geometry["lat"], [44.75, 44.25])
    assert (found.units, dates(found.timeline)[-1]) == ("m", "2020-02-06")
