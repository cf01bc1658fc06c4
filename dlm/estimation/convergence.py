"""Rank-normalised split R-hat and effective sample size (Vehtari et al. 2021).

Chains have the shape (parameter, chain, draw).
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from dlm.arrays import Floats


def split(chains: Floats) -> Floats:
    half = chains.shape[2] // 2
    return np.concatenate([chains[:, :, :half], chains[:, :, -half:]], axis=1)


@lru_cache(maxsize=8)
def _scores(count: int) -> Floats:
    """Of the ranks 1, 1.5, 2, ..."""
    return ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))


def normal_scores(chains: Floats) -> Floats:
    """Ties, which rejections make, share their mean rank."""
    flat = chains.reshape(len(chains), -1)
    count = flat.shape[1]
    order = (np.argsort(flat, axis=1) + count * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.ravel()[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    is_new[::count] = True
    starts = np.flatnonzero(is_new)
    lengths = np.diff(starts, append=flat.size)
    scores = np.empty(flat.size)
    scores[order] = np.repeat(_scores(count)[2 * (starts % count) + lengths - 1], lengths)
    return scores.reshape(chains.shape)


def _rhat(halves: Floats) -> Floats:
    n = halves.shape[2]
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt((n - 1) / n + halves.mean(axis=2).var(axis=1, ddof=1) / within)


def effective_size(halves: Floats) -> Floats:
    """Of the mean, with Geyer's initial monotone sequence."""
    _, chains, n = halves.shape
    means = halves.mean(axis=2, keepdims=True)
    transform = np.fft.rfft(halves - means, 2 * n)
    power = (transform.real**2 + transform.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power)[:, :n] / n
    total = covariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / total
    correlation[:, 0] = 1
    usable = 2 * ((n - 1) // 2)
    even = correlation[:, :usable:2]
    pairs = np.minimum.accumulate(even + correlation[:, 1:usable:2], axis=1)
    pairs[:, -1] = 0
    last = even[np.arange(len(even)), (pairs > 0).argmin(axis=1)]
    time = 2 * np.maximum(pairs, 0).sum(axis=1) - 1 + np.maximum(last, 0)
    return chains * n / np.maximum(time, 1 / np.log10(chains * n))


def rhat_and_ess(chains: Floats) -> tuple[Floats, Floats, Floats]:
    """R-hat, the bulk effective sample size, and that of the mean. A stuck chain gives NaN."""
    halves = split(chains)
    k = len(halves)
    ordered = np.sort(halves.reshape(k, -1), axis=1)
    middle = ordered.shape[1] // 2
    # The two middle draws are equally far from the median. The nudge settles which ranks first,
    # which would otherwise depend on rounding, and so on the data's units.
    median = ordered[:, middle - 1] + (0.5 + 1e-3) * (ordered[:, middle] - ordered[:, middle - 1])
    scores = normal_scores(np.concatenate([halves, np.abs(halves - median[:, None, None])]))
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = _rhat(scores)
        ess = effective_size(np.concatenate([scores[:k], halves]))
    return np.maximum(rhat[:k], rhat[k:]), ess[:k], ess[k:]
