"""The draws of given ranks, found without sorting.

A pass that counts the draws below a guess costs a small part of a sort. Successive epochs of a
series have much the same ranks, so the last epoch gives a guess that needs few such passes.
"""

import math

from dlm.arrays import Floats
from dlm.kernel.grid import view
from dlm.kernel.jit import routine
from dlm.kernel.lanes import WIDTH, Lanes, fill, where_less


@routine
def neighbours(
    draws: Lanes, rank: int, guess: float, spacing: float, scratch: Floats
) -> tuple[float, float]:
    """Return the draws of `rank` and of `rank + 1`, counted from 1.

    The `draws` are finite, and infinity fills their last lanes. `spacing` is the usual distance
    between neighbours there; like `guess`, it decides only how many passes are made.
    """
    low, high = -math.inf, math.inf  # Both draws lie in this range, and each pass narrows it.
    while True:
        under, below, above = _around(draws, guess, scratch)
        if under == rank:
            return below, above
        low, high = (above, high) if under < rank else (low, below)
        if low >= high:
            return low, low
        spacing = max(spacing, 1e-14 * abs(guess))  # Less would be lost in rounding.
        stride = spacing * (abs(rank - under) - 0.9)
        guess, spacing = low + stride if under < rank else high - stride, 1.5 * spacing
        if not low <= guess < high:
            guess = (low + high) / 2
        if not low <= guess < high:  # The two ends are neighbouring floats.
            guess = low


@routine
def _around(draws: Lanes, guess: float, scratch: Floats) -> tuple[float, float, float]:
    """Return how many draws are at most `guess`, the greatest of those, and the next."""
    count, below, above = fill(0.0), fill(-math.inf), fill(math.inf)
    for k in range(len(draws)):
        draw = draws[k]
        count += where_less(guess, draw, 0.0, 1.0)
        lower = where_less(guess, draw, -math.inf, draw)
        upper = where_less(guess, draw, draw, math.inf)
        below = where_less(below, lower, lower, below)
        above = where_less(upper, above, upper, above)
    parts = view(scratch)
    parts[0], parts[1], parts[2] = count, below, above
    under, greatest, least = 0.0, -math.inf, math.inf
    for lane in range(WIDTH):
        under += scratch[0, lane]
        greatest, least = max(greatest, scratch[1, lane]), min(least, scratch[2, lane])
    return under, greatest, least
