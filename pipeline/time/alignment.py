"""Bring a series from its own timeline to another: by averaging or interpolating, never beyond.

Time is measured in months with their fraction, so that months match across calendars.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.time.calendars import YEAR_DAYS, days_to_months, month_of
from pipeline.time.timeline import Timeline

MAX_GAP_STEPS = 3  # missing epochs in a row that are bridged
MAX_GAP_MONTHS = 0.35  # or this long, whichever is more
_SLACK = 1e-6


@dataclass(frozen=True)
class Aligned:
    values: NDArray[np.float64]  # NaN where the series does not reach
    bridged: NDArray[np.bool_]  # interpolated across a gap


def intervals(timeline: Timeline, lag: int = 0) -> NDArray[np.float64]:
    """(n, 2) months: the interval that each epoch stands for, `lag` steps earlier."""
    calendar, days = timeline.calendar, timeline.days
    months = 12 * timeline.step
    in_months = timeline.sampling != "irregular" and abs(months - round(months)) < _SLACK
    step_days = timeline.step * YEAR_DAYS[calendar]
    shift_months, shift_days = (lag * round(months), 0.0) if in_months else (0, lag * step_days)
    if timeline.bounds is not None:
        return days_to_months(timeline.bounds - shift_days, calendar) - shift_months
    if not in_months:
        middles = np.floor(days) + 0.5 if timeline.sampling == "daily" else days
        edges = middles[:, None] + [-step_days / 2, step_days / 2]
        return days_to_months(edges - shift_days, calendar)
    month, width = month_of(days, calendar), round(months)
    fraction = np.median(days_to_months(days, calendar) - month)
    if width == 1 or (width == 12 and abs(fraction - 0.5) < 0.1):  # one month of each year
        start, width = month.astype(float), 1
    elif width == 12:
        start = month // 12 * 12.0
    elif fraction > 0.9:  # a stamp on the last day ends its interval
        start = month + 1.0 - width
    else:
        start = month + (0.0 if fraction < 0.1 else 0.5 - width / 2)
    return start[:, None] + [0, width] - shift_months


def align(
    values: NDArray[np.float64], own: NDArray[np.float64], wanted: NDArray[np.float64]
) -> Aligned:
    """`values` over the intervals `own`, brought to the intervals `wanted`."""
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        return Aligned(np.full(len(wanted), np.nan), np.zeros(len(wanted), dtype=bool))
    centres = own.mean(axis=1)
    step = float(np.median(np.diff(centres))) if len(own) > 1 else float(np.ptp(own))
    spacing = np.diff(centres[known])
    too_long = spacing > max((MAX_GAP_STEPS + 1.3) * step, MAX_GAP_MONTHS)

    def interpolate(at: NDArray[np.float64]) -> Aligned:
        result = np.interp(at, centres[known], values[known])
        after = np.searchsorted(centres[known], at)
        left, right = known[np.maximum(after - 1, 0)], known[np.minimum(after, len(known) - 1)]
        # Within its own interval, the value beside a long gap or an end is still no guess.
        in_left, in_right = ((own[i, 0] <= at) & (at <= own[i, 1]) for i in (left, right))
        unsupported = np.concatenate([[True], too_long, [True]])[after]
        held = np.select([in_left, in_right], [values[left], values[right]], np.nan)
        bridged = ~unsupported & (right - left > 1) & ~in_left & ~in_right
        return Aligned(np.where(unsupported, held, result), bridged)

    at_centres = interpolate(wanted.mean(axis=1))
    if step > 0.75 * np.median(np.diff(wanted)):
        return at_centres
    filled = interpolate(centres)
    low, high = np.searchsorted(centres, wanted.T - _SLACK)

    def total(terms: NDArray[np.generic]) -> NDArray[np.float64]:
        running = np.concatenate([[0.0], np.cumsum(terms)])
        return running[high] - running[low]

    reference = values[known[0]]  # keeps the running sum small, and a constant exact
    means = reference + total(np.nan_to_num(filled.values - reference)) / np.maximum(high - low, 1)
    reaches = (wanted[:, 0] > centres[0] - step + _SLACK) & (wanted[:, 1] < centres[-1] + step)
    complete = reaches & (total(np.isnan(filled.values)) == 0)
    result = np.where(high > low, np.where(complete, means, np.nan), at_centres.values)
    return Aligned(result, total(filled.bridged) > 0)
