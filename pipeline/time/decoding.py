"""Decode a time axis, however it is written, to days since 1970."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.messages import InputError, Kind, Notice
from pipeline.time import calendars
from pipeline.time.calendars import (
    GREGORIAN,
    REFORM_DAY,
    calendar_name,
    month_start,
    months_to_days,
)
from pipeline.time.dates import parse_dates, unknown_days, zone_hours
from pipeline.time.numeric import UNITS_HINT, decode_numbers, guess_form, is_evident, named_form

_DAYS_PER = {
    r"w(ee)?ks?": 7.0,
    r"d(ays?)?": 1.0,
    r"h(ou)?rs?|h": 1 / 24,
    r"min(ute)?s?": 1 / 1440,
    r"sec(ond)?s?|s": 1 / 86400,
    r"millisec(ond)?s?|ms(ecs?)?": 1e-3 / 86400,
    r"microsec(ond)?s?|us": 1e-6 / 86400,
    r"nanosec(ond)?s?|ns": 1e-9 / 86400,
    r"common_years?": 365.0,
}
_MONTHS_PER = {r"(calendar_)?mon(th)?s?": 1, r"(calendar_)?y(ea)?rs?": 12}
_CLOCK = (("hour", 3600), ("minute", 60), ("second", 1))
_SINCE = re.compile(r"\s*(\w+)\s+(?:since|after|from)\s+(.+?)\s*", re.IGNORECASE)
_REFERENCE = re.compile(
    r"(?:(\d{4})(\d\d)(\d\d)|(-?\d{1,5})(?:[-/](\d{1,2})(?:[-/](\d{1,2}))?)?)"
    r"(?:[t_\s]+(\d{1,2})(?::(\d{1,2})(?::(\d{1,2}(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc?|gmt)?\s*(?:([-+\s])(\d{1,2}):?(\d\d)?)?"
)
_ZONE = re.compile(r":\d\d(?:[.,]\d+)?\s*(?:utc?|gmt)?\s*([-+])(\d\d?):?(\d\d)?\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class Stamps:
    """The times of one file, in its own order; NaN where a time is missing."""

    days: NDArray[np.float64]
    calendar: str
    bounds: NDArray[np.float64] | None = None
    notices: tuple[Notice, ...] = ()

    def stamped_at(self, stamp: str | None) -> "Stamps":
        """A stamp at the end of its interval moves a second back, into it."""
        if stamp != "end" or self.bounds is not None:
            return self
        return replace(self, days=self.days - calendars.SECOND)


def decode_times(
    values: ArrayLike,
    units: str | None = None,
    calendar: str | None = None,
    bounds: ArrayLike | None = None,
    name: str = "time",
    description: str = "",
) -> Stamps:
    """Decode numbers, date strings, datetime64 or cftime values, of any shape.

    `bounds` are in the same terms as `values`. `name` and `description` are what the file calls
    the times, which helps where they have no `units`. Errors do not name the file.
    """
    array = np.asarray(values)
    objects = array.flat if array.dtype == object else ()
    first = next((item for item in objects if hasattr(item, "year")), None)
    if array.dtype.kind == "M" and not calendar and (_numpy_days(array) < REFORM_DAY).any():
        calendar = "proleptic_gregorian"  # as NumPy counts
    calendar = calendar_name(calendar or getattr(first, "calendar", None))
    notices: tuple[Notice, ...] = ()
    if array.dtype.kind in "iuf" and not has_reference(units):
        form = named_form(units or "", array)
        if form is None:
            form = guess_form(array, name, units, description)
            text = (
                f"`{name}` has no reference date and was read as {form}; "
                "`time: {units: ...}` overrides that."
            )
            kind = Kind.METHOD if is_evident(form, array, name) else Kind.ASSUMED
            notices = (Notice(kind, text),)
        units = form
    if units == "YYYYMMDD" and array.dtype.kind in "iuf":
        notices += unknown_days(int((array % 100 == 0).sum()))
    elif array.dtype.kind in "OSUT" and first is None:
        notices += unknown_days(sum(str(text).endswith("-00") for text in array.flat))

    def decode(items: NDArray[Any], are_bounds: bool) -> NDArray[np.float64]:
        if items.dtype.kind == "M" and calendar in GREGORIAN:
            return _numpy_days(items)
        if items.dtype.kind == "M":
            return np.reshape(
                [_day_of(d, calendar) for d in items.astype("M8[s]").ravel().tolist()], items.shape
            )
        if first is not None:
            return np.reshape([_day_of(item, calendar) for item in items.flat], items.shape)
        if items.dtype.kind in "OSUT":
            texts = [str(text) for text in items.astype(str).flat]
            return parse_dates(texts, calendar, units).reshape(items.shape)
        if items.dtype.kind not in "iuf":
            raise InputError(f"`{name}` holds no dates; set `time: {{name: ...}}`")
        if has_reference(units):
            return _since(items.astype(float), str(units), calendar)
        return decode_numbers(items, str(units), calendar, are_bounds)

    edges = None
    if bounds is not None:
        edges = _local_dates(decode(np.asarray(bounds), True), np.asarray(bounds), units)
    return Stamps(_local_dates(decode(array, False), array, units), calendar, edges, notices)


def has_reference(units: object) -> bool:
    return isinstance(units, str) and _SINCE.fullmatch(units) is not None


def _numpy_days(dates: NDArray[Any]) -> NDArray[np.float64]:
    return (dates.astype("M8[ms]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def _local_dates(
    days: NDArray[np.float64], items: NDArray[Any], units: str | None
) -> NDArray[np.float64]:
    """Stamps that are all at local midnight name dates; in UTC, some fall in the month before."""
    written = items.ravel() if items.dtype.kind in "OSUT" else np.array([units])
    if days.size < 2 or not _ZONE.search(str(written[0])):
        return days
    zones = [_ZONE.search(str(item)) for item in written]
    hours = [zone_hours(*zone.groups()) if zone else 0 for zone in zones]
    local = days + np.resize(hours, days.shape) / 24
    dates = np.round(local)
    return days if (np.abs(local - dates) > calendars.SECOND).any() else dates


def _day_of(date: Any, calendar: str) -> float:
    if not hasattr(date, "year") or date != date:
        return np.nan
    if getattr(date, "tzinfo", None) is not None:
        date = date.replace(tzinfo=None) - date.utcoffset()
    seconds = sum(getattr(date, part, 0) * size for part, size in _CLOCK)
    try:
        return calendars.day_number(date.year, date.month, date.day, calendar) + seconds / 86400
    except ValueError:
        raise InputError(f"{date} is not a date of the {calendar} calendar") from None


def _since(values: NDArray[np.float64], units: str, calendar: str) -> NDArray[np.float64]:
    match = _SINCE.fullmatch(units.lower())
    assert match is not None
    origin = _reference_day(match[2], calendar)
    for pattern, days in _DAYS_PER.items():
        if re.fullmatch(pattern, match[1]):
            return origin + values * days
    for pattern, months in _MONTHS_PER.items():
        if re.fullmatch(pattern, match[1]):
            return _calendar_steps(origin, values * months, calendar)
    raise InputError(f"the time units {units!r} are not understood; {UNITS_HINT}")


def _reference_day(text: str, calendar: str) -> float:
    match = _REFERENCE.fullmatch(text)
    if match is None:
        try:
            return float(parse_dates([text], calendar, month_position=0.0)[0])
        except InputError:
            raise InputError(f"the reference date {text!r} is unclear; {UNITS_HINT}") from None
    year, month, day = (int(match[n] or match[n + 3] or 1) for n in (1, 2, 3))
    hours = sum(float(match[7 + n] or 0) / 60**n for n in range(3))
    zone = zone_hours(*match.group(10, 11, 12))
    try:
        start = calendars.day_number(year, month or 1, day or 1, calendar)
    except ValueError:
        raise InputError(
            f"the reference date {text!r} is not in the {calendar} calendar; {UNITS_HINT}"
        ) from None
    return start + (hours - zone) / 24


def _calendar_steps(
    origin: float, steps: NDArray[np.float64], calendar: str
) -> NDArray[np.float64]:
    """Whole months keep the reference's day of the month, or take the month's last day."""
    known = np.isfinite(steps)
    if (np.abs(steps[known]) > 12 * calendars.MAX_YEAR).any():
        raise InputError(f"some times are absurdly far from their reference date; {UNITS_HINT}")
    first = calendars.month_of(origin, calendar)
    months = first + np.round(np.where(known, steps, 0), 4)
    whole = np.floor(months)
    length = month_start(whole + 1, calendar) - month_start(whole, calendar)
    offset = origin - month_start(first, calendar)
    days = months_to_days(months, calendar) + np.minimum(offset, length - 1 + offset % 1)
    return np.where(known, days, np.nan)
