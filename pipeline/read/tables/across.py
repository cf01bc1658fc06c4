"""Tables with a column for each year or date, and a row for each station."""

import itertools
import re
from collections.abc import Mapping, Sequence

from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.cells import BLANKS, COMMENT, NUMBER, NUMBER_LIKE, Line, is_datum, split
from pipeline.read.rules.names import (
    LAT_HEADINGS,
    LON_HEADINGS,
    LONE_SERIES,
    LONG_TABLE_HEADINGS,
    STATION_HEADINGS,
    name_key,
    with_heading,
)
from pipeline.read.tables.header import is_time_name
from pipeline.read.tables.layout import left_out_lines
from pipeline.read.tables.table import Cells, NoTable
from pipeline.time.dates import DATE, MONTHS

FEWEST_DATES = 4
MAX_CELLS = 5_000_000
_LINES_TO_TRY = 40
# Programs put a letter before a heading that starts with a digit, as in F1961 and D20190101.
_HEADING = re.compile(
    r"(?i)(?:[a-z]|yr|year|date)?[_ ]?"
    r"((?:1[6-9]|2[01])\d\d(?:[01]\d(?:[0-3]\d)?|(?:[-._/]\d\d?){1,2})?)"
    r"(?: \[YR\d{4}\])?"
)


def dates_across(lines: Sequence[Line], delimiter: str) -> Cells | None:
    """Return a row for each value in `lines`; None unless a header near the top lists times."""
    content = (at for at, (_, text) in enumerate(lines) if not COMMENT.match(text))
    for at in itertools.islice(content, _LINES_TO_TRY):
        header = split(lines[at][1], delimiter)
        dates = {place: date for place, label in enumerate(header) if (date := _date(label))}
        if _lists_times(header, dates):
            return _unfolded(header, dates, lines[at + 1 :], delimiter)
    return None


def naming_column(labels: Mapping[str, Sequence[str]]) -> str | None:
    """Return the one of the columns `labels` that best names a row of the file."""
    if with_heading(labels, STATION_HEADINGS):
        return None  # it is found as in any other table
    places = with_heading(labels, LAT_HEADINGS + LON_HEADINGS + LONG_TABLE_HEADINGS)
    held = {name: set(column) for name, column in labels.items() if name not in places}
    held = {name: cells for name, cells in held.items() if "" not in cells}
    # Names are preferred to numbers, which may as well be a measurement of each station.
    ranks = {
        name: (
            not all(map(NUMBER.fullmatch, cells)) and len(cells) > 1,
            all(cell.isdigit() for cell in cells) and len(cells) > 1,
            len(cells),
        )
        for name, cells in held.items()
    }
    return max(ranks, key=lambda name: ranks[name], default=None)


def _date(label: str) -> str | None:
    if match := _HEADING.fullmatch(label):
        return re.sub(r"[._/]", "-", match[1])
    return label if DATE.fullmatch(label) else None


def _lists_times(header: list[str], dates: Mapping[int, str]) -> bool:
    places = list(dates)
    if len(dates) < FEWEST_DATES or not places[0] or places[-1] - places[0] >= len(places):
        return False
    leading, texts = header[: places[0]], list(dates.values())
    if any(map(is_datum, leading)) or len(set(texts)) < len(texts):
        return False
    # In `date,1901,1902,1903` the numbers are stations.
    if any(is_time_name(label) and name_key(label) != "month" for label in leading):
        return False
    if not all(text.isdigit() for text in texts):
        return not any(map(NUMBER.fullmatch, header))
    return len(set(map(len, texts))) == 1 and texts in (sorted(texts), sorted(texts)[::-1])


def _unfolded(
    header: list[str], dates: Mapping[int, str], lines: Sequence[Line], delimiter: str
) -> Cells:
    start, stop = min(dates), max(dates) + 1
    if len(lines) * len(dates) > MAX_CELLS:
        raise InputError(f"it has more values than the limit of {MAX_CELLS:,}; save it as NetCDF")
    rows, strays = [], []
    for number, text in lines:
        cells = [] if COMMENT.match(text) else split(text, delimiter)
        is_short = len(cells) < (len(header) if delimiter == BLANKS else stop)
        has_values = any(NUMBER_LIKE.match(cell) for cell in cells[start:stop])
        if cells == header or not any(cells) or (is_short and not has_values):
            strays += [number] * (cells != header and any(map(is_datum, cells[1:])))
        elif any(cells[len(header) :]) or (is_short and delimiter == BLANKS):
            raise InputError(f"line {number} has {len(cells)} columns, not {len(header)}")
        elif has_values or all(cells[:start]):
            rows.append((number, (cells + [""] * stop)[:stop]))
    if not rows:
        raise NoTable("there are no rows under the header")
    leading = [[cells[at] for _, cells in rows for _ in dates] for at in range(start)]
    values = [value for _, cells in rows for value in cells[start:stop]]
    times = list(dates.values()) * len(rows)
    are_years = all(len(date) == 4 for date in dates.values())
    are_months = start == 1 and (is_time_name(header[0]) or leading[0][0].lower() in MONTHS)
    notice = Notice(Kind.METHOD, "The table was read as one column per year or date.")
    return Cells(
        header=[
            *(["month"] if are_months else header[:start]),
            "year" if are_years else "time",
            LONE_SERIES,
        ],
        columns=[*leading, times, values],
        lines=[number for number, _ in rows for _ in dates],
        notices=(notice, *left_out_lines(strays)),
        n_labels=0 if are_months else start,
    )
