"""Real extremes, such as floods. They stay in the fit, and their pull widens its intervals.

Gaussian noise spreads an extreme's variance over the whole record. One near an end moves the trend
by far more than that allows for. So each extreme counts as an error as large as itself.
"""

import numpy as np
from scipy.ndimage import label

import dlm
from dlm.arrays import Floats
from dlm.kernel.lanes import WIDTH
from pipeline.prepare.hampel import SD_PER_MAD

SURPRISE = 4.5  # robust sd of the one-step residuals: Gaussian noise gives one in 150,000
FLANK = 2.0  # robust sd of the least-squares residuals, down to which an extreme lasts
LONGEST = 0.05  # of the record. What lasts longer is for the level to follow.


def extremes(fit: dlm.Fit) -> Floats:
    """Return how the observations depart during the weightiest extremes, as (epoch, extreme)."""
    seen = fit.system.observed
    surprise = np.abs(np.nan_to_num(fit.checks.outliers[seen]))
    limit = SURPRISE * SD_PER_MAD * np.median(surprise)
    if surprise.max() <= limit:
        return np.zeros((len(seen), 0))
    residuals = fit.system.residuals[seen]
    residuals = residuals - np.median(residuals)
    runs = label(np.abs(residuals) > FLANK * SD_PER_MAD * np.median(np.abs(residuals)))[0]
    is_extreme = np.bincount(runs, surprise > limit) > 0
    is_extreme &= np.bincount(runs) <= max(LONGEST * len(runs), 1)
    is_extreme[0] = False
    # Every level is least sure at the ends of the record, so extremes there pull hardest.
    leverage = np.abs(np.linspace(-1, 1, len(runs))) + 0.3
    pulls = np.abs(np.bincount(runs, residuals * leverage)) * is_extreme
    chosen = np.argsort(-pulls, kind="stable")[: min(WIDTH, is_extreme.sum())]
    departures = np.zeros((len(seen), len(chosen)))
    departures[seen] = (runs[:, None] == chosen) * residuals[:, None]
    return departures
