"""The loops of R-hat and of the effective sample size."""

import math

from dlm.arrays import Floats, Ints
from dlm.kernel.jit import kernel, summing_kernel


@kernel
def normal_scores(draws: Floats, order: Ints, table: Floats, spare: Ints, scores: Floats) -> None:
    """Put the normal scores of each row's draws in scores[0], and of their distances in scores[1].

    The distances are from the median. `order` sorts each row, and `table` has the scores of the
    ranks 1, 1.5, 2 and so on. Ties, which repeated draws make, share their rank.
    """
    count = draws.shape[1]
    for row in range(len(draws)):
        values, ranked = draws[row], order[row]
        below, above = count // 2 - 1, count // 2
        low, high = values[ranked[below]], values[ranked[above]]
        # Distances count from the nearer middle draw, so that no rounding parts those two.
        for k in range(count):  # The two sides are in order already, and need only be merged.
            if above == count or (
                below >= 0 and low - values[ranked[below]] < values[ranked[above]] - high
            ):
                spare[k], below = ranked[below], below - 1
            else:
                spare[k], above = ranked[above], above + 1
        for kind in range(2):
            places, first = spare if kind else ranked, 0
            for k in range(count):
                this, following = values[places[k]], values[places[min(k + 1, count - 1)]]
                if kind:
                    this = max(low - this, this - high)
                    following = max(low - following, following - high)
                if this != following or k == count - 1:
                    for tied in range(first, k + 1):
                        scores[kind, row, places[tied]] = table[first + k]
                    first = k + 1


@summing_kernel
def correlation_times(centred: Floats, within: Floats, total: Floats, times: Floats) -> None:
    """Sum the autocorrelations of chains, shaped (parameter, chain, draw), by Geyer's rule.

    Pairs of lags are added while they are positive, and none may exceed the last. `within` and
    `total` are the variances within the chains, and of all their draws.
    """
    chains, n = centred.shape[1:]
    for row in range(len(centred)):
        time, last, even = -1.0, math.inf, 1.0
        for lag in range(1, n):
            products = 0.0
            for chain in range(chains):
                draws = centred[row, chain]
                for k in range(n - lag):  # Told that no index is negative, the compiler vectorises.
                    products += draws[k] * draws[max(lag, 0) + k]
            correlation = 1 - (within[row] - products / (n * chains)) / total[row]
            if lag % 2 == 0:
                even = correlation
                continue
            last = min(even + correlation, last)
            if not last > 0 or lag + 3 >= n:
                break
            time += 2 * last
        times[row] = time + max(even, 0.0) if total[row] > 0 else math.nan
