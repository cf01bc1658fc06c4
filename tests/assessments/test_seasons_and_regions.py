"""Several seasons, and a map with its regions, give what separate runs would."""

import numpy as np
import pytest
import xarray as xr

import trendmap
from tests.support import fit_files, monthly, noisy
from trendmap.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"method": "mle"}
REGIONS = {"north": {"lat": [0, 90]}, "all": {}}


@pytest.fixture(scope="module")
def grid():
    return monthly(noisy(300, 3, 2), lat=[-30.0, 10.0, 50.0], lon=[0.0, 90.0])


def test_each_season_equals_its_own_run_with_proxies_and_periods(grid):
    data = grid.isel(lon=0, lat=[0, 1])
    proxy = monthly(np.random.default_rng(5).normal(size=300)).rename("index")
    settings = {"proxies": proxy, "periods": {"late": ["2001-03", "2012-03"]}, **QUICK}
    together = trendmap.fit(data, aggregate={"seasons": ["DJF", [6, 7, 8], 9]}, **settings)
    assert together.season_name.values.tolist() == ["DJF", "JJA", "September"]
    for k, season in enumerate(["DJF", "JJA", "September"]):
        alone = trendmap.fit(data, aggregate={"season": season}, **settings)
        for name in ("trend", "trend_sd", "proxy_coefficient", "n_obs"):
            np.testing.assert_allclose(together[name].isel(season=k), alone[name], rtol=1e-4)
    winter_1991 = data.sel(time=slice("1990-12", "1991-02")).mean("time")
    found = together.observation.isel(season=0).sel(time="1991").squeeze("time")
    np.testing.assert_allclose(found, winter_1991)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seasons": ["monsoon"]}, "monsoon"),
        ({"seasons": ["DJF", [12, 1, 2]]}, "listed twice"),
        ({"seasons": ["DJF"], "season": "JJA"}, "not both"),
        ({"keep_map": True}, "name some regions"),
    ],
)
def test_bad_settings_are_refused(grid, settings, message):
    with pytest.raises(trendmap.InputError, match=message):
        trendmap.fit(grid, aggregate=settings)


def test_a_map_with_its_regions_equals_the_two_runs(grid, tmp_path):
    grid.to_netcdf(tmp_path / "grid.nc")
    setting = "aggregate: {regions: {north: {lat: [0, 90]}, all: {}}, keep_map: true}"
    both = fit_files(tmp_path, tmp_path / "grid.nc", "--set", setting, "--set", "method: mle")
    cells = trendmap.fit(grid, **QUICK)
    regions = trendmap.fit(grid, aggregate={"regions": REGIONS}, **QUICK)
    xr.testing.assert_allclose(both.trend_sd, cells.trend_sd)
    found = trendmap.regional_means(both)
    assert set(found.variables) == set(regions.variables)
    for name in ("trend", "trend_sd", "level", "trend_significant"):
        xr.testing.assert_allclose(found[name], regions[name])
    with pytest.raises(trendmap.InputError, match="no regions"):
        trendmap.regional_means(cells)


def test_companions_by_period_with_a_listed_step():
    from scipy.stats import theilslopes

    years = np.arange(60)
    values = 0.05 * years + np.random.default_rng(2).normal(0, 0.1, 60)
    data = xr.DataArray(values, {"time": [np.datetime64(f"{1950 + k}-07-02") for k in years]})
    settings = {"output": {"extra": ["sen", "midas"]}, "periods": {"late": [1980, 2009]}, **QUICK}
    product = trendmap.fit(data, **settings)
    expected = [theilslopes(values).slope, theilslopes(values[30:]).slope]
    np.testing.assert_allclose(product.sen_slope, expected)
    assert (product.mann_kendall_p < 1e-3).all()
    up, down = (
        trendmap.fit(data + size * (years >= 45), steps={"dates": ["1995-01-01"]}, **settings)
        for size in (5, -5)
    )
    np.testing.assert_allclose(up.midas_trend, down.midas_trend)  # No pair spans the step.
    assert up.midas_trend_lower[0] < 0.05 < up.midas_trend_upper[0]
    assert "sen_slope" not in trendmap.fit(data, **QUICK)


def test_the_report_shows_the_regions_beside_the_map(tmp_path):
    data = monthly(noisy(60, 3, 2), lat=[-10.0, 0, 10], lon=[0.0, 5])
    regions = {"far south": {"lat": [-20, -5]}, "all": {}}
    aggregate = {"regions": regions, "keep_map": True, "seasons": ["DJF", "JJA"]}
    trendmap.fit(data, aggregate=aggregate, min_observations=4, model="local-level").to_netcdf(
        tmp_path / "a.nc"
    )
    assert main(["report", str(tmp_path / "a.nc")]) == 0
    section = (
        (tmp_path / "a.html").read_text().split('<section id="regions">')[1].split("</section>")[0]
    )
    assert "JJA, far south" in section
