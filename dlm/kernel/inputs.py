"""What the kernels are given."""

from typing import Literal, NamedTuple

from dlm.arrays import Bools, Floats, Ints
from dlm.kernel import lanes

# The kinds of move (i, j, kind), of which the transition T is a product.
ADD = 0  # x_i += c x_j
SWAP = 1  # x_i and x_j, which is x_{i+1}, change places
DECAY = 2  # x_i += c x_i, for a state that no other move touches


class Design(NamedTuple):
    """The part of a model and its data that does not depend on the parameters."""

    Z: Floats  # (n, m)
    X: Floats  # (n, d + 1); y is the last column
    observed: Bools  # (n,)
    known: Floats  # (n,) the given variances
    profile: Floats  # (n,) how the variance of estimated white noise follows the season
    spacing: Ints  # (n,) which row of the tables leads from epoch t to t + 1
    moves: Ints  # (i, j, kind) of each move
    loads: Ints  # (state, shock) of each non-zero entry of G
    pairs: Ints  # the pairs of loads that share a shock: the terms of G G'
    # The first columns of X are the effects of these initial states, shaped (m, columns). They are
    # well determined after `fold_after` observations, a multiple of 4; 0 if they never are.
    carried: Floats
    fold_after: int


class Tables(NamedTuple):
    """The part that depends on the parameters. The first axis counts batches, the last lanes."""

    T: Floats  # (batch, spacing, move, lane): c of each move
    G: Floats  # (batch, spacing, load, lane)
    P0: Floats  # (batch, m, m, lane)
    H: Floats  # (batch, 2, lane): H_t = H[0] profile_t + H[1] known_t


class Work(NamedTuple):
    """The filter's memory."""

    W: Floats
    E: Floats  # of the latest four observations
    S: Floats
    decay: Floats  # (m, lane): the factor of each state's DECAY move, or 1
    history: Floats  # the first entries of every observation's E, and its last


def work_for(design: Design, keep: Literal["nothing", "gains", "all"] = "nothing") -> Work:
    """Return memory whose history will hold, of each observation's E, what `keep` names."""
    m, columns = design.Z.shape[1], design.X.shape[1]
    rows = 0 if keep == "nothing" else int(design.observed.sum())
    return Work(
        W=lanes.empty(m, m + columns),
        E=lanes.empty(4, m + columns + 1),
        S=lanes.empty(columns, columns),
        decay=lanes.empty(m),
        history=lanes.empty(rows, m + 1 + columns * (keep == "all")),
    )
