"""Sums over draws, in one pass over memory."""

from typing import Any

from dlm.arrays import Bools, Floats, Ints
from dlm.kernel.jit import summing_kernel


@summing_kernel
def contrast_moments(
    paths: Floats, epochs: Ints, weights: Floats, buffer: Floats, centred: Any, moments: Floats
) -> None:
    """For each row's Σ_j weights[j] paths[epochs[j]]: its mean, variance and share of positive
    draws in `moments`, and the draws less their mean in `centred`."""
    count = len(buffer)
    for row in range(len(epochs)):
        weight, path = weights[row, 0], paths[epochs[row, 0]]
        for k in range(count):
            buffer[k] = weight * path[k]
        for j in range(1, epochs.shape[1]):
            weight, path = weights[row, j], paths[epochs[row, j]]
            if weight != 0:
                for k in range(count):
                    buffer[k] += weight * path[k]
        total, squares, positive = 0.0, 0.0, 0
        for k in range(count):
            total += buffer[k]
            positive += buffer[k] > 0
        mean = total / count
        for k in range(count):
            deviation = buffer[k] - mean
            squares += deviation * deviation
            centred[row, k] = deviation
        moments[0, row], moments[1, row] = mean, squares / (count - 1)
        moments[2, row] = positive / count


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
