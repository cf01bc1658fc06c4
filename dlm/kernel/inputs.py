"""What the kernels are given."""

from typing import Literal, NamedTuple

from dlm.arrays import Bools, Floats, Ints
from dlm.kernel import lanes

# The kinds of move (i, j, kind), of which the transition T is a product.
ADD = 0  # x_i += c x_j
SWAP = 1  # x_i and x_j, which is x_{i+1}, change places
DECAY = 2  # x_i += c x_i, for a state that no other move touches, and whose shock is its own


class Design(NamedTuple):
    """The part of a model and its data that does not depend on the parameters."""

    Z: Floats  # (n, m)
    X: Floats  # (n, d + 1); y is the last column
    observed: Bools  # (n,)
    known: Floats  # (n,) the given variances
    profile: Floats  # (n,) how the variance of estimated white noise follows the season
    spacing: Ints  # (n,) which row of the tables leads from epoch t to t + 1
    moves: Ints  # (i, j, kind) of each move, with every DECAY last
    n_mixing: int  # how many moves are no DECAY
    # (state, shock) of entries of G. The first m are its diagonal, whether they are zero or not.
    loads: Ints
    # The terms of G G': two loads that share a shock, and their place in `noisy`, or -1 for none.
    pairs: Ints
    noisy: Ints  # (i, j) of the entries of G G' that are not zero, in its lower triangle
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
    U: Floats
    Q: Floats  # the entries that `Design.noisy` lists
    E: Floats  # of the latest four observations
    S: Floats
    decay: Floats  # (m, lane): the factor of each state's DECAY move, or 1
    history: Floats  # every observation's E
    gains: Floats  # (n, m + 1, lane): [T P Z' | 1] / sqrt(F), and zeros in the gaps


def work_for(design: Design, keep: Literal["nothing", "gains", "all"] = "nothing") -> Work:
    """Return memory that will `keep` nothing of the epochs, their gains, or all their history."""
    (n, m), columns = design.Z.shape, design.X.shape[1]
    width = m + columns + 1
    history = (int(design.observed.sum()), width) if keep == "all" else (0, 0)
    shapes = {
        "W": (m, m + columns),
        "U": (m + columns, m),
        "Q": (len(design.noisy),),
        "E": (4, width),
        "S": (columns, columns),
        "decay": (m,),
        "history": history,
        "gains": (n if keep == "gains" else 0, m + 1),
    }
    return Work(**lanes.named(shapes))
