"""The general form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import dlm

FALLING = dlm.StateSpace(
    transition=[[1, 1], [0, 1]],
    design=[1, 0],
    state_cov=[[2, 0.8], [0.8, 1]],
    obs_cov=10000,
    initial_mean=[10000, 0],
    control=[-0.5, -1],
)


def test_the_falling_body_of_christiansen():
    """The slides print two decimals, some of them cut and not rounded."""
    heights = [10171, 10046, 10082]
    found = FALLING.filter([*heights, np.nan], inputs=9.82)
    assert_allclose(
        found.gain[:3, :, 0], [[0, 0], [0.0002, 0.00008], [0.00066, 0.00026]], atol=5e-6
    )
    assert_allclose(found.mean[:3], [[10000, 0], [9995.1, -9.81], [9980.45, -19.6]], atol=0.03)
    predicted = [[9995.09, -9.82], [9980.38, -19.63], [9955.94, -29.41]]
    assert_allclose(found.predicted_mean[1:], predicted, atol=0.03)
    assert_allclose(
        found.covariance[1:3], [[[2, 0.8], [0.8, 1]], [[6.59, 2.6], [2.6, 2]]], atol=0.01
    )
    predicted = [[[2, 0.8], [0.8, 1]], [[6.6, 2.6], [2.6, 2]], [[15.79, 5.4], [5.4, 3]]]
    assert_allclose(found.predicted_cov[1:], predicted, atol=0.01)
    assert_allclose(found.observation_cov.ravel(), [10000, 10002, 10006.6, 10015.79], atol=0.01)
    ahead = FALLING.forecast(heights, 1, inputs=9.82).observations
    assert ahead.upper[0, 0] == pytest.approx(9955.94 + 1.96 * 10015.79**0.5, abs=0.05)


def test_several_series_with_varying_matrices_and_a_control_against_statsmodels():
    rng = np.random.default_rng(0)
    n, m, p = 30, 3, 2
    T, Z = 0.5 * rng.standard_normal((n, m, m)), rng.standard_normal((n, p, m))
    Q, H = (root @ root.mT for root in (rng.standard_normal((n, k, k)) for k in (m, p)))
    B, u, y = rng.standard_normal((m, 2)), rng.standard_normal((n, 2)), rng.standard_normal((n, p))
    y[rng.random((n, p)) < 0.3] = np.nan
    y[-4:] = np.nan
    model = dlm.StateSpace(T, Z, Q, H, initial_mean=[1, 2, 3], initial_cov=2.0, control=B)
    peer = KalmanSmoother(p, m)
    peer.bind(y)
    for name, stack in {"transition": T, "design": Z, "state_cov": Q, "obs_cov": H}.items():
        peer[name] = stack.transpose(1, 2, 0)
    peer["selection"], peer["state_intercept"] = np.eye(m), B @ u.T
    peer.initialize_known(np.array([1.0, 2, 3]), 2 * np.eye(m))
    expected, filtered, smoothed = peer.smooth(), model.filter(y, u), model.smooth(y, u)

    assert filtered.loglik == pytest.approx(expected.llf_obs.sum())
    pairs = [
        (filtered.mean, expected.filtered_state),
        (filtered.covariance, expected.filtered_state_cov),
        (smoothed.mean, expected.smoothed_state),
        (smoothed.covariance, expected.smoothed_state_cov),
        (smoothed.state_disturbance, expected.smoothed_state_disturbance),
        (smoothed.state_disturbance_cov, expected.smoothed_state_disturbance_cov),
    ]
    for found, wanted in pairs:
        assert_allclose(found, wanted.T, atol=1e-9)
    seen = np.isfinite(y)
    assert_allclose(
        smoothed.obs_disturbance[seen], expected.smoothed_measurement_disturbance.T[seen]
    )
    forecast = model.forecast(y[:-4], 4, u).observations
    assert_allclose(forecast.mean, expected.forecasts.T[-4:])
    assert_allclose(forecast.sd**2, np.einsum("iit->ti", expected.forecasts_error_cov)[-4:])


def test_a_flat_state_is_unknown_until_the_data_determine_it():
    line = dlm.StateSpace([[1, 1], [0, 1]], [1, 0], np.zeros((2, 2)), 1.0, flat=True)
    assert_allclose(line.filter([3.0, 5.0, 7.0]).mean, [[3, np.nan], [5, 2], [7, 2]])


def test_simulation_has_the_moments_of_the_model():
    form = (dlm.AR1(0.8, 0.6) + dlm.WhiteNoise(sigma=0.5)).state_space(np.arange(20_000))
    y = form.simulate(20_000, seed=1).observations[:, 0]
    assert_allclose([y.var(), np.mean(y[1:] * y[:-1])], [1.25, 0.8], atol=0.07)
    still = dlm.StateSpace(
        [[1, 1], [0, 1]], [1, 0], np.zeros((2, 2)), 0, [100, 0], control=[-0.5, -1]
    )
    assert_allclose(still.simulate(4, 9.82).observations[:, 0], 100 - 9.82 / 2 * np.arange(4) ** 2)


def test_observability():
    assert FALLING.is_observable()
    assert not dlm.StateSpace([[1, 1], [0, 1]], [0, 1], np.eye(2), 1).is_observable()
    model = dlm.Trend(sigma_trend=1) + dlm.Harmonics(12, 6, 1) + dlm.WhiteNoise(sigma=1)
    assert model.state_space(np.arange(40)).is_observable()
    assert not (model + dlm.Regression(np.ones(40))).state_space(np.arange(40)).is_observable()


@pytest.mark.parametrize(
    ("transition", "verdict"),
    [
        ([[0.9, -0.1], [0.4, 0.8]], "stable"),
        ([[2, -1], [1, 0]], "marginally stable"),
        ([[3, -3, 1], [1, 0, 0], [0, 1, 0]], "marginally stable"),
        ([[-1, -1, -1], [1, 0, 0], [0, 1, 0]], "marginally stable"),
        ([[1.0001, 0], [0, 0.9999]], "unstable"),
        ([[0, 1.1], [-1.1, 0]], "unstable"),
    ],
)
def test_stability(transition, verdict):
    m = len(transition)
    assert dlm.StateSpace(transition, np.eye(1, m), np.eye(m), 1).stability() == verdict


def test_shapes_are_checked():
    with pytest.raises(ValueError, match=r"state_cov must be shaped \(2, 2\)"):
        dlm.StateSpace(np.eye(2), [1, 0], 1, 1).filter([1.0, 2.0])
    with pytest.raises(ValueError, match="give both or neither"):
        FALLING.filter([1.0, 2.0])
