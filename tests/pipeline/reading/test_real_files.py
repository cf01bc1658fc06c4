"""Expected values come from the files' own text and headers, and from their producers' notes."""

import netCDF4
import numpy as np
import pytest
import yaml

from pipeline.catalog.base import Section
from pipeline.catalog.loader import load_yaml
from pipeline.catalog.network import NetworkSource
from pipeline.catalog.source import ProxySource
from pipeline.inspection import describe
from pipeline.messages import InputError
from pipeline.read.dispatch import read
from pipeline.read.proxies.loading import load_proxies
from tests.pipeline.reading.support import dates, series

# path, variable, first and last month, sampling, epochs with no value in any cell
FILES = [
    ("ozone/gozcards/*.nc4", "average", "1979-01", "2012-12", "monthly", 35),
    ("ozone/S2_OSIRIS*.csv", "anomaly", "1984-11", "2016-12", "monthly", 39),
    ("ozone/ozonedata.dat", "column2", "1984-10", "2011-12", "monthly", 53),
    ("ozone/BASIC_V1*.nc", None, "1985-01", "2012-12", "monthly", 0),
    ("ozone/GC_*.nc", "o3", "1984-01", "2018-12", "monthly", 9),
    ("grace/GIS_GMB_grid.nc", None, "2002-04", "2024-05", "irregular", 35),
    ("grace/GIS_GMB_basin.nc", None, "2002-04", "2024-05", "irregular", 35),
    ("grace/greenland_mass*.txt", "column2", "2002-04", "2021-12", "irregular", 35),
    ("climate/ersst_v3b/*.nc", None, "1997-01", "2016-12", "monthly", 0),
    ("climate/hadgem2/*.nc", None, "2080-12", "2124-11", "monthly", 0),
    ("climate/A1B*.nc", None, "1860-06", "2099-06", "annual", 0),
    ("climate/siconc*.nc", None, "1850-01", "2014-12", "monthly", 0),
    ("climate/Tave*.nc", "TAveGl", "1856-01", "2003-12", "monthly", 5),
    ("climate/Tave*.nc", "TAveGlAn", "1856-07", "2003-07", "annual", 0),
    ("climate/MSL.nc", None, "1993-01", "2024-02", "irregular", 3),
    ("proxies/pred_baseline_pwlt.csv", "enso", "1979-01", "2024-02", "monthly", 0),
    ("proxies/meiv2.data", None, "1979-01", "2019-12", "monthly", 2),
    ("proxies/qbo.data", None, "1948-01", "2015-12", "monthly", 10),
    ("proxies/qbo.dat", "10hPa", "1953-01", "2024-12", "monthly", 36),
    ("proxies/radiosonde*.nc", None, "1953-01", "2024-12", "monthly", 0),
    ("proxies/solflux*.txt", "adjflux", "1947-02", "2018-09", "monthly", 0),
    ("proxies/saod*.nc", None, "1960-01", "2013-12", "monthly", 0),
    ("proxies/sad_*.txt", "column2", "1979-01", "2017-12", "monthly", 3),
    ("proxies/co2_mm_mlo.txt", "column4", "1958-03", "2026-07", "monthly", 0),
]


class Catalog(Section):
    datasets: dict[str, NetworkSource]


def entry(shared, name):
    keys = yaml.safe_load((shared / "catalog.yaml").read_text())["datasets"][name]
    return NetworkSource(**{k: v for k, v in keys.items() if k in NetworkSource.model_fields})


@pytest.mark.parametrize(("path", "variable", "first", "last", "sampling", "gaps"), FILES)
def test_time_axis(shared, path, variable, first, last, sampling, gaps):
    found = read(NetworkSource(path=path, variable=variable, overlap="last"), shared / "data")
    days = dates(found.timeline)
    assert (days[0][:7], days[-1][:7], found.timeline.sampling) == (first, last, sampling)
    assert np.isnan(found.values.read()).all(axis=1).sum() == gaps


@pytest.mark.parametrize(("path", "first"), {row[0]: row[2] for row in reversed(FILES)}.items())
def test_inspection_needs_no_keys_and_its_entry_reads(shared, tmp_path, path, first):
    overlap = "last" if "hadgem2" in path else "error"
    text = describe(NetworkSource(path=path, overlap=overlap), shared / "data")
    assert f"time:        {first}" in text
    (tmp_path / "pasted.yaml").write_text(text.partition("Catalog entry:")[2])
    (pasted,) = load_yaml(tmp_path / "pasted.yaml", Catalog).datasets.values()
    assert pasted.path == (path,)
    assert f"variable:    {pasted.variable}" in text


def test_cell_counts(shared):
    text = describe(entry(shared, "sst"), shared / "data")
    assert "16020 (lat 89 × lon 180): 5032 empty, 36 constant" in text


def test_files_that_disagree_are_both_named(shared):
    with pytest.raises(InputError, match=r"208012-209912.nc and .*209912-212411.nc .* 2099-12"):
        read(NetworkSource(path="climate/hadgem2/*.nc"), shared / "data")


def test_gozcards_selection_and_proxies(shared):
    source = entry(shared, "gozcards")
    found = read(source, shared / "data")
    assert (len(found.timeline.days), found.sizes) == (348, {"lev": 13, "lat": 12})
    with netCDF4.Dataset(next((shared / "data/ozone/gozcards").glob("*1995.nc4"))) as file:
        for store, name in ((found.values, "average"), (found.uncertainties, "std_error")):
            expected = file["Merged"][name][:, 6:19, 3:15].filled(np.nan).reshape(12, -1)
            np.testing.assert_array_equal(store.read()[132:144], expected)
    proxies, _ = load_proxies(source.proxies, shared / "data", found)
    table = np.genfromtxt(shared / "data/proxies/pred_baseline_pwlt.csv", delimiter=",", names=True)
    for proxy in proxies:  # the file is standardised already
        np.testing.assert_allclose(proxy.of(0), table[proxy.name][60:408], atol=1e-9)


@pytest.mark.parametrize(("name", "n_proxies"), [("gozcards-global", 4), ("sage-gomos", 3)])
def test_catalog_proxies_cover_their_records(shared, name, n_proxies):
    source = entry(shared, name)
    proxies, notices = load_proxies(source.proxies, shared / "data", read(source, shared / "data"))
    assert [np.isfinite(proxy.values).all() for proxy in proxies] == [True] * n_proxies
    assert not notices


def test_the_two_copies_of_the_singapore_winds_agree(shared):
    text = read(NetworkSource(path="proxies/qbo.dat", variable="30hPa"), shared / "data")
    netcdf = read(NetworkSource(path="proxies/radio*", select={"pressure": 30}), shared / "data")
    assert np.mean(np.abs(series(text) - series(netcdf)) < 0.051) > 0.99


def test_aerosol_bands_follow_the_cells_latitudes(shared):
    found = read(entry(shared, "gozcards"), shared / "data")
    bands = ProxySource(path="proxies/sad_*", latitudes=range(-55, 60, 10), standardize=False)
    (proxy,), _ = load_proxies([bands], shared / "data", found)
    table = np.loadtxt(next((shared / "data/proxies").glob("sad_*")))
    np.testing.assert_allclose(proxy.of(12 + 4), table[60:408, 1 + 4])
