"""Every real file that holds series is inspected, and then fitted or refused for a true reason."""

import numpy as np
import pytest
import xarray as xr

import trendmap
from tests.support import fit_files, monthly
from trendmap.cli import main

FITTED = {
    "ozone/BASIC_*.nc": [
        "--variable",
        "o3",
        "--uncertainty",
        "sigma_o3",
        "--set",
        "select: {latitude: 45}",
    ],
    "ozone/GC_*.nc": ["--variable", "o3", "--set", "select: {latitude: 45, pressure: [1, 5]}"],
    "ozone/S2_*.csv": ["--variable", "relative_anomaly", "--uncertainty", "relative_std"],
    "climate/A1B_*.nc": ["--set", "select: {latitude: 40, longitude: [260, 265]}"],
    "climate/MSL.nc": [],
    "climate/Tave_*.nc": ["--variable", "TAveGl"],
    "climate/ersst_v3b/*.nc": ["--set", "select: {lat: 0, lon: [180, 184]}"],
    "climate/hadgem2/*.nc": ["--set", "overlap: first"],
    "grace/GIS_GMB_basin.nc": ["--variable", "dm", "--uncertainty", "sigma_dm", "--model", "grace"],
    "grace/greenland_mass_*.txt": ["--variable", "column2", "--uncertainty", "column3"],
    "stations/climdiv_prcp.nc": ["--set", "select: {lat: [48.4, 49]}"],
    "gnss/formats/HUSB.tenv3": [],
    "gnss/formats/TPW2*": [],
    "gnss/formats/P156*": [],
    "gnss/formats/bjfs*": ["--units", "m"],
    "gnss/formats/*.mom": ["--units", "m", "--model", "gnss"],
    "proxies/co2_mm_mlo.txt": ["--variable", "column4"],
}


@pytest.mark.parametrize("pattern", FITTED)
def test_fitted(pattern, shared, tmp_path, capsys):
    assert main(["inspect", str(shared / "data" / pattern), *without_model(FITTED[pattern])]) == 0
    assert "Catalog entry" in capsys.readouterr().out
    product = fit_files(tmp_path, shared / "data" / pattern, *FITTED[pattern])
    assert "95 % interval" in capsys.readouterr().out
    assert (product.status == 0).all()
    # The trend is close to a line through the same observations, steps aside.
    days = xr.open_dataset(tmp_path / "fitted.nc", decode_times=False).time.to_numpy()
    years = days / (360 if "360" in str(product.time.dt.calendar) else 365.25)
    series = product.observation.to_numpy().reshape(len(years), -1).T
    for y, trend, sd in zip(
        series, product.trend.data.flat, product.trend_sd.data.flat, strict=True
    ):
        line = np.polyfit(years[np.isfinite(y)], y[np.isfinite(y)], 1)[0]
        assert abs(trend - line) < 4 * sd + 0.25 * abs(line)


def without_model(options):
    return options[: options.index("--model")] if "--model" in options else options


@pytest.mark.parametrize(
    ("pattern", "options", "reason"),
    [
        ("climate/siconc_*.nc", [], "constant"),
        ("stations/im-multiple.nc", ["--variable", "temperature"], "too_few"),
        ("stations/om-multiple.nc", ["--variable", "temperature"], "too_few"),
        ("climate/hadgem2/*.nc", [], "overlap"),
        ("climate/Tave_*.nc", [], "TAveNh"),
        ("gnss/formats/*.mom", [], "units"),
    ],
)
def test_refused(pattern, options, reason, shared, capsys):
    assert main(["fit", str(shared / "data" / pattern), *options]) == 2
    assert reason in capsys.readouterr().err


def by_year(file):
    rows = [line.split() for line in file.read_text().splitlines()]
    return [row[1:] for row in rows if len(row) == 13 and "1990" <= row[0] < "2000"]


def singapore(file):
    return [line[32:37] for line in file.read_text().splitlines() if line[5:7] == " 9"]


def stored(file, name):
    with xr.open_dataset(file, decode_times=False) as dataset:
        return dataset[name].load()


# The keys, and the values of 1990 to 1999 taken straight from the file.
PROXIES = {
    "meiv2.data": ({}, by_year),
    "qbo.data": ({}, by_year),
    "qbo.dat": ({"columns": "30hPa"}, lambda f: np.array(singapore(f), float) / 10),
    "radio*": ({"select": {"pressure": 30}}, lambda f: stored(f, "u").sel(pressure=30)[444:564]),
    "solflux*": ({"columns": "adjflux"}, lambda f: np.loadtxt(f, skiprows=2)[515:635, 3]),
    "saod*": ({}, lambda f: stored(f, "saod")[360:480]),
    "sad_*": ({"columns": "column2"}, lambda f: np.loadtxt(f)[132:252, 1]),
}


@pytest.mark.parametrize("pattern", PROXIES)
def test_used_as_a_proxy(pattern, shared):
    (file,), (keys, values_of) = (shared / "data/proxies").glob(pattern), PROXIES[pattern]
    proxy = np.array(values_of(file), float).ravel()
    noise = 0.01 * proxy.std() * np.random.default_rng(0).standard_normal(120)
    source = {"path": str(file), "standardize": False, **keys}
    product = trendmap.fit(monthly(2 * proxy + noise), proxies=[source])
    assert product.proxy_coefficient.item() == pytest.approx(2, abs=0.01)
