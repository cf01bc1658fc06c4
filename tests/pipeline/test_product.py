"""The product of made-up series, through `trendmap.fit`."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.stats.multitest import multipletests

import trendmap
from pipeline.product.significance import discoveries
from tests.support import monthly, noisy

YEARS = np.arange(240) / 12
# Follows the data exactly, so the level is known.
EXACT = {"preset": "bare", "trend": {"sigma_trend": 1}, "white_noise": {"sigma": 1e-6}}
FIXED = {"preset": "bare", "trend": {"sigma_trend": 1e-3}, "white_noise": {"sigma": 0.3}}


def test_trends_are_differences_of_the_level():
    periods = {"a": ["1992-03", "2000-03"], "b": ["2000-03", "2008"], "c": ["1995", "1996"]}
    product = trendmap.fit(monthly(50 + YEARS**2), model=EXACT, periods=periods, percent=True)
    ends = np.array([[0, 239], [26, 122], [122, 221], [65, 77]]) / 12
    assert product.period_name.to_numpy().tolist() == ["full", "a", "b", "c"]
    assert_allclose(product.trend, ends.sum(axis=1), atol=1e-6)
    assert_allclose(product.trend_difference, (221 - 26) / 12, atol=1e-6)
    inside = (YEARS >= 5) & (YEARS < 15)
    assert_allclose(product.decadal_change, np.where(inside, 20 * YEARS, np.nan), rtol=1e-6)
    assert_allclose(product.slope[:-1], 2 * YEARS[:-1] + 1 / 12, rtol=1e-6)
    mean = np.mean(50 + YEARS**2)
    assert_allclose(product.trend_percent, product.trend * 1000 / mean)
    assert_allclose(product.decadal_change_percent, product.decadal_change * 100 / mean, rtol=1e-6)
    assert (product.trend.units, product.trend_percent.units) == ("K year-1", "percent/(10 year)")


def test_a_decade_on_irregular_epochs_is_ten_years():
    days = np.cumsum(np.random.default_rng(0).uniform(15, 45, 200))
    data = xr.DataArray(
        3 * days / 365.25, {"time": pd.Timestamp(2000, 1, 1) + pd.to_timedelta(days, "D")}
    )
    product = trendmap.fit(data, model=FIXED, units="m")
    assert product.sampling == "irregular"
    assert product.decadal_change.count() > 60
    assert_allclose(product.decadal_change.dropna("time"), 30, rtol=1e-6)


@pytest.mark.parametrize("cut", [0, 24])
@pytest.mark.parametrize(
    ("period", "epochs"),
    [
        (["1991-01", "2000-01"], [24, 120]),
        (["1990-12", "2000-01"], None),
        (["2000-01", "2008-12"], [120, 215]),
        (["2000-01", "2009-01"], None),
        (["1991-02", "1991-10"], None),
    ],
)
@pytest.mark.filterwarnings("ignore:The period `p` has no trend")
def test_an_end_up_to_a_year_outside_moves_to_the_edge(period, epochs, cut):
    """The cell spans 1992-01 to 2007-12, whether or not the file is longer."""
    data = monthly(np.where((YEARS >= 2) & (YEARS < 18), YEARS**2, np.nan))[cut : 240 - cut]
    product = trendmap.fit(data, model=EXACT, periods={"p": period})
    expected = [(24 + 215) / 12, sum(epochs) / 12 if epochs else np.nan]
    assert_allclose(product.trend, expected, atol=1e-6)
    assert_array_equal(product.level.notnull(), data.notnull())


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e15, -3e16), (1e-3, 6e6)])
def test_the_default_model_follows_any_shift_or_rescaling(factor, shift):
    data = monthly(noisy())
    plain, moved = trendmap.fit(data), trendmap.fit((data * factor + shift).assign_attrs(units="K"))
    assert_allclose((moved.level - shift) / factor, plain.level, atol=1e-4)
    for name in ("trend", "trend_sd", "sigma_ar", "seasonal_amplitude"):
        assert_allclose(moved[name] / factor, plain[name], rtol=1e-3)


def test_a_cell_does_not_depend_on_its_place_or_its_neighbours():
    data = monthly(noisy(120, 2, 3), lat=[10, 20], lon=[0, 1, 2])
    whole = trendmap.fit(data)
    turned = trendmap.fit(data.transpose("lon", "time", "lat")[::-1], block_size=4)
    assert turned.level.dims == ("time", "lon", "lat")
    assert_array_equal(turned.level.sortby("lon").transpose(*whole.level.dims), whole.level)
    assert_array_equal(trendmap.fit(data[:, 1, 2]).trend, whole.trend[:, 1, 2])
    assert not np.array_equal(trendmap.fit(data, seed=1).trend, whole.trend)


def test_every_cell_gets_a_status_and_a_bad_one_stops_no_other():
    values = noisy(120, 7)
    values[:, 1], values[8:, 2], values[20:, 3], values[:, 4] = np.nan, np.nan, np.nan, 3.0
    values[:, 5] -= 50  # the ozone preset needs a positive mean
    values[:, 6] = 5 + np.arange(120)
    with pytest.warns(UserWarning, match="cell"):
        product = trendmap.fit(monthly(values, cell=np.arange(7)), model="ozone")
    meanings = np.array(product.status.flag_meanings.split())[product.status].tolist()
    assert meanings == ["ok", "empty", "too_few", "too_few", "constant", "failed", "constant"]
    assert product.n_obs.to_numpy().tolist() == [120, 0, 8, 20, 120, 120, 120]
    assert "anomalies" in product.note[5].item()
    assert product.trend[0].notnull().to_numpy().tolist() == [True] + [False] * 6


def test_past_the_cap_a_cell_is_not_converged_and_keeps_its_values():
    model = {"mcmc": {"sampler": "adaptive", "ess": 90_000, "max_evaluations": 1}}
    product = trendmap.fit(monthly(noisy()), model=model)
    assert product.status == 4
    assert product.trend.item() == pytest.approx(0.1, abs=0.03)


def test_terms_of_a_known_series():
    rng = np.random.default_rng(0)
    proxy = rng.standard_normal(240)
    proxy = (proxy - proxy.mean()) / proxy.std(ddof=1)
    phase = 2 * np.pi * (YEARS + 1 / 24)
    season = 2 * np.cos(phase - np.radians(359.9)) + 0.5 * np.cos(2 * phase - np.radians(120))
    terms = [0.1 * YEARS, season, -0.7 * proxy, 3.0 * (YEARS >= 10)]
    data = monthly(sum(terms) + 0.02 * rng.standard_normal(240))
    data[120:124] = np.nan
    product = trendmap.fit(
        data,
        proxies=monthly(proxy).rename("enso"),
        steps={"dates": ["1980-01-01", "2000-01-01", "2000-03-10"]},
        output={"extra": ["components", "amplitudes"], "draws": 100},
    )
    assert product.term_name.to_numpy().tolist() == ["level", "seasonal", "enso", "steps"]
    assert_allclose(product.term_series[:, 124:], np.array(terms)[:, 124:], atol=0.03)
    assert_allclose(product.fitted[:120], sum(terms)[:120], atol=0.03)
    assert_allclose(product.proxy_coefficient, [-0.7], atol=0.01)
    assert_allclose(product.seasonal_amplitude, [2, 0.5], atol=0.01)
    assert_allclose(product.amplitude_series.T, [[2, 0.5]] * 240, atol=0.02)
    assert_allclose((product.seasonal_phase + 90) % 360 - 90, [0, 120], atol=1)
    assert (product.seasonal_phase_upper - product.seasonal_phase_lower < 3).all()
    seen = data.notnull().to_numpy()
    shares = [100 * term[seen].std() / data.std().item() for term in terms]
    assert_allclose(product.variability_share, shares, atol=0.5)
    assert_allclose(product.step_size, [3, np.nan, np.nan], atol=0.03)
    assert_allclose(product.step_year, [2000, np.nan, np.nan])
    assert "are merged" in product.note.item()
    assert_allclose(product.level_draws.std("draw"), product.level_sd, rtol=0.35)


def test_relaxation_after_an_earthquake():
    time = pd.date_range("2010-01-01T12", periods=1500)
    since = (time - pd.Timestamp("2012-03-01")) / pd.Timedelta(1, "D")
    y = (
        np.where(since > 0, 20 + 8 * np.log1p(np.maximum(since, 0) / 10), 0)
        + np.arange(1500) / 365.25
    )
    steps = {"dates": {"date": "2012-03-01", "kind": "earthquake"}, "relaxation": {"days": 10}}
    product = trendmap.fit(xr.DataArray(y, {"time": time}), model=FIXED, steps=steps, units="mm")
    assert_allclose([product.step_size, product.relaxation_size, product.trend], [[20], [8], [1]])


def test_regression_recovers_a_broken_line():
    line = np.where(YEARS < 8, -0.2 * YEARS, -1.6 + 0.1 * (YEARS - 8))
    data = monthly(line + 1e-3 * np.random.default_rng(0).standard_normal(240))
    product = trendmap.fit(data, periods={"a": ["1990-01", "1998-01"], "b": ["1998-01", "2009-12"]})
    assert_allclose(product.regression_trend[1:], [-0.2, 0.1], atol=1e-3)
    assert_allclose(product.regression_trend_difference, 0.3, atol=1e-3)
    assert_allclose(product.regression_level, line, atol=1e-3)
    assert product.turnaround_year == pytest.approx(1998.04, abs=0.2)
    assert product.pattern_prob.sel(pattern_name="decline_recovery") == product.turnaround_prob == 1


def test_misfit_marks_what_harms_the_interval_and_nothing_else():
    rng = np.random.default_rng(0)
    values = 0.3 * rng.standard_normal((240, 7))
    values[:, 1] += 0.25 * np.sin(np.arange(240) / 6)
    values[236, 2] += 5
    values[:, 3] *= 1.7
    values[150:, 4] += 2
    values[:, 5] += 0.25 * np.sin(np.arange(240))  # A quick wave leaves a trend alone,
    values[120, 6] += 2.2  # and so does an outlier in the middle.
    with pytest.warns(
        UserWarning, match="cell 4: There is likely an unlisted jump .* on 2002-07-01"
    ):
        product = trendmap.fit(monthly(values, cell=np.arange(7)), model=FIXED)
    assert (product.misfit[1:5].astype(int) & [1, 2, 4, 8]).all()
    assert (product.misfit[[0, 5, 6]] == 0).all()
    assert product.ljung_box_p[5] < 0.001
    assert product.normality_p[6] < 0.001


def test_controlled_significance_is_benjamini_hochberg():
    rng = np.random.default_rng(0)
    p = rng.random(500) ** 2
    assert_array_equal(
        discoveries(np.append(p, np.nan), 0.1)[:-1], multipletests(p, 0.1, "fdr_bh")[0]
    )
    values = 0.3 * rng.standard_normal((60, 150)) + np.linspace(0, 0.1, 150) * YEARS[:60, None]
    values[:, 0] = np.nan
    line = {**FIXED, "trend": {"sigma_trend": 0}}
    product = trendmap.fit(monthly(values, cell=np.arange(150)), model=line).isel(period=0)
    p = 2 * np.minimum(product.trend_prob_positive, 1 - product.trend_prob_positive)[1:]
    assert_array_equal(product.trend_significant[1:], p < 0.05)
    assert_array_equal(product.trend_significant_fdr[1:], multipletests(p, 0.05, "fdr_bh")[0])
    assert product.trend_significant_fdr.sum() < product.trend_significant.sum()
    assert product.trend_significant[0].isnull()


def test_fields_can_be_chosen_and_thinned():
    data = monthly(noisy())
    data[:5] = np.nan
    whole = trendmap.fit(data)
    thin = trendmap.fit(data, output={"fields": ["level", "decadal_change"], "thin": 12})
    assert not {"slope", "observation", "residual"} & set(thin)
    for name in ("level", "decadal_change_sd"):
        xr.testing.assert_equal(thin[name], whole[name][::12])


def test_cells_land_in_their_places_on_a_grid_of_many_slabs(monkeypatch):
    monkeypatch.setattr("pipeline.product.writer.SLAB_CELLS", 4)
    slopes = np.arange(1.0, 43).reshape(2, 3, 7)
    data = monthly(YEARS[:30, None, None, None] * slopes, level=[1, 2], y=[3, 2, 1], x=np.arange(7))
    with pytest.warns(UserWarning, match="`level` of the input is `input_level`"):
        product = trendmap.fit(data, model=FIXED, block_size=5)
    assert product.trend.dims == ("period", "input_level", "y", "x")
    assert_allclose(product.trend[0], slopes)
    assert_allclose(product.level, data, atol=1e-9)


def test_the_recorded_entry_makes_the_same_product():
    data = monthly(noisy())
    first = trendmap.fit(
        data, model={"preset": "dlmmc", "ar": None, "white_noise": {"kind": "unknown"}}, seed=7
    )
    entry = json.loads(first.catalog_entry)
    again = trendmap.fit(data, model=entry["model"], seed=first.seed)
    assert "rho" not in again
    xr.testing.assert_equal(first, again)


def test_the_active_dask_client_does_the_work():
    from distributed import Client, LocalCluster

    data = monthly(noisy(60, 4), cell=np.arange(4))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        product = trendmap.fit(data.chunk(cell=2))
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(tasks.values()) >= 4
    xr.testing.assert_equal(product, trendmap.fit(data))


@pytest.mark.parametrize("months", [[7], [6, 7, 8, 9]])
def test_the_level_of_a_single_season_is_that_season_s(months):
    cycle = np.cos(2 * np.pi * YEARS) + np.cos(4 * np.pi * YEARS + 1)
    data = monthly(10 + cycle + 0.03 * np.random.default_rng(0).standard_normal(240))
    data = data.where(data.time.dt.month.isin(months))
    product = trendmap.fit(data)
    assert_allclose(product.level.dropna("time"), data.mean(), atol=0.03)
    assert product.level_sd.max() < 0.04
    assert product.seasonal_amplitude.isnull().all()
    assert "observed season" in product.note.item()


def test_julys_among_empty_months_are_an_annual_record():
    red = lfilter([1], [1, -0.7], np.random.default_rng(0).standard_normal(40))
    data = monthly(np.repeat(red, 12))
    sparse, annual = trendmap.fit(data.where(data.time.dt.month == 7)), trendmap.fit(data[6::12])
    assert sparse.sigma_seasonal.isnull()
    assert_allclose(sparse.regression_trend_sd, annual.regression_trend_sd, rtol=1e-6)


def test_regression_gives_no_trend_for_a_period_too_short_for_a_break():
    product = trendmap.fit(
        monthly(noisy(240)), periods={"a": ["1990-01", "2008-01"], "b": ["2008-01", "2009-12"]}
    )
    assert product.regression_trend.notnull().to_numpy().tolist() == [True, True, False]
    assert product.regression_trend_difference.isnull()
