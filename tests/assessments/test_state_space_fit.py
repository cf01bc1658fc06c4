"""Maximum likelihood and MCMC over the parameters of a user's state-space model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import nile

import dlm

FLOW = nile.load_pandas().data.volume.to_numpy()
PRIORS = {"noise": dlm.LogNormal(100, 1), "wander": dlm.LogNormal(30, 1)}


def local_level(noise, wander):
    return dlm.StateSpace(1, 1, wander**2, noise**2, flat=True)


def two_records(first, second, wander):
    """The states are the level, and the offset of the second record."""
    noises = np.diag([first, second]) ** 2
    return dlm.StateSpace(np.eye(2), [[1, 0], [1, 1]], np.diag([wander**2, 0]), noises, flat=True)


def test_the_maximum_for_the_nile_is_that_of_durbin_and_koopman():
    fit = dlm.StateSpace.fit(local_level, FLOW, PRIORS, method="mle")
    assert fit.converged
    assert_allclose([each.mean**2 for each in fit.parameters.values()], [15099, 1469.1], rtol=1e-3)
    assert fit.loglik == pytest.approx(fit.model.filter(FLOW).loglik)
    own = (dlm.Trend(order=0) + dlm.WhiteNoise()).fit(FLOW, method="mle").parameters
    assert_allclose(fit.parameters["noise"][:4], own["sigma_obs"][:4], rtol=0.01)
    smoothed = fit.model.smooth(FLOW)
    sd = np.sqrt(smoothed.covariance[:, 0])
    assert (np.abs(fit.states.mean - smoothed.mean) < 0.2 * sd).all()
    assert_allclose(fit.states.sd, sd, rtol=0.12)


def test_the_posterior_agrees_with_quadrature():
    fit = dlm.StateSpace.fit(local_level, FLOW, PRIORS, seed=1)
    z = np.array(np.meshgrid(np.linspace(-1, 1, 50), np.linspace(-3, 2, 50))).reshape(2, -1)
    values = np.array([[100], [30]]) * np.exp(z)
    named = dict(zip(["sigma_obs", "sigma_level"], values, strict=True))
    logs = (dlm.Trend(order=0) + dlm.WhiteNoise()).loglik(FLOW, parameters=named)
    weights = np.exp(logs - logs.max() - (z**2).sum(axis=0) / 2)
    assert fit.converged
    for name, grid in zip(PRIORS, values, strict=True):
        mean = np.average(grid, weights=weights)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        assert abs(fit.parameters[name].mean - mean) < 0.15 * sd
        assert fit.parameters[name].sd == pytest.approx(sd, rel=0.12)


def test_two_records_give_their_noises_and_offset():
    states, y = two_records(0.3, 1.0, 0.2).simulate(120, seed=2)
    y[:, 1] += 5
    y[80:, 0] = y[:30, 1] = np.nan
    priors = {"first": dlm.HalfNormal(2), "second": dlm.Uniform(0, 5), "wander": 0.2}
    fit = dlm.StateSpace.fit(two_records, y, priors)
    for name, truth in (("first", 0.3), ("second", 1.0), ("wander", 0.2)):
        assert fit.parameters[name].lower <= truth <= fit.parameters[name].upper
    assert fit.states.lower[0, 1] < 5 < fit.states.upper[0, 1]
    assert np.mean(np.abs(fit.states.mean - states)[:, 0] < 2 * fit.states.sd[:, 0]) > 0.85


@pytest.mark.parametrize(
    ("build", "parameters", "method", "words"),
    [
        (local_level, {"noise": 1, "wander": 1}, "mle", "nothing to estimate"),
        (local_level, PRIORS | {"noise": "big"}, "mle", "a prior"),
        (local_level, PRIORS | {"noise": dlm.HalfNormal(1, relative_to="sd")}, "mle", "own units"),
        (lambda a: dlm.StateSpace(1, 1, 0, 0), {"a": dlm.Uniform(0, 1)}, "mcmc", "no variance"),
        (local_level, PRIORS, "best", "mcmc or mle"),
        (dict, PRIORS, "mle", "must return a StateSpace"),
    ],
)
def test_bad_arguments_are_named(build, parameters, method, words):
    with pytest.raises(ValueError, match=words):
        dlm.StateSpace.fit(build, FLOW, parameters, method=method)
