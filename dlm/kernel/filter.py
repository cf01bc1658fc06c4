"""The Kalman filter and the likelihood.

Loads, stores and the loops around them set the pace here, not arithmetic. So the filter works on
U = W', of which it keeps only the lower triangle; states decay in the sweep that updates them; and
the columns that stand for initial states are folded into P as soon as the data determine them.
"""

from dlm.arrays import Floats
from dlm.kernel.algebra import blank, cholesky, clear, read_decay, read_noise, transition
from dlm.kernel.grid import numbers, view
from dlm.kernel.inputs import SWAP, Design, Tables, Work
from dlm.kernel.jit import kernel, routine
from dlm.kernel.lanes import Lanes, fill, log, sqrt


@kernel
def run_filter(design: Design, tables: Tables, work: Work, first: int, loglik: Floats) -> None:
    """Find the log likelihood, less its constant, of len(loglik) batches from `first` on.

    Each has two parts: the logarithm of the determinants, and the sum of squares to take half of.
    If `work` keeps gains or a history, nothing is folded. The last batch leaves L in place of S.
    """
    U, E, S, Q = view(work.U), view(work.E), view(work.S), view(work.Q)
    decay, history, gains = view(work.decay), view(work.history), view(work.gains)
    Z, X, moves, noisy = numbers(design.Z), numbers(design.X), design.moves, design.noisy
    n, m = design.Z.shape
    d = len(S) - 1
    carried = 0 if len(history) or len(gains) or not design.fold_after else design.carried.shape[1]
    for batch in range(first, first + len(loglik)):
        T, G, H = view(tables.T)[batch], view(tables.G)[batch], view(tables.H)[batch]
        _start(U, view(tables.P0)[batch], design.carried, carried)
        clear(S)
        total, product, roots = fill(0.0), fill(1.0), fill(1.0)
        count = folded = 0
        spacing, steady = -1, m
        for t in range(n):
            if spacing != design.spacing[t]:
                spacing = design.spacing[t]
                steady = read_decay(decay, moves, T[spacing])
                read_noise(Q, design, G[spacing])
            row, is_observed, precision = E[count & 3], design.observed[t], fill(0.0)
            if is_observed:
                noise = H[0] * design.profile[t] + H[1] * design.known[t]
                precision = _innovate(U, Z[t], X[t], noise, row, carried, folded)
                product *= row[m + d + 1]
                for k in range(history.shape[1]):
                    history[count, k] = row[k] * row[m + d + 1] if k < m else row[k]
                count += 1
            else:
                blank(row)
            if len(gains):
                whiten = gains[t, m] = row[m + d + 1]
                for i in range(m):
                    gains[t, i] = row[i] * whiten
                transition(gains[t], moves, T[spacing])
            _update(U, row, precision, decay, steady, is_observed, folded)
            # The normal equations take four rows at a time. Zeros fill up the last four.
            if (is_observed and count & 3 == 0) or (t == n - 1 and count & 3):
                for unused in range(count & 3 or 4, 4):
                    blank(E[unused])
                _accumulate(S, E, m, folded)
                if carried and count == design.fold_after:
                    _fold(U, S, carried)
                    folded = carried
            # Logarithms are dear. Sixteen factors cannot overflow, nor can sixteen 16th roots.
            if t % 16 == 15:
                roots, product = roots * sqrt(sqrt(sqrt(sqrt(product)))), fill(1.0)
                if t % 256 == 255:
                    total, roots = total + 16.0 * log(roots), fill(1.0)
            for k in range(design.n_mixing):
                if moves[k, 2] == SWAP:
                    _swap_with_next(U, moves[k, 0], folded)
                else:
                    _move(U, moves[k, 0], moves[k, 1], T[spacing, k], folded)
            for k in range(len(noisy)):
                U[noisy[k, 0], noisy[k, 1]] += Q[k]
        cholesky(S, folded, d)
        for i in range(d):
            total -= log(S[i, i])
        view(loglik)[batch - first, 0] = total + 16.0 * log(roots) + log(product)
        view(loglik)[batch - first, 1] = S[d, d]


@routine
def _start(U: Lanes, P0: Lanes, effects: Floats, carried: int) -> None:
    m = len(P0)
    for i in range(len(U)):
        for j in range(m):
            U[i, j] = P0[i, j] if i < m else fill(-effects[j, i - m] if i < m + carried else 0.0)


@routine
def _innovate(
    U: Lanes, Z: Floats, X: Floats, H: Lanes, E: Lanes, carried: int, folded: int
) -> Lanes:
    """Fill in one observation's E, and return 1 / F.

    Z P is not yet divided by sqrt(F), so that the update need not wait for a square root.
    """
    (rows, m), F = U.shape, H
    for i in range(m):
        total = Z[i] * U[i, i]
        for j in range(i):
            total += Z[j] * U[i, j]
        for j in range(i + 1, m):
            total += Z[j] * U[j, i]
        E[i] = total
        F += Z[i] * total
    precision = 1.0 / F
    whiten = E[rows] = sqrt(precision)
    for k in range(m + folded, rows):
        total = fill(0.0 if k < m + carried else -X[k - m])
        for j in range(m):
            total += Z[j] * U[k, j]
        E[k] = total * whiten
    return precision


@routine
def _update(
    U: Lanes, E: Lanes, precision: Lanes, decay: Lanes, steady: int, is_observed: bool, folded: int
) -> None:
    """Condition on any observation, and let the states from `steady` on decay."""
    rows, m = U.shape
    changed = steady if is_observed else 0  # of the steady states
    for i in range(changed):
        gain = E[i] * precision
        for j in range(i + 1):
            U[i, j] -= gain * E[j]
    for i in range(steady, m):
        gain, factor = E[i] * precision, decay[i]
        for j in range(steady):
            U[i, j] = (U[i, j] - gain * E[j]) * factor
        for j in range(steady, i + 1):
            U[i, j] = (U[i, j] - gain * E[j]) * factor * decay[j]
    for k in range(m + folded, rows):
        gain = E[k] * E[rows]
        for j in range(changed):
            U[k, j] -= gain * E[j]
        for j in range(steady, m):
            U[k, j] = (U[k, j] - gain * E[j]) * decay[j]


@routine
def _move(U: Lanes, i: int, j: int, c: Lanes, folded: int) -> None:
    """Apply x_i += c x_j, where j may be i."""
    rows, m = U.shape
    diagonal = U[i, i] + c * (2.0 * U[max(i, j), min(i, j)] + c * U[j, j])
    for k in range(max(i, j)):
        U[max(i, k), min(i, k)] += c * U[max(j, k), min(j, k)]
    for k in range(max(i, j), m):
        U[k, i] += c * U[k, j]
    U[i, i] = diagonal
    for k in range(m + folded, rows):
        U[k, i] += c * U[k, j]


@routine
def _swap_with_next(U: Lanes, i: int, folded: int) -> None:
    rows, m = U.shape
    U[i, i], U[i + 1, i + 1] = U[i + 1, i + 1], U[i, i]
    for k in range(i):
        U[i, k], U[i + 1, k] = U[i + 1, k], U[i, k]
    for k in range(i + 2, rows):
        if not m <= k < m + folded:
            U[k, i], U[k, i + 1] = U[k, i + 1], U[k, i]


@routine
def _accumulate(S: Lanes, E: Lanes, m: int, folded: int) -> None:
    """Add the four rows of E to the normal equations."""
    A, B, C, D = E[0], E[1], E[2], E[3]
    for i in range(folded, len(S)):
        a, b, c, d = A[m + i], B[m + i], C[m + i], D[m + i]
        for j in range(folded, i + 1):
            S[i, j] = S[i, j] + a * A[m + j] + b * B[m + j] + c * C[m + j] + d * D[m + j]


@routine
def _fold(U: Lanes, S: Lanes, carried: int) -> None:
    """Integrate the first `carried` coefficients out: their uncertainty becomes part of P."""
    m = U.shape[1]
    cholesky(S, 0, carried)
    for k in range(carried):
        for i in range(m):
            loading = U[m + k, i] = U[m + k, i] / S[k, k]
            for j in range(k + 1, len(S)):
                U[m + j, i] -= loading * S[j, k]
            for j in range(i + 1):
                U[i, j] += loading * U[m + k, j]
