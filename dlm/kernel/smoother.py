"""The backward pass: smoothed moments, smoothed disturbances and the score."""

from typing import NamedTuple

from dlm.arrays import Floats, Ints
from dlm.kernel.algebra import add_noise, clear, decorrelate, move_both, start, transition
from dlm.kernel.grid import view
from dlm.kernel.inputs import SWAP, Design, Tables, Work
from dlm.kernel.jit import kernel, routine
from dlm.kernel.lanes import Lanes, fill


class Smoothing(NamedTuple):
    """Linear readouts c_t x_t + b_t β, and what the smoother finds for them."""

    c: Floats  # (n, readout, m)
    b: Floats  # (n, readout, d + 1); the last column is zero
    rows: Floats  # (n, readout, m + d + 1, lane): c P, the loadings on β's normals, the mean
    pulled: Floats  # (n, readout, m, lane): c - N P c'


class Backward(NamedTuple):
    """Outputs that are skipped where their first axis is empty."""

    # (n, 3, lane): the variance of r for the last state as it enters epoch t; the variance of the
    # same score for the observation's noise; and that score.
    disturbances: Floats
    tape: Floats  # (n, move, m + d + 1, lane): memory for the score
    scratch: Floats  # (m + d + 1, lane)


@routine
def _twice_gradient(B: Lanes, i: int, j: int) -> Lanes:
    """(R R' - N)[i, j]: twice the derivative of the log likelihood by P[i, j]."""
    total = 0.0 - B[i, j]
    for k in range(len(B), B.shape[1]):
        total += B[i, k] * B[j, k]
    return total


@routine
def _variance(B: Lanes, i: int) -> Lanes:
    """Return the variance of r[i], which is N less what estimating β takes."""
    total = B[i, i]
    for k in range(len(B), B.shape[1] - 1):
        total -= B[i, k] * B[i, k]
    return total


@kernel
def replay(design: Design, tables: Tables, work: Work, smoothed: Smoothing, out: Backward) -> None:
    """Go through the filter of batch 0 again, recording the parts of W that `smooth` needs."""
    T, G = view(tables.T)[0], view(tables.G)[0]
    W, E, L = view(work.W), view(work.history), view(work.S)
    rows, tape = view(smoothed.rows), view(out.tape)
    n, m = design.Z.shape
    start(W, view(tables.P0)[0])
    row = 0
    for t in range(n if rows.shape[1] or len(tape) else 0):
        for k in range(rows.shape[1]):
            for column in range(W.shape[1]):
                total = fill(0.0 if column < m else -smoothed.b[t, k, column - m])
                for i in range(m):
                    total += smoothed.c[t, k, i] * W[i, column]
                rows[t, k, column] = total
            decorrelate(rows[t, k], m, L)
        if design.observed[t]:
            for i in range(m):
                for column in range(W.shape[1]):
                    W[i, column] -= E[row, i] * E[row, column]
            row += 1
        for k in range(len(design.moves)):
            i, j, kind = design.moves[k, 0], design.moves[k, 1], design.moves[k, 2]
            if len(tape) and kind != SWAP:
                for column in range(W.shape[1]):
                    tape[t, k, column] = W[j, column]
                decorrelate(tape[t, k], m, L)
            move_both(W, i, j, kind, T[design.spacing[t], k])
        add_noise(W, design, G[design.spacing[t]])
    for row in range(len(E)):
        decorrelate(E[row], m, L)


@routine
def _undo_update(B: Lanes, Z: Floats, e: Lanes, M: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Take B back through one observation. Returns its noise's u, Σu² over the columns, and D."""
    m, columns = B.shape
    whiten = e[columns]
    for k in range(columns):
        total = fill(0.0) if k < m else e[k]
        for i in range(m):
            total += e[i] * B[i, k]
        M[k] = 0.0 - whiten * total
    D, squares = whiten, fill(0.0)
    for i in range(m):
        D -= M[i] * e[i]
    D *= whiten
    for k in range(m, columns):
        squares += M[k] * M[k]
    for i in range(m):
        for k in range(m):
            B[i, k] += (Z[i] * M[k] + Z[k] * M[i]) + (Z[i] * Z[k]) * D
        for k in range(m, columns):
            B[i, k] += Z[i] * M[k]
    for i in range(m):  # rounding must not let N drift from symmetry
        for k in range(i):
            B[k, i] = B[i, k]
    return M[columns - 1], squares, D


@routine
def _move_gradient(B: Lanes, i: int, j: int, c: Lanes, before: Lanes) -> Lanes:
    """The derivative by c of the move x_i += c x_j, given row j of W before it."""
    m = len(B)
    total = _twice_gradient(B, i, i) * c * before[j]
    for k in range(m):
        total += _twice_gradient(B, i, k) * before[k]
    for k in range(m, B.shape[1]):
        total += B[i, k] * before[k]
    return total


@kernel
def smooth(
    design: Design, tables: Tables, work: Work, smoothed: Smoothing, out: Backward, score: Tables
) -> None:
    """Smooth, after `replay`. With a tape, add to `score` the derivatives by the tables."""
    T, G = view(tables.T)[0], view(tables.G)[0]
    B, E, tape = view(work.W), view(work.history), view(out.tape)
    rows, pulled, disturbances = view(smoothed.rows), view(smoothed.pulled), view(out.disturbances)
    n, m = design.Z.shape
    last = B.shape[1] - 1
    row = 0
    for t in range(n):
        row += design.observed[t]
    clear(B)
    for t in range(n - 1, -1, -1):
        spacing = design.spacing[t]
        for pair in range(len(design.pairs) if len(tape) else 0):
            a, b = design.pairs[pair, 0], design.pairs[pair, 1]
            gradient = _twice_gradient(B, design.loads[a, 0], design.loads[b, 0])
            view(score.G)[0, spacing, a] += gradient * G[spacing, b]
        for k in range(len(design.moves) - 1, -1, -1):
            i, j, kind = design.moves[k, 0], design.moves[k, 1], design.moves[k, 2]
            if len(tape) and kind != SWAP:
                view(score.T)[0, spacing, k] += _move_gradient(B, i, j, T[spacing, k], tape[t, k])
            move_both(B, j, i, kind, T[spacing, k])
        if design.observed[t]:
            row -= 1
            u, squares, D = _undo_update(B, design.Z[t], E[row], view(out.scratch))
            view(score.H)[0, 0] += (0.5 * design.profile[t]) * (squares - D)
            view(score.H)[0, 1] += (0.5 * design.known[t]) * (squares - D)
            if len(disturbances):
                disturbances[t, 1], disturbances[t, 2] = D - squares + u * u, u
        if len(disturbances):
            disturbances[t, 0] = _variance(B, m - 1)
        for k in range(rows.shape[1]):
            for i in range(m):
                total = fill(smoothed.c[t, k, i])
                for j in range(m):
                    total -= B[i, j] * rows[t, k, j]
                pulled[t, k, i] = total
                for j in range(m, last + 1):
                    rows[t, k, j] += rows[t, k, i] * B[i, j]
    for i in range(m):
        for j in range(m):
            view(score.P0)[0, i, j] = 0.5 * _twice_gradient(B, i, j)


@kernel
def covariances(
    design: Design,
    tables: Tables,
    work: Work,
    smoothed: Smoothing,
    row_of: Ints,
    epochs: Ints,
    state: Floats,
    output: Floats,
) -> None:
    """After `smooth`, find readout 0's covariance between sorted pairs of epochs (early, late)."""
    T, E, x, out = view(tables.T)[0], view(work.history), view(state), view(output)
    rows, pulled = view(smoothed.rows), view(smoothed.pulled)
    m = design.Z.shape[1]
    t = 0
    for pair in range(len(epochs)):
        early, late = epochs[pair, 0], epochs[pair, 1]
        if pair == 0 or early != epochs[pair - 1, 0]:
            t = early
            for i in range(m):
                x[i] = rows[early, 0, i]
        while t < late:
            if design.observed[t]:
                v = fill(0.0)
                for i in range(m):
                    v += design.Z[t, i] * x[i]
                v *= E[row_of[t], E.shape[1] - 1]
                for i in range(m):
                    x[i] -= E[row_of[t], i] * v
            transition(x, design.moves, T[design.spacing[t]])
            t += 1
        total = fill(0.0)
        for i in range(m):
            total += x[i] * pulled[late, 0, i]
        for k in range(m, rows.shape[2] - 1):
            total += rows[early, 0, k] * rows[late, 0, k]
        out[pair] = total
