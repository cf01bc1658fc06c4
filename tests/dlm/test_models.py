"""Composing models, and what a fit tells."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import dlm
from dlm.conventional import fit_line
from dlm.diagnostics import diagnose
from dlm.turning import PATTERNS, turning
from tests.dlm import dense

Y = np.random.default_rng(0).standard_normal(120)
BASE = dlm.Trend(sigma_trend=0.01) + dlm.WhiteNoise(sigma=1)


def test_what_the_data_cannot_identify_is_left_out_and_spoils_nothing():
    x = np.sin(np.arange(120.0))
    clean = BASE + dlm.Regression(x, "x")
    extras = [
        dlm.Regression(np.full(120, 3.0), "constant", sigma=None),
        dlm.Regression(2 * x + 1, "copy"),
    ]
    extras += [dlm.Step(0, "early"), dlm.Step(500, "late")]
    fit, expected = dlm.Model([clean, *extras]).fit(Y), clean.fit(Y)
    assert [notice.split()[0] for notice in fit.notices] == ["constant", "copy", "early", "late"]
    assert np.isnan(fit.coefficients["copy"].mean)
    assert_allclose(fit.summary()[:2], expected.summary()[:2])
    assert fit.coefficients["x"] == pytest.approx(expected.coefficients["x"])


def test_harmonics_that_the_sampling_cannot_resolve():
    fit = (BASE + dlm.Harmonics(4, 3, 0.1)).fit(Y)
    waves = [name for name in fit.coefficients if name.startswith("seasonal")]
    assert waves == ["seasonal_1_cos", "seasonal_1_sin", "seasonal_2_cos"]
    assert fit.notices[0].startswith("Harmonic 3 of seasonal is left out")


def test_a_lagged_proxy():
    x = np.random.default_rng(1).standard_normal(120)
    fit = (BASE + dlm.Regression(x, lag=3)).fit(5 * np.roll(x, 3))
    assert fit.coefficients["proxy"].mean == pytest.approx(5)
    assert "first 3 epochs" in fit.notices[0]


def test_parameters_are_shared_by_name_and_kept_within_bounds():
    shared = dlm.Parameter("drift", dlm.HalfNormal(1), bounds=(0.2, 0.3))
    model = dlm.Trend(0, sigma_level=shared) + dlm.Harmonics(12, 1, dlm.Parameter("drift"))
    model += dlm.WhiteNoise(sigma=1)
    stated = dlm.Trend(0, sigma_level=0.25) + dlm.Harmonics(12, 1, 0.25) + dlm.WhiteNoise(sigma=1)
    assert model.loglik(Y, parameters={"drift": 0.25}) == stated.loglik(Y)
    chains = model.fit(Y).chains
    assert list(chains) == ["drift"]
    assert 0.2 <= chains["drift"].min() < chains["drift"].max() <= 0.3
    assert model.fit(Y, method="mle").parameters["drift"].mean == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dlm.ARMA([1.2]), "not stationary"),
        (lambda: dlm.ARMA(0, [0.5, 1.5]), "not invertible"),
        (lambda: (BASE + dlm.AR1(1.0)).fit(Y), "rho must lie between"),
        (lambda: dlm.ARMA(2).fit(Y, np.arange(120) ** 1.1), "needs a regular grid"),
        (lambda: dlm.Trend(form="discrete").fit(Y, np.arange(120) ** 1.1), "use form: continuous"),
        (lambda: (dlm.Trend() + dlm.AR1()).fit(Y, method="fixed"), "sigma_trend, sigma_ar, rho"),
        (lambda: BASE.fit(Y, -np.arange(120)), "increasing"),
        (lambda: BASE.fit(Y, uncertainty=-1), "not negative"),
        (lambda: BASE.fit(Y[:2]), "too few"),
        (lambda: (BASE + dlm.AR1()).fit(np.arange(50.0)), "no noise"),
        (lambda: dlm.Trend(sigma_trend=0).fit(Y), "any noise"),
        (lambda: (BASE + dlm.Regression(Y[:50])).fit(Y), "50 values, but 120"),
        (lambda: (BASE + dlm.Regression(np.where(Y > 2, np.nan, Y))).fit(Y), "proxy is missing"),
        (lambda: dlm.LogNormal(-1), "positive"),
        (lambda: (BASE + dlm.AR1(sigma=dlm.Parameter("sigma_obs", 2.0))).fit(Y), "differently"),
        (lambda: dlm.AR1(sigma=dlm.LogNormal(1, relative_to="mean")).fit(Y), "anomalies"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_power_law_has_the_spectrum_of_fractional_noise():
    frequencies = 2 * np.pi / np.geomspace(10, 4000, 30)
    for index in (0.8, 1.0, 1.4):
        form = dlm.PowerLaw(index, 2.0).state_space(np.arange(3))
        rho, variance = np.diag(form.transition), np.diag(form.state_cov)
        spectrum = (variance / np.abs(1 - rho * np.exp(1j * frequencies[:, None])) ** 2).sum(axis=1)
        ratio = spectrum / (4 * (2 * np.sin(frequencies / 2)) ** -index)
        assert np.interp(30, 2 * np.pi / frequencies, ratio) == pytest.approx(1, abs=0.005)
        assert -np.polyfit(np.log(frequencies), np.log(spectrum), 1)[0] == pytest.approx(
            index, abs=0.05
        )
        assert_allclose(ratio, 1, atol=0.2)  # the ripple of time constants a factor of 8 apart


def test_residual_tests_against_statsmodels_and_scipy():
    found, expected = diagnose(Y, 0.0, 1, 120), acorr_ljungbox(Y, [24])
    assert_allclose(found.autocorrelation, sm.tsa.acf(Y, nlags=24))
    assert_allclose([found.ljung_box, found.ljung_box_p], expected.to_numpy()[0])
    assert_allclose([found.jarque_bera, found.normality_p], stats.jarque_bera(Y))


def test_the_ljung_box_test_keeps_its_level_with_gaps():
    rng = np.random.default_rng(0)
    series = np.where(rng.random((600, 300)) < 0.4, np.nan, rng.standard_normal((600, 300)))
    assert 0.03 < np.mean([diagnose(each, 0, 1, 9).ljung_box_p < 0.05 for each in series]) < 0.08


def test_start_up_is_left_out_also_where_a_regressor_starts_late():
    residuals = (BASE + dlm.Step(70)).fit(Y + 1000 * (np.arange(120) >= 70)).checks.residuals
    assert np.flatnonzero(np.isnan(residuals)).tolist() == [0, 1, 70]
    assert_allclose(residuals[:70], BASE.fit(Y[:70]).checks.residuals, atol=1e-8)


def test_the_spectrum_of_a_component():
    t = np.arange(120) / 12
    fit = (BASE + dlm.Harmonics(sigma=0)).fit(3 * np.sin(2 * np.pi * t) + np.cos(4 * np.pi * t), t)
    frequencies, amplitudes = fit.spectrum("seasonal")
    assert_allclose(
        amplitudes, 3 * np.isclose(frequencies, 1) + np.isclose(frequencies, 2), atol=1e-8
    )


def test_forecasts_equal_the_dense_prediction():
    case = dense.ozone_like()
    case.y[80:] = np.nan
    expected = (
        case.model.state_space(case.times, case.uncertainty).forecast(case.y[:80], 16).observations
    )
    past = case.y[:80], case.times[:80], case.uncertainty[:80]
    exact = case.model.fit(*past).forecast(case.times[83:], case.uncertainty[83:])
    assert_allclose(exact[:4], np.array(expected)[:4, 3:, 0], atol=1e-8)
    # With a prior too narrow to matter, MCMC must give the same.
    parts = list(case.model.components)
    parts[-2] = dlm.AR1(dlm.Uniform(0.5999, 0.6001), 0.4)
    fit = dlm.Model(parts).fit(*past, method=dlm.MCMC(paths=8000))
    drawn = fit.forecast(case.times[83:], case.uncertainty[83:])
    assert_allclose((np.array(drawn[:4]) - exact[:4]) / exact.sd, 0, atol=0.1)


def test_simulated_series_have_the_signal_and_new_noise():
    y = np.arange(120.0) + Y
    y[5] = np.nan
    replicas = (dlm.Trend(sigma_trend=0) + dlm.WhiteNoise(sigma=1)).fit(y).simulate(50)
    noise = replicas - np.arange(120.0)[:, None]
    assert np.isnan(noise).sum() == 50
    assert np.nanstd(noise) == pytest.approx(1, abs=0.05)


def test_summaries_against_numpy():
    draws = 1e6 + np.random.default_rng(0).gamma(2, size=(300, 640))
    found = dlm.summarize(draws - 1e6 - 2)
    assert_allclose(found.prob_positive, (draws > 1e6 + 2).mean(axis=1))
    ends = np.quantile(draws, [0.025, 0.975], axis=1, method="weibull")
    expected = [draws.mean(axis=1), draws.std(axis=1, ddof=1), *ends]
    assert_allclose(dlm.summarize(draws)[:4], expected, rtol=0, atol=1e-6)


def test_patterns_and_turnarounds():
    t = np.arange(101.0)
    shapes = [
        ([0, 50, 55, 100], [10, 5, 5.2, 0], "steady_decline", np.nan),  # a mere wiggle
        ([0, 40, 100], [10, 0, 4], "decline_recovery", 40),
        ([0, 30, 60, 100], [10, 4, 6, 0], "decline_recovery_decline", 30),
        ([0, 100], [0, 1], "other", np.nan),
        ([0, 50, 100], [0, 1, 0], "other", np.nan),
        ([0, 20, 40, 70, 100], [9, 3, 6, 0, 5], "other", 70),
    ]
    found = turning(np.column_stack([np.interp(t, *shape[:2]) for shape in shapes]), t)
    assert [PATTERNS[k] for k in found.patterns] == [shape[2] for shape in shapes]
    assert_allclose(found.turnarounds, [shape[3] for shape in shapes])
    faint = turning(np.abs(t[:, None] - 50) / 500, t, scatter=1.0)
    assert PATTERNS[faint.patterns[0]] == "other"
    assert np.isnan(faint.turnarounds[0])


@pytest.mark.parametrize("rounds", [0, 3])
def test_the_conventional_line_against_statsmodels(rounds):
    case = dense.ozone_like(n=200)
    line = fit_line(case.model.fit(**case.data).system, [80.0], rounds)
    seen, t = np.isfinite(case.y), case.times
    X = np.column_stack(
        [t**0, t, np.maximum(t - 80, 0), *(part.columns for part in case.parts[1:])]
    )
    peer = sm.GLS(case.y[seen], X[seen], line.rho ** np.abs(t[seen, None] - t[seen])).fit()
    expected = peer.t_test(np.eye(X.shape[1])[1:3].sum(axis=0))
    found = line.contrast(np.array([100, 101]), np.array([-1.0, 1]))
    assert_allclose([found.mean, found.sd], [expected.effect.item(), expected.sd.item()], rtol=1e-6)
    if rounds:
        residuals = case.y - X @ peer.params
        ratio = np.nanmean(residuals[1:] * residuals[:-1]) / np.nanmean(residuals**2)
        assert line.rho == pytest.approx(ratio, abs=0.005)
