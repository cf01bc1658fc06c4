import arviz
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import dlm
from dlm.estimation import independence
from dlm.estimation.convergence import rhat_and_ess
from dlm.estimation.mixture import Mixture
from dlm.estimation.thinning import representatives
from dlm.system import bind
from tests.dlm import dense


@pytest.fixture(scope="module")
def problem():
    """A skewed posterior, with its moments by quadrature of the dense Gaussian."""
    rng = np.random.default_rng(3)
    s, u = np.arange(50.0), np.full(50, 0.3)

    def parts(sigma, rho):
        return [
            dense.trend(s, 1, sigma, 0.0, "discrete"),
            dense.ar1(s, rho, 0.5),
            dense.white(u, "known", 0),
        ]

    y = dense.observe(parts(0.02, 0.5), s, u, rng).y
    logs, rhos = np.meshgrid(np.linspace(-11, 1, 49), (np.arange(50) + 0.5) / 50)
    cases = [
        dense.Case(parts(*each), y, s, u) for each in zip(np.exp(logs).flat, rhos.flat, strict=True)
    ]
    weights = np.exp([case.loglik() for case in cases])
    weights *= (stats.norm(np.log(0.01), 1.5).pdf(logs) * stats.norm(0.45, 0.5).pdf(rhos)).ravel()
    weights /= weights.sum()
    ends = np.eye(50)[45] - np.eye(50)[5]
    change, variance = np.array(
        [(m @ ends, ends @ C @ ends) for m, C in map(dense.Case.posterior, cases)]
    ).T
    moments = {}
    for name, values, extra in (
        ("sigma_trend", np.exp(logs), 0),
        ("rho", rhos, 0),
        ("change", change, variance),
    ):
        mean = weights @ values.ravel()
        moments[name] = mean, np.sqrt(weights @ ((values.ravel() - mean) ** 2 + extra))
    model = dlm.Trend(sigma_trend=dlm.LogNormal(0.01, 1.5))
    model += dlm.AR1(dlm.TruncatedNormal(0.45, 0.5, 0, 1), 0.5) + dlm.WhiteNoise()
    return model, (y, s, u), moments


def summaries(fit):
    return {**fit.parameters, "change": fit.contrast([5, 45], [-1, 1])}


@pytest.mark.parametrize("sampler", ["independence", "dram", "adaptive", "last resort"])
def test_every_sampler_agrees_with_quadrature(problem, sampler, monkeypatch):
    model, data, moments = problem
    if sampler == "last resort":
        sampler = "independence"
        real = independence._independent_chains
        monkeypatch.setattr(independence, "_independent_chains", lambda *a: list(real(*a))[:0])
    # The change has heavy tails, so its sd needs this many paths to settle within 1.5 %.
    fit = model.fit(*data, method=dlm.MCMC(sampler, 6000, paths=40_000, max_evaluations=10**6))
    assert fit.converged
    for name, (mean, sd) in moments.items():
        assert summaries(fit)[name].mean == pytest.approx(mean, abs=4 * sd / np.sqrt(6000))
        assert summaries(fit)[name].sd == pytest.approx(sd, rel=0.06)


def test_the_monte_carlo_error_is_at_most_five_percent_of_the_sd(problem):
    model, data, moments = problem
    fits = [summaries(model.fit(*data, seed=seed)) for seed in range(200)]
    for name, (mean, sd) in moments.items():
        errors = np.array([fit[name].mean - mean for fit in fits]) / sd
        assert np.sqrt(np.mean(errors**2)) < 0.05
        assert abs(errors.mean()) < 0.015  # stopping at convergence leaves no bias that matters


def test_chains_open_in_arviz_and_meet_its_criteria(problem):
    model, data, _ = problem
    fit = model.fit(*data)
    chains = fit.to_arviz()
    for name in ("sigma_trend", "rho"):
        assert float(arviz.rhat(chains)[name]) == pytest.approx(fit.rhat[name])
        assert float(arviz.ess(chains)[name]) == pytest.approx(fit.ess[name], rel=1e-6)
        assert fit.rhat[name] < 1.01
        assert fit.ess[name] >= 400


def test_diagnostics_of_poor_chains_match_arviz():
    rng = np.random.default_rng(0)
    chains = np.cumsum(rng.standard_normal((3, 4, 201)), axis=2) * [[[0]], [[0.03]], [[0.1]]]
    chains = (chains + rng.standard_normal(chains.shape)).round(1)
    rhat, bulk, of_mean = rhat_and_ess(chains)
    assert_allclose(rhat, [arviz.rhat(each) for each in chains])
    assert_allclose(bulk, [arviz.ess(each) for each in chains], rtol=0.03)
    assert_allclose(of_mean, [arviz.ess(each, method="mean") for each in chains], rtol=0.03)


def test_past_the_cap_a_fit_keeps_its_values(problem):
    model, data, moments = problem
    fit = model.fit(*data, method=dlm.MCMC("adaptive", ess=50_000, max_evaluations=1000))
    assert not fit.converged
    assert fit.parameters["rho"].mean == pytest.approx(moments["rho"][0], abs=0.05)


def test_the_seed_alone_decides_the_draws(problem):
    model, data, _ = problem
    first, again, other = (model.fit(*data, seed=seed).paths() for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(
    ("prior", "bounds", "expected"),
    [
        (dlm.LogNormal(2, 0.5), (None, None), stats.lognorm(0.5, scale=2)),
        (dlm.HalfNormal(3, relative_to="range"), (None, None), stats.halfnorm(scale=3 * 6)),
        (dlm.HalfNormal(3), (None, 6), stats.truncnorm(0, 2, scale=3)),
        (dlm.TruncatedNormal(1, 0.1, 2, 9), (None, None), stats.truncnorm(10, 80, 1, 0.1)),
        (dlm.Uniform(1, 2, relative_to="mean"), (12, None), stats.uniform(12, 8)),
        (
            dlm.LogNormal(1, 1, relative_to="sd", per="record"),
            (None, None),
            stats.lognorm(1, scale=3 / 39**0.5),
        ),
    ],
)
def test_priors_against_scipy(prior, bounds, expected):
    model = dlm.Trend(0, sigma_level=dlm.Parameter(value=prior, bounds=bounds)) + dlm.WhiteNoise(
        sigma=1
    )
    z = np.linspace(-5, 5, 11)
    found = model.fit(np.tile([7.0, 13.0], 20), method=dlm.MLE(1)).prior_quantiles(z)["sigma_level"]
    assert_allclose(found, expected.ppf(stats.norm.cdf(z)), rtol=1e-7)


def test_a_far_higher_mode_is_followed(monkeypatch):
    """On smoothed data AR(1) noise is a local mode; a level that follows it all is far better."""
    y = np.convolve(np.random.default_rng(0).standard_normal(330), np.hanning(12), "valid")
    model = dlm.Trend(sigma_trend=dlm.LogNormal(0.01, 2.5)) + dlm.AR1(0.9, dlm.LogNormal(0.1, 2))
    real = independence.laplace

    def misled(target, rng, start):
        if start is None:
            return np.array([-1.5, 1.0][: target.size]), np.diag([0.3, 0.02][: target.size]) ** 2
        return real(target, rng, start)

    monkeypatch.setattr(independence, "laplace", misled)
    fit = model.fit(y)
    assert fit.converged
    assert fit.parameters["sigma_trend"].mean == pytest.approx(np.diff(y, 2).std(), rel=0.03)


def test_a_model_with_every_variance_free_is_sampled_as_the_plain_sampler_would():
    """Such a model takes a shortcut, which DRAM does not."""
    rng, years = np.random.default_rng(1), np.arange(200) / 12
    y = 0.3 * rng.standard_normal(200) + np.convolve(
        rng.standard_normal(211), 0.7 ** np.arange(12), "valid"
    )
    model = dlm.Trend() + dlm.AR1() + dlm.SlowNoise() + dlm.WhiteNoise()
    quick, plain = (
        model.fit(y, years, method=dlm.MCMC(sampler, ess=2000, max_evaluations=2 * 10**6))
        for sampler in ("independence", "dram")
    )
    assert quick.converged
    assert plain.converged
    for name, chain in plain.chains.items():
        assert stats.ks_2samp(chain.ravel(), quick.chains[name].ravel()).statistic < 0.06, name


@pytest.mark.parametrize("count", [2, 15, 40, 768, 1001])
def test_interval_ends_are_numpys_quantiles_whatever_the_draws(count):
    normal = np.random.default_rng(count).standard_normal((40, count))
    tiny = np.nextafter(1.0, 2.0) - 1
    for draws in (
        normal.cumsum(axis=0),
        np.exp(12 * normal),
        np.round(normal),
        1 + tiny * np.round(normal),
        1e-150 * normal,
        (normal > 2.5) * 1.0,
        np.full_like(normal, 0.1),
    ):
        found = dlm.summarize(draws)
        expected = np.quantile(draws, [0.025, 0.975], axis=1, method="weibull")
        assert_allclose([found.lower, found.upper], expected, rtol=1e-11, atol=1e-13 * draws.std())
    normal[::2, 0] = np.nan
    assert (np.isnan(dlm.summarize(normal)) == (np.arange(40) % 2 == 0)).all()


def test_a_mixture_has_scipys_density_and_draws_from_it():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(3, 3, 5)) * np.array([1, 1e-2, 1e-5])[:, None]
    covariances, shares = roots @ roots.transpose(0, 2, 1), np.array([0.2, 0.5, 0.3])
    means = 5 + rng.normal(size=(3, 3)) * [1, 1e-2, 1e-5]
    for freedom in (5, 12):
        mixture = Mixture(shares, means, covariances, freedom)
        z = mixture.sample(20_000, rng)
        parts = zip(means, covariances, strict=True)
        unit = np.array([1, 1e2, 1e5])  # SciPy takes such a narrow direction for none.
        densities = [
            stats.multivariate_t(mean * unit, shape * np.outer(unit, unit), freedom).pdf(z * unit)
            for mean, shape in parts
        ]
        assert_allclose(mixture.density(z), shares @ densities * unit.prod(), rtol=1e-7)
        # Under the mixture, each component's density over the whole averages to one.
        assert_allclose((densities / (shares @ densities)).mean(axis=1), 1, atol=0.02)


def test_the_branch_where_the_level_bends_in_place_of_slow_noise_is_found():
    rng, years = np.random.default_rng(10), np.arange(240) / 12
    y = lfilter([1], [1, -0.45], rng.standard_normal(240))
    y += lfilter([0.45], [1, -0.96], rng.standard_normal(240))
    model = dlm.Trend(form="continuous") + dlm.Harmonics() + dlm.AR1() + dlm.SlowNoise()
    model += dlm.WhiteNoise()
    settled = model.fit(y, years, method=dlm.MCMC(ess=20_000)).parameters["sigma_trend"]
    means = [model.fit(y, years, seed=seed).parameters["sigma_trend"].mean for seed in range(40)]
    assert np.sqrt(np.mean((np.array(means) - settled.mean) ** 2)) < 0.05 * settled.sd


def test_the_paths_parameters_hold_the_rare_correlations_that_widen_a_trend():
    rng, t = np.random.default_rng(0), np.arange(300) - 149.5
    system = bind((dlm.Trend() + dlm.AR1(sigma=1.0)).components, rng.standard_normal(300))
    chains = np.array([rng.lognormal(size=(4, 250)), rng.beta(40, 3, size=(4, 250))])
    X = np.column_stack([t**0, t])

    def variance_of_slope(rhos):
        rhos = rhos.reshape(-1, 1, 1)
        whitened = np.concatenate([np.sqrt(1 - rhos**2) * X[:1], X[1:] - rhos * X[:-1]], axis=1)
        return np.linalg.inv(whitened.transpose(0, 2, 1) @ whitened)[:, 1, 1].mean()

    chosen = [variance_of_slope(representatives(system, chains, 96, rng)[1]) for _ in range(30)]
    at_random = [variance_of_slope(rng.choice(chains[1].ravel(), 96)) for _ in range(30)]
    errors = np.array([chosen, at_random]) / variance_of_slope(chains[1]) - 1
    assert np.linalg.norm(errors[0]) < np.linalg.norm(errors[1]) / 5


def test_stuck_chains_never_pass():
    apart = np.repeat(np.arange(4.0), 100).reshape(1, 4, 100)
    for chains in (apart, np.ones_like(apart)):
        assert not np.isfinite(rhat_and_ess(chains)[0]).any()


def test_the_checks_after_sampling_are_those_of_the_median_as_a_fixed_model(problem):
    model, data, _ = problem
    fit = model.fit(*data)
    fixed = dlm.Trend(sigma_trend=fit.estimate.point["sigma_trend"]) + dlm.WhiteNoise()
    fixed += dlm.AR1(fit.estimate.point["rho"], 0.5)
    for found, expected in zip(fit.checks, fixed.fit(*data).checks, strict=True):
        assert_allclose(found, expected, atol=1e-7)
