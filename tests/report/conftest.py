"""Small products of every shape, fitted once and written as the pipeline writes them."""

import functools
import warnings

import numpy as np
import pytest
import xarray as xr

import trendmap
from pipeline.report import pictures
from pipeline.report.page import write_report

HOSTILE = ["<script>alert(1)</script>", "</script><img src=x>", "$x$ $\\oops{$", "=SUM(1)"]
PERIODS = {"before": ["2000-01", "2007-01"], "after": ["2007-01", "2013-12"]}
QUICK = {"preset": "climate", "method": "mle", "mle": {"starts": 2}}
LAT, LEV = [-30.0, 0.0, 30.0], [100.0, 10.0, 1.0]


def record(rates, dims=(), coords=None, months=168, first="2000", calendar="standard", **attrs):
    """Straight lines with these yearly rates, a season and a little noise."""
    rates, years = np.asarray(rates, dtype=float), np.arange(months) / 12
    noise = np.random.default_rng(1).normal(0, 0.2, (*rates.shape, months))
    values = 100 + rates[..., None] * years + np.sin(2 * np.pi * years) + noise
    time = xr.date_range(first, periods=months, freq="MS", calendar=calendar, use_cftime=True)
    return xr.DataArray(values, {"time": time, **(coords or {})}, (*dims, "time"), "v", attrs)


def section():
    """The rate tells the cell: -1, 0 or 1 from south to north, times 1, 2 or 3 going up."""
    rates = np.outer([1, 2, 3], [-1.0, 0, 1])
    rates[0, 0] = np.nan
    coords = {"lev": ("lev", LEV, {"units": "hPa"}), "lat": LAT}
    data = (record(rates, ("lev", "lat"), coords) * 1e-9).assign_attrs(units="mol/mol")
    return trendmap.fit(data, periods=PERIODS, percent=True)


def network():
    coords = {
        "station_name": ("station", HOSTILE),
        "lat": ("station", [10, 11, 12, np.nan]),
        "lon": ("station", [179, -179, 178, np.nan]),
        "component_name": ("component", ["east", "north", "up"]),
    }
    rates = [[3, -4, 1], [1, 2, -1], [-2, 1, 2], [1, 1, 1]]
    data = record(rates, ("station", "component"), coords, 48, units="mm", long_name=HOSTILE[2])
    periods = {HOSTILE[3]: ["2000-01", "2002-01"]}
    return trendmap.fit(data, model=QUICK, title=HOSTILE[1], periods=periods)


def cube():
    """Longitudes across the seam, north first, a far calendar, no units and no series kept."""
    coords = {"depth": ("depth", [5, 50], {"units": "m"}), "lat": [10, -10], "lon": [350, 0, 10]}
    rates = np.arange(1, 13).reshape(2, 2, 3)
    data = record(rates, ("depth", "lat", "lon"), coords, 36, "2400", "360_day")
    return trendmap.fit(data, model=QUICK, output={"fields": []})


def projected():
    y, x = np.meshgrid([-2e6, -1e6], [0, 1e5, 2e5], indexing="ij")
    coords = {
        "x": ("x", x[0], {"standard_name": "projection_x_coordinate", "units": "m"}),
        "y": ("y", y[:, 0], {"standard_name": "projection_y_coordinate", "units": "m"}),
        "lat": (("y", "x"), 90 + y / 1e5),
        "lon": (("y", "x"), x / 1e4),
    }
    data = record([[1, 2, 3], [4, 5, 6]], ("y", "x"), coords)
    return trendmap.fit(data.isel(time=slice(132)), model=QUICK, output={"thin": 5})


def regions():
    coords = {"region_name": ("region", ["north", "south"]), "lat": ("region", [45.0, -45.0])}
    return trendmap.fit(record([1, -1], ("region",), coords, 36), model="local-level")


def bare():
    return trendmap.fit(record(np.ones((2, 1, 2)), ("a", "b", "c"), months=36), model=QUICK)


def single():
    return trendmap.fit(record(0.5, units="K"), periods=PERIODS)


SHAPES = {f.__name__: f for f in (section, network, cube, projected, regions, bare, single)}


def spread_over(product, trend, dims, coords):
    """One fitted cell, copied to every place of another grid and given these trends."""
    cell = product.isel(dict.fromkeys(product.status.dims, 0), drop=True)
    cell = cell.drop_vars([name for name in cell if "time" in cell[name].dims])
    grid = cell.expand_dims(dict(zip(dims, np.shape(trend), strict=True))).transpose(..., *dims)
    values = xr.zeros_like(grid.trend) + np.asarray(trend)
    ends = {"trend_lower": values - 0.25, "trend_upper": values + 0.25}
    flags = (abs(values) > 0.25).astype("i1")
    grid = grid.assign(
        trend=values.assign_attrs(units="K year-1"), trend_significant_fdr=flags, **ends
    )
    return grid.assign_coords(coords)


def degrees_of(dims, lat, lon):
    return {
        "lat": (dims[0], lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": (dims[1], lon, {"standard_name": "longitude", "units": "degrees_east"}),
    }


@pytest.fixture(scope="session")
def large(product_of, tmp_path_factory):
    """A product of 64,800 cells and its report. Trends and observations tell the cell."""
    lat, lon = np.arange(-89.5, 90), np.arange(0.5, 360)
    trend = lat[:, None] + lon / 1000
    trend[7, 8] = 999
    coords = degrees_of(["lat", "lon"], lat, lon)
    product = spread_over(product_of("projected"), trend, ("lat", "lon"), coords)
    numbers = np.arange(trend.size, dtype="f4").reshape(trend.shape)
    product["observation"] = ("time", "lat", "lon"), np.tile(numbers, (product.sizes["time"], 1, 1))
    path = tmp_path_factory.mktemp("large") / "large.nc"
    save(product.assign_attrs(source="SIMULATED"), path, observation={"chunksizes": (9, 2, 360)})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pictures, "TOPICS", {"trend": pictures.TOPICS["trend"]})
        write_report(path, path.with_suffix(".html"))
    return path


@pytest.fixture(scope="session")
def path_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("products")

    @functools.cache
    def make(shape):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            product = SHAPES[shape]()
        save(product, folder / f"{shape}.nc")
        return folder / f"{shape}.nc"

    return make


def save(product, path, **encoding):
    time = {"units": "days since 1970-01-01 00:00:00", "dtype": "f8"}
    product.drop_encoding().to_netcdf(path, encoding={"time": time, **encoding})


@pytest.fixture(scope="session")
def product_of(path_of):
    @functools.cache
    def load(shape):
        with trendmap.open_product(path_of(shape)) as product:
            return product.load()

    return load


@pytest.fixture(scope="session")
def report_of(path_of):
    @functools.cache
    def make(shape):
        target = path_of(shape).with_suffix(".html")
        write_report(path_of(shape), target)
        return target

    return make
