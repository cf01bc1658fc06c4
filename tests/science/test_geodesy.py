"""GNSS, GRACE and tide gauges against published values and other software."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import trendmap
from tests.support import fit_entry, fit_files

MAPS_ONLY = {"fields": []}


def cascadia(shared, folder, **steps):
    product = fit_entry(shared, "cascadia", folder, output=MAPS_ONLY, steps=steps)
    product = product.sel(period_name="full")
    table = pd.read_csv(shared / "reference/cascadia.csv")
    cells = [
        product.sel(station_name=row.station, component_name=row.component)
        for row in table.itertuples()
    ]
    return table, *np.array([(cell.trend, cell.trend_sd) for cell in cells]).T


def test_cascadia_with_no_list_of_steps(shared, tmp_path):
    table, velocity, sd = cascadia(shared, tmp_path)
    assert (np.abs(velocity - table.hector) < 2 * sd).mean() >= 0.92
    assert (velocity - table.hector).abs().median() < 0.1


def test_cascadia_against_hector_and_pbo(shared, tmp_path):
    """Hector has the listed steps alone."""
    table, velocity, sd = cascadia(shared, tmp_path, path="gnss/metadata/steps.txt", search=False)
    assert (np.abs(velocity - table.hector) < 0.5 * table.hector_sd).mean() >= 0.9
    assert 0.85 < np.median(sd / table.hector_sd) < 1.2
    assert (sd / table.hector_sd < 0.6).mean() <= 0.05
    assert (velocity - table.pbo).abs().median() < 0.25


def test_lhas_in_three_formats(shared, tmp_path):
    steps = f"steps: {{path: {shared}/data/gnss/metadata/steps.txt}}"
    velocities = []
    for name, setting in (
        ("tenv3", steps),
        ("tenv", steps),
        ("series", "steps: {dates: 2000-05-09}"),
    ):
        product = fit_files(tmp_path, shared / f"data/gnss/formats/LHAS.{name}", "--set", setting)
        assert product.component_name.to_numpy().tolist() == ["east", "north", "up"]
        assert product.step_year[-1, 0, 0] == pytest.approx(2000.35, abs=0.01)
        velocities.append(product.trend[0, 0])
    # The horizontal motion in .tenv3 is on the ellipsoid, and in .tenv at the station's 3,625 m.
    lifted = 1 + np.array([1, 1, 0]) * 3625 / 6_371_000
    assert_allclose(velocities[0] * lifted, velocities[1], atol=0.005)
    assert_allclose(velocities[:2], [[45.98, 15.86, 1.23]] * 2, atol=1)
    assert_allclose(velocities[2], velocities[0], atol=1.5)  # another analysis centre


def test_chlm_with_and_without_its_earthquake(shared, tmp_path, capsys):
    file = shared / "data/gnss/formats/CHLM.jzs.final_itf08.pos"
    north = fit_files(tmp_path, file, "--set", "steps: {dates: 2015-04-25}").sel(
        component_name="north"
    )
    assert 5 < north.trend.item() < 35
    assert -1500 < north.step_size.item() < -1100
    capsys.readouterr()
    north = fit_files(tmp_path, file).sel(component_name="north")
    assert north.jump_year.item() == pytest.approx(2015 + 114.5 / 365, abs=3 / 365)
    assert re.search(r"Found step of .*north: -1\.\d+e\+03 mm at 2015\.31", capsys.readouterr().out)
    assert 5 < north.trend.item() < 35
    fit_files(tmp_path, file, "--set", "steps: {search: false}")
    assert re.search("north: There is likely an unlisted jump.*2015-04-2", capsys.readouterr().err)


def daily(values):
    time = pd.date_range("2005-01-01T12", periods=len(values))
    return xr.DataArray(values, {"time": time}, attrs={"units": "mm"})


@pytest.mark.parametrize(
    ("rate", "amplitude", "white", "truth"),
    [
        (12.59, 1, 1.0, {"sigma_level": 0.20, "sigma_ar": 0.85, "rho": 0.62}),
        (17.64, 1, 1.0, {"sigma_level": 0.22, "sigma_ar": 0.86, "rho": 0.64}),
        (2.778, 1, 4.0, {"sigma_level": 0.34, "sigma_ar": 2.00, "rho": 0.87}),
    ],
)
def test_laine2019_recovers_its_table(rate, amplitude, white, truth):
    walk, innovations, errors = np.random.default_rng(int(rate)).standard_normal((3, 3653))
    years = np.arange(3653) / 365.25
    y = rate * years + amplitude * np.sin(2 * np.pi * years) + white * errors
    y += truth["sigma_level"] * walk.cumsum() + lfilter(
        [truth["sigma_ar"]], [1, -truth["rho"]], innovations
    )
    product = trendmap.fit(daily(y), white, model="laine2019").squeeze()
    for name, value in {"trend": rate, "seasonal_amplitude": amplitude, **truth}.items():
        assert abs(product[name] - value) < 3 * product[f"{name}_sd"], name
    assert_allclose(np.diff(product.level, 2), 0, atol=1e-9)  # the random walk is noise


@pytest.mark.parametrize("bend", [0, 0.8])
def test_didova2016_fills_short_gaps_and_selects_its_noise(bend):
    years = np.arange(2200) / 365.25
    noise = lfilter([1.5], [1, -0.5, -0.3], np.random.default_rng(0).standard_normal(2200))
    y = 3 * years + bend * years**2 + 2 * np.cos(2 * np.pi * years) + 15 * (years > 3) + noise
    y[100:107] = y[500:508] = np.nan
    model = {"preset": "didova2016", "mle": {"starts": 16}}
    product = trendmap.fit(daily(y), model=model, steps={"dates": "2008-01-02"})
    assert product.residual[100:107].notnull().all()
    assert product.residual[500:508].isnull().all()
    # Neighbouring orders are nearly the same process, so compare its first response.
    assert product.arma_ar_1 + product.arma_ma_1.fillna(0) == pytest.approx(0.5, abs=0.07)
    assert product.sigma_arma == pytest.approx(1.5, abs=0.07)
    if not bend:  # a bend stays in the least-squares residuals, and raises the order
        assert product.arma_ar_2 == pytest.approx(0.3, abs=0.07)
        assert np.isnan([product.arma_ar_3, product.arma_ma_1]).all()
    assert (abs(product.slope - (3 + 2 * bend * years)) < 3 * product.slope_sd).all()
    assert abs(product.step_size - 15) < 3 * product.step_size_sd


def test_greenland(shared, tmp_path):
    product = fit_entry(shared, "greenland", tmp_path, output=MAPS_ONLY)
    total = (product.trend.sel(period_name="grace") * product.area).sum() / 1e12
    assert total == pytest.approx(-260, rel=0.03)
    assert (product.status == 0).sum() >= 0.99 * (product.n_obs > 0).sum()


def test_a_level_that_follows_the_mass_is_less_sure_between_the_missions(shared, tmp_path):
    with xr.open_dataset(shared / "data/grace/GIS_GMB_grid.nc", decode_times=False) as grid:
        some = {name: grid[name].to_numpy()[::4].tolist() for name in ("x", "y")}
    product = fit_entry(shared, "greenland", tmp_path, model="grace-ar1", select=some)
    sd = product.level_sd.mean(["x", "y"])
    assert (
        sd.sel(time=slice("2017-10", "2018-03")).mean()
        > 1.1 * sd.sel(time=slice("2008", "2012")).mean()
    )
    assert product.lat.dims == product.lon.dims == ("y", "x")
    assert product[product.trend.grid_mapping].grid_mapping_name == "polar_stereographic"
    assert product.time.sel(time="2011-10").size == 2


def test_tide_gauges(shared, tmp_path):
    product = fit_entry(shared, "tide-gauges", tmp_path)
    assert sorted(product.station_name.to_numpy()) == ["1", "10", "12", "155", "78"]
    assert (product.status == 0).all()
    assert product.site_name.sel(station_name="1") == "BREST"
    for station in range(5):
        seen = product.observation.isel(station=station).dropna("time")
        slope = np.polyfit(seen.time.dt.year + seen.time.dt.month / 12, seen, 1)[0]
        assert product.trend[0, station] == pytest.approx(slope, abs=0.5)
