"""Find the regular spacing, if any, that sorted epochs follow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.time.calendars import days_to_months, month_start

MONTH_JITTER = 0.12  # months: 3.6 days, which covers February and rounded decimal years
STEP_JITTER = 0.03  # steps
EARLY_START = 0.01  # days: a daily GNSS solution may be stamped minutes before its day
SINGLE_STEP_SHARE = 0.3  # with fewer neighbours one step apart, epochs are irregular, not gappy


@dataclass(frozen=True)
class Lattice:
    """Epochs at whole multiples of `step`, in months or else in days."""

    slots: NDArray[np.int64]  # of each epoch: its month, its day, or its count of steps
    step: float
    in_months: bool = False


def find_lattice(
    days: NDArray[np.float64], calendar: str, sources: NDArray[np.integer]
) -> Lattice | None:
    """`days` are sorted. Two of them may share a slot only if their `sources` differ."""
    if days[0] == days[-1]:
        return None

    def separates(slots: NDArray[np.int64]) -> bool:
        order = np.argsort(sources, kind="stable")
        together = (np.diff(slots[order]) == 0) & (np.diff(sources[order]) == 0)
        return slots[-1] > slots[0] and not (together & (np.diff(days[order]) > 0)).any()

    months = _calendar_months(days, calendar, sources)
    if months is not None and separates(months):
        return Lattice(months, int(np.gcd.reduce(np.diff(months))), in_months=True)
    by_date = [np.floor(days + early).astype(np.int64) for early in (0, EARLY_START)]
    for dates in (_slots_by_phase(days, 0.25), *by_date):
        if dates is not None and separates(dates) and _mostly_adjacent(dates):
            # A steady step near one day, such as a tidal day, is not the calendar day.
            steady = _constant_step(days)
            if steady is None or abs(steady.step - 1) < 1e-3:
                return Lattice(dates, 1.0)
    return _constant_step(days)


def _calendar_months(
    days: NDArray[np.float64], calendar: str, sources: NDArray[np.integer]
) -> NDArray[np.int64] | None:
    """Files or stations may differ in whether they stamp the first day, the middle or the last."""
    position = days_to_months(days, calendar)
    months = np.floor(position).astype(np.int64)
    on_first = days - month_start(months, calendar) < 1
    on_last = month_start(months + 1, calendar) - days <= 1
    in_middle = np.abs(position - months - 0.5) < 0.07
    scatters = np.intersect1d(sources[on_first], sources[on_last]).size > 0
    if scatters or not (on_first | in_middle | on_last).all():
        return _slots_by_phase(position, MONTH_JITTER)
    whole_years = np.where(on_last, months % 12 == 11, on_first & (months % 12 == 0)).all()
    return months // 12 * 12 if whole_years and on_first.any() else months


def _slots_by_phase(position: NDArray[np.float64], jitter: float) -> NDArray[np.int64] | None:
    """The whole units of positions that all have about the same fraction."""
    phase = np.angle(np.exp(2j * np.pi * position).mean()) / (2 * np.pi)
    nearest = np.round(position - phase)
    if np.abs(position - phase - nearest).max() > jitter:
        return None
    whole = np.floor(position)
    # Stamps that scatter around the turn of a unit mean its start.
    straddles = np.ptp(whole - nearest) > 0
    return (np.round(position) if straddles else whole).astype(np.int64)


def _mostly_adjacent(slots: NDArray[np.int64]) -> bool:
    return bool(np.mean(np.diff(np.unique(slots)) == 1) >= SINGLE_STEP_SHARE)


def _constant_step(days: NDArray[np.float64]) -> Lattice | None:
    intervals = np.diff(days)
    shortest = intervals[intervals > 0].min()
    step = intervals[(intervals > 0) & (intervals < 1.5 * shortest)].mean()
    slots = np.concatenate([[0], np.cumsum(np.round(intervals / step))]).astype(np.int64)
    step = (days[-1] - days[0]) / slots[-1]
    if np.ptp(days - step * slots) > 2 * STEP_JITTER * step or not _mostly_adjacent(slots):
        return None
    return Lattice(slots, float(step))
