"""Small matrix operations on lanes."""

from dlm.arrays import Ints
from dlm.kernel.grid import numbers
from dlm.kernel.inputs import DECAY, SWAP, Design
from dlm.kernel.jit import routine
from dlm.kernel.lanes import Lanes, fill, sqrt


@routine
def move_rows(W: Lanes, i: int, j: int, kind: int, c: Lanes) -> None:
    if kind == SWAP:
        for k in range(W.shape[1]):
            W[i, k], W[j, k] = W[j, k], W[i, k]
    else:
        for k in range(W.shape[1]):
            W[i, k] += c * W[j, k]


@routine
def move_both(W: Lanes, i: int, j: int, kind: int, c: Lanes) -> None:
    """Apply one move to the rows of W, and to the columns of its leading square."""
    move_rows(W, i, j, kind, c)
    if kind == SWAP:
        for k in range(W.shape[0]):
            W[k, i], W[k, j] = W[k, j], W[k, i]
    else:
        for k in range(W.shape[0]):
            W[k, i] += c * W[k, j]


@routine
def _move_entry(x: Lanes, i: int, j: int, kind: int, c: Lanes) -> None:
    if kind == SWAP:
        x[i], x[j] = x[j], x[i]
    else:
        x[i] += c * x[j]


@routine
def read_decay(decay: Lanes, moves: Ints, T: Lanes) -> int:
    """Fill in each state's factor of decay, and return how many come before the first to decay."""
    steady = len(decay)
    for i in range(len(decay)):
        decay[i] = fill(1.0)
    for k in range(len(moves)):
        if moves[k, 2] == DECAY:
            decay[moves[k, 0]] = 1.0 + T[k]
            steady = min(steady, moves[k, 0])
    return steady


@routine
def read_noise(Q: Lanes, design: Design, G: Lanes) -> None:
    """Fill in the entries of G G' that `design.noisy` lists."""
    blank(Q)
    for pair in range(len(design.pairs)):
        a, b, entry = design.pairs[pair, 0], design.pairs[pair, 1], design.pairs[pair, 2]
        if entry >= 0:
            Q[entry] += G[a] * G[b]


@routine
def mix(x: Lanes, design: Design, T: Lanes) -> None:
    """Replace the vector x by T x, but leave its decay to the caller."""
    for k in range(design.n_mixing):
        _move_entry(x, design.moves[k, 0], design.moves[k, 1], design.moves[k, 2], T[k])


@routine
def transposed_mix(x: Lanes, design: Design, T: Lanes) -> None:
    """Replace the vector x by T' x, but leave its decay to the caller."""
    moves = numbers(design.moves)
    for k in range(design.n_mixing - 1, -1, -1):
        _move_entry(x, moves[k, 1], moves[k, 0], moves[k, 2], T[k])


@routine
def transition(x: Lanes, moves: Ints, T: Lanes) -> None:
    """Replace the vector x by T x."""
    for k in range(len(moves)):
        _move_entry(x, moves[k, 0], moves[k, 1], moves[k, 2], T[k])


@routine
def cholesky(S: Lanes, first: int, last: int) -> None:
    """Factor columns `first` to `last` of the lower triangle; leave the Schur complement."""
    for k in range(first, last):
        S[k, k] = sqrt(S[k, k])
        for i in range(k + 1, len(S)):
            entry = S[i, k] = S[i, k] / S[k, k]
            for j in range(k + 1, i + 1):
                S[i, j] -= entry * S[j, k]


@routine
def decorrelate(row: Lanes, m: int, L: Lanes) -> None:
    """Turn row[m:], one value for each column of [X | y], into the loadings on the independent
    standard normals that make up β's posterior, and last the value at β's posterior mean."""
    d = len(L) - 1
    for i in range(d + 1):
        total = row[m + i]
        for k in range(i):
            total -= L[i, k] * row[m + k]
        row[m + i] = total / L[i, i] if i < d else total


@routine
def blank(row: Lanes) -> None:
    for k in range(len(row)):
        row[k] = fill(0.0)


@routine
def clear(W: Lanes) -> None:
    for i in range(len(W)):
        blank(W[i])


@routine
def start(W: Lanes, P0: Lanes) -> None:
    clear(W)
    for i in range(len(W)):
        for j in range(len(W)):
            W[i, j] = P0[i, j]


@routine
def add_noise(W: Lanes, design: Design, G: Lanes) -> None:
    for pair in range(len(design.pairs)):
        a, b = design.pairs[pair, 0], design.pairs[pair, 1]
        W[design.loads[a, 0], design.loads[b, 0]] += G[a] * G[b]
