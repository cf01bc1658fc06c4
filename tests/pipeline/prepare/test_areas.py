"""Cell weights against the closed form: a band's area goes with the sine of its edges."""

import numpy as np
import pytest
import xarray as xr

from pipeline.catalog.aggregate import Aggregate
from pipeline.prepare.areas import cell_weights
from pipeline.prepare.layers import layer_reduction
from pipeline.prepare.regions import zonal_reduction
from tests.pipeline.prepare.made_up import collection, months


def shares(geometry):
    weights = cell_weights(geometry, geometry["lat"], geometry["lon"])[0].to_numpy()
    return weights / weights.sum()


def by_cosine(lat, where=True):
    weights = np.cos(np.radians(lat)) * where
    return weights / weights.sum()


def curvilinear(lat, lon):
    return xr.Dataset(coords={"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)})


def test_rows_and_columns_that_were_cut_out_give_their_area_to_nobody():
    lat, lon = np.r_[-87.5:-60:5, 2.5, 62.5:90:5], np.r_[5:50:10, 65:100:10, 185:220:10]
    lon_2d, lat_2d = np.meshgrid(lon, lat)
    np.testing.assert_allclose(
        shares(xr.Dataset(coords={"lat": lat, "lon": lon})), by_cosine(lat_2d)
    )
    polar = np.abs(lat) > 60
    found = shares(curvilinear(lat_2d[polar], lon_2d[polar]))
    np.testing.assert_allclose(found, by_cosine(lat_2d[polar]), rtol=0.01)


def test_a_grid_that_gets_coarser_has_no_gap():
    lat = np.r_[0:5, 5:25:4].astype(float)
    edges = np.r_[-0.5:5, 7:24:4]
    expected = np.diff(np.sin(np.radians(edges)))
    found = shares(xr.Dataset(coords={"lat": lat, "lon": [0.0]}))[:, 0]
    np.testing.assert_allclose(found, expected / expected.sum())


@pytest.mark.parametrize("placeholder", [-1.0, 0.0, np.nan])
def test_placeholders_over_land_leave_the_coast_its_area(placeholder):
    lon, lat = np.meshgrid(np.arange(-60.0, -40), np.arange(30.0, 50))
    sea = np.ones(lat.shape, dtype=bool)
    sea[5:15, 3:9] = sea[5:15, 10:16] = False  # with a channel between
    geometry = curvilinear(np.where(sea, lat, placeholder), np.where(sea, lon, placeholder))
    channel = np.zeros_like(sea)
    channel[5:15, 9] = True
    np.testing.assert_allclose(shares(geometry)[~channel], by_cosine(lat, sea)[~channel], rtol=0.01)
    np.testing.assert_allclose(shares(geometry)[channel], by_cosine(lat, sea)[channel], rtol=0.1)
    data = collection(months(3), np.ones((3, 400)), geometry=geometry, sizes={"y": 20, "x": 20})
    assert len(zonal_reduction(data, Aggregate(zonal=10)).groups) == 2


def test_an_unstructured_grid_is_weighted_by_its_corners():
    # An octant of the sphere, and half of one; the first is padded to four corners.
    geometry = xr.Dataset(
        {
            "lat_corners": (("cell", "corner"), [[0, 0, 90, np.nan], [0, 0, 0, -90]]),
            "lon_corners": (("cell", "corner"), [[0, 90, 0, np.nan], [170, 190, 215, 0]]),
        },
        {
            "lat": ("cell", [30.0, -30], {"bounds": "lat_corners"}),
            "lon": ("cell", [45.0, 190], {"bounds": "lon_corners"}),
        },
    )
    areas, _ = cell_weights(geometry, geometry["lat"], geometry["lon"])
    np.testing.assert_allclose(areas, [np.pi / 2, np.pi / 4])


@pytest.mark.parametrize(
    ("name", "attrs", "expected"),
    [
        ("pressure", {"units": "dbar"}, [45, 495, 450]),
        ("pres", {"units": "Pa", "standard_name": "sea_water_pressure"}, [45, 495, 450]),
        ("lev", {"units": "hectopascal"}, [1, 2, 1]),
    ],
)
def test_only_air_pressure_is_measured_in_its_logarithm(name, attrs, expected):
    geometry = xr.Dataset(coords={name: (name, [10.0, 100, 1000], attrs)})
    data = collection(months(3), np.ones((3, 3)), geometry=geometry, sizes={name: 3})
    (group,) = layer_reduction(data, Aggregate(layers={"all": [10, 1000]})).groups
    np.testing.assert_allclose(group.weights, np.divide(expected, sum(expected)))
