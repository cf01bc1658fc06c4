"""Random points that lie more evenly than independent ones, so that averages settle sooner."""

import math
from functools import cache
from itertools import count, islice

import numpy as np

from dlm.arrays import Floats


def spread_evenly(dimensions: int, size: int, rng: np.random.Generator) -> Floats:
    """Return numbers between 0 and 1, as (dimension, point). Each point alone is uniform.

    Each coordinate goes round a circle in strides of the root of a prime (Richtmyer's sequence),
    from a random start. Folding the circle in half lets it serve functions that are not periodic.
    """
    turns = _strides(dimensions) * np.arange(size) + rng.random((dimensions, 1))
    return (2 * np.abs(turns - np.rint(turns))).clip(1e-15, 1 - 1e-15)


@cache
def _strides(dimensions: int) -> Floats:
    primes = (n for n in count(2) if all(n % k for k in range(2, math.isqrt(n) + 1)))
    return np.sqrt(list(islice(primes, dimensions)))[:, None] % 1
