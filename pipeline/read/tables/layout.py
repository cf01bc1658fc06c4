"""Find the data among the titles, comments and footers of a text table."""

import itertools
import re
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pipeline.messages import InputError, Kind, Notice, name_some
from pipeline.read.rules.cells import (
    BLANKS,
    COMMENT,
    NUMBER_LIKE,
    REMARK,
    Line,
    Row,
    is_datum,
    split,
)
from pipeline.read.tables.columns import REMARK_COLUMN, fixed_columns, is_absent, lined_up, n_values
from pipeline.read.tables.header import Header, find_header, stated_header
from pipeline.read.tables.packed import packed_rows
from pipeline.read.tables.table import Cells, NoTable
from pipeline.time.dates import CLOCK, DATE

LONGEST_CODE = 7  # characters of a word such as `M`, `Ice` or `Trace` in place of a value


def sample(items: Sequence[Line], size: int = 200) -> list[str]:
    """Return about `size` texts from all through `items`, of lines that could be data."""
    spread = items[:: max(1, len(items) // (5 * size))]
    texts = [text for _, text in spread if re.search(r"\d", text) and not COMMENT.match(text)]
    return [text[:20_000] for text in texts[:: max(1, len(texts) // size)]]


def find_cells(
    lines: Sequence[Line], delimiter: str, complete: bool, header_line: int | None
) -> Cells:
    """Return the table in `lines`, whose cells `delimiter` separates.

    `complete` says that the last line has its line end. With a `header_line` above 0, the first
    of `lines` is the header; 0 says that there is none.
    """
    below = lines[1:] if header_line else lines
    key = _key_column([split(text, delimiter) for text in sample(below)])
    every = ((n, split(text, delimiter)) for n, text in below if not COMMENT.match(text))
    rows = packed_rows(row for row in every if any(row[1]))
    keyed = [len(cells) > key and is_datum(cells[key]) for _, cells in rows]
    width = _width(_kept(rows, keyed), delimiter, lines)
    first, last = _extent(rows, keyed, key, delimiter, width)
    number, cells = rows[-1]
    started = last == len(rows) - 1 or re.fullmatch(r"[-\d./]+", cells[0])
    if not complete and started and number == lines[-1][0] and len(cells) < width:
        raise InputError(f"line {number} stops short: the file seems to be truncated")

    inside = slice(first, last + 1)
    for row in (row for row in range(first, last + 1) if not keyed[row]):
        number, cells = rows[row]
        if not any(cells == earlier for _, earlier in rows[:first]):  # a repeated header
            shown = delimiter.join(cells)[:60]
            raise InputError(f"line {number} lies among the data but has no time: {shown!r}")
    body = _kept(rows[inside], keyed[inside])
    above = list(itertools.takewhile(lambda line: line[0] < rows[first][0], lines))
    has_clock = delimiter == BLANKS and bool(
        CLOCK.fullmatch("".join(body[0][1][key + 1 : key + 2]))
    )
    has_remarks = delimiter == BLANKS and any(len(cells) > width for _, cells in body)
    widths = [width, *[width - 1] * has_clock, *[width + 1] * has_remarks]
    if header_line is None:
        header = find_header(above, delimiter, widths, key)
    else:
        header = stated_header(above, delimiter, widths) if header_line else None
    if header and has_clock and len(header.labels) == width - 1:  # blanks split 1997-01-15 12:00
        header = Header([*header.labels[: key + 1], "time of day", *header.labels[key + 1 :]])
    if delimiter == BLANKS:
        found = _between_blanks(header, body, lines, width)
    else:
        found = _between_delimiters(header, body, delimiter, width)
    before = [row for row, ok in zip(rows[:first], keyed, strict=False) if ok]
    strays = [n for n, cells in before if 2 * sum(map(is_datum, cells)) > len(cells) > 1]
    strays += [n for n, cells in rows[last + 1 :] if len(cells) > 1 and any(map(is_datum, cells))]
    return replace(found, notices=found.notices + left_out_lines(strays))


def left_out_lines(numbers: Sequence[int]) -> tuple[Notice, ...]:
    """Return the notice for the lines with these `numbers`, if there are any."""
    text = (
        f"Lines that have numbers but do not fit the table were left out: {len(numbers):,} "
        f"(line {name_some(list(map(str, numbers)))})."
    )
    return (Notice(Kind.LEFT_OUT, text),) * bool(numbers)


def _kept(rows: Sequence[Row], wanted: list[bool]) -> Sequence[Row]:
    """Return the rows that are `wanted`. Usually they are one run, and need no copy."""
    first, count = wanted.index(True) if any(wanted) else 0, sum(wanted)
    if all(wanted[first : first + count]):
        return rows[first : first + count]
    return packed_rows(itertools.compress(rows, wanted))


def _width(rows: Sequence[Row], delimiter: str, lines: Sequence[Line]) -> int:
    """Return the number of columns. Between blanks, a remark after some rows is no column."""
    lengths = Counter(len(cells) for _, cells in rows)
    if not lengths:
        raise NoTable("no rows with a time and a value were found")
    if delimiter != BLANKS or len(lengths) == 1:
        return max(lengths, key=lambda n: (lengths[n], n))
    counts = [n_values(cells) for _, cells in rows]
    tally = Counter(counts)
    usual = max(tally, key=lambda n: (tally[n], n))
    # In fixed columns, a late column may be blank in most rows.
    widest = max(n for n in tally if n == usual or tally[n] >= max(2, len(rows) / 100))
    if widest > usual:
        texts = dict(lines)
        whole = (texts[row[0]] for row, n in zip(rows, counts, strict=True) if n == widest)
        usual = widest if fixed_columns(whole, widest) else usual
    return min(len(cells) for (_, cells), n in zip(rows, counts, strict=True) if n == usual)


def _extent(
    rows: Sequence[Row], keyed: list[bool], key: int, delimiter: str, width: int
) -> tuple[int, int]:
    """Return the first and the last of `rows` that are data."""

    def is_data(row: int) -> bool:
        cells = rows[row][1]
        if delimiter == BLANKS:
            if len(cells) < width or n_values(cells) > width:
                return False
            cells = cells[:width]
        n_data = sum(is_datum(cell) or bool(cell and is_absent(cell)) for cell in cells)
        return keyed[row] and n_data >= 2 and (2 * n_data >= len(cells) or delimiter != BLANKS)

    first = next((row for row in range(len(rows)) if is_data(row)), None)
    if first is None:
        raise NoTable("no rows with a time and a value were found")
    last = next(row for row in reversed(range(len(rows))) if is_data(row))
    # Rows at either end that have a time but lack values are data too.
    while (
        first
        and keyed[first - 1]
        and _could_be_row(rows[first - 1][1], rows[first][1], key, delimiter)
    ):
        first -= 1
    while last + 1 < len(rows) and keyed[last + 1]:
        if not _could_be_row(rows[last + 1][1], rows[last][1], key, delimiter):
            break
        last += 1
    return first, last


def _could_be_row(cells: list[str], neighbour: list[str], key: int, delimiter: str) -> bool:
    if len(cells) == 1:
        return False
    is_alike = len(cells[key]) == len(neighbour[key])
    if is_alike and len(cells) == len(neighbour):
        words = [cell for cell in cells[key:] if not NUMBER_LIKE.match(cell)]
        if delimiter != BLANKS or (len(set(words)) == 1 and len(words[0]) <= LONGEST_CODE):
            return True
    if DATE.fullmatch(cells[key]) and (delimiter != BLANKS or len(cells) == 2):
        return True
    count = n_values(cells) if is_alike and n_values(cells) > key + 1 else len(cells)
    return all(NUMBER_LIKE.match(cell) or is_absent(cell) for cell in cells[key:count])


def _key_column(rows: list[list[str]]) -> int:
    """Return a column that has a date, or failing that a number, in the rows of data."""
    rows = [cells for cells in rows if len(cells) > 1]
    for test in (DATE.fullmatch, is_datum):
        hits = Counter(i for cells in rows for i, cell in enumerate(cells[:50]) if test(cell))
        most = max(hits.values(), default=0)
        if most and (test is is_datum or 2 * most >= len(rows)):
            return min(i for i, count in hits.items() if count >= min(0.7 * most, max(most - 1, 2)))
    raise NoTable("no table was found: it needs a column of times and a column of values")


def _between_blanks(
    header: Header | None, body: Sequence[Row], lines: Sequence[Line], width: int
) -> Cells:
    labels, notices = header.labels if header else None, []
    if len({(len(cells), n_values(cells)) for _, cells in body}) > 1 or len(body[0][1]) != width:
        body = lined_up(body, dict(lines), width)
        remarks = [cells[-1] for _, cells in body if cells[-1]]
        if len(labels or ()) <= width:
            labels = [*(labels or [""] * width), REMARK_COLUMN if remarks else ""]
            text = f"Rows that end in a remark, such as {''.join(remarks[:1])[:40]!r}, were used"
            notices = [Notice(Kind.METHOD, f"{text}: {len(remarks):,}.")] * bool(remarks)
    return cells_of_rows(labels, body, units=header.units if header else (), notices=tuple(notices))


def _between_delimiters(
    header: Header | None, body: Sequence[Row], delimiter: str, width: int
) -> Cells:
    labels = header.labels if header else None
    width = len(labels) if labels else width
    if any(len(cells) != width for _, cells in body):
        body = packed_rows(_of_width(row, delimiter, width) for row in body)
    return cells_of_rows(labels, body, units=header.units if header else ())


def _of_width(row: Row, delimiter: str, width: int) -> Row:
    """Pad a short row, and cut a remark from a long one."""
    number, cells = row
    if any(cells[width:]) and n_values(cells) > width:
        hint = "; numbers with commas need quotes" if delimiter == "," else ""
        raise InputError(f"line {number} has {len(cells)} columns, not {width}{hint}")
    if not all(map(REMARK.fullmatch, filter(None, cells[width:]))):
        raise InputError(f"line {number} has {len(cells)} columns, not {width}")
    return number, (cells + [""] * width)[:width]


def cells_of_rows(header: list[str] | None, rows: Sequence[Row], **more: Any) -> Cells:
    """Return `rows`, all of one length, under `header`; `more` are further fields of `Cells`."""
    cells, width = [cell for _, row in rows for cell in row], len(rows[0][1])
    columns: list[Sequence[str]] = [cells[at::width] for at in range(width)]
    assert len(cells) == width * len(rows)
    return Cells(header=header, columns=columns, lines=array("q", (n for n, _ in rows)), **more)
