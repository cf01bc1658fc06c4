"""Rank-normalised split R-hat and effective sample size (Vehtari et al. 2021).

Chains have the shape (parameter, chain, draw).
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from dlm.arrays import Floats
from dlm.kernel.chains import correlation_times, normal_scores

_STUCK = 1e-12  # a variance of normal scores that is mere rounding


def split(chains: Floats) -> Floats:
    half = chains.shape[2] // 2
    return np.concatenate([chains[:, :, :half], chains[:, :, -half:]], axis=1)


@lru_cache(maxsize=8)
def _scores(count: int) -> Floats:
    """Of the ranks 1, 1.5, 2, ..."""
    return ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))


def rhat_and_ess(chains: Floats) -> tuple[Floats, Floats, Floats]:
    """Return R-hat, the bulk effective sample size, and that of the mean.

    Stuck chains have no finite R-hat.
    """
    halves = split(chains)
    k, count, n = halves.shape
    # The draws, then their normal scores, and then those of their distances from the median.
    table, spare = np.empty((3, k, count * n)), np.empty(count * n, np.int64)
    table[0] = halves.reshape(k, -1)
    normal_scores(table[0], np.argsort(table[0]), _scores(count * n), spare, table[1:])
    centred = table.reshape(3 * k, count, n)
    means = centred @ np.full(n, 1 / n)
    centred -= means[..., None]
    within = np.vecdot(table, table).ravel() / (count * (n - 1))
    total = within * (n - 1) / n + means.var(axis=1, ddof=1)
    times = np.empty(2 * k)
    correlation_times(centred[: 2 * k], within, total, times)
    ess = count * n / np.maximum(times, 1 / np.log10(count * n))
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = np.sqrt(total[k:] / np.where(within[k:] > _STUCK, within[k:], 0))
    return np.maximum(rhat[:k], rhat[k:]), ess[k:], ess[:k]
