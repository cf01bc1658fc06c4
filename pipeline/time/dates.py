"""Dates written as text, or as separate year, month and day numbers."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.messages import InputError, Kind, Notice
from pipeline.time.calendars import MAX_YEAR, month_start

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}

_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(?:z|utc?|gmt)?\s*"
    r"(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
DATE = re.compile(
    rf"{_WEEKDAY}(?P<date>\d{{1,4}}(?P<mark>[-/.])\d{{1,2}}(?P=mark)\d{{1,4}}|\d{{8}}(?=[t ])"
    rf"|\d{{4}}(?:[-/m]\d{{1,2}}|[- ]?q[1-4])|\d{{1,2}}[-/]\d{{4}}"
    rf"|(?:(?:{_DAY}|\d{{4}})[-/. ]{{0,2}})?{_MONTH}[-/, ]{{0,2}}(?:{_DAY}[-/, ]{{1,2}})?\d{{1,4}}"
    rf"|\d{{4}}[-/ ]?{_MONTH})"
    rf"(?:(?:[t_]|,?\s+)(?P<clock>{CLOCK.pattern})|z)?",
    re.IGNORECASE,
)
_PLACEHOLDERS = {"YYYY": "%Y", "YY": "%y", "MMM": "%b", "MM": "%m", "DD": "%d"}


def days_from_fields(
    year: ArrayLike,
    month: ArrayLike | None,
    day: ArrayLike | None,
    calendar: str,
    month_position: float = 0.5,
) -> NDArray[np.float64]:
    """Return days since 1970. With no `month`, `day` counts through the year.

    With no `day`, the date lies at `month_position` within its month. Agencies write an unknown
    day as 0, and often its month too: such a date lies in the middle of its month or year.
    """
    years = np.asarray(year, dtype=float)
    months = np.ones_like(years) if month is None else np.asarray(month, dtype=float)
    days = np.ones_like(years) if day is None else np.asarray(day, dtype=float)
    if month is not None and day is not None:
        no_month = (months == 0) & (days == 0)
        months = np.where(no_month, 7, months)
        days = np.select([no_month, days == 0], [1, 15], days)
    valid = (np.abs(years) < MAX_YEAR) & (years % 1 == 0) & np.isin(months, range(1, 13))
    index = np.where(valid, 12 * years + months - 1, 0)
    start = month_start(index, calendar)
    length = month_start(index + (12 if month is None else 1), calendar) - start
    valid &= (days >= 1) & (days < length + 1)
    if not valid.all():
        at = int(np.argmin(valid))
        given = {"year": year, "month": month, "day": day}
        date = ", ".join(f"{k} {np.asarray(v)[at]:g}" for k, v in given.items() if v is not None)
        raise InputError(
            f"{date} is not a date of the {calendar} calendar; "
            "correct it, or set `time: {units, calendar}`"
        )
    return start + (month_position * length if day is None else days - 1)


def unknown_days(count: int) -> tuple[Notice, ...]:
    """Return the notice for `count` dates whose day is written as 0, if there are any."""
    text = f"Dates with an unknown day were put in the middle of their month or year: {count:,}."
    return (Notice(Kind.ASSUMED, text),) if count else ()


def parse_dates(
    texts: Sequence[str], calendar: str, form: str | None = None, month_position: float = 0.5
) -> NDArray[np.float64]:
    """Days since 1970. `form`, such as DD/MM/YYYY or %d/%m/%Y, settles what the texts do not."""
    distinct = list(dict.fromkeys(texts))
    form = _strptime_form(form or "")
    if form:
        fields = np.array([_by_form(text.strip(), form) for text in distinct])
    else:
        fields = _by_shape([text.strip() for text in distinct])
    year, month, day, fraction = fields.reshape(-1, 4).T
    dated = ~np.isnan(day)
    days = days_from_fields(year, month, None, calendar, month_position)
    days[dated] = days_from_fields(year[dated], month[dated], day[dated], calendar)
    lookup = dict(zip(distinct, (days + fraction).tolist(), strict=True))
    return np.array([lookup[text] for text in texts], dtype=float)


def clock_fraction(text: str) -> float:
    """The part of a day that a time of day such as 13:30+01:00 stands for, in UTC."""
    match = CLOCK.fullmatch(text)
    if match is None or int(match[1]) > 24 or int(match[2]) > 59:
        raise InputError(f"{text!r} is not a time of day")
    hours = float(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "pm")
    zone = zone_hours(*match.group(5, 6, 7))
    seconds = float((match[3] or "0").replace(",", "."))
    return (hours - zone + int(match[2]) / 60 + seconds / 3600) / 24


def zone_hours(sign: str | None, hours: str | None, minutes: str | None) -> float:
    """How far a time zone is ahead of UTC."""
    return (int(hours or 0) + int(minutes or 0) / 60) * (-1 if sign == "-" else 1)


def _strptime_form(form: str) -> str:
    if "%" in form:
        return form
    if "YY" not in form.upper() or form.upper() == "YYYY-MM-DD":  # the latter is read unaided
        return ""
    date = re.split(r"[ T]?HH", form.upper())[0]
    return re.sub("|".join(_PLACEHOLDERS), lambda match: _PLACEHOLDERS[match[0]], date)


def _by_form(text: str, form: str) -> list[float]:
    clock = None if re.search("%[HI]", form) else CLOCK.search(text)
    try:
        date = datetime.datetime.strptime(
            text[: clock.start()].rstrip("T ,") if clock else text, form
        )
    except (ValueError, re.error):
        raise InputError(f"{text!r} does not fit the form {form} of `time: {{units}}`") from None
    fraction = clock_fraction(clock[0] if clock else f"{date:%H:%M:%S%z}")
    return [date.year, date.month, date.day if re.search("%[dj]", form) else np.nan, fraction]


def _by_shape(texts: list[str]) -> NDArray[np.float64]:
    """Rows of year, month, day and fraction of the day."""
    fields = np.zeros((len(texts), 4))
    open_order = np.zeros(len(texts), dtype=bool)
    for row, text in enumerate(texts):
        match = DATE.fullmatch(text)
        if match is None:
            raise InputError(
                f"{text!r} is not a date; name the time column or give its form with "
                "`time: {name: ..., units: DD/MM/YYYY}`"
            )
        fields[row, :3], open_order[row] = _date_fields(match["date"].lower())
        fields[row, 3] = clock_fraction(match["clock"]) if match["clock"] else 0
    as_month, as_day = fields[open_order, 1], fields[open_order, 2]
    day_first, month_first = (as_month > 12).any(), (as_day > 12).any()
    if day_first == month_first and (as_month != as_day).any():
        example = texts[np.flatnonzero(open_order)[np.argmax(as_month != as_day)]]
        mark = example.lstrip("0123456789")[0]
        cause = "both orders occur" if day_first else "no date settles it"
        raise InputError(
            f"the date {example!r} is ambiguous: the day or the month may come first, and {cause}; "
            f"set `time: {{units: DD{mark}MM{mark}YYYY}}` "
            f"or `time: {{units: MM{mark}DD{mark}YYYY}}`"
        )
    if day_first:
        fields[open_order, 1], fields[open_order, 2] = as_day, as_month
    return fields


def _date_fields(date: str) -> tuple[tuple[float, float, float], bool]:
    """Year, month and day, and whether the last two may be the other way round."""
    numbers = re.findall(r"\d+", date)
    if len(numbers[0]) == 8:
        numbers = [date[:4], date[4:6], date[6:]]
    year_first = len(numbers[0]) == 4
    if not year_first and len(numbers[-1]) != 4:
        raise InputError(
            f"the date {date!r} is ambiguous, as it has no four-digit year; give its form, "
            "as in `time: {units: DD/MM/YY}` or `time: {units: MMM-YY}`"
        )
    year = int(numbers.pop(0 if year_first else -1))
    named = [MONTHS[word] for word in re.findall("[a-z]+", date) if word in MONTHS]
    rest = [*named, *map(int, numbers), np.nan]
    month = 3 * rest[0] - 1 if "q" in date else rest[0]
    return (year, month, rest[1]), not year_first and len(numbers) == 2 and not named
