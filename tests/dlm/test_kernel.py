"""The kernel against a dense joint Gaussian, the dense filter and statsmodels."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import make_smoothing_spline
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dlm
from dlm.likelihood import Likelihood
from dlm.paths import _RING, _normals
from dlm.smoothing import loglik_and_score
from dlm.system import bind
from tests.dlm import dense


@pytest.mark.parametrize("seed", range(40))
def test_kernel_equals_dense_filter_equals_joint_gaussian(seed):
    case = dense.random_case(seed)
    fit = case.model.fit(**case.data, method="fixed")
    form = case.model.state_space(case.times, case.uncertainty, step=1.0)
    mean, covariance = case.posterior()
    n, variance = len(mean), np.diag(covariance)

    assert fit.loglik == pytest.approx(form.filter(case.y).loglik, abs=1e-7)
    assert fit.loglik == pytest.approx(case.loglik(), abs=1e-6)
    assert_allclose(fit.summary().mean, mean, atol=1e-6)
    assert_allclose(fit.summary().sd ** 2, variance, rtol=1e-5)
    ends = np.column_stack([np.arange(n - 25), np.arange(25, n)])
    changes = variance[25:] + variance[:-25] - 2 * np.diag(covariance, 25)
    assert_allclose(fit.contrast(ends, [-1, 1]).sd ** 2, changes, rtol=1e-5, atol=1e-7)

    smoothed, Z = form.smooth(case.y), np.asarray(form.design)[:, 0]
    total = fit.summary("total")
    assert_allclose(total.mean, np.einsum("ti,ti->t", Z, smoothed.mean), atol=1e-7)
    assert_allclose(total.sd**2, np.einsum("ti,tij,tj->t", Z, smoothed.covariance, Z), rtol=1e-5)


def test_against_statsmodels_with_gaps():
    case = dense.ozone_like()
    n = len(case.y)
    # The paper's matrices, with harmonics that rotate.
    T, Z = np.eye(9), np.tile([1.0, 0, 1, 0, 1, 0, 0, 0, 1], (n, 1))
    T[0, 1], T[8, 8] = 1, 0.6
    for k in (1, 2):
        c, s = np.cos(k * np.pi / 6), np.sin(k * np.pi / 6)
        T[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[c, s], [-s, c]]
    Z[:, 6:8] = np.hstack([part.columns for part in case.parts[2:4]])
    peer = KalmanSmoother(1, 9)
    peer.bind(case.y[:, None].copy())
    peer["design"], peer["transition"], peer["selection"] = Z.T[None], T, np.eye(9)
    peer["state_cov"] = np.diag([0, 0.01, *[0.03] * 4, 0, 0, 0.4]) ** 2
    peer["obs_cov"] = case.uncertainty[None, None] ** 2
    start = Initialization(9)
    start.set((0, 8), "diffuse")
    start.set(8, "stationary")
    peer.initialize(start)
    expected = peer.smooth()

    fit = case.model.fit(**case.data, method="fixed")
    assert fit.loglik == pytest.approx(expected.llf_obs.sum(), abs=1e-7)
    after = slice(expected.nobs_diffuse, None)
    for name, state in (("level", 0), ("slope", 1), ("ar", 8), ("qbo_coefficient", 7)):
        assert_allclose(fit.summary(name).mean, expected.smoothed_state[state], atol=1e-8)
        variance = expected.smoothed_state_cov[state, state]
        assert_allclose(fit.summary(name).sd[after] ** 2, variance[after], rtol=1e-6)
    assert fit.coefficients["qbo"].mean == pytest.approx(expected.smoothed_state[7, -1])
    assert fit.coefficients["qbo"].sd ** 2 == pytest.approx(expected.smoothed_state_cov[7, 7, -1])

    seen = np.isfinite(case.y)
    residuals = np.where(seen, expected.standardized_forecasts_error[0], np.nan)
    assert_allclose(fit.checks.residuals[after], residuals[after], atol=1e-6)
    assert np.isnan(fit.checks.residuals[seen]).sum() == 8
    spread = np.sqrt(case.uncertainty**2 - expected.smoothed_measurement_disturbance_cov[0, 0])
    outliers = expected.smoothed_measurement_disturbance[0, seen] / spread[seen]
    assert_allclose(fit.checks.outliers[seen][12:], outliers[12:], atol=1e-6)


@pytest.mark.parametrize("case", [dense.ozone_like(), *map(dense.random_case, range(6))])
def test_paths_have_the_dense_covariance_between_times(case):
    count = 16_000
    paths = case.model.fit(**case.data, method=dlm.MCMC(paths=count)).paths()
    mean, covariance = case.posterior()
    sd = np.sqrt(np.diag(covariance))
    assert np.abs((paths.mean(axis=1) - mean) / sd).max() < 4.5 / np.sqrt(count)
    assert np.abs((np.cov(paths) - covariance) / np.outer(sd, sd)).max() < 4.5 * np.sqrt(2 / count)
    # Small steps see errors that the large variances above would hide.
    steps = np.diff(np.eye(len(mean)), axis=0)
    expected = np.einsum("ij,jk,ik->i", steps, covariance, steps)
    assert_allclose((steps @ paths).var(axis=1), expected, rtol=0.05, atol=1e-9)


def test_every_series_belongs_to_the_same_paths():
    case = dense.ozone_like()
    fit = case.model.fit(**case.data, method="fixed")
    terms = sum(fit.paths(name) for name in ("level", "seasonal", "solar", "qbo", "ar"))
    assert_allclose(terms, fit.paths("total"), atol=1e-10)
    assert_allclose(np.diff(fit.paths("level"), axis=0), fit.paths("slope")[:-1], atol=1e-10)
    assert_allclose(fit.paths("qbo_coefficient")[3], fit.coefficient_draws["qbo"])
    seen = np.isfinite(case.y)
    for name in ("seasonal", "qbo"):
        assert_allclose(fit.variability(name), fit.paths(name)[seen].std(axis=0))


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1e15, 0), (1e-3, 6e6), (-2, 1)])
def test_the_flat_prior_holds_at_any_scale(factor, shift):
    case = dense.ozone_like()
    size = abs(factor)
    model = dlm.Trend(sigma_trend=0.01 * size) + dlm.Harmonics(12, 2, 0.03 * size)
    model += case.parts[2].component + case.parts[3].component
    model += dlm.AR1(0.6, 0.4 * size) + dlm.WhiteNoise()
    fit = model.fit(case.y * factor + shift, case.times, case.uncertainty * size, method="fixed")
    mean, covariance = case.posterior()
    rounding = 1e-9 + 4 * np.spacing(float(shift)) / size  # what the data themselves have lost
    assert_allclose((fit.summary().mean - shift) / factor, mean, atol=rounding)
    assert_allclose(fit.summary().sd / size, np.sqrt(np.diag(covariance)), rtol=1e-8)
    free = np.isfinite(case.y).sum() - 8
    assert fit.loglik + free * np.log(size) == pytest.approx(case.loglik(), abs=50 * rounding)


def freed(component):
    """With a prior in place of each number that is not zero."""
    if isinstance(component, dlm.ARMA):
        return dlm.ARMA(len(component.ar), len(component.ma))
    keys = {"sigma", "sigma_trend", "sigma_level", "rho", "factor"} & vars(component).keys()
    changes = {key: dlm.Uniform(0, 1) for key in keys if getattr(component, key)}
    return dataclasses.replace(component, **changes)


@pytest.mark.parametrize("seed", range(24))
def test_the_score_equals_finite_differences(seed):
    case, rng = dense.random_case(seed), np.random.default_rng(seed)
    model = dlm.Model([*map(freed, case.model.components), dlm.PowerLaw(terms=3)])
    system = bind(model.components, **case.data)
    values = {name: rng.uniform(0.05, 0.7, 16) for name in system.free}
    if "sigma_trend" in values:  # near the size that made the data
        values["sigma_trend"] *= 2 * case.parts[0].component.sigma_trend
    loglik, score = loglik_and_score(system, values, system.free)
    assert_allclose(loglik, model.loglik(**case.data, parameters=values), atol=1e-8)
    for k, name in enumerate(system.free):
        moved = values[name] * (1 + 1e-3 * np.array([[-2], [-1], [1], [2]]))
        ends = model.loglik(**case.data, parameters={**values, name: moved})
        assert_allclose(score[:, k] * values[name], [1, -8, 8, -1] @ ends / 12e-3, atol=1e-6)


def test_all_variances_zero_is_least_squares():
    rng = np.random.default_rng(1)
    t, x, u = np.sort(rng.uniform(0, 9, 80)), rng.standard_normal(80), rng.uniform(0.5, 2, 80)
    y = rng.standard_normal(80)
    model = dlm.Trend(sigma_trend=0) + dlm.Harmonics(1, 1, 0) + dlm.Regression(x, modulate=1)
    model += dlm.Step(4) + dlm.Relaxation(4, 0.5) + dlm.Relaxation(6, 0.3, "exp") + dlm.WhiteNoise()
    fit = model.fit(y, t, u, method="fixed", step=1)
    c, s = np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)
    after = [np.log(1 + np.maximum(t - 4, 0) / 0.5), 1 - np.exp(-np.maximum(t - 6, 0) / 0.3)]
    fine = model.fit(y, t, u, method="fixed", step=0.1)
    assert "left out" in fit.notices[0]
    X = (
        np.column_stack([t**0, (t - t[0]) / 0.1, c, s, x, x * c, x * s, t >= 4, *after])
        / u[:, None]
    )
    found = np.array([summary[:2] for summary in fine.coefficients.values()])
    assert_allclose(found[:, 0], np.linalg.lstsq(X, y / u)[0], atol=1e-10)
    assert_allclose(found[:, 1] ** 2, np.diag(np.linalg.inv(X.T @ X)), rtol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_irregular_epochs_on_a_grid_equal_the_grid_with_gaps(seed):
    rng = np.random.default_rng(seed)
    y, seen = rng.standard_normal(90), np.append(True, rng.random(89) < 0.6)
    model = dlm.Trend(seed % 3 + 1, 0.003, 0.1, "continuous") + dlm.Harmonics(11.3, 2, 0.05)
    model += dlm.AR1(0.7, 0.3) + dlm.PowerLaw(1.2, 0.2) + dlm.WhiteNoise(sigma=0.2)
    gaps = model.fit(np.where(seen, y, np.nan), method="fixed")
    sparse = model.fit(y[seen], np.flatnonzero(seen), method="fixed", step=1)
    assert sparse.loglik == pytest.approx(gaps.loglik, abs=1e-8)
    for name in ("level", "slope"):
        assert_allclose(sparse.summary(name)[:2], gaps.summary(name).at(seen)[:2], atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_the_continuous_trend_is_a_cubic_smoothing_spline(seed):
    rng = np.random.default_rng(seed)
    t, u = np.cumsum(rng.uniform(0.2, 2, 60)), rng.uniform(0.2, 0.5, 60)
    y, sigma = np.sin(t / 9) + u * rng.standard_normal(60), rng.uniform(0.01, 0.2)
    model = dlm.Trend(sigma_trend=sigma, form="continuous") + dlm.WhiteNoise()
    fit = model.fit(y, t, u, method="fixed", step=1)
    spline = make_smoothing_spline(t, y, u**-2, lam=sigma**-2)
    assert_allclose(fit.summary().mean, spline(t), atol=1e-8)
    assert_allclose(fit.summary("slope").mean, spline(t, 1), atol=1e-8)


def test_a_jump_score_is_the_t_statistic_of_a_step_there():
    case = dense.ozone_like()
    checks = case.model.fit(**case.data, method="fixed").checks
    for epoch in np.flatnonzero(np.isfinite(case.y))[[1, 30, -1]]:
        size = (case.model + dlm.Step(epoch, "jump")).fit(**case.data).coefficients["jump"]
        assert checks.jump_sizes[epoch] == pytest.approx(size.mean)
        assert checks.jumps[epoch] == pytest.approx(size.mean / size.sd)


def test_the_ring_of_shocks_is_normal_and_uncorrelated():
    numbers = _normals(64)
    ring = numbers[:_RING]
    assert stats.kstest(ring.ravel(), "norm").pvalue > 0.01
    products = [(ring * numbers[lag : lag + _RING]).mean(axis=0) for lag in range(64)]
    expected = np.tile([0, 1, *[-1 / (_RING - 1)] * 63], (16, 1)).T
    assert_allclose([ring.mean(axis=0), *products], expected, atol=1e-12)


@pytest.mark.parametrize("sigma", [1e-15, 1.0, 1e15])
def test_the_determinant_of_a_long_series_neither_overflows_nor_drifts(sigma):
    n, y = 1300, np.random.default_rng(0).standard_normal(1300)
    model = dlm.Trend(0, sigma_level=0) + dlm.WhiteNoise(sigma=dlm.LogNormal(1.0))
    system = bind(model.components, y)
    determinant, _ = Likelihood(system).parts({"sigma_obs": np.array([sigma * system.scale])})
    # The constant's column has unit length, and gives back the factor of one observation.
    assert determinant[0] == pytest.approx(-(n - 1) * np.log(sigma), rel=1e-12, abs=1e-10)
