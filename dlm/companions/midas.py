"""MIDAS, the median of slopes over one year (Blewitt et al. 2016, J. Geophys. Res. 121, 2054)."""

import math
from collections.abc import Sequence

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.summary import Summary, gaussian

SD_PER_MAD = 1.4826  # of a normal distribution
TRIM = 2.0  # slopes further than so many sds from the median are dropped
USES_PER_OBSERVATION = 4  # each starts and ends a pair, both forwards and backwards in time
INFLATION = 3.0  # the paper's empirical allowance for the correlated noise of GNSS positions
FEWEST_PAIRS = 10


def midas(years: Floats, values: Floats, step: float, breaks: Sequence[float] = ()) -> Summary:
    """Return the rate a year of `values`, which have no gaps, at the increasing `years`.

    `step` is the usual spacing in years. No pair spans one of `breaks`, each the time of the
    first observation after a known step. With too few pairs, the result is NaN.
    """
    # Half a step tells the pair that is a year apart from its neighbours.
    tolerance = min(max(step / 2, 0.001), 0.02)
    cuts = np.searchsorted(years, sorted(breaks))
    parts = []
    for times, heights in zip(np.split(years, cuts), np.split(values, cuts), strict=True):
        for t, y in ((times, heights), (-times[::-1], -heights[::-1])):
            first, second = _pairs(t, tolerance)
            parts.append((y[second] - y[first]) / (t[second] - t[first]))
    slopes = np.concatenate(parts)
    if len(slopes) < FEWEST_PAIRS:
        return gaussian(math.nan, math.nan)
    centre, spread = _median_and_sd(slopes)
    slopes = slopes[np.abs(slopes - centre) <= TRIM * spread]
    centre, spread = _median_and_sd(slopes)
    variance = math.pi / 2 * spread**2 * USES_PER_OBSERVATION / len(slopes)
    return gaussian(centre, INFLATION**2 * variance)


def _median_and_sd(slopes: Floats) -> tuple[float, float]:
    centre = np.median(slopes)
    return centre, SD_PER_MAD * np.median(np.abs(slopes - centre))


def _pairs(years: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """Pair each observation with the one a year later.

    Where that falls in a gap, the observations after the gap take turns, so that the first of
    them does not weigh on many slopes.
    """
    second = np.searchsorted(years, years + 1 - tolerance)
    first = np.flatnonzero(second < len(years))
    second, unused = second[first], 0
    for k in np.flatnonzero(years[second] - years[first] > 1 + tolerance):
        second[k] = max(second[k], unused)
        unused = (second[k] + 1) % len(years)
    return first, second
