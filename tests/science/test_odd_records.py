"""Records with steps, codes, floods and seasons of noise, whose true trends are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import trendmap
from benchmarks import records
from tests.support import fit_files, monthly, noisy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = 2200


def network(seed=0):
    rng = np.random.default_rng(seed)
    positions = np.array([records.station(rng, 0, DAYS) for _ in range(3)])
    time = pd.date_range("2010-01-01", periods=DAYS)
    coords = {"component": ["east", "north", "up"], "time": time}
    return xr.DataArray(positions, coords, name="x", attrs={"units": "mm"})


def whole(data, **keys):
    return trendmap.fit(data, **keys).isel(period=0)


def test_components_share_a_found_step_and_listed_ones_stay():
    data = network()
    data[:, 1000:] += np.array([9.0, 0, -6])[:, None]
    product = whole(data, model="gnss", steps={"dates": "2014-06-01"})
    first = product.isel(found_step=0)
    assert (product.n_found_steps == 1).all()
    np.testing.assert_allclose(first.found_step_year, 2010 + 1000 / 365.25, atol=2 / 365)
    assert (abs(first.found_step_size - [9, 0, -6]) < 3 * first.found_step_size_sd).all()
    assert (first.found_step_probability > 0.95).all()
    np.testing.assert_allclose(product.step_year, 2014 + 151 / 365, atol=1e-3)
    assert "found_step_year" not in whole(data, model="gnss", steps={"search": False})


def test_slow_slip_is_no_step():
    data = network(1)
    for start in range(200, DAYS, 430):
        data[0] -= 6 * np.clip((np.arange(DAYS) - start) / 20, 0, 1)
    assert (whole(data, model="gnss").n_found_steps == 0).all()


def test_snow_is_screened_and_counted():
    data = network(2)
    data[2, 2100:2160] += 25 * np.sin(np.linspace(0.3, 2.8, 60))
    product = whole(data, model="gnss")
    assert ((product.screened == 1) | product.observation.isnull())[2105:2155].all()
    assert ((product.n_screened >= 55) & (product.n_screened < 110)).all()
    assert abs(product.trend[2] - records.VELOCITY) < 2 * product.trend_sd[2] < 2


def test_a_monthly_record_can_be_searched_too():
    values = noisy(360) + 2.5 * (np.arange(360) >= 200)
    product = whole(monthly(values), steps={"search": True})
    assert product.found_step_year[0] == pytest.approx(1990 + 200.5 / 12, abs=0.1)
    assert product.trend_lower < 0.1 < product.trend_upper
    assert product.misfit == 0
    assert int(whole(monthly(values), model="climate-ar1").misfit) & 8


@pytest.mark.parametrize("code", [0, 888, -99.9, 1e20])
def test_codes_get_no_weight_and_are_named(code):
    values, places = 300 + noisy(240), [3, 200, 221, 222, 238]
    spoilt, blank = values.copy(), values.copy()
    spoilt[places], blank[places] = code, np.nan
    with pytest.warns(UserWarning, match=f"{code:g}.*`missing`".replace("+", r"\+")):
        product = whole(monthly(spoilt))
    assert product.trend == whole(monthly(blank)).trend
    assert (product.n_screened, product.n_obs) == (5, 235)


def test_a_flood_at_the_end_stays_and_makes_no_trend():
    rng = np.random.default_rng(5)
    flows = 20 + 2 * np.array([records.red_noise(rng) for _ in range(20)])
    flows[:, -9:-4] += rng.uniform(0.8, 1.2, (20, 5)) * [15, 40, 30, 18, 9]
    product = whole(records.as_array(flows))
    assert (product.n_obs == 360).all()
    assert product.trend_significant.sum() <= 1
    assert product.linear_trend_significant.sum() <= 1


def test_skewed_data_are_told_to_take_logarithms_which_give_percent():
    years = np.arange(480) / 12
    flow = monthly(50 * np.exp(0.02 * years + 0.8 * np.random.default_rng(0).standard_normal(480)))
    with pytest.warns(UserWarning, match="transform: log"):
        whole(flow)
    product = whole(flow, transform="log")
    assert product.linear_trend == pytest.approx(100 * np.polyfit(years, np.log(flow), 1)[0], 0.02)
    assert product.trend.units == "percent year-1"
    with pytest.raises(trendmap.InputError, match="needs positive values"):
        whole(flow - 50, transform="log")


def test_noise_that_follows_the_season_gives_weighted_least_squares():
    years = (np.arange(600) + 0.5) / 12
    sd = np.exp(1.2 * np.cos(2 * np.pi * years))
    values = 0.1 * years + sd * np.random.default_rng(0).standard_normal(600)
    line = {"preset": "bare", "trend": {"sigma_trend": 0}, "white_noise": {}}
    product = whole(monthly(values), model=line | {"seasonal_variance": {}})
    (slope, _), covariance = np.polyfit(years, values, 1, w=1 / sd, cov="unscaled")
    assert product.trend_sd == pytest.approx(covariance[0, 0] ** 0.5, rel=0.2)
    assert product.trend == pytest.approx(slope, abs=0.4 * covariance[0, 0] ** 0.5)
    assert whole(monthly(values), model=line).trend_sd > 2.5 * product.trend_sd


def test_the_linear_trend_and_the_acceleration_are_those_of_least_squares():
    years = (np.arange(300) + 0.5) / 12
    values = 0.01 * years**2 + np.random.default_rng(0).standard_normal(300)
    fixed = {"preset": "bare", "trend": {"sigma_trend": 1e-3}, "white_noise": {"sigma": 1}}
    product = whole(monthly(values), model=fixed)
    for name, degree in (("linear_trend", 1), ("acceleration", 2)):
        found, covariance = np.polyfit(years, values, degree, cov="unscaled")
        assert product[name] == pytest.approx(degree * found[0], rel=1e-6)
        assert product[f"{name}_sd"] == pytest.approx(degree * covariance[0, 0] ** 0.5, rel=1e-6)


def test_a_flag_is_printed_with_its_remedy(tmp_path, capsys):
    monthly(noisy(360) + 4 * (np.arange(360) > 250)).to_netcdf(tmp_path / "in.nc")
    fit_files(tmp_path, tmp_path / "in.nc")
    said = capsys.readouterr().out
    assert "Flagged: 1 of 1" in said
    assert "search: true" in said
    assert "Linear trend of x" in said


def test_six_hourly_input_is_advised_to_average():
    time = pd.date_range("2000", periods=3000, freq="6h")
    data = xr.DataArray(records.red_noise(np.random.default_rng(0), 0.8, 3000), {"time": time})
    with pytest.warns(UserWarning, match="monthly: true"):
        assert whole(data.assign_attrs(units="K")).status == 0
