"""Uncertainties in other units than their values, and fills that nobody declared."""

import re

import numpy as np
import pytest
import xarray as xr

from pipeline.messages import InputError
from pipeline.read.arrays import from_dataarray
from tests.pipeline.reading.support import monthly, read_path, read_text_as, series


def record(units, sd_units, year=2000):
    variables = {
        name: ("time", values, {"units": own} if own else {})
        for name, values, own in (("x", [100.0, 200, 300], units), ("sd", [2.0] * 3, sd_units))
    }
    return xr.Dataset(variables, {"time": monthly(3, year)})


def station(name, units, sd_units, calendar="standard"):
    named = record(units, sd_units).assign(id=((), name, {"cf_role": "timeseries_id"}))
    named.time.attrs["calendar"] = calendar
    return named.assign_attrs(featureType="timeSeries")


def read_all(folder, datasets, **keys):
    for number, dataset in enumerate(datasets):
        dataset.to_netcdf(folder / f"{number}.nc")
    return read_path(folder / "*.nc", variable="x", uncertainty="sd", **keys)


def long_table(unit):
    rows = (f"{name},2000-0{n},{n}00,2\n" for name in "AB" for n in (1, 2, 3))
    return f"station,date,x{unit},sd (%)\n" + "".join(rows)


def test_per_cent_is_a_share_of_each_value_in_every_layout(tmp_path):
    wide = "date,A (DU),A_sd (%)\n2000-01,100,2\n2000-02,200,2\n2000-03,300,2\n"
    for found in (
        read_all(tmp_path, [record("DU", "%")]),
        read_all(tmp_path, [station(name, "DU", "%") for name in "AB"]),
        read_text_as(tmp_path, wide, wide=True, uncertainty="_sd"),
        read_text_as(tmp_path, long_table(" (DU)"), uncertainty="sd"),
        read_text_as(tmp_path, long_table(""), uncertainty="sd", units="DU"),
    ):
        assert found.uncertainties.read()[:, 0].tolist() == [2, 4, 6]
        assert found.units == "DU"
        assert any("share of each value" in notice for notice in found.notices)


def test_per_cent_beside_values_with_no_units_is_ambiguous(tmp_path):
    with pytest.raises(InputError, match="set `units`"):
        read_all(tmp_path, [record(None, "%")])
    with pytest.raises(InputError, match="set `units`"):
        read_text_as(tmp_path, long_table(""), uncertainty="sd")
    found = read_all(tmp_path, [record(None, "%")], units="%")
    assert found.uncertainties.read()[:, 0].tolist() == [2, 2, 2]


def test_all_files_agree_on_their_units(tmp_path):
    records = [record(units, None, 2000 + n) for n, units in enumerate([None, "ppm", "ppb"])]
    with pytest.raises(InputError, match=r"in ppm in 1.nc, and in ppb in 2.nc; convert one"):
        read_all(tmp_path, records)
    assert "all were used as if in ppm" in read_all(tmp_path, records, units="ppm").notices[0]


def test_each_files_uncertainty_is_converted_to_the_units_of_its_values(tmp_path):
    found = read_all(tmp_path, [record("ppm", "ppm"), record("ppm", "ppb", 2001)])
    np.testing.assert_allclose(found.uncertainties.read()[[0, -1], 0], [2, 0.002])


def test_stations_may_spell_units_and_calendars_differently_but_not_mix_them(tmp_path):
    first = station("A", "m", "m")
    found = read_all(tmp_path, [first, station("B", "meters", "m", "proleptic_gregorian")])
    assert found.values.read().T.tolist() == [[100, 200, 300]] * 2
    with pytest.raises(InputError, match="convert one"):
        read_all(tmp_path, [first, station("B", "mm", "mm")])


def test_a_stations_uncertainty_in_other_units(tmp_path):
    found = read_all(tmp_path, [station("A", "m", "m"), station("B", "m", "mm")])
    assert found.uncertainties.read()[0].tolist() == [2, 0.002]
    warm = [station(name, "degC", "K") for name in "AB"]
    assert read_all(tmp_path, warm).uncertainties.read()[0].tolist() == [2, 2]
    unrelated = [station(name, "degC", "mm") for name in "AB"]
    with pytest.raises(InputError, match="their uncertainty is in mm; correct `uncertainty`"):
        read_all(tmp_path, unrelated)
    assert "used as if in degC" in read_all(tmp_path, unrelated, units="degC").notices[0]


def test_the_uncertaintys_units_say_nothing_of_gnss_positions(tmp_path):
    text = "station,date,east,north,up,east_sd (mm),north_sd (mm),up_sd (mm)\n" + "".join(
        f"{name},2000-01-0{day},{day},0,0,2,2,2\n" for name in "AB" for day in (1, 2, 3)
    )
    with pytest.raises(InputError, match="set `units: m` or `units: mm`"):
        read_text_as(tmp_path, text, uncertainty="_sd")
    found = read_text_as(tmp_path, text, uncertainty="_sd", units="m")
    assert np.diff(series(found)).tolist() == [1000, 1000]
    assert found.uncertainties.read()[0, 0] == pytest.approx(2)


def test_a_numpy_number_is_an_uncertainty():
    found = from_dataarray(record("K", "K").x, np.float32(0.5))
    assert found.uncertainties.read().ravel().tolist() == [0.5] * 3


@pytest.mark.parametrize("fill", [-3.4028235e38, -9.99e33, -1e31, -99999.9, 65535])
def test_any_far_value_is_noticed_with_advice_that_works(tmp_path, fill):
    values = np.float32([*range(20), fill, fill])
    path = tmp_path / "a.nc"
    xr.Dataset({"x": ("time", values, {"units": "K"})}, {"time": monthly(22)}).to_netcdf(path)
    (notice,) = read_path(path).notices
    advised = float(re.search(r"missing: \[(.+)\]", notice)[1])
    np.testing.assert_array_equal(
        series(read_path(path, missing=advised)), [*range(20), np.nan, np.nan]
    )
