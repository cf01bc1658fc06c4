"""Rank-normalised split R-hat and effective sample size (Vehtari et al. 2021).

Chains have the shape (parameter, chain, draw).
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtri

from dlm.arrays import Floats, Ints


def split(chains: Floats) -> Floats:
    half = chains.shape[2] // 2
    return np.concatenate([chains[:, :, :half], chains[:, :, -half:]], axis=1)


@lru_cache(maxsize=8)
def _scores(count: int) -> Floats:
    """Of the ranks 1, 1.5, 2, ..."""
    return ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))


def _ranked(values: Floats, kind: Literal["stable"] | None = None) -> tuple[Ints, Floats]:
    """Return the flat indices that sort each row, and the sorted rows."""
    order = np.argsort(values, axis=1, kind=kind)
    order += values.shape[1] * np.arange(len(values))[:, None]
    return order.ravel(), values.ravel()[order]


def _normal_scores(ordered: Floats) -> Floats:
    """Return those of sorted rows, end to end. Ties, which rejections make, share their rank."""
    count, flat = ordered.shape[1], ordered.ravel()
    is_new = np.ones(flat.size + 1, bool)
    np.not_equal(flat[1:], flat[:-1], out=is_new[1:-1])
    is_new[::count] = True
    edges = np.flatnonzero(is_new)
    twice_the_rank = np.tile(np.arange(0, 2 * count, 2), len(ordered))[edges[:-1]]
    lengths = edges[1:] - edges[:-1]
    return np.repeat(_scores(count)[twice_the_rank + lengths - 1], lengths)


def _rhat(scores: Floats) -> Floats:
    n = scores.shape[2]
    means = scores @ np.full(n, 1 / n)
    within = (np.vecdot(scores, scores) - n * means * means).mean(axis=1) / (n - 1)
    return np.sqrt((n - 1) / n + means.var(axis=1, ddof=1) / np.where(within > 1e-12, within, 0))


def effective_size(halves: Floats) -> Floats:
    """Of the mean, with Geyer's initial monotone sequence."""
    _, chains, n = halves.shape
    means = halves.mean(axis=2, keepdims=True)
    length = next_fast_len(2 * n, real=True)
    transform = rfft(halves - means, length).view(float)
    squares = np.einsum("pcf,pcf->pf", transform, transform)
    covariance = irfft(squares[:, ::2] + squares[:, 1::2], length)[:, :n] / (n * chains)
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
    order, ordered = _ranked(halves.reshape(k, -1))
    middle = ordered.shape[1] // 2
    # The two middle draws are equally far from the median. The nudge settles which ranks first,
    # which would otherwise depend on rounding, and so on the data's units.
    median = ordered[:, middle - 1] + (0.5 + 1e-3) * (ordered[:, middle] - ordered[:, middle - 1])
    # The distances of sorted draws fall and then rise, so the stable sort has only to merge them.
    by_distance, distances = _ranked(np.abs(ordered - median[:, None]), "stable")
    scores = np.empty((2 * k, *halves.shape[1:]))
    scores[:k].ravel()[order] = _normal_scores(ordered)
    scores[k:].ravel()[order[by_distance]] = _normal_scores(distances)
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = _rhat(scores)
        ess = effective_size(np.concatenate([scores[:k], halves]))
    return np.maximum(rhat[:k], rhat[k:]), ess[:k], ess[k:]
