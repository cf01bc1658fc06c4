"""Checks on standardised residuals, and spectra."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from dlm.arrays import Floats


class Diagnostics(NamedTuple):
    autocorrelation: Floats  # at lags 0, 1, ... epochs
    ljung_box: float
    ljung_box_p: float  # small where the residuals are correlated
    jarque_bera: float
    normality_p: float  # small where they are not normal
    residual_sd: float  # near 1
    aic: float
    bic: float


def _lagged_products(values: Floats, lags: int) -> Floats:
    return np.correlate(np.append(values, np.zeros(lags)), values)


def autocorrelation(values: Floats, lags: int) -> Floats:
    """At each lag over the pairs that are both there; NaN where there is none."""
    return _correlations(values, lags)[0]


def _correlations(values: Floats, lags: int) -> tuple[Floats, Floats]:
    present = np.isfinite(values)
    centred = np.where(present, values - values[present].mean(), 0.0)
    pairs = _lagged_products(present * 1.0, lags)
    # Without gaps this divides by n at every lag, as is usual.
    covariance = _lagged_products(centred, lags) / (pairs + np.arange(lags + 1))
    return np.where(pairs > 0, covariance / (covariance[0] or math.nan), np.nan), pairs


def diagnose(residuals: Floats, loglik: float, n_estimated: int, n_obs: int) -> Diagnostics:
    values = residuals[np.isfinite(residuals)]
    n = len(values)
    lags = max(1, min(24, n // 5))
    correlation, pairs = _correlations(residuals, lags)
    used = np.flatnonzero(pairs[1:]) + 1
    weights = (pairs[used] + used) * (pairs[used] + used + 2) / pairs[used]
    ljung_box = float(weights @ correlation[used] ** 2)
    centred = values - values.sum() / n
    standard = centred / (math.sqrt(centred @ centred / n) or math.nan)
    squares = standard * standard
    jarque_bera = float(
        (squares @ standard) ** 2 / (6 * n) + (squares @ squares - 3 * n) ** 2 / (24 * n)
    )
    return Diagnostics(
        correlation,
        ljung_box,
        float(chdtrc(len(used), ljung_box)),
        jarque_bera,
        float(chdtrc(2, jarque_bera)),
        math.sqrt(values @ values / n),
        -2 * loglik + 2 * n_estimated,
        -2 * loglik + math.log(n_obs) * n_estimated,
    )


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
