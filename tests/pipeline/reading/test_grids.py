from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline.messages import InputError
from pipeline.read.arrays import from_dataarray
from pipeline.read.grids import slabs
from pipeline.read.rules.packing import unpack
from tests.pipeline.reading.support import monthly, read_path, series, write_netcdf

VALUES = np.random.default_rng(1).normal(size=(6, 3, 4))
LAT, LON = np.float32([30.1, 20.1, 10.1]), np.array([0, 90, 180, 270])


def grid(path, values=VALUES, lat=LAT, units="K", first_year=2000, format="NETCDF4", **more):
    variables = {
        "time": monthly(len(values), first_year),
        "lat": ("lat", lat),
        "lon": ("lon", LON.astype("i4")),
        "x": ("time lat lon", values, {"units": units}),
    }
    return write_netcdf(path, variables | more, format=format)


@pytest.mark.parametrize(
    ("raw", "attrs", "missing", "expected"),
    [
        (np.int16([10, -32767]), {"scale_factor": 0.5, "add_offset": 1}, (), [6, np.nan]),
        (np.int16([-32767, 1]), {"_FillValue": np.int16(1)}, (), [-32767, np.nan]),
        (np.int8([-2, -1]), {"_Unsigned": "true", "_FillValue": np.int8(-1)}, (), [254, np.nan]),
        (np.float32([1, -99.9]), {"_FillValue": np.nan, "missing_value": -99.9}, (), [1, np.nan]),
        (np.float64([1, 1e20]), {"missing_value": np.float32(1e20)}, (), [1, np.nan]),
        (np.float32([1, -999]), {"missing_value": "-999.f"}, (), [1, np.nan]),
        (np.float32([np.inf, 9.96921e36]), {}, (), [np.nan, np.nan]),
        (np.int16([50, 101]), {"scale_factor": 4.0, "valid_max": np.int16(100)}, (), [200, np.nan]),
        (np.int16([0, 9]), {"add_offset": 200.0, "valid_range": [150.0, 205.0]}, (), [200, np.nan]),
        (np.int16([100, -9999]), {"scale_factor": 0.01}, (-9999,), [1, np.nan]),
        (np.int16([0, -10]), {"add_offset": 10.0}, (0,), [10, np.nan]),
    ],
)
def test_unpacking(raw, attrs, missing, expected):
    np.testing.assert_array_equal(unpack(raw, attrs, missing), expected)


@pytest.mark.parametrize("size", [1, 5, 13, 40])
def test_slabs_of_any_size_and_time_in_any_position(tmp_path, monkeypatch, size):
    monkeypatch.setattr(slabs, "SLAB_VALUES", size)
    path = grid(tmp_path / "a.nc", x=("lat time lon", VALUES.transpose(1, 0, 2)))
    np.testing.assert_array_equal(read_path(path).values.read(), VALUES.reshape(6, 12))


@pytest.mark.parametrize(
    ("select", "expected", "sizes"),
    [
        ({"lat": [10.1, 20.1]}, VALUES[:, 1:], {"lat": 2, "lon": 4}),
        ({"latitude": 30.1, "lon": [90, -90]}, VALUES[:, 0, [0, 1, 3]], {"lon": 3}),
        ({"time": ["2000-04", "2000-02"], "lat": 10.1, "lon": 180}, VALUES[1:4, 2, 2], {}),
        ({"time": ["2000-05", None], "lat": [25, None]}, VALUES[4:, 0], {"lat": 1, "lon": 4}),
    ],
)
def test_select(tmp_path, select, expected, sizes):
    found = read_path(grid(tmp_path / "a.nc"), select=select)
    assert found.sizes == sizes
    np.testing.assert_array_equal(found.values.read(), expected.reshape(len(expected), -1))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"select": {"lat": 25}}, "matches nothing; `lat` holds 10.1, 20.1, 30.1"),
        ({"select": {"lonn": 0}}, "did you mean `lon`"),
        ({"select": {"time": 1990}}, "outside the record, 2000-01-15 to 2000-06-15"),
        ({"variable": "xx"}, "a.nc: `variable`: there is no 'xx'; did you mean `x`"),
        ({"variable": "lat"}, "no time axis"),
        ({"group": "g"}, "no group 'g'"),
    ],
)
def test_wrong_keys(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read_path(grid(tmp_path / "a.nc"), **keys)


def test_files_are_sorted_by_time_and_aligned_by_coordinates(tmp_path):
    grid(tmp_path / "a.nc", first_year=2002)
    grid(tmp_path / "b.nc", VALUES[:, ::-1] + 1, LAT[::-1])
    values = read_path(tmp_path / "*.nc").values.read()
    np.testing.assert_array_equal(
        values[[*range(6), *range(24, 30)]].ravel(), np.ravel([VALUES + 1, VALUES])
    )
    assert np.isnan(values[6:24]).all()


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"lat": LAT + 1}, "b.nc: its `lat` differs from that of a.nc"),
        ({"units": "degC"}, "in K in a.nc, and in degC in b.nc"),
        ({"values": VALUES + 1}, "a.nc and b.nc both hold 2000-01-15"),
        (
            {
                "time": (
                    "time",
                    np.arange(6),
                    {"units": "days since 2001-1-1", "calendar": "360_day"},
                )
            },
            "calendar",
        ),
    ],
)
def test_files_that_do_not_belong_together(tmp_path, other, message):
    grid(tmp_path / "a.nc")
    grid(tmp_path / "b.nc", **other)
    with pytest.raises(InputError, match=message):
        read_path(tmp_path / "*.nc")


@pytest.mark.parametrize(
    ("overlap", "shift", "wins"), [("error", 0, 0), ("first", 1, 0), ("last", 1, 1)]
)
def test_overlap_even_if_the_month_is_stamped_differently(tmp_path, overlap, shift, wins):
    grid(tmp_path / "a.nc")
    time = ("time", [5, 6], {"units": "months since 2000-01-01"})
    grid(tmp_path / "b.nc", VALUES[[5, 0]] + shift, time=time)
    found = read_path(tmp_path / "*.nc", overlap=overlap)
    assert (found.timeline.sampling, series(found)[5]) == ("monthly", VALUES[5, 0, 0] + wins)


def test_a_file_is_not_opened_again_for_each_slab(tmp_path, monkeypatch):
    monkeypatch.setattr(slabs, "SLAB_VALUES", 2)
    with mock.patch.object(xr, "open_groups", wraps=xr.open_groups) as opened:
        read_path(grid(tmp_path / "a.nc"))
    assert 1 <= opened.call_count <= 3


def test_one_map_per_file(tmp_path):
    for month in range(6):
        time = ("", float(month), {"units": "months since 2000-01-01"})
        grid(tmp_path / f"{month}.nc", time=time, x=("lat lon", VALUES[month]))
    np.testing.assert_array_equal(read_path(tmp_path / "*.nc").values.read(), VALUES.reshape(6, 12))


def test_year_and_month_variables(tmp_path):
    variables = {
        "year": ("n", [1999, 2000, 2000]),
        "month": ("n", [12, 2, 3]),
        "x": ("n", [1.0, 2, 3]),
    }
    found = read_path(write_netcdf(tmp_path / "a.nc", variables))
    np.testing.assert_array_equal(series(found), [1, np.nan, 2, 3])


def test_a_valid_range_masks_files_with_a_notice_but_not_arrays(tmp_path):
    variables = {"time": ("time", [2000, 2001]), "x": ("time", [-5.0, 1], {"valid_min": 0.0})}
    found = read_path(write_netcdf(tmp_path / "a.nc", variables))
    np.testing.assert_array_equal(series(found), [np.nan, 1])
    assert "valid_range in 1 places" in " ".join(found.notices)
    assert series(from_dataarray(xr.load_dataarray(tmp_path / "a.nc"))).tolist() == [-5, 1]


def test_bad_uncertainties_take_their_cells_median(tmp_path):
    errors = np.ones_like(VALUES)
    errors[:, 0, 0], errors[:, 0, 1] = [0, -1, np.nan, 1, 2, 9], 0
    found = read_path(grid(tmp_path / "a.nc", s=("time lat lon", errors)), uncertainty="s")
    assert found.uncertainties.read()[:, 0].tolist() == [2, 2, 2, 1, 2, 9]
    assert found.counts["n_bad_uncertainty"][:3].tolist() == [3, 6, 0]
    assert np.isnan(series(found, 1)).all()


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("kept", [40, -8])
def test_truncated_files(tmp_path, format, kept):
    path = grid(tmp_path / "a.nc", format=format)
    assert read_path(path).n_cells == 12
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"a.nc: .*truncated"):
        read_path(path)


def test_geometry_is_fit_for_cf(tmp_path):
    lat = np.array([[50.0, 51], [60, 61]])
    variables = {
        "time": monthly(6),
        "level": ("level", np.int64([10, 20, 30]), {"units": "mb", "bounds": "absent"}),
        "y": ("y", ["north", "south"]),
        "lat": ("y my-x", lat, {"_FillValue": -1.0, "bounds": "corners", "actual_range": [0, 1]}),
        "corners": ("y my-x corner", lat[..., None] + [-1, -1, 1, 1], {"units": "degrees"}),
        "area": ("y my-x", np.ones((2, 2)), {"units": "m2"}),
        "crs": ("", 0, {"grid_mapping_name": "mercator", "standard_parallel": "70."}),
        "x": ("time level y my-x", VALUES.reshape(6, 3, 2, 2)),
    }
    found = read_path(
        write_netcdf(tmp_path / "a.nc", variables, group="g"), select={"lat": [51, 60]}
    )
    geometry = found.geometry
    assert found.sizes == {"level": 3, "y": 2, "my_x": 2}
    assert np.isnan(found.values.read()[0, :4]).tolist() == [True, False, False, True]
    assert geometry.level.dtype == np.int32
    assert geometry.level.attrs == {
        "long_name": "level",
        "standard_name": "air_pressure",
        "units": "hPa",
        "positive": "down",
        "axis": "Z",
    }
    assert geometry.lat.attrs == {
        "long_name": "lat",
        "standard_name": "latitude",
        "units": "degrees_north",
        "bounds": "corners",
    }
    assert geometry.y_name.values.tolist() == ["north", "south"]
    assert set(geometry.data_vars) == {"corners", "area", "crs"}
    assert geometry[found.grid_mapping].attrs["standard_parallel"] == 70
    assert not any(variable.encoding for variable in geometry.variables.values())


@pytest.mark.parametrize(
    "time",
    [
        pd.date_range("2000", periods=6, freq="MS"),
        pd.date_range("2000", periods=6, freq="MS", tz="UTC"),
        pd.period_range("2000-01", periods=6, freq="M"),
        xr.date_range("2000", periods=6, freq="MS", calendar="360_day", use_cftime=True),
        2000 + (np.arange(6) + 0.5) / 12,
    ],
)
def test_arrays_with_an_uncertainty_in_another_order(time):
    data = xr.DataArray(VALUES, {"time": time, "lat": LAT, "lon": LON})
    errors = abs(data).isel(lat=[2, 0, 1], time=slice(None, None, -1)).T
    found = from_dataarray(data.transpose("lat", "time", "lon").chunk(time=4), errors)
    np.testing.assert_allclose(found.timeline.years, 2000 + (np.arange(6) + 0.5) / 12)
    np.testing.assert_array_equal(found.values.read(), VALUES.reshape(6, 12))
    np.testing.assert_array_equal(found.uncertainties.read(), abs(VALUES).reshape(6, 12))
    with pytest.raises(InputError, match="each `lat`"):
        from_dataarray(data, errors.assign_coords(lat=[1, 2, 3]))
