"""Choosing the few parameter vectors that give paths, so that they stand for all the draws."""

import numpy as np

from dlm.arrays import Floats
from dlm.kernel.inputs import DECAY
from dlm.system import System

_CANDIDATES = 32
_POWER_WEIGHT = 4.0  # beside a parameter's mean
_SLOPE_FREQUENCY = 4.0  # radians over the record: that of the noise which moves a slope most


def representatives(system: System, chains: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return an even `count` of the draws, as (parameter, draw).

    The first parameter is that of the trend, and matters most, so each of its strata gives one
    draw. Of many such samples, the one is taken that is nearest to the chains in the parameters'
    means, and in the variances that set the width of a trend's interval.
    """
    flat = chains.reshape(len(chains), -1)
    strata = (np.arange(count) + rng.random((_CANDIDATES, count))) * (flat.shape[1] / count)
    samples = np.argsort(flat[0])[strata.astype(np.int64)]
    traits = np.vstack([flat, (flat[0] / system.scale) ** 2, _slow_power(system, flat)])
    traits -= traits.mean(axis=1, keepdims=True)
    traits /= np.sqrt(np.vecdot(traits, traits))[:, None] + 1e-300
    traits[-1] *= _POWER_WEIGHT
    # The even strata of any sample may join the odd ones of any other, which gives many more.
    even, odd = (traits.take(samples, axis=1) @ np.tile(np.eye(2), (count // 2, 1))).T
    misses = np.vecdot(even, even)[:, None] + 2 * even @ odd.T + np.vecdot(odd, odd)
    first, second = divmod(misses.argmin(), _CANDIDATES)
    return flat[:, rng.permutation(np.append(samples[first, ::2], samples[second, 1::2]))]


def _slow_power(system: System, values: Floats) -> Floats:
    """Return the power of the first-order noises at the period of the record, for each vector.

    As a correlation nears one this soars, so a few draws can hold much of a trend's variance.
    Irregular epochs would need a table for each spacing, and go without.
    """
    layout, power = system.layout, np.zeros(values.shape[1])
    frequency = _SLOPE_FREQUENCY / len(layout.axis)
    named = system.frame.fixed | dict(zip(system.free, values, strict=True))
    for block in layout.blocks if layout.axis.regular else ():
        if block.moves and all(move.kind == DECAY for move in block.moves):
            entries = block.entries(named)
            for loss, load in zip(entries.moves, entries.loads, strict=True):
                power += (load / system.scale) ** 2 / (loss**2 + frequency**2)
    return power
