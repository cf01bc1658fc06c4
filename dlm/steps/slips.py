"""Slow slip that recurs, as a rival of steps.

One slip of a few millimetres in a week can hardly be told from a step by its shape. But slips
return about once a year, in the same direction and of much the same size, and steps do not.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_expit

from dlm.arrays import Floats
from dlm.steps.evidence import Scores

SLIPS_A_YEAR = 0.85  # one in 14 months, as in Cascadia
SLIPPING_ODDS = 0.005  # that a station slips in one given direction, before its data are seen
SIZE_SCATTER = 0.3  # of one station's slips, as a share of their mean size
_APART_YEARS = 0.2  # Evidence within this time is taken to be of one event.
_MOST_GAIN = 3.0  # Two or three steps may be alike too, so no one event counts for over 20 to 1.
_TEMPLATES = 6  # So many of the clearest events are each tried as the pattern of the others.


def slip_log_odds(
    scores: Sequence[Scores], step_log_odds: Floats, waits: Floats, years: Floats
) -> Floats:
    """Return the log odds of a slip at each epoch, against nothing there.

    Args:
        scores: Each series' evidence for a step at each epoch.
        step_log_odds: The log odds of that step.
        waits: The years since the last observation, and zero where there is none.
        years: The times of the epochs.
    """
    from scipy.signal import find_peaks  # It is slow to import, and most runs search for no steps.

    score, known = np.array(scores).swapaxes(0, 1)
    apart = max(_APART_YEARS / np.median(np.diff(years)), 1)
    peaks = find_peaks(np.fmax(step_log_odds, -1e6), distance=apart)[0]
    if len(peaks) < 3:
        return np.full(len(years), -np.inf)
    starts = np.append(0, (peaks[1:] + peaks[:-1]) // 2)  # of the stretch that each peak has
    otherwise = np.logaddexp(0, np.logaddexp.reduceat(step_log_odds, starts))
    expected = SLIPS_A_YEAR * np.add.reduceat(waits, starts)
    sizes = score[:, peaks] / np.maximum(known[:, peaks], 0.1)
    with np.errstate(divide="ignore"):
        log_prior = np.log(SLIPS_A_YEAR * waits)

    def log_odds(size: Floats) -> Floats:
        # The 1 is the error of `size`, which was itself estimated from the data.
        mean, variance = size[:, None], 1 + (SIZE_SCATTER * size[:, None]) ** 2
        shrink, rest = 1 + variance * known, score - known * mean
        factors = mean * (score + rest) + rest**2 * variance / shrink - np.log(shrink)
        return log_prior + factors.sum(axis=0) / 2

    def gains(size: Floats) -> Floats:
        """Return how much likelier each stretch is if it may have a slip, as a logarithm."""
        return np.logaddexp(0, np.logaddexp.reduceat(log_odds(size), starts) - otherwise)

    tried = {k: gains(sizes[:, k]) for k in np.argsort(-otherwise)[:_TEMPLATES]}
    # An event is always like itself, so only the others are evidence that it recurs.
    recurrence = {
        k: np.delete(np.minimum(gain, _MOST_GAIN) - expected, k).sum() for k, gain in tried.items()
    }
    best = max(recurrence, key=lambda k: recurrence[k])
    typical = np.average(sizes, axis=1, weights=1e-9 - np.expm1(-tried[best]))
    return log_odds(typical) + log_expit(recurrence[best] + np.log(SLIPPING_ODDS))
