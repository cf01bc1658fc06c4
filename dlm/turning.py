"""Whether, and when, a level turns from decline to recovery."""

from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.kernel.lanes import WIDTH
from dlm.kernel.swings import follow_swings

PATTERNS = ("steady_decline", "decline_recovery", "decline_recovery_decline", "other")
SWING = 0.05  # of a path's range: smaller wiggles are no change of direction
FLOOR = 0.2  # of the data's scatter: or a flat level would always seem to turn
_MOST_EPOCHS = 200


class Turning(NamedTuple):
    patterns: Ints  # of each path, as an index into PATTERNS
    turnarounds: Floats  # the time of each path's deepest trough; NaN if it has none


def turning_epochs(count: int) -> slice:
    """Return which of a record's epochs to look at. A level is smooth, so a few suffice."""
    return slice(None, None, -(-count // _MOST_EPOCHS))


def turning(paths: Floats, times: Floats, scatter: float = 0.0) -> Turning:
    """Classify paths of shape (epoch, draw). `scatter` is the sd of the least-squares residuals."""
    count = paths.shape[1]
    padded = np.pad(paths, ((0, 0), (0, -count % WIDTH))) if count % WIDTH else paths
    levels = np.ascontiguousarray(padded).reshape(len(paths), -1, WIDTH)
    found = np.empty((3, *levels.shape[1:]))
    follow_swings(levels, SWING, FLOOR * scatter, found)
    swings, direction, trough = found.reshape(3, -1)[:, :count].astype(np.int64)
    starts_down = direction == np.where(swings % 2, -1, 1)
    patterns = np.where(starts_down & (swings >= 1) & (swings <= 3), swings - 1, 3)
    return Turning(patterns, np.where(trough >= 0, times[trough], np.nan))
