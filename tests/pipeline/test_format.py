"""The product as other tools, and later releases, see it."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import trendmap
from pipeline.fitting.variables import ALL
from pipeline.product.opening import FORMAT_VERSION
from tests.support import fit_entry, fit_files, monthly, noisy

QUICK = "model: {preset: bare, trend: {sigma_trend: 0.01}, harmonics: {sigma: 0}, white_noise: {}}"
LAT, LON = {"lat": [-10.0, 0, 10]}, {"lon": [0.0, 5]}


def made_up(folder, data, *settings):
    data.to_netcdf(folder / "in.nc")
    fit_files(folder, folder / "in.nc", *(part for each in settings for part in ("--set", each)))
    return folder / "fitted.nc"


def real(folder, shared, pattern, *options):
    fit_files(folder, shared / "data" / pattern, "--set", QUICK, *options)
    return folder / "fitted.nc"


def entry(folder, shared, name, **select):
    fit_entry(shared, name, folder, **({"select": select} if select else {})).close()
    return folder / f"{name}.nc"


EVERYTHING = (
    "periods: {a: [1990, 1993], b: [1993, 1996]}",
    "percent: true",
    "steps: {dates: {date: 1992-06-01, kind: earthquake}, relaxation: {}}",
    "output: {extra: [components, amplitudes], draws: 5}",
)
MADE_UP = {
    "series": lambda f: made_up(f, monthly(noisy(80)), *EVERYTHING),
    "no units": lambda f: made_up(f, monthly(noisy(80)).drop_attrs(), "method: mle"),
    "grid": lambda f: made_up(f, monthly(noisy(80, 3, 2), **LAT, **LON), *EVERYTHING),
    "regions": lambda f: made_up(
        f, monthly(noisy(80, 3, 2), **LAT, **LON), "aggregate: {regions: {all: {lat: [-20, 20]}}}"
    ),
}
REAL = {
    "section grid": lambda f, s: entry(f, s, "gozcards", lat=[0, 20], lev=[2, 4]),
    "projected grid": lambda f, s: entry(f, s, "greenland", x=[0, 5e4], y=[-2.05e6, -2e6]),
    "360-day grid": lambda f, s: real(f, s, "climate/hadgem2/*208012*.nc"),
    "gnss": lambda f, s: real(f, s, "gnss/formats/LHAS.tenv3"),
    "tide gauges": lambda f, s: entry(f, s, "tide-gauges", time=["1990", "2000"]),
    "basins": lambda f, s: real(f, s, "grace/GIS_GMB_basin.nc", "--variable", "dm"),
    "table": lambda f, s: real(f, s, "climate/Tave_18562003.nc", "--variable", "TAveGlAn"),
}


def run_tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def families_in(path):
    """Return the variables of each quantity, such as a mean with its sd and its interval."""
    with netCDF4.Dataset(path) as product:
        names = list(product.variables)
    parameters = [name for name in names if re.fullmatch(r"(sigma_\w+|rho)_sd", name)]
    families = {each.name: list(each.names) for each in ALL if each.names[0] in names}
    for name in (each.removesuffix("_sd") for each in parameters):
        families[name] = [name + end for end in ("", "_sd", "_lower", "_upper")]
    return families


def with_only(path, wanted):
    dropped = {name for key, own in families_in(path).items() if key not in wanted for name in own}
    with netCDF4.Dataset(path) as product:
        kept = ",".join(name for name in product.variables if name not in dropped)
    run_tool("nccopy", "-V", kept, str(path), str(path.with_name("fewer.nc")))
    return path.with_name("fewer.nc")


def breaches_of_cf(path):
    CheckSuite.load_all_available_checkers()
    result = path.with_suffix(".json")
    _, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "lenient", output_filename=str(result), output_format="json"
    )
    assert not crashed
    found = json.loads(result.read_text())["cf:1.8"]["high_priorities"]
    return [message for check in found for message in check["msgs"]]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [*MADE_UP, *REAL])
def test_every_kind_of_product_is_cf(kind, tmp_path, request):
    path = (
        MADE_UP[kind](tmp_path)
        if kind in MADE_UP
        else REAL[kind](tmp_path, request.getfixturevalue("shared"))
    )
    # The checker's time grows as the square of the variables, so it sees them a few at a time.
    usual = ["trend", "level", "status", "note", "misfit", "step_year", "parameter_draws", "rho"]
    others = [name for name in families_in(path) if name not in usual] if kind == "grid" else []
    for wanted in [usual, *(others[k : k + 7] for k in range(0, len(others), 7))]:
        assert breaches_of_cf(with_only(path, [*wanted, "status", "misfit"])) == []
    assert "trend_prob_positive" in run_tool("ncdump", "-h", str(path))
    if kind.endswith("grid"):
        mean = run_tool("cdo", "-s", "outputf,%.10g", "-selname,level", str(path))
        with xr.open_dataset(path, decode_times=False) as product:
            assert np.nansum(np.array(mean.split(), float)) == pytest.approx(
                product.level.sum().item()
            )


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_product_of_each_format_version_opens(version):
    """Each holds 10 + 0.1 t and 10 + 0.2 t, monthly from 1990-01, at two latitudes."""
    with trendmap.open_product(Path(__file__).parent / f"products/v{version}.nc") as product:
        assert product.product_format_version == version
        np.testing.assert_allclose(product.trend.sel(period_name="full"), [0.1, 0.2])
        np.testing.assert_allclose(product.level.sel(time="1991-01-01"), [10.1, 10.2])
        assert product.load().status.to_numpy().tolist() == [0, 0]


def test_what_is_no_product_or_a_newer_one_is_refused(tmp_path):
    path = shutil.copy(Path(__file__).parent / "products/v1.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as product:
        product.product_format_version = FORMAT_VERSION + 1
    with pytest.raises(trendmap.InputError, match="needs a newer trendmap"):
        trendmap.open_product(path)
    monthly(noisy()).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(trendmap.InputError, match="is no trendmap product"):
        trendmap.open_product(tmp_path / "other.nc")


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("units", [None, "hours since 1900-01-01", "seconds since 2000-06-01"])
def test_a_product_that_is_saved_again_keeps_its_dates(calendar, units, tmp_path):
    time = xr.date_range("1990-01-01T12", periods=80, freq="30D", calendar=calendar)
    product = trendmap.fit(monthly(noisy(80)).assign_coords(time=time))
    product.to_netcdf(tmp_path / "saved.nc", encoding={"time": {"units": units} if units else {}})
    with trendmap.open_product(tmp_path / "saved.nc") as saved:
        assert (saved.time.to_numpy() == time.to_numpy()).all()
        xr.testing.assert_equal(saved.trend, product.trend)
