"""The rows of a station file whose format fixes its columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError
from pipeline.read.rules.cells import MISSING, fields_of, lines_of


@dataclass(frozen=True)
class Rows:
    file: str
    header: str  # every line that is not a row of data
    fields: list[list[str]]
    lines: list[int]

    @property
    def width(self) -> int:
        return len(self.fields[0])

    def words(self, column: int) -> list[str]:
        return [row[column] for row in self.fields]

    def numbers(self, *columns: int) -> NDArray[np.float64]:
        """Shaped (rows, columns); NaN where a field is blank."""
        return np.column_stack([self._column(column) for column in columns])

    def require(self, good: NDArray[np.bool_], complaint: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), complaint)

    def error(self, row: int, complaint: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}: {complaint}")

    def _column(self, column: int) -> NDArray[np.float64]:
        words = self.words(column)
        try:
            return np.array(words, dtype=float)
        except ValueError:
            return np.array([self._number(row, word) for row, word in enumerate(words)])

    def _number(self, row: int, word: str) -> float:
        try:
            return np.nan if MISSING.fullmatch(word) else float(word)
        except ValueError:
            raise self.error(row, f"{word!r} is not a number") from None


def read_rows(file: str, text: str, start: str, widths: Collection[int]) -> Rows:
    """The lines whose first two fields match `start`, all of one of the `widths`.

    Other lines are headers or footers, unless they hold enough numbers to be damaged data.
    """
    pattern = re.compile(start, re.IGNORECASE)
    header: list[str] = []
    fields: list[list[str]] = []
    numbers: list[int] = []
    for number, line in enumerate(lines_of(text), 1):
        row = fields_of(line)
        if pattern.match(" ".join(row[:2]) + " "):
            fields.append(row)
            numbers.append(number)
        elif row:
            if _is_damaged(row, fields[-1] if fields else None):
                raise InputError(f"{file}, line {number} is damaged or cut short: {line[:60]!r}")
            header.append(line)
    if not fields:
        raise InputError(f"{file} has no rows of data")
    rows = Rows(file, "\n".join(header), fields, numbers)
    if rows.width not in widths:
        expected = " or ".join(map(str, sorted(widths)))
        raise rows.error(0, f"there are {rows.width} columns where the format has {expected}")
    rows.require(
        np.array([len(row) == rows.width for row in fields]),
        f"the row does not have the {rows.width} columns of the first; is the file cut short?",
    )
    if text.endswith(fields[-1][-1]) and _lacks_decimals(rows.words(-1)[-20:]):
        raise rows.error(-1, "the file is cut short in the middle of a number")
    return rows


def _is_damaged(row: Sequence[str], previous: Sequence[str] | None) -> bool:
    if row[0].startswith(("#", "*", "%", "!")):
        return False
    numeric = sum(bool(re.fullmatch(r"[-+]?[\d.][\d.eE+-]*", field)) for field in row)
    if previous is None:  # headers hold a few numbers of their own
        return numeric >= 5 and 2 * numeric > len(row)
    return 2 * numeric >= len(row) or previous[0].startswith(row[0])


def _lacks_decimals(words: Sequence[str]) -> bool:
    *others, last = (len(word.partition(".")[2]) for word in words)
    return len(others) >= 5 and len(set(others)) == 1 and last < others[0]
