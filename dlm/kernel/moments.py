"""Sums over draws, in one pass over memory."""

import math

from dlm.arrays import Bools, Floats, Ints
from dlm.kernel.grid import view
from dlm.kernel.jit import summing_kernel
from dlm.kernel.ranks import neighbours

_SPACING = 17.0  # sd / count: the distance between a normal's draws at its 2.5 % point


@summing_kernel
def contrast_moments(
    paths: Floats,
    epochs: Ints,
    weights: Floats,
    rank: float,
    sums: Floats,
    in_lanes: Floats,
    scratch: Floats,
    found: Floats,
) -> None:
    """Summarise each row's Σ_j weights[j] paths[epochs[j]] in a column of `found`.

    Its rows become the mean, the sd, the draws of this `rank` from either end, and the share of
    positive draws. `sums` is room for the draws, and `in_lanes` is the same memory as whole lanes.
    """
    count, whole = len(sums), int(rank)
    for row in range(len(epochs)):
        weight, path = weights[row, 0], paths[epochs[row, 0]]
        for k in range(count):
            sums[k] = weight * path[k]
        for j in range(1, epochs.shape[1]):
            weight, path = weights[row, j], paths[epochs[row, j]]
            if weight != 0:
                for k in range(count):
                    sums[k] += weight * path[k]
        total, squares, positive = 0.0, 0.0, 0
        for k in range(count):
            total += sums[k]
            positive += sums[k] > 0
        mean = total / count
        for k in range(count):
            squares += (sums[k] - mean) * (sums[k] - mean)
        sd = math.sqrt(squares / (count - 1))
        found[0, row], found[1, row] = mean, sd
        found[4, row] = math.nan if math.isnan(mean) else positive / count
        for end in range(2):
            if not 0 < sd < math.inf:
                found[2 + end, row] = mean + sd
                continue
            standard = (found[2 + end, row - 1] - found[0, row - 1]) / found[1, row - 1]
            guess = mean + sd * (standard if row and abs(standard) < 10 else 4.0 * end - 2)
            wanted = count - whole if end else whole
            below, above = neighbours(view(in_lanes), wanted, guess, _SPACING * sd / count, scratch)
            outer, inner = (above, below) if end else (below, above)
            found[2 + end, row] = outer + (rank - whole) * (inner - outer)


@summing_kernel
def sums_over_time(
    paths: Floats, centre: Floats, used: Bools, origin: Floats, sums: Floats
) -> None:
    """Sum centre + path - origin over the used epochs for each path, and its square too."""
    for t in range(len(paths)):
        if used[t]:
            for k in range(len(origin)):
                deviation = centre[t] + paths[t, k] - origin[k]
                sums[0, k] += deviation
                sums[1, k] += deviation * deviation
