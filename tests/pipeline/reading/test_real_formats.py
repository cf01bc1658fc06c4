"""Agencies' files in each format, against what other libraries or plain slicing read from them."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from pipeline.messages import InputError
from tests.pipeline.reading.support import dates, read_path, series


@pytest.fixture
def formats(shared):
    return shared / "data/formats"


def by_date(found, cell=0, digits=10):
    index = [date[:digits] for date in dates(found.timeline)]
    return pd.Series(series(found, cell), index).dropna().to_dict()


def test_years_across(formats):
    path = formats / "Annual_Surface_Temperature_Change.csv"
    found, table = read_path(path), pd.read_csv(path)
    assert found.geometry.station_name.to_numpy().tolist() == table.Country.str.strip().tolist()
    np.testing.assert_array_equal(found.values.read().T, table.loc[:, "F1961":])
    assert (found.units, dates(found.timeline)[0][:4]) == ("Degree Celsius", "1961")


@pytest.mark.parametrize("name", ["BJFS.ios_gamit_raw.neu", "USUD.icd.final_igs08.pos.neu"])
def test_neu(formats, name):
    found, rows = read_path(formats / name), np.loadtxt(formats / name, skiprows=1)
    days = pd.to_datetime((1000 * rows[:, 1] + rows[:, 2]).astype(int).astype(str), format="%Y%j")
    once = ~days.duplicated(keep=False)
    at = pd.Index(dates(found.timeline)).get_indexer(days[once].strftime("%Y-%m-%d"))
    np.testing.assert_allclose(found.values.read()[at], 1000 * rows[once][:, [4, 3, 5]])
    np.testing.assert_allclose(found.uncertainties.read()[at], 1000 * rows[once][:, [7, 6, 8]])
    assert np.isfinite(series(found)).sum() == days.nunique()
    assert found.geometry.station_name.item() == name[:4]


def test_excel(formats):
    (path,) = formats.glob("*.xlsx")
    with pytest.raises(
        InputError, match=r"`sheet` to one of NH-Extent, NH-Area, SH-Extent, SH-Area$"
    ):
        read_path(path)
    table = pd.read_excel(path, "SH-Area", engine="openpyxl", index_col=0).iloc[:, :12]
    expected = {
        f"{year}-{month:02d}": value
        for year, row in table.iterrows()
        for month, value in enumerate(row, 1)
        if value == value
    }
    assert by_date(read_path(path, sheet="sh-area"), digits=7) == expected


def test_ghcn_daily(formats):
    path, expected = formats / "USW00094728.dly", {}
    for line in path.read_text().splitlines():
        for day in range(31) if line[17:21] == "TMAX" else ():
            if (value := int(line[21 + 8 * day : 26 + 8 * day])) != -9999 and line[
                27 + 8 * day
            ] == " ":
                expected[f"{line[11:15]}-{line[15:17]}-{day + 1:02d}"] = value / 10
    found = read_path(path, variable="tmax")
    assert by_date(found) == expected
    assert found.units == "degC"


def test_grib(formats):
    path = formats / "era5-2mt-2019-03-uk.grib"
    found = read_path(path)
    import eccodes

    fields = []
    with path.open("rb") as stream:
        while (message := eccodes.codes_grib_new_from_file(stream)) is not None:
            fields.append(eccodes.codes_get_values(message))
            eccodes.codes_release(message)
    np.testing.assert_allclose(found.values.read(), fields, rtol=1e-7)
    assert (found.name, found.units, dates(found.timeline)[-1]) == ("t2m", "K", "2019-03-31")


def test_parquet(formats):
    table = pd.read_parquet(formats / "groundwater.parquet")
    name = table.columns[3]
    found = read_path(formats / "groundwater.parquet", variable=name)
    np.testing.assert_array_equal(series(found), table[name])
    days = (table.index - pd.Timestamp("1970-01-01", tz="UTC")) / pd.Timedelta(days=1)
    np.testing.assert_allclose(found.timeline.days, days, atol=1e-6, rtol=0)


@pytest.mark.parametrize("name", ["MO_TT", "MX_FX"])
def test_dwd_archive(formats, name):
    (path,) = formats.glob("monatswerte*.zip")
    with zipfile.ZipFile(path) as archive:
        table = pd.read_csv(archive.open(archive.namelist()[-1]), sep=";", na_values=[-999])
    index = pd.to_datetime(table.MESS_DATUM_BEGINN.astype(str)).dt.strftime("%Y-%m-%d")
    assert by_date(read_path(path, variable=name)) == table[name].set_axis(index).dropna().to_dict()


def test_geotiffs_dated_by_name(formats):
    import tifffile

    found = read_path(formats / "ndvi.zip")
    with zipfile.ZipFile(formats / "ndvi.zip") as archive:
        maps = {
            name[-14:-4]: tifffile.imread(io.BytesIO(archive.read(name)))
            for name in archive.namelist()
        }
    at = pd.Index(dates(found.timeline)).get_indexer(list(maps))
    np.testing.assert_array_equal(found.values.read()[at], [one.ravel() for one in maps.values()])


def test_usgs_peaks(formats):
    path = formats / "waterservices_peaks.txt"
    table = pd.read_csv(path, sep="\t", comment="#", index_col="peak_dt").iloc[1:]
    assert by_date(read_path(path, variable="peak_va")) == table.peak_va.astype(float).to_dict()


@pytest.mark.parametrize(
    ("kind", "variable", "fields", "fill"),
    [
        ("vmr", None, slice(2, None), 99),
        ("du", None, slice(5, None), 999),
        ("du", "total_ozone", 4, 999.9),
    ],
)
def test_sbuv(shared, kind, variable, fields, fill):
    folder, zones = shared / "data/ozone/sbuv", []
    for path in sorted(folder.glob(f"*_{kind}.dat")):
        lines = [line for line in path.read_text().splitlines() if not line.startswith(" " * 8)]
        zones += [" ".join(lines[at : at + 3]).split() for at in range(0, len(lines), 3)]
    expected = np.array(zones, float)[:, fields].reshape(60, -1)
    found = read_path(folder / f"*_{kind}.dat", variable=variable)
    np.testing.assert_array_equal(found.values.read(), np.where(expected == fill, np.nan, expected))
    assert [date[:7] for date in dates(found.timeline)[::59]] == ["2006-01", "2010-12"]
