"""Outliers, and short episodes such as snow or a failing antenna, judged against the fit."""

import numpy as np
from scipy.ndimage import label, median_filter

from dlm.arrays import Bools, Floats, Ints

SHORTEST_EPISODE = 5  # observations
LONGEST_EPISODE_YEARS = 0.4  # a winter


def astray(residuals: Floats, ranges: float) -> Bools:
    """Return where `residuals` lie that many interquartile ranges from their median.

    An episode starts and ends gently, so a run of such values takes its flanks with it.
    """
    seen, found = np.isfinite(residuals), np.zeros(len(residuals), bool)
    low, middle, high = np.percentile(residuals[seen], [25, 50, 75])
    if high == low:
        return found
    scaled = (residuals[seen] - middle) / (high - low)
    smooth = np.abs(median_filter(scaled, SHORTEST_EPISODE, mode="mirror"))
    runs = label(smooth > ranges / 3)[0]
    cores = np.bincount(runs, smooth > ranges) >= SHORTEST_EPISODE
    found[seen] = (np.abs(scaled) > ranges) | cores[runs]
    return found


def excursions(years: Floats, epochs: Ints, sizes: Floats, is_found: Bools) -> Bools:
    """Return the epochs between steps that soon undo each other.

    Args:
        years: The times of all epochs.
        epochs: Those of the steps, in order.
        sizes: The steps' sizes as (step, series), in units of each series' scatter.
        is_found: Which steps the search found. Listed ones alone are never taken for an episode.
    """
    inside = np.zeros(len(years), bool)
    for first in range(len(epochs)):
        offsets = np.linalg.norm(np.cumsum(sizes[first:], axis=0), axis=1)
        for last in range(first + 1, len(epochs)):
            if years[epochs[last] - 1] - years[epochs[first]] > LONGEST_EPISODE_YEARS:
                break
            is_undone = offsets[last - first] < offsets[: last - first].max() / 2
            if is_undone and is_found[first : last + 1].any():
                inside[epochs[first] : epochs[last]] = True
                break
    return inside


def dated(values: Floats, screened: Bools, epoch: int) -> int:
    """Return the true first epoch of a step that was found right after some screened values.

    The months after an earthquake are often screened, and the search then sees the step at their
    end. Those values still show which level they are nearer to. `values` is (series, epoch).
    """
    used = np.flatnonzero(np.isfinite(values).any(axis=0) & ~screened)
    earlier = used[used < epoch]
    if not len(earlier) or not screened[earlier[-1] : epoch].any():
        return epoch
    stretch = values[:, earlier[-1] : epoch + 1]
    nearer_to_new = np.abs(stretch - stretch[:, :1]) - np.abs(stretch - stretch[:, -1:])
    gains = np.nansum(nearer_to_new, axis=0)[:0:-1].cumsum()  # of each start, going back in time
    return epoch - int(gains.argmax())
