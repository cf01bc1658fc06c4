"""Checks on standardised residuals, and spectra."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from dlm.arrays import Bools, Floats


class Diagnostics(NamedTuple):
    autocorrelation: Floats  # at lags 0, 1, ... epochs
    ljung_box: float
    ljung_box_p: float  # small where the residuals are correlated
    jarque_bera: float
    normality_p: float  # small where they are not normal
    residual_sd: float  # near 1
    aic: float
    bic: float


def autocorrelation(values: Floats, lags: int) -> Floats:
    """Return it at each lag, over the pairs that are both there; NaN where there is none."""
    return _correlations(values, lags)[0]


def diagnose(residuals: Floats, loglik: Any, n_estimated: int, n_obs: int) -> Diagnostics:
    """Test the residuals of one series, or of several with the same gaps as (epoch, series)."""
    values = residuals[present_in(residuals)]
    n = len(values)
    correlation, pairs = _correlations(residuals, max(1, min(24, n // 5)))
    used = np.flatnonzero(pairs[1:]) + 1
    weights = (pairs[used] + used) * (pairs[used] + used + 2) / pairs[used]
    ljung_box: Any = weights @ correlation[used] ** 2
    centred = values - values.sum(axis=0) / n
    with np.errstate(invalid="ignore"):
        standard = centred / np.sqrt((centred * centred).sum(axis=0) / n)
    squares = standard * standard
    skew, excess = (squares * standard).sum(axis=0), (squares * squares).sum(axis=0) - 3 * n
    jarque_bera = skew**2 / (6 * n) + excess**2 / (24 * n)
    return Diagnostics(
        autocorrelation=correlation,
        ljung_box=ljung_box,
        ljung_box_p=chdtrc(len(used), ljung_box),
        jarque_bera=jarque_bera,
        normality_p=chdtrc(2, jarque_bera),
        residual_sd=np.sqrt((values * values).sum(axis=0) / n),
        aic=-2 * loglik + 2 * n_estimated,
        bic=-2 * loglik + math.log(n_obs) * n_estimated,
    )


def present_in(values: Floats) -> Bools:
    """Return which epochs have a value. The epochs are along the first axis."""
    return np.asarray(np.isfinite(values).reshape(len(values), -1).any(axis=1))


def _correlations(values: Floats, lags: int) -> tuple[Floats, Floats]:
    present, centred = present_in(values), np.zeros(values.shape)
    centred[present] = values[present] - values[present].sum(axis=0) / np.count_nonzero(present)
    pairs = _lagged_products(present.astype(float), lags)
    # Without gaps this divides by n at every lag, as is usual.
    divisors = np.where(pairs > 0, pairs + np.arange(lags + 1), np.nan)
    covariance = (_lagged_products(centred, lags).T / divisors).T
    with np.errstate(invalid="ignore"):
        return covariance / covariance[0], pairs


def _lagged_products(values: Floats, lags: int) -> Floats:
    padded = np.concatenate([values, np.zeros((lags, *values.shape[1:]))])
    if values.ndim == 1:
        return np.correlate(padded, values)
    return np.einsum("lst,ts->ls", sliding_window_view(padded, len(values), axis=0), values)


def amplitude_spectrum(times: Floats, values: Floats, step: float) -> tuple[Floats, Floats]:
    """Frequencies and amplitudes, scaled so that a sine of amplitude a has a peak of a.

    Irregular epochs are first interpolated to a grid of `step`.
    """
    present = np.isfinite(values)
    grid = times[0] + step * np.arange(round((times[-1] - times[0]) / step) + 1)
    even = np.interp(grid, times[present], values[present])
    amplitudes = 2 * np.abs(np.fft.rfft(even - even.mean())) / len(grid)
    if len(grid) % 2 == 0:
        amplitudes[-1] /= 2
    return np.asarray(np.fft.rfftfreq(len(grid), step), float), amplitudes
