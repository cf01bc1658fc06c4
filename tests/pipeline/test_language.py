"""Models stated in the catalog's language."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dlm
import trendmap
from pipeline.catalog.file import load_catalog
from pipeline.catalog.presets import presets
from pipeline.job import load_job
from pipeline.running.once import fit_to_file
from tests.support import monthly, noisy
from trendmap.cli import main

DATA = monthly(noisy())
YEARS = 1990 + (np.arange(180) + 0.5) / 12


@pytest.mark.parametrize("preset", sorted(presets().keys() - {"bare"}))
def test_every_preset_runs_from_a_catalog(preset, tmp_path):
    DATA.to_dataset().assign(sd=0 * DATA + 0.1).to_netcdf(tmp_path / "in.nc")
    (tmp_path / "c.yaml").write_text(
        f"datasets:\n  a: {{path: in.nc, variable: x, uncertainty: sd, model: {preset}}}"
    )
    job = load_job("a", load_catalog(tmp_path / "c.yaml").entry("a"), tmp_path)
    fit_to_file(job, tmp_path / "a.nc", None, {})
    assert main(["report", str(tmp_path / "a.nc")]) == 0
    product = trendmap.open_product(tmp_path / "a.nc")
    assert product.status == 0
    assert abs(product.trend - 0.1) < (0.1 if preset == "local-level" else 3 * product.trend_sd)
    assert ("trend_percent" in product) == (preset in ("ozone", "laine2014", "dlmmc"))


def test_the_priors_of_the_ozone_presets():
    m, s, span = DATA.mean().item(), DATA.std().item(), np.ptp(DATA.data)
    shared = [stats.lognorm(2, scale=0.01 * s), stats.lognorm(2, scale=0.3 * s)]
    shared.append(stats.truncnorm(-0.9, 1.1, 0.45, 0.5))
    expected = {
        "ozone": [stats.lognorm(1, scale=5e-5 * m), *shared],
        "laine2014": [stats.lognorm(1, scale=m / 1200), *shared],
        "dlmmc": [*(stats.halfnorm(0, k * span) for k in (1e-4, 0.01, 0.5)), stats.uniform()],
    }
    for preset, priors in expected.items():
        found = trendmap.fit(DATA, model=preset).prior_quantiles
        assert_allclose(found, [prior.ppf(found["quantile"]) for prior in priors], rtol=1e-6)


def test_every_component_means_what_it_does_in_python():
    model = {
        "preset": "bare",
        "method": "fixed",
        "trend": {"order": 2, "form": "continuous", "sigma_trend": 1e-4, "sigma_level": 0.01},
        "harmonics": [
            {"count": 1, "sigma": {"name": "drift", "value": 0.02}},
            {"name": "alias", "period_days": 161, "count": 1, "sigma": {"name": "drift"}},
        ],
        "dummy_seasonal": {"name": "five", "seasons": 5, "sigma": 0.01},
        "ar": {"rho": -0.3, "sigma": 0.1},
        "arma": {"ar": [0.5, -0.2], "ma": 1, "ma_partials": [0.3], "sigma": 0.1},
        "power_law": {"index": 1.1, "sigma": 0.05, "terms": 3},
        "random_walk": {"sigma": 0.01},
        "white_noise": {"kind": "scaled", "factor": 2},
        "drift": {"p": 0.01},
    }
    proxy = stats.zscore(np.sin(np.arange(180) / 5), ddof=1)
    product = trendmap.fit(DATA, 0.1, proxies=monthly(proxy).rename("p"), model=model)
    parts = [
        dlm.Trend(2, 1e-4, 0.01, "continuous"),
        dlm.Harmonics(1, 1, 0.02),
        dlm.Harmonics(161 / 365.25, 1, 0.02, name="alias"),
        dlm.DummySeasonal(5, 0.01, "five"),
        dlm.AR1(-0.3, 0.1),
        dlm.ARMA([0.5, -0.2], [-0.3], 0.1),
        dlm.PowerLaw(1.1, 0.05, 3),
        dlm.RandomWalk(0.01),
        dlm.WhiteNoise(sigma=0.2),
        dlm.Regression(proxy, sigma=0.01),
    ]
    expected = dlm.Model(parts).fit(DATA.data, YEARS).summary()
    assert_allclose([product.level, product.level_sd], expected[:2], rtol=1e-7)
    assert product.arma_ar_2 == pytest.approx(-0.2)


def test_a_harmonic_that_annual_data_cannot_resolve_is_left_out():
    annual = monthly(noisy(600))[6::12]
    with warnings.catch_warnings(action="error", category=UserWarning):
        trendmap.fit(annual)  # Those of a preset go without saying.
    with pytest.warns(UserWarning, match="Harmonic . of seasonal is left out"):
        product = trendmap.fit(annual, model={"harmonics": {"count": 3}})
    assert "sigma_seasonal" not in product
    assert product.trend.item() == pytest.approx(0.1, abs=0.02)


def test_constraints_from_the_catalog():
    model = {"preset": "local-level", "mle": {"constraints": {"sigma_obs": [5, None]}}}
    product = trendmap.fit(
        monthly(np.random.default_rng(0).standard_normal(200)), model=model, method="mle"
    )
    assert "reject the constraints" in product.note.item()
    assert product.sigma_obs < 1.2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "ozon"}, "did you mean `ozone`"),
        ({"model": {"harmonic": {}}}, "did you mean `harmonics`"),
        ({"model": {"ar": {"rho": 1.5}}}, "rho must lie between"),
        ({"model": {"ar": {"rho": {"prior": "uniform", "lower": 0}}}}, "needs `upper`"),
        (
            {"model": {"ar": {"sigma": {"prior": "half_normal", "scale": 1, "upper": 2}}}},
            "use `bounds",
        ),
        ({"model": {"ar": {"rho": {"name": "trend"}}}}, "`trend` is taken"),
        ({"model": {"arma": {"ar": [1.5]}}}, "not stationary"),
        ({"model": {"drift": {"solar": 1}}}, "no proxy"),
        ({"model": {"mle": {"constraints": {"rho": [0, 1]}}}}, "need `method: mle`"),
        ({"method": "fixed"}, "give a value to sigma_trend"),
        ({"periods": {"a": ["2000", "1995"]}}, "must come before"),
        ({"periods": {"a": ["1995-13", "2000"]}}, "periods.a"),
        ({"periods": {"full": ["1995", "2000"]}}, "another name"),
        ({"compare": ["full", "b"]}, "no period `b`"),
        ({"model": "bare"}, "has no noise"),
        ({"min_years": 30}, "no cell can be fitted"),
        ({"path": "x.nc"}, "belongs in a catalog"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(trendmap.InputError, match=message):
        trendmap.fit(DATA, **settings)


def test_anomalies_are_refused_where_the_mean_matters():
    anomalies = DATA - DATA.mean()
    with pytest.raises(trendmap.InputError, match=r"anomalies.*climate preset"):
        trendmap.fit(anomalies, model="ozone")
    with pytest.raises(trendmap.InputError, match="set `percent: false`"):
        trendmap.fit(anomalies, percent=True)


def test_the_ozone_priors_allow_the_same_bend_on_annual_data():
    septembers = monthly(noisy(480))[8::12]
    found = trendmap.fit(septembers, model="ozone").prior_quantiles.sel(
        parameter_name="sigma_trend"
    )
    assert found.sel(quantile=0.5) == pytest.approx(5e-5 * septembers.mean().item() * 12**1.5)


def test_bounds_keep_the_prior_of_the_preset():
    bounded = trendmap.fit(
        DATA, model={"preset": "ozone", "trend": {"sigma_trend": {"bounds": [0, 1e9]}}}
    )
    assert_allclose(
        bounded.prior_quantiles, trendmap.fit(DATA, model="ozone").prior_quantiles, rtol=1e-6
    )


def test_a_proxy_cannot_take_the_name_of_a_term():
    with pytest.raises(trendmap.InputError, match="name of a term"):
        trendmap.fit(DATA, proxies=DATA.rename("seasonal"))


def test_months_are_not_filled_as_if_they_were_days():
    product = trendmap.fit(DATA.where(np.arange(180) != 90), fill_gap_days=7)
    assert product.residual[90].isnull()
