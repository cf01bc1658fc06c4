"""What the kernels are given."""

from typing import NamedTuple

from dlm.arrays import Bools, Floats, Ints
from dlm.kernel import lanes


class Design(NamedTuple):
    """All that does not depend on the parameters."""

    Z: Floats  # (n, m)
    X: Floats  # (n, d + 1); y is the last column
    observed: Bools  # (n,)
    known: Floats  # (n,) the given variances
    spacing: Ints  # (n,) which row of the tables leads from epoch t to t + 1
    # T is a product of moves (i, j, swap): x_i += c x_j, or x_i and x_{i+1} change places.
    moves: Ints
    loads: Ints  # (state, shock) of each non-zero entry of G
    pairs: Ints  # the pairs of loads that share a shock: the terms of G G'
    # The first columns of X are the effects of these initial states, shaped (m, columns). They are
    # well determined after `fold_after` observations, a multiple of 4; 0 if they never are.
    carried: Floats
    fold_after: int


class Tables(NamedTuple):
    """All that does. The first axis counts batches, and the last one lanes."""

    T: Floats  # (batch, spacing, move, lane): c of each move
    G: Floats  # (batch, spacing, load, lane)
    P0: Floats  # (batch, m, m, lane)
    H: Floats  # (batch, 2, lane): H_t = H[0] + H[1] known_t


class Work(NamedTuple):
    """The filter's memory."""

    W: Floats
    E: Floats
    S: Floats


def work_for(design: Design, keep_history: bool = False) -> Work:
    """With `keep_history`, E has a row for every observation, and not just the latest four."""
    m, columns = design.Z.shape[1], design.X.shape[1]
    rows = -(-int(design.observed.sum()) // 4) * 4 if keep_history else 4
    return Work(
        lanes.empty(m, m + columns),
        lanes.empty(rows, m + columns + 1),
        lanes.empty(columns, columns),
    )
