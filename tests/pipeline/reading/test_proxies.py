import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pipeline.catalog.source import ProxySource
from pipeline.messages import InputError
from pipeline.read.arrays import from_dataarray
from pipeline.read.proxies.loading import load_proxies, proxies_from_dataset
from tests.pipeline.reading.support import read_text_as

MONTHS = pd.date_range("2000", periods=48, freq="MS")
INDEX = pd.Series(np.random.default_rng(2).normal(5, 2, 48), MONTHS)


def data(time, **coords):
    coords = {"time": time} | coords
    return from_dataarray(xr.DataArray(np.ones([len(c) for c in coords.values()]), coords))


@pytest.fixture
def load(tmp_path):
    def load(collection, index=INDEX, **keys):
        index.to_csv(tmp_path / "p.csv", index_label="time", header=["p"])
        source = ProxySource(**{"path": "p.csv", "standardize": False} | keys)
        (proxy,), notices = load_proxies([source], tmp_path, collection)
        return proxy.of(0), notices

    return load


def test_months_match_across_stamps_and_calendars(load):
    time = xr.date_range("2001-01", periods=12, freq="ME", calendar="360_day", use_cftime=True)
    np.testing.assert_allclose(load(data(time))[0], INDEX[12:24])
    np.testing.assert_allclose(load(data(time), lag=3)[0], INDEX[9:21])


def test_standardised_over_its_own_record_unless_constant(load):
    expected = (INDEX - INDEX.mean()) / INDEX.std()
    np.testing.assert_allclose(load(data(MONTHS[5:20]), standardize=True)[0], expected[5:20])
    assert load(data(MONTHS), INDEX * 0 + 3, standardize=True)[0].tolist() == [3] * 48


def test_finer_proxies_are_averaged(load):
    days = pd.date_range("2000", "2003-12-31")
    daily = pd.Series(np.random.default_rng(3).normal(size=len(days)), days)
    np.testing.assert_allclose(load(data(MONTHS), daily)[0], daily.resample("MS").mean())
    np.testing.assert_allclose(load(data(np.arange(2000, 2004)))[0], INDEX.resample("YS").mean())
    julys = MONTHS[6::12] + pd.Timedelta("14D")
    np.testing.assert_allclose(load(data(julys))[0], INDEX[6::12])
    with pytest.raises(InputError, match="does not cover"):
        load(data(np.arange(2000, 2004)), INDEX[:-1])


def test_seasons_are_averaged_over_their_bounds(load):
    winters = data(MONTHS[12::12])
    days = (MONTHS - pd.Timestamp(0)).days.to_numpy(float)
    timeline = dataclasses.replace(winters.timeline, bounds=np.c_[days[11:47:12], days[14::12]])
    expected = [INDEX[start : start + 3].mean() for start in (11, 23, 35)]
    np.testing.assert_allclose(load(dataclasses.replace(winters, timeline=timeline))[0], expected)


def test_coarser_proxies_are_interpolated_within_their_months(load):
    values, _ = load(data(pd.date_range("2000-01-01", "2000-02-29")))
    np.testing.assert_allclose(values[:16], INDEX.iloc[0])
    weight = 0.5 - 0.5 / 31  # noon on 31 January, from the middle of January
    assert values[30] == pytest.approx((1 - weight) * INDEX.iloc[0] + weight * INDEX.iloc[1])


def test_short_gaps_are_bridged_and_long_ones_refused(load):
    values, notices = load(data(MONTHS), INDEX.drop(MONTHS[10:13]))
    assert values[11] == pytest.approx((INDEX.iloc[9] + INDEX.iloc[13]) / 2)
    assert "interpolated over gaps at 3 epochs" in notices[0]
    with pytest.raises(InputError, match="4 epochs lack a value, the first on 2000-11-01"):
        load(data(MONTHS), INDEX.drop(MONTHS[10:14]))


def test_only_observed_epochs_need_cover(load):
    message = (
        r"`p` of p.csv .* 2000-02-01 to 2003-12-01, the data from 2000-01-01 .*\[2000-02, 2003-12\]"
    )
    with pytest.raises(InputError, match=message):
        load(data(MONTHS), INDEX[1:])
    late = from_dataarray(xr.DataArray([np.nan, *np.ones(47)], {"time": MONTHS}))
    np.testing.assert_allclose(load(late, INDEX[1:])[0][1:], INDEX[1:])


def test_latitudes_are_interpolated_but_not_extrapolated(tmp_path):
    bands = xr.DataArray(np.outer(INDEX, [3, 1]), {"time": MONTHS, "latitude": [20, 0]}, name="p")
    bands.to_netcdf(tmp_path / "p.nc")
    sources = [ProxySource(path="p.nc", standardize=False)]
    (proxy,), _ = load_proxies(sources, tmp_path, data(MONTHS, lat=[-10, 5, 20], lon=[0, 1]))
    for cell, factor in enumerate([1, 1, 1.5, 1.5, 3, 3]):
        np.testing.assert_allclose(proxy.of(cell), factor * INDEX)
    with pytest.raises(InputError, match="latitudes -10 to 30"):
        load_proxies(sources, tmp_path, data(MONTHS, lat=[0, 40]))
    with pytest.raises(InputError, match=r"latitude only.*select"):
        proxies_from_dataset(bands.rename(latitude="pressure").to_dataset(), data(MONTHS))


def test_columns_of_the_data_and_repeated_names(tmp_path):
    found = read_text_as(tmp_path, "time,x,p\n2000-01,,1\n2000-02,5,2\n2000-03,6,3\n", variable="x")
    proxies, _ = load_proxies([ProxySource(columns="P", lag=n) for n in (0, 1)], tmp_path, found)
    assert [(p.name, p.of(0)[1:].tolist()) for p in proxies] == [("p", [0, 1]), ("p_lag1", [-1, 0])]


def test_proxies_from_a_dataset():
    (proxy,), _ = proxies_from_dataset(
        xr.Dataset({"p": ("time", INDEX)}, {"time": MONTHS}), data(MONTHS[3:])
    )
    np.testing.assert_allclose(proxy.of(0), ((INDEX - INDEX.mean()) / INDEX.std())[3:])
