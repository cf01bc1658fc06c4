import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tsa.arima_process import arma_generate_sample

import dlm
from dlm.components.arma_order import select_order
from dlm.estimation.constraints import constrain
from dlm.estimation.multistart import Optimum
from dlm.estimation.search import least_squares_bounds
from dlm.system import bind

NILE = sm.datasets.nile.load().data["volume"].to_numpy()
LOCAL_LEVEL = dlm.Trend(0) + dlm.WhiteNoise()


def test_the_nile():
    fit = LOCAL_LEVEL.fit(NILE, method="mle")
    found = [fit.parameters[name] for name in ("sigma_obs", "sigma_level")]
    assert fit.converged
    assert_allclose([each.mean**2 for each in found], [15098.5, 1469.2], rtol=1e-3)
    peer = sm.tsa.UnobservedComponents(NILE, "local level", use_exact_diffuse=True)
    hessian = approx_hess(np.array([each.mean for each in found]), lambda sd: peer.loglike(sd**2))
    assert_allclose(
        [each.sd for each in found], np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=1e-2
    )
    best = peer.loglike([15098.5, 1469.2])
    assert fit.diagnostics.aic == pytest.approx(-2 * best + 2 * 3, abs=1e-3)
    assert fit.diagnostics.bic == pytest.approx(-2 * best + np.log(100) * 3, abs=1e-3)


def test_many_starts_find_the_maximum_that_one_misses():
    """A slow wave and a fast one: the level can follow the first, or both."""
    t = np.arange(200.0)
    y = 3 * np.sin(t / 30) + np.sin(t * 0.7) + 0.55 * np.random.default_rng(0).standard_normal(200)
    model = dlm.Trend() + dlm.WhiteNoise()
    trend, white = np.meshgrid(np.geomspace(1e-4, 3, 150), np.geomspace(0.2, 2, 150))
    best = model.loglik(y, parameters={"sigma_trend": trend, "sigma_obs": white}).max()
    single = [model.fit(y, method=dlm.MLE(starts=1), seed=seed).loglik for seed in range(8)]
    assert min(single) < best - 3
    for seed in range(8):
        assert best <= model.fit(y, method="mle", seed=seed).loglik < best + 0.1


def test_arma_against_statsmodels():
    rng = np.random.default_rng(0)
    y = arma_generate_sample([1, -0.7, 0.2], [1, 0.5], 600, distrvs=rng.standard_normal, burnin=99)
    y[rng.random(600) < 0.1] = np.nan
    fit = dlm.ARMA(2, 1).fit(y, method="mle")
    peer = sm.tsa.SARIMAX(y, order=(2, 0, 1)).fit(disp=False, factr=10)
    found = [
        fit.parameters[name].mean for name in ("arma_ar_1", "arma_ar_2", "arma_ma_1", "sigma_arma")
    ]
    assert_allclose(found, [*peer.params[:3], peer.params[3] ** 0.5], atol=1e-3)
    assert fit.loglik == pytest.approx(peer.llf, abs=1e-4)


@pytest.mark.parametrize(
    ("ar", "ma"), [([], []), ([0.8], []), ([], [0.6, 0.4]), ([0.9], [-0.5]), ([0.5, -0.3, 0.4], [])]
)
def test_the_criterion_picks_the_true_order(ar, ma):
    right = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        y = arma_generate_sample(
            np.append(1, -np.array(ar)), [1, *ma], 4000, distrvs=rng.standard_normal
        )
        y[1000:1200] = np.nan
        right += select_order(y, range(6), range(6)) == (len(ar), len(ma))
    assert right >= 7


def test_least_squares_bounds():
    t = np.arange(240) / 12
    y = 0.3 * t + (2 + t / 10) * np.cos(2 * np.pi * t) + np.sin(4 * np.pi * t)
    model = dlm.Trend() + dlm.Harmonics(separate=True) + dlm.WhiteNoise()
    bounds = least_squares_bounds(bind(model.components, y, t))
    assert bounds.keys() == {"sigma_obs", "sigma_seasonal_1", "sigma_seasonal_2"}
    # The annual amplitude is uniform over a range of 2, and windows see a little less of it.
    assert bounds["sigma_obs"] == pytest.approx(2 / 12**0.5 / 2**0.5, rel=0.03)
    assert 0.7 * 2 / 12**0.5 < bounds["sigma_seasonal_1"] < 2 / 12**0.5
    assert bounds["sigma_seasonal_2"] < 0.02


def constrained(**limits):
    return LOCAL_LEVEL.fit(NILE, method=dlm.MLE(4, limits))


def test_a_supported_constraint_is_kept():
    fit = constrained(sigma_obs=(130, None), sigma_level=(None, 500))
    test = fit.constraint_test
    peer = sm.tsa.UnobservedComponents(NILE, "local level", use_exact_diffuse=True)
    profile = minimize_scalar(lambda sd: -peer.loglike([130**2, sd**2]), bounds=(1, 100))
    ratio = 2 * (peer.loglike([15098.5, 1469.2]) + profile.fun)
    assert fit.parameters["sigma_obs"].mean == pytest.approx(130)
    assert (test.relaxed, test.binding) == (0, ("sigma_obs",))
    assert test.likelihood_ratio == pytest.approx(ratio, abs=1e-4)
    assert test.p_value == pytest.approx(stats.chi2(1).sf(ratio), abs=1e-4)


def test_an_unsupported_constraint_gives_way():
    free, fit = (
        LOCAL_LEVEL.fit(NILE, method="mle").parameters["sigma_obs"],
        constrained(sigma_obs=(200, None)),
    )
    distance, error = np.log(fit.parameters["sigma_obs"].mean / free.mean), free.sd / free.mean
    assert 0 < fit.constraint_test.relaxed < 1
    assert error - np.log(200 / free.mean) / 10 < distance < error
    assert fit.constraint_test.p_value > 0.05


def test_a_constraint_that_another_makes_superfluous_is_not_counted():
    def solve(lower, upper):
        """Holding the second coordinate drags the first along; the reverse does not hold."""
        second = max(lower[1], 0)
        return Optimum(np.array([max(lower[0], 3 * second), second]), 0.5)

    free, errors = Optimum(np.zeros(2), 0.0), np.full(2, 5.0)
    outcome = constrain(solve, free, errors, np.array([0.5, 0.4]), np.full(2, np.inf))
    assert outcome.binding == [1]


def test_the_likelihood_ratio_test_alone_can_force_relaxation():
    def solve(lower, upper):
        return Optimum(lower, 10 * lower[0] ** 2)

    free = Optimum(np.zeros(1), 0.0)
    outcome = constrain(solve, free, np.array([np.nan]), np.ones(1), np.full(1, np.inf))
    assert outcome.relaxed == pytest.approx(0.6)  # the first with 20 (1 - relaxed)² < 3.84
