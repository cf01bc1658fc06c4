"""The cells of any text file: splitting lines into them, and reading them as numbers."""

import csv
import json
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

NUMBER_LIKE = re.compile(r"[-+−<>~(.]*\d")  # the start of a number, whatever follows it
SPREADSHEET_ERROR = re.compile(
    r"#(div/0|value|ref|num|null|spill|calc|wert|zahl|bezug|valeur)!|#name\?|#nv|#{3,}|err:5\d\d",
    re.IGNORECASE,
)
COMMENT = re.compile(
    r'\s*"?(?!#(?i:[A-Z/0]{3,6}[!?]|N/A|NV)[\s",;|])(#+|%+|!|//|HDR\b|\*\s|;\s*[A-Za-z]+ [^;]*$)'
)
REMARK = re.compile(
    r"[(\[]?([*#†‡]+|[epr]|est\.?|estimated?|prov\.?|provisional|preliminary|revised)[)\]]?",
    re.IGNORECASE,
)

Line = tuple[int, str]  # its number, from 1, and its text
Row = tuple[int, list[str]]  # the number of its line, and its cells

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", '"': None})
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
    """Return the cells of `line`, without their quotes or a comment at its end."""
    if '"' not in line:
        line = re.sub(r"\s#\s.*", "", line) if "#" in line else line
        cells = line.split() if delimiter == BLANKS else line.split(delimiter)
    else:
        line = line.replace("\t", " ").strip() if delimiter == BLANKS else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    if delimiter != BLANKS or '"' in line:
        cells = [cell.strip() for cell in cells]
    # Spreadsheets and some programs guard text with single quotes.
    return [cell.strip("'") for cell in cells] if "'" in line else cells


def lines_of(text: str) -> list[str]:
    """Return the lines of a `text` in a fixed format, ready for `fields_of`."""
    return text.translate(_TYPOGRAPHY).split("\n")


def fields_of(line: str) -> list[str]:
    """Split a `line` of a fixed format, which has no thousands marks, however it was saved again.

    Decimal commas become points, and empty fields at the end are dropped.
    """
    # As decimal marks, commas outnumber the true delimiters by one at most.
    commas = line.count(",")
    if ";" in line and line.count(";") + 1 >= commas:
        delimiter = ";"
    elif "\t" in line and line.count("\t") + 1 >= commas:
        delimiter, line = BLANKS if re.search(r"\S +\S", line) else "\t", line.strip()
    else:
        delimiter = (
            ","
            if commas and not re.search(r",\d+ +-?\d+,|^\s*-?\d+,\d+ +\d+\s*$", line)
            else BLANKS
        )
    fields = split(line if delimiter == "," else line.replace(",", "."), delimiter)
    while fields and not fields[-1]:
        fields.pop()
    return fields


def is_datum(cell: str) -> bool:
    """Whether `cell` is a number, with or without a mark, or a date."""
    return len(cell) < 80 and bool(
        NUMBER.fullmatch(cell) or DATE.fullmatch(cell) or without_mark(cell)
    )


def without_mark(cell: str, marks: Sequence[str] = ()) -> str | None:
    """Return the number in a `cell` such as 13.7*, if a usual mark or one of `marks` follows it."""
    if (number := NUMBER.match(cell)) is None or not (mark := cell[number.end() :].strip()):
        return None
    return number[0] if mark in marks or REMARK.fullmatch(mark) else None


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
    values, thousands = {}, OTHER_MARK[decimal]
    for cell in dict.fromkeys(cells):
        plain = cell.translate(_MINUS) if NUMBER.fullmatch(cell) else ""
        if thousands in plain:
            plain = plain.replace(thousands, "") if _GROUPED[thousands].fullmatch(plain) else ""
        try:
            values[cell] = np.nan if MISSING.fullmatch(cell) else float(plain.replace(",", "."))
        except ValueError:
            raise BadCell(cells.index(cell), f"is not a number{_remedy(cell)}") from None
    return np.array([values[cell] for cell in cells], dtype=float)


def _remedy(cell: str) -> str:
    number = NUMBER.match(cell)
    if number and (mark := cell[number.end() :].strip()).isalpha():
        return f"; if {mark} only flags the value, set `marks: [{mark}]`"
    if NUMBER_LIKE.match(cell) or len(cell) > 40:
        return ""  # such as <0.1: leaving those out would bias the rest
    if cell.lower() in ("t", "tr", "trace"):
        return "; if it is a trace of rain or snow, write 0 in its place"
    word = cell if cell.isalnum() else json.dumps(cell, ensure_ascii=False)
    return f"; if it means that there is no value, set `missing: [{word}]`"
