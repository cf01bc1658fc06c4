"""The layouts of climate indices: year-by-month tables, and the Berlin `qbo.dat`."""

import re

from pipeline.messages import InputError
from pipeline.read.tables.cells import BLANKS, MISSING, NUMBER, split
from pipeline.read.tables.layout import COMMENT, Layout, Line
from pipeline.time.dates import MONTHS

LONE_SERIES = "value"

_YEAR = re.compile(r"[12]\d{3}")
_FILL = re.compile(r"-99[.,]9+0*|-9{3,}([.,]9*0*)?")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d+\.)")
_STACKED_TITLES = ("original", "anomaly", "standardized")
_FIRST_QBO_YEAR = 53

Row = tuple[int, list[str]]


def singapore_winds(lines: list[Line]) -> Layout | None:
    """Fields of 7 characters: a wind in 0.1 m/s, a blank, and an optional flag digit."""
    start = next(
        (i for i, (_, t) in enumerate(lines[:40]) if t.split()[:2] == ["IIIII", "YYMM"]), None
    )
    if start is None:
        return None
    levels = re.findall(r"\d+hPa", lines[start][1])
    margin = lines[start][1].index("IIIII")
    rows, numbers = [], []
    for number, text in lines[start + 1 :]:
        if not text.lstrip()[:1].isdigit():
            continue
        text = text[margin:].rstrip()
        fields = [text[at : at + 7] for at in range(11, 11 + 7 * len(levels), 7)]
        aligned = all(
            re.fullmatch(r"(?=.{5}( .)?$) *(-?\d+)?( [ \d])?|", field) for field in fields
        )
        if not re.match(r"\d{5} \d{4} ", text) or not aligned:
            raise InputError(f"line {number} is cut short, or out of the fixed columns of qbo.dat")
        year = int(text[6:8]) + (1900 if int(text[6:8]) >= _FIRST_QBO_YEAR else 2000)
        winds = [str(int(field[:5]) / 10) if field[:5].strip() else "" for field in fields]
        rows.append([str(year), text[8:10], *winds])
        numbers.append(number)
    if not rows:
        raise InputError("there are no rows under the header")
    return Layout(["year", "month", *(f"{level} (m s-1)" for level in levels)], rows, numbers)


def year_by_month(lines: list[Line], delimiter: str, named: bool) -> Layout | None:
    """One row per month and a column per stacked table; None if the table is of another kind.

    `named` says that the catalog names several columns, which bare numbers cannot overrule.
    """
    if len(lines) > 20_000:
        return None
    rows = [(n, _cells(text, delimiter)) for n, text in lines]
    rows = [(n, cells) for n, cells in rows if cells]
    headed = any(_names_months(cells) for _, cells in rows)
    tables = _tables(rows, headed)
    if not tables:
        return None
    n_numeric = sum(len(cells) >= 13 and bool(NUMBER.fullmatch(cells[0])) for _, cells in rows)
    if not headed and sum(map(len, tables)) < 0.7 * n_numeric:
        return None  # whole years among decimal ones
    start = rows.index(tables[0][0])
    above = rows[start - 1][1] if start else []
    span = above if len(above) == 2 and all(map(_YEAR.fullmatch, above)) else None
    years = [cells[0] for _, cells in tables[0]]
    if not headed and not span and (named or len(above) == 13 or len(tables) > 1 or len(years) < 2):
        return None
    fills = set()
    if span:  # NOAA PSL: the first and last year above, the fill value below
        after = rows.index(tables[0][-1]) + 1
        below = rows[after][1] if after < len(rows) else [""]
        if int(years[-1]) < int(span[1]) and len(tables) == 1:
            raise InputError(f"the table should run to {span[1]}, but stops at {years[-1]}")
        if NUMBER.fullmatch(below[0]) and not _YEAR.fullmatch(below[0]):
            fills.add(below[0])
    return _stacked(tables, _titles(tables, rows), fills, delimiter == BLANKS)


def _cells(text: str, delimiter: str) -> list[str]:
    if comment := COMMENT.match(text):
        labels = split(text[comment.end() :], delimiter)
        return labels if _names_months(labels) else []
    cells = split(_RUN_TOGETHER.sub(" ", text) if delimiter == BLANKS else text, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _names_months(cells: list[str]) -> bool:
    months = [MONTHS.get(cell.lower().rstrip(".")) or cell.lstrip("0") for cell in cells[1:13]]
    return list(map(str, months)) == list(map(str, range(1, 13))) and not NUMBER.fullmatch(cells[0])


def _tables(rows: list[Row], headed: bool) -> list[list[Row]]:
    """Runs of rows that start with a year. A table ends where the years start again."""
    tables: list[list[Row]] = []
    for number, cells in rows:
        values = cells[1:13]
        if not _YEAR.fullmatch(cells[0]) or (len(values) == 1 and _YEAR.fullmatch(values[0])):
            continue
        if 2 * sum(bool(NUMBER.fullmatch(v) or MISSING.fullmatch(v)) for v in values) <= len(
            values
        ):
            continue
        seen = tables and any(cells[0] == earlier[0] for _, earlier in tables[-1])
        if not tables or (seen and (not headed or number > tables[-1][-1][0] + 1)):
            if len(tables) > 20:
                return []
            tables.append([])
        tables[-1].append((number, cells))
    widths = [len(cells) for table in tables for _, cells in table]
    return tables if headed or 2 * widths.count(13) > len(widths) else []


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


def _stacked(
    tables: list[list[Row]], titles: list[str], fills: set[str], by_blanks: bool
) -> Layout:
    declared = {float(fill.replace(",", ".")) for fill in fills}
    rows: dict[tuple[str, int], list[str]] = {}
    numbers: dict[tuple[str, int], int] = {}
    assumed = set()
    for column, table in enumerate(tables):
        latest = max(cells[0] for _, cells in table)
        for number, (year, *values) in table:
            if len(values) < 12 and year != latest and by_blanks:
                raise InputError(f"line {number} has {len(values)} months, not 12")
            for month, value in enumerate(values[:12], 1):
                if _FILL.fullmatch(value):
                    assumed |= set() if _is_among(value, declared) else {value}
                    value = ""
                row = rows.setdefault((year, month), [year, str(month)] + [""] * len(tables))
                value = "" if _is_among(value, declared) else value
                if row[2 + column] not in ("", value):
                    raise InputError(f"line {number} gives {year} again, with other values")
                row[2 + column] = value
                numbers.setdefault((year, month), number)
    notices = ["The table was read as one row per year and one column per month."]
    notices += [f"{fill} was read as missing." for fill in sorted(assumed)]
    header = ["year", "month", *titles]
    return Layout(header, list(rows.values()), list(numbers.values()), tuple(notices), True)


def _is_among(cell: str, numbers: set[float]) -> bool:
    try:
        return float(cell.replace(",", ".")) in numbers
    except ValueError:
        return False
