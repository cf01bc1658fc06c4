"""Interpolation of short gaps. Workers import this, so it needs NumPy only."""

import numpy as np
from numpy.typing import NDArray


def fill_short_gaps(values: NDArray[np.floating], longest: int) -> NDArray[np.float64]:
    """A copy of an evenly spaced series with runs of up to `longest` NaNs filled linearly.

    Longer runs, and those at either end, stay NaN.
    """
    filled = np.array(values, dtype=np.float64)
    observed = np.flatnonzero(~np.isnan(filled))
    if len(observed) < 2:
        return filled
    missing = observed[0] + np.flatnonzero(np.isnan(filled[observed[0] : observed[-1]]))
    after = np.searchsorted(observed, missing)
    short = missing[observed[after] - observed[after - 1] - 1 <= longest]
    filled[short] = np.interp(short, observed, filled[observed])
    return filled
