"""Which trends differ from zero, cell by cell and over a whole map."""

import numpy as np
from scipy.special import ndtr

from dlm.arrays import Bools, Floats


def two_sided_p(mean: Floats, sd: Floats, prob_positive: Floats) -> Floats:
    """Draws cannot resolve a far tail, and a normal misses a heavy one: take the larger."""
    with np.errstate(divide="ignore", invalid="ignore"):
        normal = ndtr(-np.abs(mean) / sd)
    return 2 * np.maximum(normal, np.minimum(prob_positive, 1 - prob_positive))


def discoveries(p: Floats, rate: float) -> Bools:
    """The procedure of Benjamini and Hochberg, over the p-values that are not NaN."""
    ordered = np.sort(p[np.isfinite(p)])
    passing = ordered[ordered <= rate * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return p <= passing.max(initial=-1.0)
