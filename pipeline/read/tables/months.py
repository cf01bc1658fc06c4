"""Tables with a row for each year and a column for each month."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pipeline.catalog.source import Source, TimeAxis
from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.cells import (
    BLANKS,
    COMMENT,
    NUMBER,
    NUMBER_LIKE,
    Line,
    Row,
    is_datum,
    split,
)
from pipeline.read.rules.names import LONE_SERIES
from pipeline.read.tables.columns import WIDTHS_HINT, fixed_columns, is_absent, placed
from pipeline.read.tables.header import is_time_name
from pipeline.read.tables.layout import cells_of_rows, left_out_lines
from pipeline.read.tables.table import Cells
from pipeline.read.tables.water_years import open_water_year, years_back
from pipeline.time.dates import MONTHS

_YEAR = re.compile(r"([12]\d{3})(?:[-/–](\d\d|\d{4}))?")  # 1990/91 is a year that starts in 1990
_FILL = re.compile(r"-99[.,]9+0*|-9{3,}([.,]9*0*)?")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d+\.)")
_STACKED_TITLES = ("original", "anomaly", "standardized")
_LINES_TO_TRY = 2000  # for a header; a table with none has no more lines than this
_MOST_TABLES = 20


@dataclass(frozen=True, kw_only=True)
class MonthHeader:
    """The columns of a table of years by months."""

    labels: list[str]  # of the columns before the months
    year: int = 0  # the place of the year among them
    first_month: int = 1
    n_summaries: int = 0  # columns after the months, such as a total
    text: str | None = None  # the line itself, if the table has a header


def year_by_month(lines: Sequence[Line], delimiter: str, source: Source) -> Cells | None:
    """Return a row for each month and a column for each stacked table; None for another layout."""
    header = next(
        filter(None, (_header(text, delimiter) for _, text in lines[:_LINES_TO_TRY])), None
    )
    if header is None and len(lines) > _LINES_TO_TRY:
        return None
    rows = [(n, cells) for n, text in lines if (cells := _cells(text, delimiter))]
    tables = _tables(rows, header)
    if not tables:
        return None
    fills: set[str] | None = set()
    if header is None or (len(tables) == 1 and len(header.labels) == 1):
        fills = _declared_fills(rows, tables)
    if header is None and fills is None:
        above = rows[: rows.index(tables[0][0])][-1:]
        is_named = len(source.names or ()) > 1 or any(len(cells) == 13 for _, cells in above)
        n_numeric = sum(len(cells) >= 13 and bool(NUMBER.fullmatch(cells[0])) for _, cells in rows)
        # Whole years also occur among decimal ones.
        if is_named or len(tables) > 1 or len(tables[0]) < max(2, 0.7 * n_numeric):
            return None
    header = header or MonthHeader(labels=["year"])
    titles, texts = _titles(tables, rows), dict(lines)
    whole = [_with_all_months(table, header, texts, delimiter) for table in tables]
    found = _stacked(whole, header, titles, fills or set(), _years_back(header, source.time))
    used = {number for table in tables for number, _ in table}
    strays = [n for n, cells in rows if n not in used and sum(map(is_datum, cells)) > 6]
    strays = [number for number in strays if not _header(texts[number], delimiter)]
    return replace(found, notices=found.notices + left_out_lines(strays))


def _cells(text: str, delimiter: str) -> list[str]:
    if COMMENT.match(text):
        return []
    cells = split(_RUN_TOGETHER.sub(" ", text) if delimiter == BLANKS else text, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(text: str, delimiter: str) -> MonthHeader | None:
    """Twelve months in a row, from any month; as numbers they must run from 1 to 12."""
    comment = COMMENT.match(text)
    cells = split(text[comment.end() if comment else 0 :][:2000], delimiter)
    if len(cells) < 12:
        return None
    months = [MONTHS.get(cell.lower().rstrip("."), 0) for cell in cells]
    if not any(months) and not NUMBER.fullmatch(cells[0]):
        numbered = [cell.lstrip("0") for cell in cells]
        start = numbered.index("1") if "1" in numbered else 0
        counts_months = numbered[start : start + 12] == list(map(str, range(1, 13)))
        is_titled = start == 1 or any(map(is_time_name, cells[:start]))
        if counts_months and is_titled and "13" not in numbered:
            months[start : start + 12] = range(1, 13)
    start = next((at for at, month in enumerate(months) if month), 0)
    first = months[start]
    if not first or months[start : start + 12] != [(first + n - 1) % 12 + 1 for n in range(12)]:
        return None
    labels = cells[:start] or [""]  # between blanks, a year with no heading leaves no cell
    years = [at for at, label in enumerate(labels) if is_time_name(label)]
    if delimiter == BLANKS and re.fullmatch(r"(?i)water year", " ".join(labels)):
        labels, years = ["water year"], [0]
    return MonthHeader(
        labels=labels,
        year=years[-1] if years else len(labels) - 1,
        first_month=first,
        n_summaries=sum(map(bool, cells[start + 12 :])),
        text=text,
    )


def _tables(rows: list[Row], header: MonthHeader | None) -> list[list[Row]]:
    """Return the runs of rows that have a year. A table ends where its years start again."""
    start, year = (len(header.labels), header.year) if header else (1, 0)
    tables: list[list[Row]] = []
    seen: set[tuple[str, ...]] = set()
    for number, cells in rows:
        values = cells[start : start + 12]
        if (
            not values
            or not _YEAR.fullmatch(cells[year])
            or (len(values) == 1 and _YEAR.fullmatch(values[0]))
        ):
            continue
        n_data = sum(bool(NUMBER_LIKE.match(value)) or is_absent(value) for value in values)
        has_codes = len(values) == 12 and len(set(values)) <= n_data + 2  # such as M, for missing
        if 2 * n_data <= len(values) and not has_codes:
            continue
        is_again = tuple(cells[:start]) in seen
        if not tables or (is_again and (not header or number > tables[-1][-1][0] + 1)):
            if len(tables) > _MOST_TABLES:
                return []
            tables.append([])
            seen.clear()
        tables[-1].append((number, cells))
        seen.add(tuple(cells[:start]))
    widths = [len(cells) for table in tables for _, cells in table]
    return tables if header or 2 * widths.count(13) > len(widths) else []


def _declared_fills(rows: list[Row], tables: list[list[Row]]) -> set[str] | None:
    """NOAA PSL puts the first and last year above, and the fill below. None for any other table."""
    start, end = rows.index(tables[0][0]), rows.index(tables[0][-1])
    span = rows[start - 1][1] if start else []
    if len(span) != 2 or not all(re.fullmatch(r"[12]\d{3}", cell) for cell in span):
        return None
    if (last := rows[end][1][0]) < span[1] and len(tables) == 1:
        raise InputError(f"the table should run to {span[1]}, but stops at {last}")
    below = rows[end + 1][1][0] if end + 1 < len(rows) else ""
    return {below} if NUMBER.fullmatch(below) and not _YEAR.fullmatch(below) else set()


def _titles(tables: list[list[Row]], rows: list[Row]) -> list[str]:
    if len(tables) == 1:
        return [LONE_SERIES]
    titles, previous = [], 0
    for index, table in enumerate(tables, 1):
        heading = "".join("".join(c) for n, c in rows if previous < n < table[0][0]).lower()
        found = [title for title in _STACKED_TITLES if title[:8] in heading and title not in titles]
        titles.append(found[-1] if found else f"table{index}")
        previous = table[-1][0]
    return titles


def _with_all_months(
    table: list[Row], header: MonthHeader, texts: Mapping[int, str], delimiter: str
) -> list[Row]:
    """Place the cells of short rows, so that no total or later month takes the place of a blank."""
    start = len(header.labels)
    width = start + 12 + header.n_summaries
    short = [at for at, (_, cells) in enumerate(table) if len(cells) < width]
    columns = None
    if short and delimiter == BLANKS:
        columns = fixed_columns((texts[n] for n, cells in table if len(cells) >= width), width)
    latest, table = max(cells[header.year] for _, cells in table), list(table)
    for at in short:
        number, cells = table[at]
        found = placed(texts[number], columns) if delimiter == BLANKS else cells
        # Only the end of the last year can be absent for certain, and only with no total after it.
        is_unplaced = found is None and (cells[header.year] != latest or header.n_summaries)
        cells = found or cells
        is_closed_up = delimiter == BLANKS or len(split(texts[number], delimiter)) < width
        has_moved = header.n_summaries and is_closed_up and not any(cells[start + 12 :])
        if is_unplaced or (has_moved and _ends_in_sum(cells[start:])):
            raise InputError(
                f"line {number} has {len(table[at][1]) - start} values, not {width - start}, and "
                f"nothing shows which months are absent; write NA for those, or {WIDTHS_HINT}"
            )
        table[at] = number, cells
    return table


def _ends_in_sum(cells: list[str]) -> bool:
    try:
        *months, last = (float(cell.replace(",", ".")) for cell in cells if cell)
    except ValueError:
        return False
    return len(months) > 1 and last > 0 and abs(sum(months) - last) <= 1e-3 * last


def _years_back(header: MonthHeader, time: TimeAxis) -> int | None:
    """Return how long before the year of a row its first month lies; None if that is open."""
    if header.first_month == 1:
        return 0
    return years_back(header.labels[header.year], header.first_month, time.water_year)


def _stacked(
    tables: list[list[Row]],
    header: MonthHeader,
    titles: list[str],
    fills: set[str],
    back: int | None,
) -> Cells:
    start, declared = len(header.labels), {_number(fill) for fill in fills}
    rows: dict[tuple[str, ...], Row] = {}
    assumed = set()
    for column, table in enumerate(tables, start + 1):
        for number, cells in table:
            labels = [cell for at, cell in enumerate(cells[:start]) if at != header.year]
            year, is_span = int(cells[header.year][:4]), len(cells[header.year]) > 4
            if back is None and not is_span:
                raise open_water_year(header.first_month)
            first = 12 * (year - (0 if is_span else back or 0)) + header.first_month - 1
            for month, value in enumerate(cells[start : start + 12], first):
                if declared and _number(value) in declared:
                    value = ""
                elif _FILL.fullmatch(value):
                    assumed.add(value)
                    value = ""
                key = (*labels, str(month // 12), str(month % 12 + 1))
                row = rows.setdefault(key, (number, [*key, *[""] * len(tables)]))[1]
                if row[column] not in ("", value):
                    raise InputError(f"line {number} gives {year} again, with other values")
                row[column] = value
    notices = ["The table was read as one row per year and one column per month."]
    notices += [f"{fill} was read as missing." for fill in sorted(assumed)]
    labels = [label for at, label in enumerate(header.labels) if at != header.year]
    return cells_of_rows(
        [*labels, "year", "month", *titles],
        list(rows.values()),
        notices=tuple(Notice(Kind.METHOD, text) for text in notices),
        n_labels=len(labels),
    )


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
