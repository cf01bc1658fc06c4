"""Numeric times with no reference date: Julian days, decimal years, packed digits."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.time import calendars
from pipeline.time.dates import days_from_fields

JULIAN_1970 = 2440587.5
MODIFIED_JULIAN_1970 = 40587.0

# Each form, under the name that messages use, with its spellings; the first match counts.
_FORMS = {
    "YYYYMMDDHH": r".*(yyyymmddhh|%y%m%d%h)\]?",
    "YYYYMMDD": r".*(yyyymmdd|%y%m%d).*",
    "YYYYDDD": r".*(yyyyddd|yyyydoy|%y%j).*",
    "YYYYMM": r".*(yyyymm|%y%m).*",
    "YYYY.MM": r"yyyy\.mm|%y\.%m",
    "modified Julian days": r"mjd|modifiedjulian(days?|dates?)?",
    "Julian days": r"jd|julian(days?|dates?)?(number)?",
    "years before 1950": r"(cal\.?)?(y(ea)?rs?|a)?(cal\.?)?(bp|before(present|1950))",
    "years": r"(dec(imal)?|fractional|calendar)?y(ea)?rs?(ad|ce|\.?dec(imal)?)?|a|.*(yyyy|%y)(\.[%\w]*)?\]?",  # noqa: E501
}
_BEFORE_PRESENT = re.compile(
    r"(?:^|[\W_])([km](?:a|y|yrs?|years?)[\W_]*)?(?:cal[\W_]*)?(?:yr)?bp\W*$"
)
UNITS_HINT = (
    "set `time: {units: ...}` to something like `days since 1950-01-01`, "
    "or to one of years, YYYYMM, YYYYMMDD, JD, MJD"
)


def named_form(units: str, values: NDArray[Any]) -> str | None:
    """The form that `units` names, if any."""
    key = re.sub(r"[\s_-]", "", units.lower())
    form = next((form for form, pattern in _FORMS.items() if re.fullmatch(pattern, key)), None)
    if form == "Julian days" and (values < 1e6).any():
        # Days of the year and days since 1950 go by this name too.
        raise InputError(f"the times are too small to be Julian days; {UNITS_HINT}")
    return form


def guess_form(values: NDArray[Any], name: str, units: str | None, description: str = "") -> str:
    """The one form in which `values` are believable dates."""
    known = values[np.isfinite(values)].astype(float)
    if not known.size:
        raise InputError(f"`{name}` holds no times; set `time: {{name: ...}}`")
    low, high, whole = known.min(), known.max(), bool((known % 1 == 0).all())
    name = name.lower()
    if age := _BEFORE_PRESENT.search(f"{name} {units or ''}".lower()):
        if age[1]:
            raise InputError(
                f"`{name}` counts thousands or millions of years; convert it to years BP"
            )
        return "years before 1950"
    if 2_200_000 < low <= high < 2_600_000:
        return "Julian days"
    # Hours or days from an unstated origin can fall in any of the ranges below.
    if not re.fullmatch(r"(second|minute|hour|day|week|month)s?", (units or "").strip().lower()):
        if _is_year_dot_month(known):
            return "YYYY.MM"
        if 1000 <= low <= high <= 2500 or ("year" in name and 100 < high <= 2500):
            counted = re.search(r"month|week|\bday", f"{name} {description}".lower())
            if whole and counted and "year" not in f"{name} {description}".lower():
                raise InputError(f"`{name}` seems to count {counted[0]}s, not years; {UNITS_HINT}")
            return "years"
        if 10000101 <= low <= high <= 29991231:
            return "YYYYMMDD"
        if whole and 1000010100 <= low <= high <= 2999123124 and _is_date_and_hour(known):
            return "YYYYMMDDHH"
        if whole and 100001 <= low <= high <= 299912 and np.isin(known % 100, range(1, 13)).all():
            return "YYYYMM"
        if whole and 1_800_001 <= low <= high < 2_200_000 and (known % 1000 <= 366).all():
            return "YYYYDDD"
        if 15_000 < low <= high < 48_000 and (name == "date" or _suits_a_spreadsheet(known, name)):
            raise InputError(
                f"`{name}` may hold spreadsheet dates or modified Julian days; "
                "set `time: {units: days since 1899-12-30}` or `time: {units: MJD}`"
            )
        if 30_000 <= low <= high <= 75_000:
            return "modified Julian days"
    if "mjd" in name:
        return "modified Julian days"
    stated = f"the units {units!r}" if units else "no units"
    raise InputError(
        f"`{name}` has {stated}, and {low:.10g} to {high:.10g} are not dates; {UNITS_HINT}"
    )


def is_evident(form: str, values: NDArray[Any], name: str) -> bool:
    """Whether numbers that were guessed to be in `form` could hardly be anything else."""
    if form == "modified Julian days":  # spreadsheets count days in the same range
        return "mjd" in name.lower()
    if form == "years":  # whole numbers could count months or days, but hardly from 1800 on
        return bool(re.search("y(ea)?r|yyyy", name.lower())) or not (values < 1800).any()
    return form != "YYYY.MM"


def decode_numbers(
    values: NDArray[Any], form: str, calendar: str, are_bounds: bool = False
) -> NDArray[np.float64]:
    """Days since 1970. A bare year or month stands for its middle, and as a bound for its start."""
    days = np.full(values.shape, np.nan)
    known = np.isfinite(values)
    numbers = values[known].astype(float)
    position = 0.0 if are_bounds else 0.5
    if form.endswith("Julian days"):
        days[known] = numbers - (JULIAN_1970 if form == "Julian days" else MODIFIED_JULIAN_1970)
    elif form == "years":
        # One file of a monthly record may hold just 1997.0, which is then January.
        bare = (numbers % 1 == 0).all() and (values.size > 1 or values.dtype.kind != "f")
        days[known] = _from_years(numbers + (position if bare else 0), calendar)
    elif form == "years before 1950":
        days[known] = _from_years(1950 - numbers + position, calendar)
    elif form in ("YYYYMMDD", "YYYYMMDDHH"):
        if values.dtype == np.float32:
            raise InputError(f"{form} times in single precision have lost their last digit")
        dates, hours = np.divmod(numbers, 100) if form == "YYYYMMDDHH" else (numbers, 0)
        days[known] = hours / 24 + days_from_fields(
            dates // 10000, dates // 100 % 100, dates % 100, calendar
        )
    elif form == "YYYYDDD":
        days[known] = days_from_fields(numbers // 1000, None, numbers % 1000, calendar)
    else:
        numbers = np.round(numbers * 100) if form == "YYYY.MM" else np.floor(numbers)
        days[known] = days_from_fields(numbers // 100, numbers % 100, None, calendar, position)
    return days


def _is_date_and_hour(values: NDArray[np.float64]) -> bool:
    """Seconds since 1970 lie in the same range, but do not keep to these digits."""
    month, day, hour = values // 10000 % 100, values // 100 % 100, values % 100
    fits = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (hour <= 24)
    return bool(fits.all())


def _suits_a_spreadsheet(days: NDArray[np.float64], name: str) -> bool:
    """Whether `days` keep to one day of the month as a spreadsheet counts, and not as MJD does."""

    def keep_their_day(origin: str) -> bool:
        dates = np.datetime64(origin) + days.astype(np.int64)
        # The day after the last of a month is always the first.
        return any(len(np.unique(each - each.astype("M8[M]"))) == 1 for each in (dates, dates + 1))

    if "mjd" in name or len(np.unique(days)) < 6:  # Fewer dates could do so by chance.
        return False
    return keep_their_day("1899-12-30") and not keep_their_day("1858-11-17")


def _is_year_dot_month(values: NDArray[np.float64]) -> bool:
    months = values % 1 * 100
    exact = np.abs(months - np.round(months)) < 0.02
    seen = set(np.round(months).tolist())
    in_range = 1000 < values.min() <= values.max() < 2500
    return bool(in_range and exact.all() and len(seen) > 2 and seen <= set(range(1, 13)))


def _from_years(years: NDArray[np.float64], calendar: str) -> NDArray[np.float64]:
    if (np.abs(years) > calendars.MAX_YEAR).any():
        raise InputError(f"some times are too large to be years; {UNITS_HINT}")
    # Monthly records count in twelfths, often rounded to two decimals.
    n_distinct = len(np.unique(years))
    for position in (0.0, 0.5):
        months = np.round(12 * years - position) + position
        distinct = n_distinct > 1 and len(np.unique(months)) == n_distinct
        if distinct and np.abs(12 * years - months).max() < 0.07:
            return calendars.months_to_days(months, calendar)
    # Daily records, GNSS above all, often count in years of a constant 365.25 days.
    days = (np.unique(years) - 2000) * calendars.YEAR_DAYS[calendar]
    if n_distinct > 30 and np.ptp((days - days[0] + 0.5) % 1) < 0.1 and np.diff(days).min() < 1.5:
        origin = calendars.day_number(2000, 1, 1, calendar)
        return origin + (years - 2000) * calendars.YEAR_DAYS[calendar]
    return calendars.years_to_days(years, calendar)
