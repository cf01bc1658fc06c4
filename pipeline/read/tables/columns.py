"""Rows that blanks separate: which cell belongs to which column, when some are absent or extra."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pipeline.messages import InputError
from pipeline.read.rules.cells import MISSING, NUMBER_LIKE, SPREADSHEET_ERROR, Row

REMARK_COLUMN = "remark"  # takes the words that follow some rows, such as "Provisional"
WIDTHS_HINT = "if its columns are fixed, set `widths`"

Span = tuple[int, int]  # of characters in a line: the first, and the one after the last
_TOKEN = re.compile(r"\S+")


def spans_of(text: str) -> list[Span]:
    """Return where each run of characters between blanks lies in `text`."""
    return [match.span() for match in _TOKEN.finditer(text)]


def fixed_columns(texts: Iterable[str], width: int) -> list[Span] | None:
    """Return where the first `width` cells of the whole rows `texts` lie, if they are lined up.

    Cells with single blanks between them line up by chance, so some padding is needed as well.
    """
    shapes = {re.sub(r"\S", "x", text.rstrip()) for text in texts}
    spans = [found[:width] for shape in shapes if len(found := spans_of(shape)) >= width]
    if not spans or any("\t" in shape for shape in shapes) or not any("  " in s for s in shapes):
        return None
    starts, ends = np.min(spans, axis=0)[:, 0], np.max(spans, axis=0)[:, 1]
    if (starts[1:] < ends[:-1]).any():
        return None
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def placed(text: str, columns: Sequence[Span] | None) -> list[str] | None:
    """Return the cell of `text` in each of `columns`, and then what follows them as one more.

    None means that some cell lies in no column or in two, or that there are no `columns`.
    """
    if columns is None:
        return None
    cells = [""] * (len(columns) + 1)
    for start, end in spans_of(text):
        if start >= columns[-1][1]:
            cells[-1] = text[start:].strip()
            break
        under = [at for at, (low, high) in enumerate(columns) if start < high and end > low]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = text[start:end]
    return cells


def n_values(cells: Sequence[str]) -> int:
    """Count the `cells` of a row, without the words at its end."""
    count = len(cells)
    while count and not (NUMBER_LIKE.match(cell := cells[count - 1]) or is_absent(cell)):
        count -= 1
    return count


def is_absent(cell: str) -> bool:
    """Whether `cell` is one of the spellings of "no value" that need no key."""
    return bool(MISSING.fullmatch(cell) or SPREADSHEET_ERROR.fullmatch(cell))


def lined_up(rows: Sequence[Row], texts: Mapping[int, str], width: int) -> list[Row]:
    """Return `rows` with `width` cells each, and one more for any remark.

    `texts` holds the lines by number. A short row is placed by where its cells lie in the line.
    """
    counts = [n_values(cells) for _, cells in rows]
    n_numeric = max(count for count in counts if count <= width) if min(counts) <= width else width
    whole = [
        len(cells) >= width and n == n_numeric for (_, cells), n in zip(rows, counts, strict=True)
    ]
    full = [row for row, is_whole in zip(rows, whole, strict=True) if is_whole]
    remarks = {word for _, cells in full for word in cells[width:]}
    columns = None if all(whole) else fixed_columns((texts[number] for number, _ in full), width)
    result = []
    for (number, cells), is_whole, count in zip(rows, whole, counts, strict=True):
        found = None if is_whole else placed(texts[number], columns)
        is_unplaced = len(cells) < width or (not is_whole and remarks.intersection(cells[count:]))
        if count > width or (found is None and is_unplaced and len(cells) > 1):
            held = count if len(cells) == width else len(cells)
            raise InputError(f"line {number} has {held} columns, not {width}; {WIDTHS_HINT}")
        if found is None or NUMBER_LIKE.match(found[-1]):
            if found is not None:
                raise InputError(f"line {number} has a number beyond its columns; {WIDTHS_HINT}")
            found = [*(cells + [""] * width)[:width], " ".join(cells[width:])]
        result.append((number, found))
    return result
