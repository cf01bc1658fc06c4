"""A table: named columns of cells, and the numbers in them."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError, Kind, Notice, suggestion
from pipeline.read.rules.cells import (
    MISSING,
    NUMBER,
    SPREADSHEET_ERROR,
    BadCell,
    decimal_marks,
    to_numbers,
    without_mark,
)
from pipeline.read.rules.names import STATION_HEADINGS, VAGUE_HEADINGS, match_name, with_heading


class NoTable(InputError):
    """There is only prose, or nothing, where a table was expected."""


@dataclass(frozen=True, kw_only=True)
class Cells:
    """The body of a table and its header, as they were found in a file."""

    header: list[str] | None
    columns: list[Sequence[str]]
    lines: Sequence[int]  # the line of each row
    units: Sequence[str] = ()  # from a line under the header, one for each column
    notices: tuple[Notice, ...] = ()
    n_labels: int | None = None  # if times ran across the file: the leading columns that name a row


@dataclass(frozen=True, kw_only=True)
class Table:
    """Errors of its methods do not name the file: call them within `errors_in`."""

    columns: Mapping[str, Sequence[str]]  # the cells as text, by name
    units: Mapping[str, str]
    lines: Sequence[int]  # the line of each row
    has_names: bool = True  # otherwise they are column1, column2, ...
    delimiter: str = ","
    decimal: str | None = None  # the decimal mark, if the catalog or the format states it
    absent: frozenset[str] = frozenset()  # the catalog's words for "missing", in lower case
    marks: tuple[str, ...] = ()  # the catalog's marks that may follow a value
    fills: tuple[float, ...] = ()  # the numbers for "missing" that the table's producer uses
    notices: tuple[Notice, ...] = ()
    is_reshaped: bool = False  # times ran across the file, so its series has no name of its own
    labels: tuple[str, ...] = ()  # columns that only name their rows
    stated_station: str | None = None

    @functools.cached_property
    def station(self) -> str | None:
        """The column that names the station of each row, if there is one."""
        if self.stated_station:
            return self.require(self.stated_station)
        for name in with_heading(self.columns, STATION_HEADINGS):
            if not all(map(MISSING.fullmatch, set(self.columns[name]))):
                return name
        for name in with_heading(self.columns, VAGUE_HEADINGS):
            if 1 < len(set(self.columns[name])) <= len(self.lines) / 2:
                return name
        return None

    def find(self, name: str) -> str | None:
        """Return the column that `name` means, whatever its letter case."""
        return match_name(name, list(self.columns))

    def require(self, name: str) -> str:
        """Return the column that `name` means, or refuse."""
        if (found := self.find(name)) is None:
            hint = "" if self.has_names else "; `names` gives the columns names"
            raise InputError(f"there is no column {name!r}{suggestion(name, self.columns)}{hint}")
        return found

    def at(self, rows: Sequence[int]) -> "Table":
        """Return the table of some `rows`. Its column of stations stays the same."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        lines = [self.lines[row] for row in rows]
        return replace(self, columns=columns, lines=lines, stated_station=self.station)

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return the column `name` as numbers, NaN where missing."""
        return self.numbers_and_notices(name)[0]

    def numbers_and_notices(self, name: str) -> tuple[NDArray[np.float64], list[Notice]]:
        """Return the column `name` as numbers, and what had to be set aside to read them."""
        column = self.columns[self.require(name)]
        values, notices = self._plain_floats(column), list[Notice]()
        if values is None:
            bare, notices = self._bare(name, column)
            try:
                values = to_numbers(bare, self.decimal or self._decimal_mark(bare))
            except BadCell as error:
                row, problem = error.args
                raise InputError(
                    f"line {self.lines[row]}: {column[row][:40]!r} in column {name} {problem}"
                ) from None
        return np.where(np.isfinite(values), values, np.nan), notices

    def _plain_floats(self, column: Sequence[str]) -> NDArray[np.float64] | None:
        # In a semicolon table 1.234 may be a thousand and more, so plain floats need a look too.
        if self.decimal == "." or (self.decimal is None and self.delimiter != ";"):
            with contextlib.suppress(ValueError):
                return np.array([cell or "nan" for cell in column], dtype=float)
        return None

    def _bare(self, name: str, column: Sequence[str]) -> tuple[Sequence[str], list[Notice]]:
        """Blank the words for "missing" and the errors of spreadsheets, and take marks off."""
        counts, changed = Counter(column), {}
        n_errors = n_marked = 0
        for cell, count in counts.items():
            if cell.casefold() in self.absent:
                changed[cell] = ""
            elif SPREADSHEET_ERROR.fullmatch(cell):
                changed[cell], n_errors = "", n_errors + count
            elif (number := without_mark(cell, self.marks)) is not None:
                changed[cell], n_marked = number, n_marked + count
            elif not (NUMBER.fullmatch(cell) or MISSING.fullmatch(cell)):
                break  # the column is refused at this cell
        errors = f"Spreadsheet errors in column {name} were read as missing: {n_errors:,}."
        marked = f"Values of {name} that bear a mark, as estimates do, were used: {n_marked:,}."
        notices = [Notice(Kind.LEFT_OUT, errors)] * bool(n_errors)
        notices += [Notice(Kind.METHOD, marked)] * bool(n_marked)
        return [changed.get(cell, cell) for cell in column] if changed else column, notices

    def _decimal_mark(self, column: Sequence[str]) -> str:
        if marks := decimal_marks(set(column)):
            return max(marks)
        marked = next(
            (row for row, cell in enumerate(column) if re.search(r"\d[.,]\d", cell)), None
        )
        if marked is None or not NUMBER.fullmatch(column[marked]):
            return "."
        mark = "," if "," in column[marked] else "."
        others = decimal_marks(cell for other in self.columns.values() for cell in other[:500])
        usual = mark == "." or self.delimiter == ";"
        if others == {mark} or (usual and not others):
            return mark
        raise BadCell(
            marked,
            "is ambiguous: its mark may be decimal or separate thousands; "
            'set `decimal: ","` or `decimal: "."`',
        )
