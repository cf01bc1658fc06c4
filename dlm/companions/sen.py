"""Sen's slope and the Mann-Kendall test, allowing for seasons and autocorrelation.

Only observations of one season in different years are compared (Hirsch, Slack and Smith 1982).
The variance of the test's score includes the covariances between seasons (Hirsch and Slack 1984),
and grows with the correlation between years by the factor of Hamed and Rao (1998).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from dlm.arrays import Floats
from dlm.companions.selection import Pairs, quantiles_of
from dlm.summary import Z95, Summary

FEWEST_YEARS = 4  # for the test and the interval
HIGHEST_CORRELATION = 0.95  # between years; an estimate from a short record can pass one


class SenResult(NamedTuple):
    slope: Summary  # a year; its sd is the interval's width over 3.92
    p_value: float  # two-sided


class _Score(NamedTuple):
    total: float  # the pairs that rise, less those that fall
    variance: float  # if years are independent
    by_year: Floats  # the sum of each year's centred ranks


def sen_and_kendall(years: Floats, values: Floats, step: float) -> SenResult:
    """Test `values`, which have no gaps, at the increasing `years`, which are `step` apart."""
    times, table = _by_season(years, values, step)
    counts = np.isfinite(table).sum(axis=0)
    if counts.max() < 2:
        return SenResult(Summary(*[math.nan] * 5), math.nan)
    pairs = Pairs(times, table)
    (slope,) = quantiles_of(pairs, [(pairs.count - 1) / 2])
    if counts.max() < FEWEST_YEARS:
        return SenResult(Summary(slope, *[math.nan] * 4), math.nan)
    # Rounding keeps the ties of a record whose slope is zero, or that is exactly straight.
    residuals = np.round((table - slope * times) / (np.ptp(values) or 1.0), 12)
    raw, detrended = _score(table), _score(residuals)
    inflation = _inflation(detrended.by_year, np.isfinite(table).sum(axis=1) > 0)

    # Sen (1968): the interval holds every slope whose removal leaves no significant trend.
    reach = Z95 * math.sqrt(detrended.variance * inflation)
    ranks = [round((pairs.count - reach) / 2) - 1, round((pairs.count + reach) / 2)]
    lower, upper = quantiles_of(pairs, np.clip(ranks, 0, pairs.count - 1).tolist())
    # With one season the score moves in steps of two, and is corrected for that.
    excess = max(abs(raw.total) - (table.shape[1] == 1), 0)
    p_value = 2 * ndtr(-excess / math.sqrt(raw.variance * inflation)) if excess else 1.0
    return SenResult(Summary(slope, (upper - lower) / (2 * Z95), lower, upper, math.nan), p_value)


def _by_season(years: Floats, values: Floats, step: float) -> tuple[Floats, Floats]:
    """Return times and values as (year, season), with a season for each step of the year."""
    seasons = max(1, round(1 / step))
    elapsed = years - years[0]
    slots = np.floor(elapsed * seasons / max(1, round(step)) + 0.5).astype(int)
    # Irregular epochs, and the extra day of a leap year, can share a slot; they are averaged.
    size = (slots[-1] // seasons + 1) * seasons
    counts = np.bincount(slots, minlength=size)
    times, table = (
        (np.bincount(slots, each, size) / np.where(counts, counts, np.nan)).reshape(-1, seasons)
        for each in (elapsed, values)
    )
    return times, table


def _score(table: Floats) -> _Score:
    """A pair with a missing value counts as a tie."""
    from scipy.stats import kendalltau, rankdata  # scipy.stats is slow to import

    ranks = rankdata(table, axis=0, nan_policy="omit")
    by_year = np.nansum(2 * ranks - np.isfinite(table).sum(axis=0) - 1, axis=1)
    total = squares = 0.0
    if table.shape[1] > 1:
        for lag in range(1, len(table)):
            later, earlier = table[lag:], table[:-lag]
            net = (later > earlier).sum(axis=1) - (later < earlier).sum(axis=1)
            total, squares = total + net.sum(), squares + float(net @ net)
    elif by_year.any():  # one season may have thousands of years, which SciPy counts by sorting
        values = table[np.isfinite(table)]
        ties, pairs = np.unique(values, return_counts=True)[1], math.comb(len(values), 2)
        squares = float(pairs - ties @ (ties - 1) / 2)
        total = round(kendalltau(np.arange(len(values)), values)[0] * math.sqrt(pairs * squares))
    return _Score(total, (squares + by_year @ by_year) / 3, by_year)


def _inflation(by_year: Floats, present: np.ndarray) -> float:
    """Return the factor by which correlation between years raises the score's variance.

    Hamed and Rao sum the sample correlations at all significant lags, which is erratic and finds
    too many trends. Here they fall geometrically from the one at a lag of one year.
    """
    n, neighbours = int(present.sum()), int((present[1:] & present[:-1]).sum())
    if not neighbours or not by_year.any():
        return 1.0
    rho = float(by_year[1:] @ by_year[:-1] / neighbours / (by_year @ by_year / n))
    # Removing a mean and a slope lowers the estimate by about (2 + 4 rho) / n.
    rho = min(max(rho + (2 + 4 * rho) / n, 0.0), HIGHEST_CORRELATION)
    lags = np.arange(1.0, n)
    weights = (n - lags) * (n - lags - 1) * (n - lags - 2) / (n * (n - 1.0) * (n - 2))
    return float(1 + 2 * weights @ rho**lags)
