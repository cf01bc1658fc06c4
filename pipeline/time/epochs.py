"""From the epochs of an input to a `Timeline`, and between its epochs and typed dates."""

import dataclasses
import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.messages import InputError
from pipeline.time import calendars
from pipeline.time.calendars import SECOND, YEAR_DAYS, calendar_name, month_of, month_start
from pipeline.time.sampling import Lattice, find_lattice
from pipeline.time.timeline import Sampling, Timeline

MAX_EPOCHS = 1_000_000  # gaps included; a century of days is 36,525
_DATE = re.compile(r"(-?\d{1,6})(?:[-/](\d{1,2})(?:[-/](\d{1,2})(?:[T ]00:00(?::00)?)?)?)?")


def build_timeline(
    days: ArrayLike,
    calendar: str = "standard",
    bounds: ArrayLike | None = None,
    sources: ArrayLike | None = None,
) -> tuple[Timeline, NDArray[np.intp]]:
    """The timeline of epochs given in any order, and the row on it of each.

    Repeats share a row. An epoch with `bounds` (n, 2) lies at their middle. `sources` numbers
    the file of each epoch: files may then stamp the same month or day differently.
    """
    calendar = calendar_name(calendar)
    stamps = np.asarray(days, dtype=float)
    if not stamps.size:
        raise InputError("there are no epochs")
    if not (np.abs(stamps) < calendars.MAX_YEAR * 366).all():
        raise InputError("some times are missing or absurd; check `time: {name, units}`")
    _check_size(len(np.unique(stamps)))
    edges = _usable_bounds(stamps, bounds)
    middles = stamps if edges is None else np.where(np.isnan(edges[:, 0]), stamps, edges.mean(1))
    middles = np.round(middles * 86400) / 86400  # so that rounding cannot cross midnight
    order = np.argsort(middles, kind="stable")
    ordered = middles[order]
    lattice = find_lattice(ordered, calendar, _source_labels(sources, len(stamps))[order])
    timeline, sorted_rows = (
        _irregular(ordered, calendar) if lattice is None else _regular(ordered, calendar, lattice)
    )
    rows = np.empty(len(stamps), dtype=np.intp)
    rows[order] = sorted_rows
    if edges is not None and timeline.sampling not in ("daily", "monthly"):
        known = ~np.isnan(edges[:, 0])
        half = np.median(np.diff(edges[known])) / 2
        filled = timeline.days[:, None] + [-half, half]
        filled[rows[known]] = edges[known]
        timeline = dataclasses.replace(timeline, bounds=filled)
    return timeline, rows


def date_range(text: str, calendar: str = "standard") -> tuple[float, float]:
    """The first day of a typed year, month or day, and the day after its last."""
    calendar = calendar_name(calendar)
    match = _DATE.fullmatch(str(text).strip())
    if not match or len(match[1].lstrip("-")) > 5:
        raise InputError(f"{text!r} is not a date; write it as 1997, 1997-01 or 1997-01-15")
    year, month, day = int(match[1]), int(match[2] or 1), int(match[3] or 1)
    if calendar == "360_day" and day == 31:
        day = 30  # people type the last day of a month without regard to the calendar
    try:
        first = float(calendars.day_number(year, month, day, calendar))
    except ValueError:
        raise InputError(f"{text!r} is not a date of the {calendar} calendar") from None
    if match[3]:
        return first, first + 1
    return first, float(month_start(12 * year + (month if match[2] else 12), calendar))


def format_day(day: float, calendar: str = "standard") -> str:
    """The date that holds `day`, as 1997-01-15."""
    calendar = calendar_name(calendar)
    day += SECOND / 2
    month = int(month_of(day, calendar))
    of_month = int(day - month_start(month, calendar)) + 1
    if calendar == "standard" and month == 1582 * 12 + 9 and of_month > 4:
        of_month += 10  # the days that the Gregorian reform skipped
    return f"{month // 12:04d}-{month % 12 + 1:02d}-{of_month:02d}"


def epoch_of(timeline: Timeline, text: str) -> int:
    """The epoch nearest to the middle of a typed year, month or day; the earlier one on a tie."""
    first, end = date_range(text, timeline.calendar)
    days, middle = timeline.days, (first + end) / 2
    if timeline.sampling == "monthly":
        # Measured in months, so that the answer does not depend on the day that is stamped.
        months = calendars.days_to_months([first, end], timeline.calendar).mean()
        return int(np.argmin(np.abs(month_of(days, timeline.calendar) + 0.5 - months)))
    distance = np.abs(days - middle)
    inside = (days >= first) & (days < end)
    if timeline.sampling == "annual" and timeline.bounds is None and not inside.any():
        inside = month_of(days, timeline.calendar) // 12 == month_of(first, timeline.calendar) // 12
    return int(np.argmin(np.where(inside, distance, np.inf) if inside.any() else distance))


def _usable_bounds(
    stamps: NDArray[np.float64], bounds: ArrayLike | None
) -> NDArray[np.float64] | None:
    """Bounds in increasing order, NaN for epochs without; None if they tell no epochs apart."""
    if bounds is None:
        return None
    edges = np.sort(np.asarray(bounds, dtype=float), axis=1)
    known = (np.abs(edges) < calendars.MAX_YEAR * 366).all(axis=1) & (edges[:, 1] > edges[:, 0])
    edges[~known] = np.nan
    if not known.any() or 2 * len(np.unique(edges[known].mean(1))) < len(np.unique(stamps[known])):
        return None
    return edges


def _source_labels(sources: ArrayLike | None, n_epochs: int) -> NDArray[np.intp]:
    if sources is None:
        return np.zeros(n_epochs, dtype=np.intp)
    _, labels, counts = np.unique(np.asarray(sources), return_inverse=True, return_counts=True)
    # A file of one epoch shows no sampling of its own: such files count as one.
    return np.where(counts[labels] > 1, labels, -1)


def _regular(
    days: NDArray[np.float64], calendar: str, lattice: Lattice
) -> tuple[Timeline, NDArray[np.int64]]:
    slots = lattice.slots
    stride = int(lattice.step) if lattice.in_months else 1
    rows = (slots - slots[0]) // stride
    _check_size(int(rows[-1]) + 1)
    counts = np.arange(rows[-1] + 1)
    sampling: Sampling
    if lattice.in_months:
        months = slots[0] + stride * counts
        days = np.maximum(days, month_start(slots, calendar))
        filled = _in_every_month(days, slots, months, calendar)
        step, origin = stride / 12, (slots[0] + 0.5) / 12
        sampling = "monthly" if stride == 1 else "annual" if stride == 12 else "regular"
    else:
        if lattice.step == 1:
            days = np.maximum(days, slots)
        filled = np.median(days - lattice.step * rows) + lattice.step * counts
        step = lattice.step / YEAR_DAYS[calendar]
        origin = float(calendars.days_to_years(filled[0], calendar))
        sampling = "daily" if lattice.step == 1 else "regular"
    present, first_stamp = np.unique(rows, return_index=True)
    filled[present] = days[first_stamp]
    in_input = np.isin(counts, present)
    return Timeline(filled, origin + step * counts, calendar, sampling, step, in_input), rows


def _in_every_month(
    days: NDArray[np.float64], slots: NDArray[np.int64], months: NDArray[np.int64], calendar: str
) -> NDArray[np.float64]:
    """Stamps for `months` in the manner of `days`: from the start, the middle or the end."""

    def anchors(of: NDArray[np.int64]) -> NDArray[np.float64]:
        start, end = month_start(of, calendar), month_start(of + 1, calendar)
        return np.stack([start, (start + end) / 2, end])

    offsets = days - anchors(slots)
    best = np.argmin(offsets.std(axis=1))
    wanted = anchors(months)
    return np.clip(wanted[best] + np.median(offsets[best]), wanted[0], wanted[2] - SECOND)


def _irregular(days: NDArray[np.float64], calendar: str) -> tuple[Timeline, NDArray[np.int64]]:
    distinct, inverse = np.unique(days, return_inverse=True)
    intervals = np.diff(distinct)
    step = float(np.median(intervals)) if len(intervals) else YEAR_DAYS[calendar] / 12
    # Bursts of close epochs must not flood the gaps between them.
    spacing = max(step, intervals.sum() / (10 * len(distinct)))
    parts = np.maximum(1, np.floor(intervals / spacing + 1 / 3)).astype(np.int64)
    rows = np.concatenate([[0], np.cumsum(parts)])
    _check_size(int(rows[-1]) + 1)
    counts = np.arange(rows[-1] + 1)
    filled = np.interp(counts, rows, distinct)
    year = YEAR_DAYS[calendar]
    years = calendars.days_to_years(filled[0], calendar) + (filled - filled[0]) / year
    timeline = Timeline(filled, years, calendar, "irregular", step / year, np.isin(counts, rows))
    return timeline, rows[inverse]


def _check_size(n_epochs: int) -> None:
    if n_epochs > MAX_EPOCHS:
        raise InputError(
            f"the record has {n_epochs:,} epochs with its gaps, and the limit is {MAX_EPOCHS:,}; "
            "look for a stray date, or narrow it with `select: {time: [first, last]}`"
        )
