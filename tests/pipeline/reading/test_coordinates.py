"""Every way to mark latitude, longitude and time leads to the same places on the globe."""

import numpy as np
import pytest
import xarray as xr

import trendmap
from pipeline.messages import InputError
from tests.pipeline.reading.support import dates, monthly, read_path, write_netcdf

LAT, LON = np.array([-60.0, -10, 10, 60]), np.array([20.0, 40, 100, 170])
RADIANS = {"units": "radian"}
# Names, attributes of latitude and longitude, and the stored value of one degree.
MARKS = {
    "names": (("lat", "lon"), {}, {}, 1),
    "loose units": (("lat", "long"), {"units": "decimal degrees"}, {"units": "E"}, 1),
    "units": (("b", "l"), {"units": "degreeN"}, {"units": "degrees_E"}, 1),
    "THREDDS": (("b", "l"), {"_CoordinateAxisType": "Lat"}, {"_CoordinateAxisType": "Lon"}, 1),
    "names in radians": (("lat", "lon"), RADIANS, RADIANS, np.pi / 180),
    "ICON": (
        ("clat", "clon"),
        {"standard_name": "latitude", **RADIANS},
        {"standard_name": "longitude", **RADIANS},
        np.pi / 180,
    ),
}


def mesh(marks):
    """Four cells that warm by a tenth of their distance from the equator each year."""
    (lat, lon), lat_attrs, lon_attrs, degree = marks
    noise = 0.01 * np.random.default_rng(0).standard_normal((120, 4))
    warming = np.arange(120)[:, None] / 12 * np.abs(LAT) / 10
    coords = {
        "time": monthly(120),
        lat: ("cell", np.float32(LAT * degree), lat_attrs),
        lon: ("cell", np.float32(LON * degree), lon_attrs),
    }
    return xr.Dataset({"x": (("time", "cell"), warming + noise, {"units": "K"})}, coords)


@pytest.mark.parametrize("way", MARKS)
@pytest.mark.parametrize("feature", [{}, {"featureType": "timeSeries"}])
def test_positions_come_out_in_degrees(tmp_path, way, feature):
    mesh(MARKS[way]).assign_attrs(feature).to_netcdf(tmp_path / "a.nc")
    geometry = read_path(tmp_path / "a.nc").geometry
    for units, expected in (("degrees_north", LAT), ("degrees_east", LON)):
        (found,) = (v for v in geometry.variables.values() if v.attrs.get("units") == units)
        np.testing.assert_array_equal(found, expected)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("way", MARKS)
def test_a_region_and_a_selection_are_in_degrees(way):
    data = mesh(MARKS[way]).x
    tropics = trendmap.fit(data, aggregate={"regions": {"tropics": {"lat": [-10, 10]}}})
    assert tropics.trend.item() == pytest.approx(1, abs=0.01)
    assert trendmap.fit(data, select={"lat": [0, 90]}).trend.data.ravel() == pytest.approx(
        [1, 6], abs=0.01
    )


def test_bounds_in_radians_follow_their_coordinate(tmp_path):
    edges = LAT[:, None] + [-5, 5]
    variables = {
        "time": monthly(3),
        "lat": ("lat", np.radians(LAT), {"bounds": "edges", **RADIANS}),
        "edges": ("lat side", np.radians(edges)),
        "x": ("time lat", np.ones((3, 4))),
    }
    found = read_path(write_netcdf(tmp_path / "a.nc", variables))
    np.testing.assert_array_equal(found.geometry["edges"], edges)
    assert "`lat` was converted from radians to degrees." in found.notices


def test_a_rotated_latitude_places_no_region():
    rotated = {"standard_name": "grid_latitude"}, {"standard_name": "grid_longitude"}
    data = mesh((("lat", "lon"), *rotated, 1)).x
    with pytest.raises(InputError, match="needs a latitude"):
        trendmap.fit(data, aggregate={"regions": {"tropics": {"lat": [-20, 20]}}})


@pytest.mark.parametrize("mark", [{"cartesian_axis": "T"}, {"_CoordinateAxisType": "Time"}])
def test_a_time_axis_is_known_by_its_mark_alone(tmp_path, mark):
    variables = {"k": ("k", [200101, 200102, 200103], mark), "x": ("k", [1.0, 2, 3])}
    found = read_path(write_netcdf(tmp_path / "a.nc", variables))
    assert [date[:7] for date in dates(found.timeline)] == ["2001-01", "2001-02", "2001-03"]


def test_a_staggered_variable_has_its_own_latitude(tmp_path):
    variables = {
        "time": monthly(3),
        "TLAT": ("j", LAT, {"units": "degrees_north"}),
        "ULAT": ("j", LAT + 5, {"units": "degrees_north"}),
        "u": ("time j", np.ones((3, 4)), {"coordinates": "ULAT"}),
    }
    found = read_path(write_netcdf(tmp_path / "a.nc", variables), select={"lat": [12, 70]})
    assert {name: list(v.data) for name, v in found.geometry.coords.items()} == {"ULAT": [15, 65]}


@pytest.mark.parametrize(("box", "advice"), [([160, -150], ["[160, 210]."]), ([40, -20], [])])
@pytest.mark.parametrize("feature", [{}, {"featureType": "timeSeries"}])
def test_a_selection_that_seems_to_cross_the_date_line_says_what_it_kept(
    tmp_path, box, advice, feature
):
    mesh(MARKS["names"]).assign_attrs(feature).to_netcdf(tmp_path / "a.nc")
    notices = read_path(tmp_path / "a.nc", select={"lon": box}).notices
    assert [notice.partition("write ")[2] for notice in notices] == advice
