"""The Kalman filter and the likelihood.

Stores to memory, not arithmetic, set the pace here. So only the lower triangle of P is kept, states
decay in the same sweep that updates them, and the columns that stand for initial states are folded
into P as soon as the data determine them.
"""

from dlm.arrays import Floats
from dlm.kernel.algebra import add_noise, cholesky, clear, start
from dlm.kernel.grid import view
from dlm.kernel.inputs import DECAY, SWAP, Design, Tables, Work
from dlm.kernel.jit import kernel, routine
from dlm.kernel.lanes import Lanes, fill, log, sqrt


@kernel
def run_filter(design: Design, tables: Tables, work: Work, first: int, loglik: Floats) -> None:
    """Find the log likelihood, less its constant, of len(loglik) batches from `first` on.

    Each has two parts: the logarithm of the determinants, and the sum of squares to take half of.
    If `work` keeps a history, nothing is folded, and the last batch leaves L in place of S.
    """
    W, E, S = view(work.W), view(work.E), view(work.S)
    decay, history = view(work.decay), view(work.history)
    n, m = design.Z.shape
    d = len(S) - 1
    carried = 0 if len(history) or not design.fold_after else design.carried.shape[1]
    for batch in range(first, first + len(loglik)):
        T, G, H = view(tables.T)[batch], view(tables.G)[batch], view(tables.H)[batch]
        start(W, view(tables.P0)[batch])
        for i in range(m):
            decay[i] = fill(1.0)
            for k in range(carried):
                W[i, m + k] = fill(-design.carried[i, k])
        clear(S)
        total, product = fill(0.0), fill(1.0)
        count = folded = 0
        spacing, steady = -1, m
        for t in range(n):
            if spacing != design.spacing[t]:
                spacing = design.spacing[t]
                steady = _read_decay(decay, design, T[spacing])
            is_observed = design.observed[t]
            if is_observed:
                row, noise = E[count & 3], H[0] * design.profile[t] + H[1] * design.known[t]
                product *= _innovate(W, design.Z[t], design.X[t], noise, row, carried, folded)
                _update(W, row, decay, steady, folded)
                if len(history):
                    for k in range(history.shape[1] - 1):
                        history[count, k] = row[k]
                    history[count, history.shape[1] - 1] = row[m + d + 1]
                count += 1
            # The normal equations take four rows at a time. Zeros fill up the last four.
            if (is_observed and count & 3 == 0) or (t == n - 1 and count & 3):
                for unused in range(count & 3 or 4, 4):
                    for k in range(E.shape[1]):
                        E[unused, k] = fill(0.0)
                _accumulate(S, E, m, folded)
                if carried and count == design.fold_after:
                    _fold(W, S, carried)
                    folded = carried
            if t % 16 == 15:  # Logarithms are dear, and sixteen factors cannot overflow.
                total, product = total + log(product), fill(1.0)
            for k in range(len(design.moves)):
                i, j, kind = design.moves[k, 0], design.moves[k, 1], design.moves[k, 2]
                if kind == SWAP:
                    _swap_with_next(W, i, folded)
                elif i != j:
                    _move(W, i, j, T[spacing, k], folded)
                elif kind != DECAY or not is_observed:
                    _scale(W, i, 1.0 + T[spacing, k], folded)
            add_noise(W, design, G[spacing])
        cholesky(S, folded, d)
        for i in range(d):
            total -= log(S[i, i])
        view(loglik)[batch - first, 0] = total + log(product)
        view(loglik)[batch - first, 1] = S[d, d]


@routine
def _read_decay(decay: Lanes, design: Design, T: Lanes) -> int:
    """Fill in the factors of the states that decay, and return how many come before the first."""
    steady = len(decay)
    for k in range(len(design.moves)):
        if design.moves[k, 2] == DECAY:
            decay[design.moves[k, 0]] = 1.0 + T[k]
            steady = min(steady, design.moves[k, 0])
    return steady


@routine
def _innovate(
    W: Lanes, Z: Floats, X: Floats, H: Lanes, E: Lanes, carried: int, folded: int
) -> Lanes:
    """Fill in one observation's E, and return its last entry, 1 / sqrt(F)."""
    (m, columns), F = W.shape, H
    for i in range(m):
        total = fill(0.0)
        for j in range(i):
            total += Z[j] * W[i, j]
        for j in range(i, m):
            total += Z[j] * W[j, i]
        E[i] = total
        F += Z[i] * total
    whiten = E[columns] = 1.0 / sqrt(F)
    for k in range(m + folded, columns):
        total = fill(0.0 if k < m + carried else -X[k - m])
        for i in range(m):
            total += Z[i] * W[i, k]
        E[k] = total * whiten
    return whiten


@routine
def _update(W: Lanes, E: Lanes, decay: Lanes, steady: int, folded: int) -> None:
    """Condition on the observation, and let the states from `steady` on decay."""
    m, columns = W.shape
    for i in range(steady):
        gain = E[i] = E[i] * E[columns]
        for j in range(i + 1):
            W[i, j] -= gain * E[j]
        for k in range(m + folded, columns):
            W[i, k] -= gain * E[k]
    for i in range(steady, m):
        gain = E[i] = E[i] * E[columns]
        for j in range(i + 1):
            W[i, j] = (W[i, j] - gain * E[j]) * (decay[i] * decay[j])
        for k in range(m + folded, columns):
            W[i, k] = (W[i, k] - gain * E[k]) * decay[i]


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
def _accumulate(S: Lanes, E: Lanes, m: int, folded: int) -> None:
    """Add the four rows of E to the normal equations."""
    A, B, C, D = E[0], E[1], E[2], E[3]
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
