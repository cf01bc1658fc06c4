"""One random series, written in every way, reads as the same values on the same months."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.pipeline.reading.support import dates, read_path, series, write_netcdf

MONTH_NAMES = [f"{pd.Timestamp(2000, month, 1):%b}" for month in range(1, 13)]


def since(starts, origin):
    return ((starts - pd.Timestamp(origin)) / pd.Timedelta("1D")).to_numpy()


def time_axes(starts):
    """Variables that give these months as a NetCDF time."""
    year, month = starts.year.to_numpy(), starts.month.to_numpy()
    count = 12 * (year - 1900) + month - 1
    days, ends = since(starts, "1900"), since(starts + pd.offsets.MonthBegin(), "1900")
    units = {"units": "days since 1900-01-01"}
    noleap = 365 * year + np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])[month - 1]
    for values, attrs in [
        (days, units),
        (ends - 1, units),
        (30 * count + 15, units | {"calendar": "360_day"}),
        (noleap, {"units": "days since 0000-00-00", "calendar": "365_days"}),
        (count + 0.5, {"units": "months since 1900-1-1"}),
        (np.float32(count / 12), {"units": "years since 1900-01-01"}),
        (days + 2415020.5 + 14, {}),
        (days + 15020, {}),
        (np.float32(1900 + count / 12), {}),
        (np.round(1900 + (count + 0.5) / 12, 2), {}),
        (100 * year + month, {}),
        (10000 * year + 100 * month + 15, {}),
        (np.array(starts.strftime("%Y-%m-%d"), dtype=str), {}),
    ]:
        yield {"time": ("time", values, attrs)}
    yield {"time": ("time", ends, units | {"bounds": "b"}), "b": ("time n", np.c_[days, ends])}


def netcdf_files(folder, full):
    known = full.dropna()
    for n, axis in enumerate(time_axes(known.index)):
        yield write_netcdf(folder / f"time{n}.nc", axis | {"x": ("time", known)})
    axis = next(time_axes(full.index))
    for n, (stored, attrs) in enumerate(
        [
            (
                ((full - 8) * 4).fillna(-32767).astype("i2"),
                {"scale_factor": 0.25, "add_offset": 8.0},
            ),
            (full.fillna(-999).astype("f4"), {"_FillValue": 1e20, "missing_value": -999.0}),
            (full.fillna(9.969209968386869e36), {}),
        ]
    ):
        yield write_netcdf(
            folder / f"fill{n}.nc", axis | {"x": ("time", stored, attrs)}, group="a/b"
        )
    dataset = xr.Dataset({"x": ("time", full.to_numpy())}, {"time": full.index.to_numpy()})
    dataset.to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC", unlimited_dims="time")
    for version in (2, 3):
        packed = {"x": {"dtype": "i2", "scale_factor": 0.25, "_FillValue": -9999}}
        dataset.to_zarr(
            folder / f"{version}.zarr", zarr_format=version, consolidated=False, encoding=packed
        )
    dataset.isel(time=slice(20, None)).to_netcdf(folder / "part1.nc")
    dataset.isel(time=slice(25, None, -1)).to_netcdf(folder / "part2.nc")
    yield from (folder / name for name in ("classic.nc", "2.zarr", "3.zarr", "part*.nc"))


def tables(folder, full, random):
    known = full.dropna()
    starts = known.index
    times = [
        {"Date": starts.strftime(f)} for f in ("%Y-%m", "%Y/%m/%d", "%d-%b-%Y", "%m/15/%Y", "%Y%m")
    ]
    times += [
        {"YEAR": starts.year, "Mon": starts.month},
        {"time": starts.year + (starts.month - 0.5) / 12},
    ]
    for n, time in enumerate(times):
        for k, (mark, decimal) in enumerate([",.", ";,", "\t.", "\t,", " .", ",,"]):
            frame = pd.DataFrame(time | {"X": known.to_numpy()}).sample(frac=1, random_state=random)
            text = random.choice(["", "Série 2 of 2020\n\n", "# 1 note\n"])
            text += frame.to_csv(sep=mark, decimal=decimal, index=False) + random.choice(
                ["", "\nEnd\n"]
            )
            encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
            (folder / f"{n}-{k}").write_text(text, encoding, newline=random.choice(["\n", "\r\n"]))
            yield folder / f"{n}-{k}"
    years = pd.DataFrame(full.to_numpy().reshape(-1, 12), full.index.year[::12], MONTH_NAMES)
    years.assign(Annual=1.0).to_csv(folder / "years.csv", index_label="Year", na_rep="***")
    rows = years.to_csv(sep=" ", header=False, na_rep="-999.0")
    (folder / "psl.data").write_text(f"{years.index[0]} {years.index[-1]}\n{rows}-999.0\nfooter\n")
    yield from (folder / "years.csv", folder / "psl.data")


@pytest.mark.parametrize("seed", range(3))
def test_every_way_of_writing_reads_the_same(tmp_path, seed):
    random = np.random.default_rng(seed)
    first_year = random.integers(1950, 2020)
    starts = pd.date_range(str(first_year), periods=60, freq="MS")
    full = pd.Series(random.integers(-200, 200, 60) / 4, starts)
    full.iloc[[*random.integers(1, 59, 6), *range(36, 48)]] = np.nan
    for path in [*netcdf_files(tmp_path, full), *tables(tmp_path, full, random)]:
        found = read_path(path, variable="x")
        assert [date[:7] for date in dates(found.timeline)] == list(starts.strftime("%Y-%m")), path
        np.testing.assert_allclose(
            found.timeline.years, first_year + (np.arange(60) + 0.5) / 12, rtol=1e-12
        )
        np.testing.assert_array_equal(series(found), full, err_msg=path.name)
