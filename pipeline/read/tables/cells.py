"""The cells of a text table: splitting lines into them, and reading them as numbers."""

import csv
import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.time.dates import CLOCK, DATE

BLANKS = " "  # as a delimiter: any run of spaces and tabs
MISSING = re.compile(
    r"|[-+]?(nan|inf(inity)?)|n/?a|n\.a\.|#n/a|<na>|nat|null|none|missing|[-–—]+|\*+|\.+|\?|\\n",
    re.IGNORECASE,
)
NUMBER = re.compile(
    r"[-+−–]?(\d{1,3}([ '’\xa0\u202f]\d{3})+(?=,|\.|$)|(?=[.,]?\d))[\d.,]*([eEdD][-+−]?\d+)?"
)

_MINUS = str.maketrans("−–dD", "--ee", " '’\xa0\u202f")
# A number in which the key could be a thousands separator.
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
OTHER_MARK = {".": ",", ",": "."}


class BadCell(ValueError):
    """Arguments: the row, and what is wrong with its cell."""


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        line = re.sub(r"\s#\s.*", "", line) if "#" in line else line
        cells = line.split() if delimiter == BLANKS else line.split(delimiter)
    else:
        line = line.replace("\t", " ").strip() if delimiter == BLANKS else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    # Spreadsheets and some programs guard text with single quotes.
    return [cell.strip("'") for cell in cells] if "'" in line else cells


def is_datum(cell: str) -> bool:
    return len(cell) < 80 and bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell))


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter under which most cells are numbers or dates; on a tie, the more explicit."""

    def score(delimiter: str) -> float:
        total = 0.0
        for line in lines:
            cells = split(line, delimiter)
            filled = [cell for cell in cells if not MISSING.fullmatch(cell)]
            if len(cells) > 1 and filled:
                total += np.mean([is_datum(c) or bool(CLOCK.fullmatch(c)) for c in filled])
        return total

    scores = {delimiter: score(delimiter) for delimiter in ("\t", ";", "|", ",", BLANKS)}
    best = max(scores.values())
    # Prose in titles and footers lends a little to the wrong delimiters.
    return next(
        mark for mark, value in scores.items() if value >= (0.7 if mark in ";|" else 0.9) * best
    )


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows to be decimal, by a form that thousands cannot have."""
    marks = set()
    for cell in cells:
        if NUMBER.fullmatch(cell) and not DATE.fullmatch(cell):
            plain = cell.translate(_MINUS)
            for mark, other in OTHER_MARK.items():
                if mark in plain and not _GROUPED[mark].fullmatch(plain):
                    marks.add(mark)
                elif plain.count(mark) > 1:
                    marks.add(other)
    return marks


def to_numbers(cells: Sequence[str], decimal: str) -> NDArray[np.float64]:
    """NaN for the usual spellings of "missing"; raises `BadCell` for any other text."""
    values = np.full(len(cells), np.nan)
    thousands = OTHER_MARK[decimal]
    for row, cell in enumerate(cells):
        if MISSING.fullmatch(cell):
            continue
        plain = cell.translate(_MINUS) if NUMBER.fullmatch(cell) else ""
        if thousands in plain:
            plain = plain.replace(thousands, "") if _GROUPED[thousands].fullmatch(plain) else ""
        try:
            values[row] = float(plain.replace(",", "."))
        except ValueError:
            raise BadCell(row, "is not a number") from None
    return values
