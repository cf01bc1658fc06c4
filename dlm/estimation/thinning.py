"""Choosing the few parameter vectors that give paths, so that they stand for all the draws."""

import numpy as np

from dlm.arrays import Floats
from dlm.kernel.inputs import DECAY
from dlm.system import System

_CANDIDATES = 32
_SLOPE_WEIGHT = 4.0  # of the slope's variance, beside a parameter's mean


def representatives(system: System, chains: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return an even `count` of the draws, as (parameter, draw).

    The first parameter is that of the trend, and matters most, so each of its strata gives one
    draw. Of many such samples, the one is taken that is nearest to the chains in the parameters'
    means, and in the variances that set the width of a trend's interval.
    """
    flat = chains.reshape(len(chains), -1)
    strata = (np.arange(count) + rng.random((_CANDIDATES, count))) * (flat.shape[1] / count)
    samples = np.argsort(flat[0])[strata.astype(np.int64)]
    traits = np.vstack([flat, (flat[0] / system.scale) ** 2, _variance_of_slope(system, flat)])
    traits -= traits.mean(axis=1, keepdims=True)
    traits /= np.sqrt(np.vecdot(traits, traits))[:, None] + 1e-300
    traits[-1] *= _SLOPE_WEIGHT
    # The even strata of any sample may join the odd ones of any other, which gives many more.
    even, odd = (traits.take(samples, axis=1) @ np.tile(np.eye(2), (count // 2, 1))).T
    misses = np.vecdot(even, even)[:, None] + 2 * even @ odd.T + np.vecdot(odd, odd)
    first, second = divmod(misses.argmin(), _CANDIDATES)
    return flat[:, rng.permutation(np.append(samples[first, ::2], samples[second, 1::2]))]


def _variance_of_slope(system: System, values: Floats) -> Floats:
    """Return about how uncertain the first-order noises leave a slope, in any unit, by vector.

    It sums what each alone would leave to generalised least squares. As a correlation nears one
    this soars, so a few draws can hold much of a trend's variance. Irregular epochs would need a
    table for each spacing, and go without.
    """
    layout, variance = system.layout, np.zeros(values.shape[1])
    named = system.frame.fixed | dict(zip(system.free, values, strict=True))
    for block in layout.blocks if layout.axis.regular else ():
        if block.moves and all(move.kind == DECAY for move in block.moves):
            entries = block.entries(named)
            for move, load in zip(entries.moves, entries.loads, strict=True):
                memories = -move * len(layout.axis)  # how many of them the record holds
                variance += (load / system.scale) ** 2 / (memories * (memories + 6) + 12)
    return variance
