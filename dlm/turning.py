"""Whether, and when, a level turns from decline to recovery."""

from typing import NamedTuple

import numpy as np

from dlm.arrays import Floats, Ints
from dlm.kernel.swings import follow_swings

PATTERNS = ("steady_decline", "decline_recovery", "decline_recovery_decline", "other")
SWING = 0.05  # of a path's range: smaller wiggles are no change of direction
FLOOR = 0.2  # of the data's scatter: or a flat level would always seem to turn
_MOST_EPOCHS = 200  # looked at; a level is smooth


class Turning(NamedTuple):
    patterns: Ints  # of each path, as an index into PATTERNS
    turnarounds: Floats  # the time of each path's deepest trough; NaN if it has none


def turning(paths: Floats, times: Floats, scatter: float = 0.0) -> Turning:
    """`scatter` is the sd of the data about a straight line and the other terms."""
    state = np.zeros((8, paths.shape[1]))
    follow_swings(paths, -(-len(paths) // _MOST_EPOCHS), SWING, FLOOR * scatter, state)
    swings, direction, trough = state[:3].astype(np.int64)
    starts_down = direction == np.where(swings % 2, -1, 1)
    patterns = np.where(starts_down & (swings >= 1) & (swings <= 3), swings - 1, 3)
    return Turning(patterns, np.where(trough >= 0, times[trough], np.nan))
