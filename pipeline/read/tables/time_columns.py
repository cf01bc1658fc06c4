"""Which columns of a table hold the time, and the epoch of each row."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.catalog.source import TimeAxis
from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.cells import NUMBER, is_datum
from pipeline.read.rules.names import (
    STATION_HEADINGS,
    VAGUE_HEADINGS,
    WATER_YEAR,
    name_key,
)
from pipeline.read.tables.header import is_time_name
from pipeline.read.tables.table import Table
from pipeline.read.tables.water_years import calendar_years
from pipeline.time.calendars import calendar_name
from pipeline.time.dates import CLOCK, DATE, MONTHS, clock_fraction, days_from_fields, unknown_days
from pipeline.time.decoding import Stamps, decode_times, has_reference

_PARTS = {
    "year": r"years?|yr|yyyy|yy|jahr",
    "month": r"months?|mon|mo|mn|mth|mm|monat",
    "quarter": r"quarter|qtr",
    "day": r"days?|dy|dd|tag",
    "day of year": r"doy|day_?of_?year|yday",
    "hour": r"hours?|hr|hh",
    "minute": r"minutes?|mi",
}
_STARTS_WITH_YEAR = re.compile(r"(1[6-9]|2[01])\d\d(\d\d){0,3}([.,]\d*)?$")
_QUARTERS = {f"q{number}": number for number in (1, 2, 3, 4)}


def table_epochs(table: Table, time: TimeAxis) -> tuple[Stamps, tuple[str, ...]]:
    """The epoch of each row, and the columns that hold time in any form."""
    parts = _part_columns(table)
    clocks = [name for name, column in table.columns.items() if CLOCK.fullmatch(_first(column))]
    named = [name for name in table.columns if is_time_name(name)]
    chosen = table.require(time.name) if time.name else None
    dated = [name for name, column in table.columns.items() if DATE.fullmatch(_first(column))]
    whole = [name for name in named if name not in (*parts.values(), *clocks)]
    # Beside a year, `t` and `date` may be a temperature and a day of the month.
    whole.sort(key=lambda name: name_key(name) == "t")
    if chosen is None and dated:
        filled = [name for name in dated if table.columns[name][0]]
        chosen = next((name for name in dated if name in named), next(iter(filled), None))
    in_parts = "year" in parts and len(parts) > 1 and _is_whole(table, parts["year"])
    sure = [name for name in whole if name_key(name) != "t"]
    if sure and set(parts) == {"year", "quarter"}:
        in_parts = False  # the quarter only labels finer epochs
    if in_parts and chosen in (None, parts["year"]):
        epochs = _from_parts(table, parts, time)
        chosen = parts["year"]
    else:
        years = [parts["year"]] if "year" in parts else []
        chosen = chosen or [*sure, *years, *named, *after_labels(table)][0]
        epochs = _from_column(table, chosen, time)
    if clocks and table.columns[clocks[0]][0] and not CLOCK.search(table.columns[chosen][0]):
        fractions = [clock_fraction(cell or "0:00") for cell in table.columns[clocks[0]]]
        epochs = Stamps(epochs.days + fractions, epochs.calendar, None, epochs.notices)
    if np.isnan(epochs.days).any():
        line = table.lines[int(np.argmax(np.isnan(epochs.days)))]
        raise InputError(f"line {line} has no time in column {chosen}")
    others = list(sure)
    # An unnamed first column among named ones is the row index that pandas and R write.
    others += (
        ["column1"]
        if table.has_names and "column1" in table.columns and chosen != "column1"
        else []
    )
    used = [chosen, *(parts.values() if "year" in parts else ()), *clocks, *dated, *others]
    return epochs.stamped_at(time.stamp), tuple(dict.fromkeys(used))


def _first(column: Sequence[str]) -> str:
    return next(filter(None, column), "")


def after_labels(table: Table) -> list[str]:
    """Return the columns from the first that could be a time: a station's code may come before."""
    names = list(table.columns)
    for name, following in itertools.pairwise(table.columns):
        cells = set(table.columns[name])
        is_code = name == table.station or name_key(name) in STATION_HEADINGS + VAGUE_HEADINGS
        is_code = is_code or not any(map(is_datum, cells))
        # A number that stays while later numbers run through the years is no year itself.
        is_stuck = len(cells) < len(set(table.columns[following])) or len(cells) == 1
        precedes_years = all(map(_STARTS_WITH_YEAR.match, set(table.columns[following])))
        if not (is_code or (is_stuck and precedes_years and _repeats(table, [name]))):
            break
        names.remove(name)
    return names


def _from_column(table: Table, name: str, time: TimeAxis) -> Stamps:
    column, stated = table.columns[name], table.units.get(name)
    if NUMBER.fullmatch(column[0]) and not DATE.fullmatch(column[0]):
        if re.search(r"^(MM|%m)", time.units or ""):
            return decode_times(column, time.units, time.calendar, name=name)
        usable = has_reference(stated) or re.fullmatch(
            r"(?i)(hour|day|month)s?|.*\bBP", stated or ""
        )
        units = time.units or (stated if usable else None)
        return decode_times(table.numbers(name), units, time.calendar, name=name)
    form = stated if re.fullmatch(r"(?i)[dmy]+\W[dmy]+(\W[dmy]+)?", stated or "") else None
    return decode_times(column, time.units or form, time.calendar, name=name)


def _part_columns(table: Table) -> dict[str, str]:
    if not table.has_names:
        return _unnamed_parts(table)
    parts: dict[str, str] = {}
    for name in table.columns:
        for part, pattern in _PARTS.items():
            if re.fullmatch(pattern, name_key(name)):
                parts.setdefault(part, name)
    for name in table.columns:
        if WATER_YEAR.fullmatch(name_key(name)):
            parts.setdefault("year", name)
    has_dates = any(DATE.fullmatch(column[0]) for column in table.columns.values())
    if not has_dates and not {"day", "day of year"} & set(parts):
        parts = {part: name for part, name in parts.items() if part not in ("hour", "minute")}
    # `mm` may be millimetres, `days` a count of the days behind a mean, and `HR` Croatia.
    if "year" in parts and _is_whole(table, parts["year"]):
        taken = [parts["year"]]
        for part, name in sorted(parts.items(), key=lambda item: list(_PARTS).index(item[0]))[1:]:
            plain = name_key(name) not in ("mm", "mn", "mi", "months", "days", "hours")
            plain = plain or (part == "month" and name_key(parts.get("day", "")) == "dd")
            plain = plain and (len(name_key(name)) > 2 or _is_whole(table, name))
            if plain or _repeats(table, taken):
                taken.append(name)
            else:
                del parts[part]
    return parts


def _unnamed_parts(table: Table) -> dict[str, str]:
    """Leading columns of whole numbers, for as long as those before them repeat."""
    parts: dict[str, str] = {}
    limits = {"year": (1000, 2500), "month": (1, 12), "day": (1, 31), "hour": (0, 24)}
    for (part, (low, high)), name in zip(limits.items(), after_labels(table)[:-1], strict=False):
        if not _is_whole(table, name):
            break
        values = table.numbers(name)
        needed = not parts or np.ptp(values) == 0 or _repeats(table, list(parts.values()))
        if not needed or values.min() < low or values.max() > high:
            break
        parts[part] = name
    return parts


def _is_whole(table: Table, name: str) -> bool:
    return all(
        re.fullmatch(r"\d+([.,]0*)?|\d\.\d+e\+0\d", cell) for cell in set(table.columns[name])
    ) and (bool((table.numbers(name) % 1 == 0).all()))


def _repeats(table: Table, names: list[str]) -> bool:
    """Whether these columns leave many rows with the same time."""
    distinct = set(zip(*(table.columns[name] for name in names), strict=True))
    return len(distinct) < 0.8 * len(table.lines)


def _from_parts(table: Table, parts: dict[str, str], time: TimeAxis) -> Stamps:
    calendar = calendar_name(time.calendar)

    def numbers(part: str) -> NDArray[np.float64] | None:
        if part not in parts:
            return None
        words = _QUARTERS if part == "quarter" else MONTHS
        named = [words.get(cell.lower().rstrip("."), 0) for cell in table.columns[parts[part]]]
        return np.array(named, float) if all(named) else table.numbers(parts[part])

    year, month = table.numbers(parts["year"]), numbers("month")
    if year.max() < 100:
        raise InputError(f"the years in column {parts['year']} need all four digits")
    if month is not None:
        # A table with a column for each month has been unfolded into calendar years already.
        if not (table.is_reshaped and np.diff(month[:2]).any()):
            year = calendar_years(parts["year"], year, month, time.water_year)
    elif WATER_YEAR.fullmatch(name_key(parts["year"])):
        raise InputError(f"the water years in column {parts['year']} need a column of months")
    if month is None and (quarter := numbers("quarter")) is not None:
        month = 3 * quarter - 1
    day = numbers("day")
    if "day of year" in parts and (day is None or month is None):
        month, day = None, numbers("day of year")
    if month is None and day is None:
        raise InputError("there is a year but no month or day; set `time: {name: ...}`")
    days = days_from_fields(year, month, day, calendar)
    for part, per_day in (("hour", 24), ("minute", 1440)):
        if day is not None and (values := numbers(part)) is not None:
            days += values / per_day
    columns = ", ".join(parts.values())
    assumed = f"{columns} were read as {', '.join(parts)}; `names` overrides that."
    notices: tuple[Notice, ...] = () if table.has_names else (Notice(Kind.METHOD, assumed),)
    if day is not None and month is not None:
        notices += unknown_days(int((day == 0).sum()))
    return Stamps(days, calendar, None, notices)
