"""Least squares with AR(1) errors, by the rounds of Prais and Winsten."""

import math
from typing import NamedTuple

from dlm.arrays import Floats
from dlm.kernel.jit import summing_kernel


class Pairs(NamedTuple):
    """Each observation but the first, with the one before it."""

    distances: Floats  # in steps
    weights: Floats  # of their residuals' product, in the estimate of the correlation
    lag: float  # the distance at which that correlation is measured
    lowest: float  # the least that it may be


@summing_kernel
def prais_winsten(
    table: Floats, pairs: Pairs, rounds: int, scratch: Floats, solved: Floats
) -> tuple[float, float]:
    """Regress the last row of `table` on the others; return rho and the whitened sum of squares.

    `solved` becomes the inverse of the normal matrix, with the coefficients as a last column.
    `scratch` holds the whitened table, and three more rows.
    """
    d, n = len(solved), table.shape[1]
    decays, sizes, residuals = scratch[d + 1], scratch[d + 2], scratch[d + 3]
    rho = squares = 0.0
    for remaining in range(rounds, -1, -1):
        distance = decay = size = math.nan
        for t in range(n - 1):
            if distance != pairs.distances[t]:  # Powers are dear, and most distances repeat.
                distance = pairs.distances[t]
                decay = rho**distance
                size = 1 / math.sqrt(1 - decay * decay)
            decays[t], sizes[t] = decay, size
        for i in range(d + 1):
            scratch[i, 0] = table[i, 0]
            for t in range(n - 1):
                scratch[i, t + 1] = (table[i, t + 1] - decays[t] * table[i, t]) * sizes[t]
            for j in range(min(i + 1, d)):
                total = 0.0
                for t in range(n):
                    total += scratch[i, t] * scratch[j, t]
                # A tiny ridge makes what is not identified huge, not undefined.
                solved[j, i] = total * (1 + 1e-13) + 1e-30 if i == j else total
                if i < d:
                    solved[i, j] = solved[j, i]
        for k in range(d):  # Gauss and Jordan's elimination, in place
            pivot, solved[k, k] = solved[k, k], 1.0
            for j in range(d + 1):
                solved[k, j] /= pivot
            for i in range(d):
                if i != k:
                    factor, solved[i, k] = solved[i, k], 0.0
                    for j in range(d + 1):
                        solved[i, j] -= factor * solved[k, j]
        rows = table if remaining else scratch
        squares = products = 0.0
        for t in range(n):
            residual = rows[d, t]
            for i in range(d):
                residual -= solved[i, d] * rows[i, t]
            residuals[t] = residual
            squares += residual * residual
            if t:
                products += pairs.weights[t - 1] * residuals[t - 1] * residual
        if remaining:
            rho = min(max(products / (squares + 1e-300), pairs.lowest), 0.99) ** (1 / pairs.lag)
    return rho, squares
