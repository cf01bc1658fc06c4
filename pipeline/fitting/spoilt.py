"""Values that cannot be data: undeclared codes for "missing", such as a few zeros or 888.

A real extreme ends a tail of other large values, and is no round number. A code stands apart from
all other values, and is a well-known number or is there several times.
"""

import re
from collections import Counter
from typing import Any

import numpy as np

from dlm.arrays import Bools, Floats
from pipeline.prepare.hampel import SD_PER_MAD

FAR = 8.0  # robust standard deviations from the median
APART = 2.0  # times as far as the farthest ordinary value on that side
ABSURD = 200.0  # times as far: no flood is like that
LARGEST_SHARE = 0.45  # of the values that can be spoilt, for the median to be an ordinary one
REPEATS = 3  # Two floods may well be rounded to one number.
_CODE = re.compile(r"0|-1|-?([89])\1*(\.\1+)?|-?(1000+|255|3276[678]|65535)")


def may_be_far(values: Floats) -> Any:
    """Tell cheaply whether `far_apart` could find anything, along the first axis."""
    n, ordered = len(values), np.sort(values, axis=0)
    middle = ordered[n // 2]
    nearer = np.minimum(middle - ordered[n // 4], ordered[3 * n // 4] - middle)
    return np.maximum(middle - ordered[0], ordered[-1] - middle) > FAR * SD_PER_MAD * nearer


def far_apart(values: Floats, ratio: float = APART) -> Bools:
    """Return which of the finite `values` lie far from the rest, with nothing in between."""
    n, found = len(values), np.zeros(len(values), bool)
    if not may_be_far(values):
        return found
    ordered = np.sort(values)
    middle = ordered[n // 2]
    # Dry days and open water make most values equal, and then say nothing of the scatter.
    distances = np.abs(ordered - middle)
    limit = FAR * SD_PER_MAD * (np.median(distances) or np.median(distances[distances > 0]))
    for sign in (-1, 1):
        outward = (sign * (ordered - middle))[::-sign][: int(LARGEST_SHARE * n) + 1]
        ordinary = np.maximum(outward[1:], limit / FAR)
        gaps = np.flatnonzero((outward[:-1] > limit) & (outward[:-1] > ratio * ordinary))
        if len(gaps):
            found |= sign * (values - middle) >= outward[gaps[-1]]
    return found


def codes_among(values: Floats, suspect: Bools) -> Bools:
    """Return which of the `suspect` values are codes, and not measurements."""
    counts = Counter(values[suspect].tolist())
    codes = [value for value, n in counts.items() if n >= REPEATS or _CODE.fullmatch(f"{value:g}")]
    return suspect & np.isin(values, codes)


def spoilt_values(values: Floats) -> Bools:
    """Return which of the finite `values` are spoilt, judged by their size alone."""
    suspect = far_apart(values)
    return codes_among(values, suspect) | far_apart(values, ABSURD) if suspect.any() else suspect


def in_words(values: Floats) -> str:
    """Name a few of the values, such as `888 (4 times), 0`."""
    common = Counter(values.tolist()).most_common(4)
    named = [f"{value:g}" + f" ({count:,} times)" * (count > 1) for value, count in common[:3]]
    return ", ".join(named + ["..."] * (len(common) > 3))
