"""The Kalman filter and the likelihood.

Stores to memory, not arithmetic, set the pace here. So only the lower triangle of P is kept, and
the columns that stand for initial states are folded into P as soon as the data determine them.
"""

from dlm.arrays import Floats
from dlm.kernel.algebra import add_noise, cholesky, clear, start
from dlm.kernel.grid import view
from dlm.kernel.inputs import Design, Tables, Work
from dlm.kernel.jit import kernel, routine
from dlm.kernel.lanes import Lanes, fill, log, sqrt

USUAL = 7  # states: a trend, two harmonics and AR(1). Loops of a known length are unrolled.


@kernel
def run_filter(design: Design, tables: Tables, work: Work, first: int, loglik: Floats) -> None:
    """The log likelihood, less its constant, of len(loglik) batches from `first` on.

    If `work` keeps a history, nothing is folded, and the last batch's E and L (in place of S) stay.
    """
    W, E, S = view(work.W), view(work.E), view(work.S)
    n, m = design.Z.shape
    d = len(S) - 1
    carried = design.carried.shape[1] if len(E) < design.fold_after else 0
    for batch in range(first, first + len(loglik)):
        T, G, H = view(tables.T)[batch], view(tables.G)[batch], view(tables.H)[batch]
        start(W, view(tables.P0)[batch])
        for i in range(m):
            for k in range(carried):
                W[i, m + k] = fill(-design.carried[i, k])
        clear(S)
        total, product = fill(0.0), fill(1.0)
        count = row = folded = 0
        for t in range(n):
            if design.observed[t]:
                Z, X, noise = design.Z[t], design.X[t], H[0] + H[1] * design.known[t]
                if m == USUAL:
                    product *= _observe(W, USUAL, Z, X, noise, E[row], carried, folded)
                else:
                    product *= _observe(W, m, Z, X, noise, E[row], carried, folded)
                count, row = count + 1, row + 1
                if row % 4 == 0:
                    _accumulate(S, E, row - 4, m, folded)
                    if row == len(E):
                        row = 0
                    if carried and count == design.fold_after:
                        _fold(W, S, carried)
                        folded = carried
            if t % 16 == 15:  # logarithms are dear, and sixteen factors cannot overflow
                total, product = total + log(product), fill(1.0)
            spacing = design.spacing[t]
            for k in range(len(design.moves)):
                i, j, swap = design.moves[k, 0], design.moves[k, 1], design.moves[k, 2]
                if swap:
                    _swap_with_next(W, i, folded)
                elif i == j:
                    _scale(W, i, 1.0 + T[spacing, k], folded)
                else:
                    _move(W, i, j, T[spacing, k], folded)
            add_noise(W, design, G[spacing])
        if row % 4:
            for unused in range(row, row - row % 4 + 4):
                for k in range(E.shape[1]):
                    E[unused, k] = fill(0.0)
            _accumulate(S, E, row - row % 4, m, folded)
        cholesky(S, folded, d)
        for i in range(d):
            total -= log(S[i, i])
        view(loglik)[batch - first] = total + log(product) - 0.5 * S[d, d]


@routine
def _observe(
    W: Lanes, m: int, Z: Floats, X: Floats, H: Lanes, E: Lanes, carried: int, folded: int
) -> Lanes:
    columns, F = W.shape[1], H
    for i in range(m):
        total = fill(0.0)
        for j in range(i):
            total += Z[j] * W[i, j]
        for j in range(i, m):
            total += Z[j] * W[j, i]
        E[i] = total
        F += Z[i] * total
    whiten = 1.0 / sqrt(F)
    for i in range(m):
        gain = E[i] = E[i] * whiten
        for j in range(i + 1):
            W[i, j] -= gain * E[j]
    for k in range(m + folded, columns):
        total = fill(0.0 if k < m + carried else -X[k - m])
        for i in range(m):
            total += Z[i] * W[i, k]
        E[k] = total = total * whiten
        for i in range(m):
            W[i, k] -= E[i] * total
    E[columns] = whiten
    return whiten


@routine
def _scale(W: Lanes, i: int, factor: Lanes, folded: int) -> None:
    m, columns = W.shape
    for k in range(i + 1):
        W[i, k] *= factor
    for k in range(i, m):
        W[k, i] *= factor
    for k in range(m + folded, columns):
        W[i, k] *= factor


@routine
def _move(W: Lanes, i: int, j: int, c: Lanes, folded: int) -> None:
    m, columns = W.shape
    diagonal = W[i, i] + c * (2.0 * W[max(i, j), min(i, j)] + c * W[j, j])
    for k in range(m):
        W[max(i, k), min(i, k)] += c * W[max(j, k), min(j, k)]
    W[i, i] = diagonal
    for k in range(m + folded, columns):
        W[i, k] += c * W[j, k]


@routine
def _swap_with_next(W: Lanes, i: int, folded: int) -> None:
    m, columns = W.shape
    W[i, i], W[i + 1, i + 1] = W[i + 1, i + 1], W[i, i]
    for k in range(i):
        W[i, k], W[i + 1, k] = W[i + 1, k], W[i, k]
    for k in range(i + 2, m):
        W[k, i], W[k, i + 1] = W[k, i + 1], W[k, i]
    for k in range(m + folded, columns):
        W[i, k], W[i + 1, k] = W[i + 1, k], W[i, k]


@routine
def _accumulate(S: Lanes, E: Lanes, first: int, m: int, folded: int) -> None:
    """Add four rows of E to the normal equations."""
    A, B, C, D = E[first], E[first + 1], E[first + 2], E[first + 3]
    for i in range(folded, len(S)):
        a, b, c, d = A[m + i], B[m + i], C[m + i], D[m + i]
        for j in range(folded, i + 1):
            S[i, j] = S[i, j] + a * A[m + j] + b * B[m + j] + c * C[m + j] + d * D[m + j]


@routine
def _fold(W: Lanes, S: Lanes, carried: int) -> None:
    """Integrate the first `carried` coefficients out: their uncertainty becomes part of P."""
    m = len(W)
    cholesky(S, 0, carried)
    for k in range(carried):
        for i in range(m):
            loading = W[i, m + k] = W[i, m + k] / S[k, k]
            for j in range(k + 1, len(S)):
                W[i, m + j] -= loading * S[j, k]
            for j in range(i + 1):
                W[i, j] += loading * W[j, m + k]
