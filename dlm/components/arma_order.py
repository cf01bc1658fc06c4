"""Choosing the order of ARMA noise from least-squares residuals (Didova et al. 2016)."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from dlm.arrays import Floats
from dlm.diagnostics import autocorrelation

LARGEST_SELECTED = 5
PENALTY = 3.0  # for each coefficient; Akaike's criterion has 2
_FREQUENCIES = 2048


def select_order(residuals: Floats, ar: Iterable[int], ma: Iterable[int]) -> tuple[int, int]:
    """The orders whose spectrum fits that of the residuals best, by the generalised information
    criterion. A long autoregression stands for the residuals' spectrum."""
    n = int(np.isfinite(residuals).sum())
    correlation = autocorrelation(residuals, min(60, max(n // 8, 2 * LARGEST_SELECTED)))
    long_filter, variance = _levinson_durbin(np.nan_to_num(correlation))
    response = 1 / np.fft.fft(long_filter, _FREQUENCIES)
    spectrum = variance * np.abs(response) ** 2
    covariance, impulse = np.fft.ifft(spectrum).real, np.fft.ifft(response).real

    def criterion(orders: tuple[int, int]) -> float:
        phi, theta = _regress(covariance, variance * impulse, *orders)
        above, below = (np.fft.fft(np.append(1, part), _FREQUENCIES) for part in (theta, -phi))
        shape = np.abs(above / below) ** 2
        # Whittle's estimate of the variance of the one-step errors.
        log_variance = np.log(np.mean(spectrum / shape)) + np.mean(np.log(shape))
        return float(log_variance + PENALTY * sum(orders) / n)

    return min(product(ar, ma), key=criterion)


def _levinson_durbin(correlation: Floats) -> tuple[Floats, float]:
    """The prediction-error filter and the error's variance."""
    taps, variance = np.ones(1), 1.0
    for k in range(1, len(correlation)):
        partial = float(taps @ correlation[k:0:-1] / variance)
        if abs(partial) >= 1:  # correlations from a series with gaps need not be consistent
            break
        taps = np.append(taps, 0) - partial * np.append(0, taps[::-1])
        variance *= 1 - partial**2
    return taps, variance


def _regress(covariance: Floats, cross: Floats, p: int, q: int) -> tuple[Floats, Floats]:
    """Regress a value on p earlier values and q earlier innovations (Hannan and Rissanen).

    `cross[k]` is the covariance of a value with the innovation k steps before it.
    """
    i, j = np.arange(1, p + 1)[:, None], np.arange(1, q + 1)[None, :]
    mixed = np.where(j >= i, cross[j - i], 0.0)
    normal = np.block([[covariance[abs(i - i.T)], mixed], [mixed.T, cross[0] * np.eye(q)]])
    right = np.concatenate([covariance[1 : p + 1], cross[1 : q + 1]])
    solution = np.linalg.lstsq(normal, right, rcond=1e-10)[0]
    return solution[:p], solution[p:]
