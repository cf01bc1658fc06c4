"""Monthly means of finer data, and one season a year of monthly data."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pipeline.catalog.aggregate import MONTHS
from pipeline.collection import Collection
from pipeline.messages import InputError, Kind, Notice
from pipeline.prepare.balanced import BalancedMean, Floats
from pipeline.prepare.cell_means import OVERLAP_VALUES, ROUNDING
from pipeline.prepare.reduction import thin_notice
from pipeline.store import CellStore
from pipeline.time.calendars import YEAR_DAYS, month_of, month_start
from pipeline.time.timeline import Sampling, Timeline

FEWEST_YEARS = 3  # for the usual slope within a calendar month


@dataclass(frozen=True)
class _Periods:
    key: str  # of the catalog
    timeline: Timeline
    epochs: NDArray[np.intp]  # (periods, slots) of the old timeline, padded with -1
    expected: Floats  # how many observations a complete period has
    # From values as (cells, periods, slots), and where a mean is wanted, to (cells, periods).
    mean: Callable[[Floats, NDArray[np.bool_]], Floats]


def monthly_means(collection: Collection, min_coverage: float, scratch: Path | None) -> Collection:
    old = collection.timeline
    if old.sampling == "monthly":
        return collection
    spacing = old.step * YEAR_DAYS[old.calendar]
    if spacing > 32:
        raise InputError(
            "`aggregate: {monthly}` and `{season}` need epochs a month apart or closer, "
            f"and these are {spacing:.0f} days apart"
        )
    month = month_of(old.days, old.calendar)
    months = np.arange(month[0], month[-1] + 1)
    starts, stops = np.searchsorted(month, [months, months + 1])
    epochs = starts[:, None] + np.arange((stops - starts).max())
    epochs[epochs >= stops[:, None]] = -1
    timeline = _timeline(old, epochs, months, 1, "monthly")
    assert timeline.bounds is not None
    expected = np.maximum(1, np.floor(np.ptp(timeline.bounds, axis=1) / spacing + 1e-6))
    if old.sampling != "irregular":
        expected = np.maximum(expected, stops - starts)

    offsets = np.where(epochs >= 0, old.days[epochs] - timeline.days[:, None], np.nan)
    offsets -= np.nanmedian(_mean(offsets))  # a complete month is then centred on zero

    def mean(values: Floats, wanted: NDArray[np.bool_]) -> Floats:
        return _centred_mean(values, offsets, expected)

    periods = _Periods("monthly", timeline, epochs, expected, mean)
    return _average(collection, periods, min_coverage, scratch, "The values are monthly means.")


def season_years(monthly: Timeline, season: tuple[int, ...]) -> NDArray[np.int64]:
    """Return the years that hold the middle of a `season` that lies wholly within the record."""
    month = month_of(monthly.days, monthly.calendar)
    starts = month[(month % 12 == season[0] - 1) & (month + len(season) <= month[-1] + 1)]
    if not len(starts):
        raise InputError(f"the record holds no whole {_name(season)}, which `aggregate` names")
    return (starts + len(season) // 2) // 12


def seasonal_means(
    collection: Collection,
    season: tuple[int, ...],
    min_coverage: float,
    scratch: Path | None,
    years: NDArray[np.int64] | None = None,
) -> Collection:
    """Average a monthly collection over `season` in each of `years`, by default all that have it.

    A season that sticks out of the record is left out.
    """
    old, length = collection.timeline, len(season)
    whole = season_years(old, season)
    years = whole if years is None else years
    first_months = 12 * years + (season[0] - 1 + length // 2) % 12 - length // 2
    epochs = (first_months - month_of(old.days[0], old.calendar))[:, None] + np.arange(length)
    epochs[~np.isin(years, whole)] = -1
    timeline = _timeline(old, epochs, first_months, length, "annual")
    periods = _Periods("season", timeline, epochs, np.full(len(years), length), _balanced)
    notice = f"The values are means of {_name(season)}, one a year."
    return _average(collection, periods, min_coverage, scratch, notice)


def _name(season: tuple[int, ...]) -> str:
    return " to ".join(dict.fromkeys(MONTHS[each - 1].title() for each in (season[0], season[-1])))


def _timeline(
    old: Timeline,
    epochs: NDArray[np.intp],
    first_months: NDArray[np.int64],
    n_months: int,
    sampling: Sampling,
) -> Timeline:
    bounds = month_start(first_months[:, None] + [0, n_months], old.calendar)
    step = 1 / 12 if sampling == "monthly" else 1.0
    years = (first_months[0] + n_months / 2) / 12 + step * np.arange(len(bounds))
    in_input = (old.in_input[epochs] & (epochs >= 0)).sum(axis=1) > 0
    return Timeline(bounds.mean(axis=1), years, old.calendar, sampling, step, in_input, bounds)


def _average(
    collection: Collection, periods: _Periods, coverage: float, scratch: Path | None, notice: str
) -> Collection:
    rows = np.arange(len(periods.epochs))
    values = CellStore(len(rows), collection.n_cells, scratch)
    sds = (
        None if collection.uncertainties is None else CellStore(len(rows), values.n_cells, scratch)
    )
    n_thin = 0
    for start, stop in collection.values.ranges():
        slots = _slots(collection.values.read(start, stop), periods)
        _keep_one_side_of_steps(slots, collection, periods, start)
        count = (~np.isnan(slots)).sum(axis=2)
        covered = (count > 0) & (count >= (coverage - ROUNDING) * periods.expected)
        means = np.where(covered, periods.mean(slots, covered), np.nan)
        n_thin += int(((count > 0) & np.isnan(means)).sum())
        values.write(rows, means.T, start)
        if sds is not None and collection.uncertainties is not None:
            own = _slots(collection.uncertainties.read(start, stop), periods)
            sds.write(rows, _mean(np.where(np.isnan(slots), np.nan, own)).T, start)

    columns = {
        name: _mean(_slots(column[:, None], periods))[0]
        for name, column in collection.columns.items()
    }
    notices = [Notice(Kind.METHOD, notice)]
    if n_thin:
        notices.append(thin_notice(n_thin, periods.key, coverage))
    return replace(
        collection,
        timeline=periods.timeline,
        values=values,
        uncertainties=sds,
        columns=columns,
        notices=(*collection.notices, *notices),
    )


def _slots(series: Floats, periods: _Periods) -> Floats:
    return np.where(periods.epochs >= 0, series.T[:, periods.epochs], np.nan)


def _keep_one_side_of_steps(
    slots: Floats, collection: Collection, periods: _Periods, start: int
) -> None:
    """A mean across a step is at neither level: keep the side on which the period's date lies."""
    days = collection.timeline.days[periods.epochs]
    for cell, own in enumerate(slots, start):
        for step in collection.steps_of(cell):
            own[(days >= step.day) != (periods.timeline.days >= step.day)[:, None]] = np.nan


def _mean(slots: Floats) -> Floats:
    count = (~np.isnan(slots)).sum(axis=-1)
    return np.nansum(slots, axis=-1) / np.where(count, count, np.nan)


def _centred_mean(values: Floats, offsets: Floats, expected: Floats) -> Floats:
    """An incomplete month is moved to its middle, along that calendar month's usual slope."""
    times = np.where(np.isnan(values), np.nan, offsets)
    centre, mean = _mean(times), _mean(values)
    times -= centre[:, :, None]
    variance = _mean(times**2)
    # A slope counts only from observations that span a good part of their month.
    slopes = _mean(times * (values - mean[:, :, None])) / np.where(variance > 16, variance, np.nan)
    usual = np.zeros_like(slopes)
    for month in range(min(12, slopes.shape[1])):
        same = slopes[:, month::12]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of no slopes
            median = np.nanmedian(same, axis=1, keepdims=True)
        enough = (~np.isnan(same)).sum(axis=1, keepdims=True) >= FEWEST_YEARS
        usual[:, month::12] = np.where(enough, median, 0)
    return mean - usual * centre * ((~np.isnan(values)).sum(axis=2) < expected)


def _balanced(values: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """The months of a season are members that come and go, each with its own usual level."""
    means = _mean(values)
    _, n_years, n_months = values.shape
    uneven = np.flatnonzero((np.isnan(values).any(axis=2) & wanted).any(axis=1))
    size = max(1, OVERLAP_VALUES // 4 // n_years**2)
    for start in range(0, len(uneven), size):
        cells = uneven[start : start + size]
        problem = BalancedMean(len(cells), n_years)
        problem.add(values[cells], np.ones(n_months))
        means[cells] = problem.solve(wanted[cells])
    return means
