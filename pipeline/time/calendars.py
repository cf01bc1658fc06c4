"""Calendar arithmetic on arrays. Days count from 1970-01-01; a month is 12 * year + month - 1."""

import functools
import re
import warnings

import cftime
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.messages import InputError

YEAR_DAYS = {
    "standard": 365.25,
    "proleptic_gregorian": 365.25,
    "julian": 365.25,
    "noleap": 365.0,
    "all_leap": 366.0,
    "360_day": 360.0,
}
_SPELLINGS = {
    "": "standard",
    "gregorian": "standard",
    "mixed": "standard",
    "proleptic": "proleptic_gregorian",
    "iso8601": "proleptic_gregorian",
    "365": "noleap",
    "366": "all_leap",
    "360": "360_day",
    "uniform30": "360_day",
} | {name.replace("_", ""): name for name in YEAR_DAYS}
GREGORIAN = frozenset({"standard", "proleptic_gregorian"})  # the same since 1582
REFORM_DAY = -141_427  # 1582-10-15, in days since 1970
MAX_YEAR = 200_000
SECOND = 1 / 86400


def calendar_name(text: str | None) -> str:
    """The CF name of a calendar, however it is spelt."""
    key = re.sub(r"days?$", "", re.sub(r"[\W_]", "", (text or "").lower()))
    if key not in _SPELLINGS:
        raise InputError(
            f"the calendar {text!r} is not known; set `time: {{calendar: ...}}` to one of "
            + ", ".join(YEAR_DAYS)
        )
    return _SPELLINGS[key]


@functools.lru_cache(maxsize=1 << 16)
def day_number(year: int, month: int, day: int, calendar: str) -> int:
    """Days from 1970-01-01 to a date. Raises ValueError if the calendar has no such date."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)  # about year 0, which real files use
        date = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)
    return int(date.toordinal() - cftime.datetime(1970, 1, 1, calendar=calendar).toordinal())


def month_start(months: ArrayLike, calendar: str) -> NDArray[np.float64]:
    """The first day of each month."""
    distinct, inverse = np.unique(np.asarray(months, dtype=np.int64), return_inverse=True)
    starts = [day_number(month // 12, month % 12 + 1, 1, calendar) for month in distinct.tolist()]
    return np.array(starts, dtype=float)[inverse].reshape(np.shape(months))


def month_of(days: ArrayLike, calendar: str) -> NDArray[np.int64]:
    """The month that holds each day."""
    days = np.asarray(days, dtype=float)
    months = np.floor(days * 12 / YEAR_DAYS[calendar]).astype(np.int64) + 1970 * 12
    while True:
        shift = (days >= month_start(months + 1, calendar)).astype(np.int64)
        shift -= days < month_start(months, calendar)
        if not shift.any():
            return months
        months = months + shift


def days_to_months(days: ArrayLike, calendar: str) -> NDArray[np.float64]:
    """Months with their fraction: the middle of any month ends in .5."""
    months = month_of(days, calendar)
    start, end = month_start(months, calendar), month_start(months + 1, calendar)
    return months + (np.asarray(days) - start) / (end - start)


def months_to_days(months: ArrayLike, calendar: str) -> NDArray[np.float64]:
    whole = np.floor(months).astype(np.int64)
    start, end = month_start(whole, calendar), month_start(whole + 1, calendar)
    return start + (np.asarray(months) - whole) * (end - start)


def days_to_years(days: ArrayLike, calendar: str) -> NDArray[np.float64]:
    """Decimal years: the fraction is the part of that calendar year that has passed."""
    years = month_of(days, calendar) // 12
    start, end = month_start(12 * years, calendar), month_start(12 * years + 12, calendar)
    return years + (np.asarray(days) - start) / (end - start)


def years_to_days(years: ArrayLike, calendar: str) -> NDArray[np.float64]:
    whole = np.floor(years).astype(np.int64)
    start, end = month_start(12 * whole, calendar), month_start(12 * whole + 12, calendar)
    return start + (np.asarray(years) - whole) * (end - start)
